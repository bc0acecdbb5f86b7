"""The exact optimiser."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import warm_start
from optinv.optimizers.milp.search import ProofSearch
from optinv.optimizers.milp.side_constraints import Constraints, satisfied, side_rows
from optinv.optimizers.milp.support import HIGHS, box_bounds, require_solver, require_supported
from optinv.problem import Problem
from optinv.rules import FLAG, NAME, Rule, ruled

_FUNCTION = Rule(callable, "a function from the parameters to linear constraints on them")

# The warm start gets at most this share of the budget, and this many evaluations for each pair
# of parameters.
_WARM_SHARE, _WARM_EVALUATIONS = 0.3, 1_000


@dataclass(frozen=True, kw_only=True)
class MILP(Optimizer):
    """Prove which parameters are best on the search scenarios, or else say how large the gap is.

    `presolve` discards boxes of parameters by bounding them, and leaves only small ones to the
    `solver`: HiGHS, or any that Pyomo knows. `warm_start` first finds a good answer by evolution.
    `constraints` gets the parameters as Pyomo variables, laid out like a result's `params`, and
    returns linear constraints: `lambda params: sum(params["level"].values()) <= 700`.
    """

    name = "milp"
    default_time_limit = 120.0

    presolve: bool = ruled(FLAG, True)
    warm_start: bool = ruled(FLAG, True)
    solver: str = ruled(NAME, HIGHS)
    constraints: Constraints | None = ruled(_FUNCTION, None)

    def check(self, problem: Problem) -> None:
        require_supported(problem)
        require_solver(self.solver)
        side_rows(problem, self.constraints)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        bounds = box_bounds(evaluator.problem, self.constraints)
        if len(bounds.side_rows):
            evaluator.restrict(partial(satisfied, bounds.side_rows))
        search = ProofSearch(evaluator, bounds, self.solver, presolve=self.presolve)
        if self.warm_start:
            space = evaluator.space
            points = np.prod(np.where(space.is_whole, space.upper - space.lower + 1, 1e6)[:20])
            evaluations = int(min(_WARM_EVALUATIONS * len(space) ** 2, points / 10))
            with search.timed("warm_start_seconds"), evaluator.stage(_WARM_SHARE):
                warm_start(evaluator, rng, evaluations)
        return search.run()
