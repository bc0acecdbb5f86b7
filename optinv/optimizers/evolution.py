"""Differential evolution on whole generations at once.

The best levels lie on narrow ridges: a warehouse can only hold less if its shops hold more. The
difference between two good candidates points along such a ridge, so it makes a good mutation.
"""

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.optimizers.evaluator import Evaluator
from optinv.policies.space import SearchSpace
from optinv.scores import Scores

# The share of a generation that may guide the others.
ELITE_SHARE = 0.2

_LEARNING_RATE = 0.1


class Breeder:
    """Makes one child for each parent, and learns the step and crossover rate that succeed.

    This is current-to-pbest/1/bin with the self-adaptation of Zhang and Sanderson's JADE.
    """

    def __init__(self, space: SearchSpace, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._step, self._crossover = 0.6, 0.9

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
        children: Floats = np.minimum(np.maximum(parents + moves * crossed, space.lower), space.upper)
        return children

    def learn(self, succeeded: Flags) -> None:
        """Take note of which of the last children beat their parents."""
        if succeeded.any():
            steps = self._steps[succeeded]
            self._step += _LEARNING_RATE * ((steps * steps).sum() / steps.sum() - self._step)
            self._crossover += _LEARNING_RATE * (self._crossovers[succeeded].mean() - self._crossover)


def first_generation(evaluator: Evaluator, rng: np.random.Generator, size: int) -> Floats:
    """The start, and candidates from the whole range."""
    genes = evaluator.space.sample(rng, size)
    genes[0] = evaluator.start
    return genes


def evolve(evaluator: Evaluator, rng: np.random.Generator, genes: Floats, until: float) -> None:
    breeder = Breeder(evaluator.space, rng)
    scores = evaluator.evaluate(genes)
    loss, violation = scores.loss.copy(), scores.violation.copy()
    elite = max(2, int(ELITE_SHARE * len(genes)))
    while evaluator.evaluations < until:
        ranking = np.lexsort((loss, violation))
        if loss[ranking[0]] == loss[ranking[len(genes) // 2]] and violation[ranking[0]] == violation[ranking[len(genes) // 2]]:
            return
        children = breeder.children(genes, genes[ranking[rng.integers(elite, size=len(genes))]])
        new = evaluator.evaluate(children)
        tied = new.violation == violation
        breeder.learn((new.violation < violation) | (tied & (new.loss < loss)))
        kept = (new.violation < violation) | (tied & (new.loss <= loss))
        genes[kept], loss[kept], violation[kept] = children[kept], new.loss[kept], new.violation[kept]


def warm_start(evaluator: Evaluator, rng: np.random.Generator, evaluations: int) -> None:
    """Spend about this many evaluations on leaving a good `evaluator.best`."""
    until = evaluator.evaluations + evaluations
    size = int(np.clip(evaluations // 400, 16, 256))
    while evaluator.evaluations < until:
        evolve(evaluator, rng, first_generation(evaluator, rng, size), until)
