"""Keep what only the first of several runs would pay for off its clock."""

from optinv.evaluation.problem import Problem
from optinv.evaluation.timing import seconds_to_simulate
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import compile_ahead


def warm_up(
    problem: Problem, optimizer: Optimizer, time_limit: float | None, max_evaluations: int | None
) -> None:
    """Compile the simulator, and for a race against the clock all else that the run will use.

    The optimiser's `check` has passed. With neither limit, its default time limit holds.
    """
    problem.evaluate(problem.space.start, threads=1)
    if time_limit is not None or max_evaluations is None:
        seconds_to_simulate(problem, threads=1)
        compile_ahead(problem, optimizer)
