"""Solve a problem's quadratic model with SCIP, which shares no code with `milp`'s search."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import pyscipopt

import optinv as oi


class Solved(NamedTuple):
    status: str
    value: float | None
    bound: float
    nodes: int
    seconds: float


def solve_with_scip(problem: oi.Problem, seconds: float, cutoff: float | None = None) -> Solved:
    """With a `cutoff`, it looks only for lower costs, as if it had been given such a solution."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        if not oi.write_milp(problem, path := Path(folder, "model.lp"), quadratic=True):
            raise oi.UnsupportedProblemError("The quadratic model is not exact.")
        scip.readProblem(str(path))
    scip.setParams({"limits/time": seconds, "limits/gap": 1e-7})
    if cutoff is not None:
        scip.setObjlimit(cutoff)
    scip.optimize()
    value = scip.getObjVal() if scip.getNSols() else None
    return Solved(
        scip.getStatus(), value, scip.getDualbound(), scip.getNTotalNodes(), scip.getSolvingTime()
    )
