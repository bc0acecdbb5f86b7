"""CMA-ES, from the `cmaes` package."""

from dataclasses import dataclass
from typing import Any

import cmaes
import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import number, validated, whole
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import Ranking, ranked
from optinv.optimizers.line_search import best_scaling, repair
from optinv.optimizers.restarts import Stagnation

# Past this many parameters, learning a full covariance costs more than it gains.
_FULL_COVARIANCE_UP_TO = 100
_MAX_POPULATION = 512
_CONVERGED_GENERATIONS, _MAX_GENERATIONS = 10, 5000


@dataclass(frozen=True, kw_only=True)
class CMAES(Optimizer):
    """CMA-ES with restarts, "cmaes": for up to about 100 parameters.

    The first run starts from the best uniform scaling of the start, and each later one from the
    best point. Past 100 parameters it learns only a diagonal covariance.

    Attributes:
        population: The candidates in a generation of the first run, 4 or more. None suits it to the
            number of parameters. Each restart doubles it, up to 512.
        sigma: The spread with which a run begins, as a share of each range.
        patience: The search ends after this many runs in a row with no gain.
    """

    name = "cmaes"

    population: int | None = validated(whole(4, 100_000), None)
    sigma: float = validated(number(0, 1, above=True), 0.1)
    patience: int = validated(whole(1), 5)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        size = self.population or 8 * int(2 + np.log(len(evaluator.space)) // 1.5)
        best_scaling(evaluator)
        stagnation = Stagnation(evaluator)
        evaluator.details["runs"] = 0
        while stagnation.rounds < self.patience:
            evaluator.details["runs"] += 1
            is_lenient = evaluator.details["runs"] % 2 == 0
            ranking = Ranking(lenient=is_lenient, feasible_share=0.4)
            repair(evaluator, self._run(evaluator, rng, size, ranking))
            stagnation.end_round()
            size = max(size, min(2 * size, _MAX_POPULATION))
        return "converged"

    def _run(
        self, evaluator: Evaluator, rng: np.random.Generator, size: int, ranking: Ranking
    ) -> Floats:
        """One run from the best point, in coordinates where every range is 0 to 1."""
        space = evaluator.space
        span = np.where(space.upper > space.lower, space.upper - space.lower, 1.0)
        strategy = self._strategy((evaluator.best - space.lower) / span, rng, size)
        converged_for, leader = 0, evaluator.best
        while converged_for < _CONVERGED_GENERATIONS and strategy.generation < _MAX_GENERATIONS:
            points = np.array([strategy.ask() for _ in range(size)])
            inside = points.clip(0, 1)
            candidates = space.snap(space.lower + inside * span)
            scores = evaluator.evaluate(candidates)
            ranking.adjust(scores.loss, scores.violation)
            order, is_converged = ranked(*ranking.keys(scores.loss, scores.violation))
            leader, converged_for = candidates[order[0]], converged_for + 1 if is_converged else 0
            # Beyond the range nothing changes, so a charge on the distance must lead back.
            beyond = ((points - inside) ** 2).sum(axis=1)
            charged = order.argsort() + size * beyond / self.sigma**2
            strategy.tell(list(zip(points, charged.tolist(), strict=True)))
            if strategy.should_stop():
                break
        return leader

    def _strategy(self, mean: Floats, rng: np.random.Generator, size: int) -> Any:
        kind = cmaes.CMA if len(mean) <= _FULL_COVARIANCE_UP_TO else cmaes.SepCMA
        return kind(mean, self.sigma, seed=int(rng.integers(2**31)), population_size=size)
