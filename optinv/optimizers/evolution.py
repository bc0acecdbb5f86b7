"""Differential evolution on whole generations at once.

The best levels lie on narrow ridges: a warehouse can only hold less if its shops hold more. The
difference between two good candidates points along such a ridge, so it makes a good mutation.
"""

import math

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.optimizers.evaluator import Evaluator
from optinv.policies.space import SearchSpace
from optinv.problem import Problem

# The share of a generation that may guide the others.
_ELITE_SHARE = 0.2

_LEARNING_RATE = 0.1

# Relative differences below this are not worth a search.
_NEGLIGIBLE = 1e-5

_GENERATIONS_WITHOUT_SUCCESS = 50
_MAX_GENERATIONS = 3000


class Breeder:
    """Makes one child for each parent, and learns the step and crossover rate that succeed.

    This is current-to-pbest/1/bin with the self-adaptation of Zhang and Sanderson's JADE.
    """

    def __init__(self, space: SearchSpace, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._step, self._crossover = 0.6, 0.9
        self._generations = self._last_success = 0

    @property
    def is_stuck(self) -> bool:
        """Whether this population has had its chance."""
        idle = self._generations - self._last_success
        return idle > _GENERATIONS_WITHOUT_SUCCESS or self._generations > _MAX_GENERATIONS

    def children(self, parents: Floats, guides: Floats) -> Floats:
        """Move each parent toward its guide, and along the difference of two others."""
        rng, space = self._rng, self._space
        count, size = parents.shape
        self._steps = np.clip(self._step + 0.1 * rng.standard_cauchy((count, 1)), 0.1, 1.0)
        self._crossovers = np.clip(rng.normal(self._crossover, 0.1, (count, 1)), 0.0, 1.0)
        first = rng.permutation(count)
        second = np.roll(first, 1)
        moves = self._steps * (guides - parents + parents[first] - parents[second])
        crossed = rng.random((count, size), dtype=np.float32) < self._crossovers
        crossed[np.arange(count), rng.integers(size, size=count)] = True
        children: Floats = np.minimum(
            np.maximum(parents + moves * crossed, space.lower), space.upper
        )
        return children

    def learn(self, succeeded: Flags) -> None:
        """Take note of which of the last children beat their parents."""
        self._generations += 1
        if succeeded.any():
            self._last_success = self._generations
            steps = self._steps[succeeded]
            self._step += _LEARNING_RATE * ((steps * steps).sum() / steps.sum() - self._step)
            self._crossover += _LEARNING_RATE * (
                self._crossovers[succeeded].mean() - self._crossover
            )


class Stagnation:
    """Counts the `rounds` since the evaluator's best point last improved by more than a trifle."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._mark = self._standing()
        self.rounds = 0

    def end_round(self) -> None:
        standing = self._standing()
        if all(map(has_converged, standing, self._mark)):
            self.rounds += 1
        else:
            self._mark, self.rounds = standing, 0

    def _standing(self) -> tuple[float, float]:
        scores = self._evaluator.best_scores
        return float(scores.violation[0]), float(scores.loss[0])


def has_converged(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_NEGLIGIBLE)


def affordable_population(problem: Problem) -> int:
    """A dozen for each parameter; fewer where evaluations are dear, to leave more generations."""
    wanted = min(12 * len(problem.space), 256, int(3e8 / problem.work))
    return max(24, wanted // 8 * 8)


def first_generation(evaluator: Evaluator, rng: np.random.Generator, size: int) -> Floats:
    """The start, and candidates from the whole range."""
    space = evaluator.space
    genes = space.sample(rng, size)
    # Among many nodes, nearly every random point starves one. So half are the start, scaled down.
    scales = rng.random((size // 2, 1)) + 0.05 * rng.standard_normal((size // 2, len(space)))
    genes[: size // 2] = space.snap(space.lower + scales * (evaluator.start - space.lower))
    genes[0] = evaluator.start
    return genes


def scattered(evaluator: Evaluator, rng: np.random.Generator, centre: Floats, size: int) -> Floats:
    """Candidates around `centre`, at a spread from 1% to 10% of the range."""
    space = evaluator.space
    spread = np.maximum(10 ** rng.uniform(-2, -1) * (space.upper - space.lower), space.is_whole)
    return space.snap(centre + spread * rng.standard_normal((size, len(space))))


def evolve(
    evaluator: Evaluator,
    rng: np.random.Generator,
    genes: Floats,
    *,
    lenient: bool = False,
    until: float = math.inf,
) -> Floats:
    """Evolve a generation until it converges, or `until` this many evaluations. Returns its leader.

    A `lenient` run ranks by loss + price · violation, at a price that keeps only a few candidates
    feasible. It can cross between basins through infeasible ground, and may end there.
    """
    breeder, size = Breeder(evaluator.space, rng), len(genes)
    scores = evaluator.evaluate(genes)
    loss, violation = scores.loss.copy(), scores.violation.copy()
    price = float(np.abs(np.median(loss)))

    def keys(loss: Floats, violation: Floats) -> tuple[Floats, Floats]:
        return (loss, loss + price * violation) if lenient else (loss, violation)

    while True:
        second, first = keys(loss, violation)
        ranking = np.lexsort((second, first))
        best, median = ranking[0], ranking[size // 2]
        deciding = [first] if lenient else [first, second]
        is_settled = all(has_converged(key[best], key[median]) for key in deciding)
        if is_settled or breeder.is_stuck or evaluator.evaluations >= until:
            leader: Floats = genes[best]
            return leader
        guides = ranking[rng.integers(max(2, int(_ELITE_SHARE * size)), size=size)]
        children = breeder.children(genes, genes[guides])
        scores = evaluator.evaluate(children)
        new_second, new_first = keys(scores.loss, scores.violation)
        ahead, tied = new_first < first, new_first == first
        breeder.learn(ahead | (tied & (new_second < second)))
        kept = ahead | (tied & (new_second <= second))  # equals too, to drift across plateaus
        genes[kept] = children[kept]
        loss[kept], violation[kept] = scores.loss[kept], scores.violation[kept]
        if lenient:
            price *= 1.03 if np.count_nonzero(violation == 0) < 0.05 * size else 1 / 1.03


def warm_start(evaluator: Evaluator, rng: np.random.Generator, evaluations: int) -> None:
    """Spend about this many evaluations on leaving a good `evaluator.best`."""
    until = evaluator.evaluations + evaluations
    size = int(np.clip(evaluations // 400, 16, 256))
    while evaluator.evaluations < until:
        evolve(evaluator, rng, first_generation(evaluator, rng, size), until=until)
