"""Differential evolution on whole generations at once.

The best levels lie on narrow ridges: a warehouse can only hold less if its shops hold more. The
difference between two good candidates points along such a ridge, so it makes a good mutation.
"""

import math

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.optimizers.evaluator import Evaluator
from optinv.policies.space import SearchSpace

# The share of a generation that may guide the others.
_ELITE_SHARE = 0.2

_LEARNING_RATE = 0.1

# Relative differences below this are not worth a search.
_NEGLIGIBLE = 1e-5

_GENERATIONS_WITHOUT_SUCCESS = 50
_MAX_GENERATIONS = 3000

# A lenient ranking moves its price by this factor in each generation.
_PRICE_STEP = 1.03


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


class Ranking:
    """Two keys that order a population: violation, then loss.

    A `lenient` one goes by loss + price · violation instead, at a price that keeps only a few
    candidates feasible. So a population can cross infeasible ground to a better basin, as where
    a warehouse holds nothing and its shops do without it. It may also end there.
    """

    def __init__(self, *, lenient: bool = False, feasible_share: float = 0.05) -> None:
        self._lenient, self._feasible_share = lenient, feasible_share
        self._price = 0.0

    def adjust(self, loss: Floats, violation: Floats) -> None:
        """Call once a generation, with the parents' scores."""
        if self._lenient:
            is_too_low = np.count_nonzero(violation == 0) < self._feasible_share * len(violation)
            self._price = self._price or float(np.abs(np.median(loss))) or 1.0
            self._price *= _PRICE_STEP if is_too_low else 1 / _PRICE_STEP

    def keys(self, loss: Floats, violation: Floats) -> tuple[Floats, Floats]:
        if self._lenient:
            return np.zeros(len(loss)), loss + self._price * violation
        return violation, loss


def ranked(first: Floats, second: Floats) -> tuple[Ints, bool]:
    """The order by these keys, best first, and whether the better half has converged."""
    order = np.lexsort((second, first))
    best, median = order[0], order[len(order) // 2]
    return order, all(has_converged(key[best], key[median]) for key in (first, second))


def has_converged(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_NEGLIGIBLE)


def first_generation(evaluator: Evaluator, rng: np.random.Generator, size: int) -> Floats:
    """The start, and candidates from the whole range."""
    space = evaluator.space
    genes = space.sample(rng, size)
    # Among many nodes, nearly every random point starves one. So half are the start, scaled down.
    scales = rng.random((size // 2, 1)) + 0.05 * rng.standard_normal((size // 2, len(space)))
    genes[: size // 2] = space.snap(space.lower + scales * (evaluator.start - space.lower))
    genes[0] = evaluator.start
    return genes


def evolve(
    evaluator: Evaluator,
    rng: np.random.Generator,
    genes: Floats,
    ranking: Ranking,
    until: float = math.inf,
) -> Floats:
    """Evolve `genes` until they converge, or `until` this many evaluations. Returns their best."""
    breeder, size = Breeder(evaluator.space, rng), len(genes)
    scores = evaluator.evaluate(genes)
    loss, violation = scores.loss.copy(), scores.violation.copy()
    while True:
        ranking.adjust(loss, violation)
        first, second = ranking.keys(loss, violation)
        order, is_converged = ranked(first, second)
        if is_converged or breeder.is_stuck or evaluator.evaluations >= until:
            leader: Floats = genes[order[0]]
            return leader
        guides = order[rng.integers(max(2, int(_ELITE_SHARE * size)), size=size)]
        children = breeder.children(genes, genes[guides])
        scores = evaluator.evaluate(children)
        new_first, new_second = ranking.keys(scores.loss, scores.violation)
        ahead, tied = new_first < first, new_first == first
        breeder.learn(ahead | (tied & (new_second < second)))
        kept = ahead | (tied & (new_second <= second))  # equals too, to drift across plateaus
        genes[kept] = children[kept]
        loss[kept], violation[kept] = scores.loss[kept], scores.violation[kept]


def warm_start(evaluator: Evaluator, rng: np.random.Generator, evaluations: int) -> None:
    """Spend about this many evaluations on leaving a good `evaluator.best`."""
    until = evaluator.evaluations + evaluations
    size = int(np.clip(evaluations // 400, 16, 256))
    while evaluator.evaluations < until:
        evolve(evaluator, rng, first_generation(evaluator, rng, size), Ranking(), until)
