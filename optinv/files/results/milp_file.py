"""Write a problem's MILP for other solvers to read."""

from pathlib import Path

from optinv.evaluation.problem import Problem
from optinv.exact.export import milp_text
from optinv.saving import check_output, write_text

MILP_SUFFIXES = (".lp", ".mps")


def write_milp(problem: Problem, path: str | Path, *, quadratic: bool = False) -> bool:
    """Write the MILP of a problem for other solvers to read.

    Args:
        problem: Its `milp_model` is written.
        path: Ends in .lp or .mps, which chooses the format.
        quadratic: As for `milp_model`.

    Returns:
        Whether the model is exact. It is not if it is a relaxation, whose optimum is only a bound,
            or if its numbers lie so far apart that a solver's tolerances can move the optimum.

    Raises:
        UnsupportedProblemError: The problem cannot be stated as a MILP, or is too large.
        InputError: The path has another ending, or cannot be written.
    """
    check_output(path, suffixes=MILP_SUFFIXES)
    text, is_exact = milp_text(problem, Path(path).suffix.lower(), quadratic)
    write_text(path, text)
    return is_exact
