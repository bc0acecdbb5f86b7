"""Genetic algorithms on DEAP: the tuned one, and the paper's."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools

from optinv.arrays import Floats
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.rules import number, ruled, whole

_global_random = threading.Lock()


class _Fitness(base.Fitness):  # type: ignore[misc]
    """(violation, loss), both to be least. DEAP compares them in this order."""

    weights = (-1.0, -1.0)


class _Individual(list[float]):
    def __init__(self, genes: Any) -> None:
        super().__init__(genes)
        self.fitness = _Fitness()


class _OwnRandom:
    """DEAP draws on Python's global generator. This lends it a private state, and puts all back."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._seeds = rng

    @contextmanager
    def lent(self) -> Iterator[None]:
        with _global_random:
            callers = random.getstate()
            random.seed(int(self._seeds.integers(2**63)))
            try:
                yield
            finally:
                random.setstate(callers)


def _scored(evaluator: Evaluator, genes: Floats) -> list[_Individual]:
    """A whole generation, in one batch."""
    scores = evaluator.evaluate(genes)
    generation = [_Individual(row) for row in genes.tolist()]
    for individual, *values in zip(
        generation, scores.violation.tolist(), scores.loss.tolist(), strict=True
    ):
        individual.fitness.values = values
    return generation


@dataclass(frozen=True, kw_only=True)
class PaperGA(Optimizer):
    """The paper's settings, started from the full-service levels.

    The paper does not publish its operators. These are the textbook ones: tournaments of two,
    two-point crossover, mutation to any value in range, and the best individual always kept.
    """

    name = "ga-paper"

    population: int = ruled(whole(2, 100_000), 10)
    mutation: float = ruled(number(0, 1), 0.02)
    generations: int = ruled(whole(1), 10_000)
    patience: int = ruled(whole(1), 3_000)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        space, own_random = evaluator.space, _OwnRandom(rng)
        population = _scored(evaluator, np.tile(evaluator.start, (self.population, 1)))
        elite, last_gain = population[0], 0
        for generation in range(1, self.generations + 1):
            with own_random.lent():
                children = list(map(list, tools.selTournament(population, self.population, 2)))
                if len(space) > 1:
                    for pair in zip(children[::2], children[1::2], strict=False):
                        tools.cxTwoPoint(*pair)
            genes = np.array(children)
            mutated = rng.random(genes.shape) < self.mutation
            population = _scored(evaluator, np.where(mutated, space.sample(rng, len(genes)), genes))
            population.sort(key=lambda individual: individual.fitness.wvalues)
            if population[-1].fitness > elite.fitness:
                elite, last_gain = population[-1], generation
            else:
                population[0] = elite
            if generation - last_gain >= self.patience:
                return "converged"
        return "generations"


@dataclass(frozen=True, kw_only=True)
class GA(PaperGA):
    name = "ga"
