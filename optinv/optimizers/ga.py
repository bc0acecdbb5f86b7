"""Genetic algorithms on DEAP: the tuned one, and the paper's."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from deap import base, tools

from optinv.arrays import Floats
from optinv.checks.validation import number, validated, whole
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import Breeder, Ranking, ranked
from optinv.optimizers.restarts import affordable_population, evolve_in_rounds
from optinv.policies.space import SearchSpace

_global_random = threading.Lock()


class _Fitness(base.Fitness):  # type: ignore[misc]
    """The keys of a `Ranking`, both to be least. DEAP compares them in this order."""

    weights = (-1.0, -1.0)


class _Individual:
    __slots__ = ("fitness", "genes", "loss", "violation")

    def __init__(self, genes: Floats, violation: float, loss: float) -> None:
        self.genes, self.violation, self.loss = genes, violation, loss
        self.fitness = _Fitness()


_by_fitness = attrgetter("fitness.wvalues")


def _scored(evaluator: Evaluator, genes: Floats) -> list[_Individual]:
    """A whole generation, in one batch."""
    scores = evaluator.evaluate(genes)
    return list(map(_Individual, genes, scores.violation.tolist(), scores.loss.tolist()))


def _figures(generation: list[_Individual]) -> tuple[Floats, Floats]:
    loss = np.array([individual.loss for individual in generation])
    return loss, np.array([individual.violation for individual in generation])


def _rate(generation: list[_Individual], ranking: Ranking) -> list[_Individual]:
    first, second = ranking.keys(*_figures(generation))
    for individual, *keys in zip(generation, (-first).tolist(), (-second).tolist(), strict=True):
        individual.fitness.wvalues = tuple(keys)  # weighted already: `values` would take 3× as long
    return generation


@contextmanager
def _private_random(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws on Python's global generator. Seed it from `rng`, and put its state back after."""
    with _global_random:
        callers = random.getstate()
        random.seed(rng.random())
        try:
            yield
        finally:
            random.setstate(callers)


@dataclass(frozen=True, kw_only=True)
class GA(Optimizer):
    """A genetic algorithm, "ga": for up to a few dozen parameters, and for rules with jumps.

    Each parent has one child, which moves toward the winner of a tournament and along the
    difference of two other individuals. A child replaces a worse parent. When a population has
    converged, a new round begins: in turn all over the range, and near the best point.

    Attributes:
        population: The number of individuals, 4 or more. None chooses from 24 to 256, by the number
            of parameters and the cost of an evaluation.
        tournament: How many individuals compete in each tournament.
        patience: The search ends after this many rounds in a row with no gain.
    """

    name = "ga"

    population: int | None = validated(whole(4, 100_000), None)
    tournament: int = validated(whole(1, 1000), 4)
    patience: int = validated(whole(1), 12)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        size = self.population or affordable_population(evaluator.problem)
        evaluator.details["population"] = size
        evolve_in_rounds(evaluator, rng, self._evolve, size, self.patience)
        return "converged"

    def _evolve(
        self, evaluator: Evaluator, rng: np.random.Generator, genes: Floats, ranking: Ranking
    ) -> Floats:
        breeder = Breeder(evaluator.space, rng)
        population = _scored(evaluator, genes)
        while True:
            ranking.adjust(*(figures := _figures(population)))
            _rate(population, ranking)
            order, has_converged = ranked(*ranking.keys(*figures))
            if has_converged or breeder.is_stuck:
                return population[int(order[0])].genes
            with _private_random(rng):  # each guide serves several parents, to save tournaments
                guides = tools.selTournament(population, 1 + len(genes) // 8, self.tournament)
            guide_genes = np.resize([guide.genes for guide in guides], genes.shape)
            children = _rate(_scored(evaluator, breeder.children(genes, guide_genes)), ranking)
            pairs = list(zip(children, population, strict=True))
            breeder.learn(np.array([child.fitness > parent.fitness for child, parent in pairs]))
            population = [max(pair, key=_by_fitness) for pair in pairs]
            genes = np.array([individual.genes for individual in population])


@dataclass(frozen=True, kw_only=True)
class PaperGA(Optimizer):
    """The paper's genetic algorithm, "ga-paper": the defaults are its settings.

    Every individual begins at the start, by default the full-service levels. The paper does not
    publish its operators. These are the textbook ones: tournaments of two, two-point crossover,
    mutation of a gene to any value in range, and the best always kept.

    Attributes:
        population: The number of individuals, 2 or more.
        mutation: The probability that a gene mutates in a generation.
        generations: The most generations to run.
        patience: The search ends after this many generations in a row with no gain.
    """

    name = "ga-paper"

    population: int = validated(whole(2, 100_000), 10)
    mutation: float = validated(number(0, 1), 0.02)
    generations: int = validated(whole(1), 10_000)
    patience: int = validated(whole(1), 3_000)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        mutations, ranking = self._mutations(evaluator.space, rng), Ranking()
        population = _rate(
            _scored(evaluator, np.tile(evaluator.start, (self.population, 1))), ranking
        )
        elite, last_gain = population[0], 0
        for generation in range(1, self.generations + 1):
            with _private_random(rng):
                parents = tools.selTournament(population, self.population, 2)
                children = [parent.genes.tolist() for parent in parents]
                for first, second in zip(children[::2], children[1::2], strict=False):
                    if len(first) > 1 and first != second:
                        tools.cxTwoPoint(first, second)
            mutated, new_genes = next(mutations)
            population = _rate(_scored(evaluator, np.where(mutated, new_genes, children)), ranking)
            population.sort(key=_by_fitness)
            if population[-1].fitness > elite.fitness:
                elite, last_gain = population[-1], generation
            else:
                population[0] = elite
            if generation - last_gain >= self.patience:
                return "converged"
        return "generations"

    def _mutations(
        self, space: SearchSpace, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """For each generation, which genes mutate and to what. Drawn many at a time, for speed."""
        shape = (1 + 50_000 // (self.population * len(space)), self.population, len(space))
        while True:
            new_genes = space.sample(rng, shape[0] * shape[1]).reshape(shape)
            yield from zip(rng.random(shape) < self.mutation, new_genes, strict=True)
