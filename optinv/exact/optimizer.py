"""The exact optimiser."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

import numpy as np

from optinv.checks.validation import FLAG, NAME, Validator, validated
from optinv.evaluation.problem import Problem
from optinv.exact.milp.solvers import require_milp_solver
from optinv.exact.search.branch_and_bound import ProofSearch, new_account, timed
from optinv.exact.side_constraints import Constraints, satisfied, side_rows
from optinv.exact.support import HIGHS, box_bounds, require_solver, require_supported
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import warm_start
from optinv.policies.space import SearchSpace

_FUNCTION = Validator(callable, "a function from the parameters to linear constraints on them")

# The warm start gets at most this share of the budget, and this many evaluations for each pair
# of parameters.
_WARM_SHARE, _WARM_EVALUATIONS = 0.3, 1_000

_POLL_SECONDS = 0.05
_NOT_READY = (
    "The search ended before the proof could begin. The first run after installing compiles the "
    "bounds, which takes some seconds; run it again."
)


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

    presolve: bool = validated(FLAG, True)
    warm_start: bool = validated(FLAG, True)
    solver: str = validated(NAME, HIGHS)
    constraints: Constraints | None = validated(_FUNCTION, None)

    def check(self, problem: Problem) -> None:
        require_supported(problem)
        require_solver(self.solver)
        require_milp_solver(self.solver)
        side_rows(problem, self.constraints)

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        rows, account = side_rows(evaluator.problem, self.constraints), evaluator.details
        if len(rows):
            evaluator.restrict(partial(satisfied, rows, evaluator.space.is_whole))
        account |= new_account()
        # The first run after installing compiles for some seconds. In a thread, that holds up
        # neither the warm start nor the time limit, and is still finished and kept for next time.
        helper = ThreadPoolExecutor(1, thread_name_prefix="optinv")
        bounds = helper.submit(box_bounds, evaluator.problem, rows)
        helper.shutdown(wait=False)
        if self.warm_start:
            with timed(account, "warm_start_seconds"), evaluator.stage(_WARM_SHARE):
                warm_start(evaluator, rng, _warm_evaluations(evaluator.space))
        while wait([bounds], _POLL_SECONDS).not_done:
            account["notes"] = [_NOT_READY]
            evaluator.checkpoint()
        account.pop("notes", None)
        return ProofSearch(evaluator, bounds.result(), self.solver, presolve=self.presolve).run()


def _warm_evaluations(space: SearchSpace) -> int:
    """More for more parameters, but never a large share of all the points that there are."""
    sides = np.where(space.is_whole, space.upper - space.lower + 1, np.inf)
    return int(min(_WARM_EVALUATIONS * len(space) ** 2, math.prod(sides.tolist()) / 10))
