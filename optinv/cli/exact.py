"""The flags that call on the MILP beside any search."""

from __future__ import annotations

from pathlib import Path

import optinv as oi
from optinv.cli.invocation import Invocation


def write_milp(call: Invocation, problem: oi.Problem, path: Path) -> None:
    if not oi.write_milp(problem, path):
        call.warn(f"{path} holds a relaxation: its optimum is a bound, not the best levels.")
    call.saved.append(path)


def clairvoyant_bound(
    call: Invocation, problem: oi.Problem, time_limit: float | None
) -> dict[str, float | None]:
    """Under its own JSON key, apart from the policy's bound. The search goes on without one."""
    try:
        return {"clairvoyant_bound": oi.clairvoyant_bound(problem, time_limit=time_limit)}
    except oi.UnsupportedProblemError as error:
        call.warn(error)
        return {"clairvoyant_bound": None}
