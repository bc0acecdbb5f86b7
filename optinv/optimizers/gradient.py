"""Adam on exact sample-path derivatives, with a multiplier for each target and limit."""

import math
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import number, validated, whole
from optinv.engine.codegen import LANES
from optinv.evaluation.problem import Problem
from optinv.evaluation.scores import Scores
from optinv.optimizers.adam import Adam
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator, SearchOver
from optinv.optimizers.evolution import first_generation
from optinv.optimizers.line_search import best_scaling, repair
from optinv.optimizers.local_search import local_search

# Short memories: slopes change by orders of magnitude where a node's stock reaches 0.
_MOMENTUM, _SCALE_MEMORY = 0.8, 0.9

# Step sizes, as shares of each parameter's range.
FIRST_STEP, _LAST_STEP = 0.02, 0.0002

_STARTS, _STEPS_FROM_A_START, _STEP_FROM_A_START = 2 * LANES, 200, 0.05

# From this share of the steps on, whole parameters are rounded a few at a time, so that the
# others can make up for them.
_ROUNDING_BEGINS = 0.7

# Until this share of the steps, a part of the scenarios shows the way well enough.
_PARTS_END, _FEWEST_IN_A_PART, _WORK_OF_A_PART = 0.7, 16, 10_000_000

# A limit or a constraint is steered as a target would be that allows this share of unmet demand.
_LIMIT_ALLOWANCE = 0.2

_GRACE_SECONDS = 0.5


@dataclass(frozen=True, kw_only=True)
class Gradient(Optimizer):
    """Adam on exact derivatives, "gradient": for hundreds or thousands of parameters.

    A step costs a few simulations, whatever the number of parameters. It finds a local optimum,
    from the best uniform scaling of the start. It refuses a problem unless `Problem.has_gradient`.

    Attributes:
        steps: How many steps to take, unless the budget ends sooner.
        step_size: The size of the first step, as a share of each range. It falls over the steps, or
            over the budget if that ends sooner.
    """

    name = "gradient"

    steps: int = validated(whole(1), 1000)
    step_size: float = validated(number(0, 1, above=True), FIRST_STEP)

    def check(self, problem: Problem) -> None:
        problem.require_gradient()

    def compile_ahead(self, problem: Problem) -> None:
        if seconds_for_gradient(problem):
            problem.value_and_gradient(problem.space.start, threads=1)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        best_scaling(evaluator)
        compile_gradient(evaluator.problem, evaluator)
        return descend(evaluator, self.steps, self.step_size) or "steps"


def descend(
    evaluator: Evaluator, steps: int, step_size: float, *, is_rough: bool = False
) -> str | None:
    """Go down from the best point, round, and repair. Returns the limit that hurried it, if any.

    On a large problem, a descent that `is_rough` takes most steps on parts of the scenarios.
    """
    problem, space = evaluator.problem, evaluator.space
    span = space.upper - space.lower
    point, scores = evaluator.best.copy(), evaluator.best_scores
    multipliers = Multipliers(problem, scores)
    whole_columns = np.flatnonzero(space.is_whole)
    rounding_order = whole_columns[np.argsort(span[whole_columns], kind="stable")]
    adam = Adam(_MOMENTUM, _SCALE_MEMORY)
    parts, done = cycle(_parts(problem) if is_rough else [problem]), 0.0
    with evaluator.stage(0.9) as stage:
        for step in range(1, steps + 1):
            weights = loss_weights(problem, scores) | {"slack": -multipliers.values}
            part = next(parts) if done < _PARTS_END else problem
            scores, slope = gradient_on(part, evaluator, point, **weights)
            done = max(step / steps, stage.spent)
            multipliers.update(scores, done)
            moves = _size(step_size, done) * span * adam.direction(slope)
            share_rounded = max(0.0, done - _ROUNDING_BEGINS) / (1 - _ROUNDING_BEGINS)
            rounded = rounding_order[: int(share_rounded * len(rounding_order))]
            moves[rounded] = point[rounded] - np.rint(point[rounded])
            point = np.clip(point - moves, space.lower, space.upper)
    repair(evaluator, point)
    return stage.cut_by


