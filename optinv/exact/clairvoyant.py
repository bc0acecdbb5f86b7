"""The clairvoyant bound: how well one could do with the demand known, and no policy to follow."""

import math
import time

from optinv.checks.validation import number
from optinv.errors import UnsupportedProblemError
from optinv.evaluation.problem import Problem
from optinv.exact.export import PROBLEM
from optinv.exact.outline import require_known_form
from optinv.objectives import Objective

# Scenarios × periods × (nodes + links). The LP has a variable or two for each.
_MOST_CELLS = 150_000
_DEFAULT_SECONDS = 300.0


def clairvoyant_bound(problem: Problem, *, time_limit: float | None = None) -> float:
    """A value that no policy at all can beat on the search scenarios.

    It is the optimum of an LP that knows the demand, and chooses every order on every link,
    sale and shipment, and one opening stock for all scenarios. It says nothing of the best
    parameters of the problem's own policy: `MILP` proves those.

    Args:
        problem: Gives the model, the objective and the scenarios. Its policy plays no part.
        time_limit: Seconds for the LP. None stands for 300.

    Returns:
        The bound, which is infinitely bad if even such orders cannot meet the targets.

    Raises:
        UnsupportedProblemError: The LP is too large, or was not solved in time.
    """
    from optinv.exact.milp.perfect_information import least_loss_with_known_demand

    PROBLEM.require("problem", problem)
    if type(problem.objective).measure is not Objective.measure:
        raise UnsupportedProblemError(
            "The clairvoyant bound knows costs and fill rates only, and the objective "
            f'{type(problem.objective).__qualname__} has measures of its own. Use "milp" for a '
            "bound on this policy."
        )
    require_known_form(problem, "The clairvoyant bound")
    number(0, above=True).or_none().require("time_limit", time_limit)
    model, scenarios = problem.model, problem.scenarios
    each = scenarios.periods * (len(model.nodes) + len(model.links))
    if each * len(scenarios) > _MOST_CELLS:
        most = _MOST_CELLS // each
        remedy = f"Give --scenarios {most:,} or fewer" if most else "Shorten the horizon"
        raise UnsupportedProblemError(
            f"The clairvoyant bound would need {each * len(scenarios):,} flows and stocks, and the "
            f"limit is {_MOST_CELLS:,}. {remedy}."
        )
    seconds = time_limit or _DEFAULT_SECONDS
    deadline = time.perf_counter() + seconds

    def seconds_left() -> float:
        if (left := deadline - time.perf_counter()) <= 0:
            raise UnsupportedProblemError(
                f"The clairvoyant bound was not found within {seconds:g} s. Raise the time limit, "
                "or use fewer scenarios (--scenarios)."
            )
        return left

    loss = least_loss_with_known_demand(problem, seconds_left)
    if math.isnan(loss):
        raise UnsupportedProblemError(
            "HiGHS could not solve the clairvoyant LP. Bring the model's numbers closer together."
        )
    return 0.0 - loss if problem.objective.maximize else loss
