"""Write a problem's MILP for other solvers to read."""

from pathlib import Path

from optinv.evaluation.problem import Problem
from optinv.exact.export import milp_text
from optinv.files.output import check_output, write_text

MILP_SUFFIXES = (".lp", ".mps")


def write_milp(problem: Problem, path: str | Path) -> bool:
    """Write `milp_model(problem)` as an LP or MPS file. Returns false if it is a relaxation."""
    check_output(path, suffixes=MILP_SUFFIXES)
    text, is_exact = milp_text(problem, Path(path).suffix.lower())
    write_text(path, text)
    return is_exact
