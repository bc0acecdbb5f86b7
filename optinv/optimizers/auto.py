"""The default optimiser: a chain of the others, chosen by the problem's size and kind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from optinv.engine.codegen import LANES
from optinv.evaluation.problem import Problem
from optinv.evaluation.scores import Scores
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import evolve
from optinv.optimizers.gradient import (
    FIRST_STEP,
    Gradient,
    compile_gradient,
    descend,
    descend_from_many,
    seconds_for_gradient,
)
from optinv.optimizers.line_search import best_scaling
from optinv.optimizers.local_search import local_search
from optinv.optimizers.restarts import affordable_population, evolve_in_rounds
from optinv.optimizers.training import Training
from optinv.policies.neural import Neural

# All in units of `Problem.work`, so that the plan is the same on every machine.
# Below this, and with few parameters, evolution ends before a gradient has been compiled.
_CHEAP, _FEW_PARAMETERS = 200_000, 32
# Evolution needs evaluations in proportion to the square of the number of parameters.
_EVOLUTION_QUICK, _EVOLUTION_AFFORDABLE = 1e7, 3e9

_DESCENT_STEPS = (300, 1000, 3000)

_Descent: TypeAlias = Literal["gradient", "many starts"] | None


@dataclass(frozen=True)
class Auto(Optimizer):
    """The default optimiser, "auto": a chain of methods, chosen by the problem's size and kind.

    It scales the start uniformly, then runs gradient descent or evolution or both, and ends with a
    whole-unit local search. It stops when none of them gains any more. It has no settings, and the
    result's `details["stages"]` says what ran. For `Neural` it tunes the rule in that way, and then
    trains the network on fresh scenarios.
    """

    name = "auto"
    default_time_limit: ClassVar[float] = 240.0

    def compile_ahead(self, problem: Problem) -> None:
        if _descent_for(problem) and problem.has_gradient:
            Gradient().compile_ahead(problem)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        if isinstance(evaluator.problem.policy, Neural):
            return Training(self.search).search(evaluator, rng)
        limits: list[str | None] = []

        def run(method: str, share: float, work: Callable[[], object]) -> None:
            """Give a method this share of the budget that is left, and record what it did."""
            evaluations, seconds = evaluator.evaluations, evaluator.seconds
            try:
                with evaluator.stage(share) as stage:
                    work()
                limits.append(stage.cut_by)
            finally:
                evaluator.details.setdefault("stages", []).append(
                    {
                        "method": method,
                        "evaluations": evaluator.evaluations - evaluations,
                        "seconds": evaluator.seconds - seconds,
                        "value": evaluator.now().value,
                    }
                )

        run("uniform scaling", 0.5, lambda: best_scaling(evaluator))
        descent, is_evolvable = _plan(evaluator)
        if descent:
            compile_gradient(evaluator.problem, evaluator)
        if descent == "gradient":
            run(descent, 0.4 if is_evolvable else 0.85, lambda: _descend_in_rounds(evaluator))
        elif descent:
            run(descent, 0.7, lambda: descend_from_many(evaluator, rng))
        elif not is_evolvable:
            run("coarse local search", 0.6, lambda: local_search(evaluator, rng, reach=0.1))
        if is_evolvable or not descent:
            run("evolution", 0.95, lambda: _evolve(evaluator, rng, descent, is_evolvable))
        run("local search", 1.0, lambda: local_search(evaluator, rng))
        return next(filter(None, limits), "converged")


def _descent_for(problem: Problem) -> _Descent:
    """How the gradient would serve, if there is one and the time to compile it."""
    size, paths = _size(problem), len(problem.scenarios)
    # A gradient fills its lanes with scenarios, where evolution can fill them with candidates.
    if problem.work * min(1, paths / LANES) > _CHEAP or size > _FEW_PARAMETERS:
        return "gradient"
    is_plain_cost = problem.objective.value_is_cost and not problem.conditions
    if is_plain_cost and paths < LANES and size**2 * problem.work > _EVOLUTION_QUICK:
        return "many starts"
    return None


def _plan(evaluator: Evaluator) -> tuple[_Descent, bool]:
    """How to use the gradient, and whether evolution can be afforded."""
    problem = evaluator.problem
    descent = _descent_for(problem)
    has_time = evaluator.seconds_left > seconds_for_gradient(problem)
    is_evolvable = _size(problem) ** 2 * problem.work <= _EVOLUTION_AFFORDABLE
    return descent if descent and has_time and problem.has_gradient else None, is_evolvable


def _size(problem: Problem) -> int:
    return int((problem.space.upper > problem.space.lower).sum())


def _descend_in_rounds(evaluator: Evaluator) -> None:
    """A short descent first, so that a good answer stands early; longer ones while they gain."""
    step_size, fewest = FIRST_STEP, _DESCENT_STEPS[0]
    for steps in _DESCENT_STEPS:
        before = evaluator.best_scores
        if descend(evaluator, steps, step_size, is_rough=steps == fewest):
            return  # a limit hurried it
        if not _has_gained(before, evaluator.best_scores):
            step_size /= 10  # a step is a share of the range, which may be far too wide
            before = evaluator.best_scores
            is_hurried = descend(evaluator, fewest, step_size)
            if is_hurried or not _has_gained(before, evaluator.best_scores):
                return
        step_size /= 2


def _has_gained(before: Scores, after: Scores) -> bool:
    gain = before.loss[0] - after.loss[0]
    return bool(not before.feasible[0] or gain >= 1e-3 * abs(before.loss[0]))


def _evolve(
    evaluator: Evaluator, rng: np.random.Generator, descent: _Descent, is_evolvable: bool
) -> None:
    problem = evaluator.problem
    # Few paths make a rugged landscape with many basins, and also make a new start cheap.
    patience = 1 if descent == "many starts" else int(np.clip(5e5 / problem.work, 2, 16))
    size, is_near = affordable_population(problem), bool(descent) or not is_evolvable
    evolve_in_rounds(evaluator, rng, evolve, size, patience, near_best_first=is_near)