def descend_from_many(evaluator: Evaluator, rng: np.random.Generator) -> None:
    """For the cost alone on few scenarios: each start finds a basin, and they fill the lanes."""
    space, adam = evaluator.space, Adam(_MOMENTUM, _SCALE_MEMORY)
    span, points = space.upper - space.lower, first_generation(evaluator, rng, _STARTS)
    points[0] = evaluator.best
    slopes = evaluator.problem.aim.cost_slopes(_STARTS, evaluator.threads)
    with evaluator.stage(0.9) as stage:
        for step in range(1, _STEPS_FROM_A_START + 1):
            evaluator.checkpoint()
            if evaluator.evaluations_left < 2 * _STARTS:
                break
            evaluator.evaluations += _STARTS
            size = _size(_STEP_FROM_A_START, max(step / _STEPS_FROM_A_START, stage.spent))
            points -= size * span * adam.direction(slopes(points))
            np.clip(points, space.lower, space.upper, out=points)
    evaluator.evaluate(points)
    local_search(evaluator, rng)


def _size(first: float, done: float) -> float:
    return float(first * min(0.1, _LAST_STEP / first) ** done)


def seconds_for_gradient(problem: Problem) -> float:
    return problem.aim.search.compiled.seconds_to_compile(gradient=True)


def compile_gradient(problem: Problem, evaluator: Evaluator) -> None:
    """Before the steps, which it should not hurry. Ends the search if it would overrun."""
    if (seconds := seconds_for_gradient(problem)) > evaluator.seconds_left + _GRACE_SECONDS:
        note = f"No time was left to compile the gradient, which takes about {seconds:.0f} s."
        evaluator.details.setdefault("notes", []).append(note)
        raise SearchOver("time_limit")
    gradient_on(problem, evaluator, evaluator.best[: len(problem.space)])


def gradient_on(
    batch: Problem, evaluator: Evaluator, point: Floats, **weights: Any
) -> tuple[Scores, Floats]:
    """As `Evaluator.gradient`, for its problem on other scenarios."""
    evaluator.checkpoint()
    evaluator.evaluations += 1
    return batch.weighted_gradient(point, **weights, threads=evaluator.threads)


def _parts(problem: Problem) -> list[Problem]:
    """Where steps are dear, the problem on a few of its scenarios at a time."""
    scenarios = problem.scenarios
    count = min(len(scenarios) // _FEWEST_IN_A_PART, problem.work // _WORK_OF_A_PART)
    if count < 2:
        return [problem]
    size = LANES * math.ceil(len(scenarios) / count / LANES)
    parts = (scenarios.inputs[at : at + size] for at in range(0, len(scenarios) - size + 1, size))
    return [problem.with_scenarios(replace(scenarios, inputs=inputs)) for inputs in parts]


def loss_weights(problem: Problem, scores: Scores) -> dict[str, Any]:
    if not problem.objective.maximize:
        return {"value": 1.0}
    return (
        {"value": -1.0} if scores.value[0] else {"holding_cost": 1.0}
    )  # as on a fitness's plateau


class Multipliers:
    """A price for each target, steered by how many times its allowance the unmet demand is.

    This is a proportional-integral controller on logarithms, so it needs no scale of the costs.
    """

    def __init__(self, problem: Problem, scores: Scores) -> None:
        others, demand = len(problem.conditions) - len(problem.targets), problem.search_demand or 1
        allowed = [1 - target.fill_rate for target in problem.targets]
        self._allowed = np.array(allowed + [_LIMIT_ALLOWANCE] * others)
        shares = np.array([target.demand for target in problem.targets] + [demand / 5] * others)
        self._unit = 5 * (abs(scores.loss[0]) or 1.0) * shares / demand
        self._integral = np.zeros(len(shares))
        self.values: Floats = self._unit

    def update(self, scores: Scores, done: float, gain: float = 1.0) -> None:
        """Noisy scores call for less `gain`."""
        unmet = np.maximum(0.0, self._allowed - scores.slack[0])
        error = np.nan_to_num(np.log((unmet + 1e-6) / (self._allowed + 1e-6))).clip(-1, 1)
        error *= gain
        self._integral = (self._integral + 0.3 * 0.2**done * error).clip(-20, 20)
        self.values = self._unit * np.exp(self._integral + 2 * error)
