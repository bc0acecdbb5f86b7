"""Stochastic gradient descent on fresh scenarios, for a policy with many weights."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import MAX_SCENARIOS
from optinv.engine.codegen import LANES
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import Stream
from optinv.optimizers.adam import Adam
from optinv.optimizers.evaluator import Evaluator, SearchOver
from optinv.optimizers.gradient import Multipliers, compile_gradient, gradient_on, loss_weights
from optinv.optimizers.line_search import best_on_line
from optinv.policies.neural import ROUNDING, WEIGHTS, Neural

_SHARE_FOR_THE_RULE = 0.15
_MOMENTUM, _SCALE_MEMORY = 0.9, 0.99

# A step's scenarios × periods are about this many.
_BATCH_PERIODS = 6000

# The rule's own parameters move by this share of their ranges where a weight moves by 1.
_RULE_STEP = 0.1
_STEPS_BETWEEN_SCORES = 250

_UNTRAINED = (
    "The network was not trained, so these are its rule's orders: there is no gradient under order "
    "costs, lots or a rule that jumps, nor over so long a run."
)


@dataclass(frozen=True)
class Training:
    """How `Auto` trains `Neural`: it tunes the rule, then runs Adam on ever new scenarios.

    The search scenarios only choose among the tuned rule and the trained networks, so the answer is
    never worse on them than that rule. A replayed history is resampled in blocks.
    """

    tune_rule: Callable[[Evaluator, np.random.Generator], object]
    steps: int = 20_000
    step_size: float = 0.005

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        if _is_untrained(evaluator):
            self._tune_the_rule(evaluator, rng)
        if not (smooth := _smooth(evaluator.problem)).has_gradient:
            evaluator.details["notes"] = [_UNTRAINED]
            return "finished"
        point, seed = evaluator.best[: len(smooth.space)].copy(), int(rng.integers(2**48))
        batches = _fresh(smooth, seed)
        compile_gradient(next(batches), evaluator)
        with evaluator.stage(0.95) as stage:
            for step in self._descend(evaluator, point, batches, rng, lambda: stage.spent):
                if not step % _STEPS_BETWEEN_SCORES:
                    _offer(evaluator, point, thorough=False)
        _offer(evaluator, point, thorough=True)
        return stage.cut_by or "steps"

    def _tune_the_rule(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        policy = evaluator.problem.policy
        assert isinstance(policy, Neural)
        rule = evaluator.problem.with_policy(policy.policy)
        seconds, count = evaluator.seconds_left, evaluator.evaluations_left
        own = Evaluator(
            rule,
            rule.space.start,
            threads=evaluator.threads,
            time_limit=_SHARE_FOR_THE_RULE * seconds,
            max_evaluations=None if count == math.inf else math.ceil(_SHARE_FOR_THE_RULE * count),
        )
        try:
            with contextlib.suppress(SearchOver):
                self.tune_rule(own, rng)
        finally:
            evaluator.evaluations += own.evaluations - 1
            evaluator.details["rule"] = {"policy": rule.policy.name, "value": own.now().value}
            evaluator.evaluate(np.concatenate([own.best, evaluator.start[len(own.best) :]]))

    def _descend(
        self,
        evaluator: Evaluator,
        point: Floats,
        batches: Iterator[Problem],
        rng: np.random.Generator,
        spent: Callable[[], float],
    ) -> Iterator[int]:
        """Moves `point`, and gives the number of each step."""
        problem, scores = evaluator.problem, evaluator.best_scores
        lower, upper = (ends[: len(point)] for ends in (problem.space.lower, problem.space.upper))
        weights, reach = problem.space.columns[WEIGHTS], _RULE_STEP * (upper - lower)
        reach[weights] = 1.0
        # Without this noise, an idle link has no slope.
        point[weights] += rng.normal(0, self.step_size, len(weights))
        multipliers, adam = Multipliers(problem, scores), Adam(_MOMENTUM, _SCALE_MEMORY)
        for step in range(1, self.steps + 1):
            np.clip(point, lower, upper, out=point)
            scores, slope = gradient_on(
                next(batches),
                evaluator,
                point,
                **loss_weights(problem, scores),
                slack=-multipliers.values,
            )
            done = max(step / self.steps, spent())
            multipliers.update(scores, done, gain=0.1)
            slope = np.nan_to_num(slope, posinf=0, neginf=0)
            if step > 10:  # a rare run that blows up must not undo the rest
                usual = np.linalg.norm(reach * adam.usual_slope)
                slope *= min(1.0, 3 * usual / (np.linalg.norm(reach * slope) or 1.0))
            size = self.step_size * min(1, step / 50) * (1 + math.cos(math.pi * done)) / 2
            point -= size * reach * adam.direction(slope)
            evaluator.details["steps"] = step
            yield step


def _is_untrained(evaluator: Evaluator) -> bool:
    return bool(np.array_equal(evaluator.start, evaluator.space.start))


def _smooth(problem: Problem) -> Problem:
    """With the same parameters, but for the last, which rounds."""
    assert isinstance(problem.policy, Neural)
    if ROUNDING not in problem.space.columns:
        return problem
    return problem.with_policy(replace(problem.policy, may_round=False))


def _fresh(problem: Problem, seed: int) -> Iterator[Problem]:
    sample = problem.sample
    if sample.recorded and not sample.block_length and len(sample.paths) == 1:
        sample = replace(sample, block_length=math.ceil(len(sample.recorded) ** 0.5))
    size = 2 * LANES * max(1, round(_BATCH_PERIODS / sample.window.periods / (2 * LANES)))
    while True:
        fresh = replace(sample, seed=seed, stream=Stream.TRAINING, count=MAX_SCENARIOS)
        yield from map(problem.with_scenarios, fresh.batches(size))
        seed += 1


def _offer(evaluator: Evaluator, point: Floats, *, thorough: bool) -> None:
    """Score it with and without rounding; in the end also with the rule's levels a little moved."""
    space = evaluator.space
    for rounding in ([],) if len(point) == len(space) else ([0.0], [1.0]):
        candidate = space.snap(np.append(point, rounding))
        evaluator.evaluate(candidate)
        if thorough and evaluator.problem.conditions:
            direction = space.start - candidate
            direction[space.columns[WEIGHTS][0] :] = 0.0
            steps = np.array([-0.1, -1e-2, -1e-3, 0, 1e-3, 1e-2, 0.1, 1])
            best_on_line(evaluator, candidate, direction, steps, rounds=4)
