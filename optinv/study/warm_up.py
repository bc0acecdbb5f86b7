"""Keep what only the first of several runs would pay for off its clock."""

from optinv.engine.threads import wait_for_leftovers
from optinv.evaluation.problem import Problem
from optinv.evaluation.timing import seconds_to_simulate
from optinv.optimizers.auto import Auto, descent_for
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.gradient import Gradient


def warm_up(problem: Problem, optimizer: Optimizer, time_limit: float | None) -> None:
    """Compile the simulator, and for a race against the clock all else that the run will use."""
    problem.evaluate(problem.space.start, threads=1)
    if time_limit is not None:
        seconds_to_simulate(problem, threads=1)
        is_wanted = isinstance(optimizer, Gradient) or (
            isinstance(optimizer, Auto) and descent_for(problem)
        )
        if is_wanted and problem.has_gradient:
            _ = problem.aim.search.compiled.differentiator
    wait_for_leftovers()
