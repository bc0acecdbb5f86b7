"""Keep what only the first of several runs would pay for off its clock."""

from optinv.engine.threads import wait_for_leftovers
from optinv.evaluation.problem import Problem
from optinv.evaluation.timing import seconds_to_simulate
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import locating_errors


def warm_up(problem: Problem, optimizer: Optimizer, time_limit: float | None) -> None:
    """Compile the simulator, and for a race against the clock all else that the run will use.

    The optimiser's `check` has passed.
    """
    problem.evaluate(problem.space.start, threads=1)
    if time_limit is not None:
        seconds_to_simulate(problem, threads=1)
        with locating_errors(optimizer):
            optimizer.compile_ahead(problem)
    wait_for_leftovers()
