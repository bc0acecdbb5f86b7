"""The flags that concern proofs and the MILP."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import optinv as oi
from optinv.cli.invocation import Invocation


def spread_and_saved(call: Invocation, optimizer: oi.Optimizer, **flags: Any) -> oi.Optimizer:
    """For a single run, the flags that `milp` has as settings."""
    given = {name: value for name, value in flags.items() if value is not None}
    if given and isinstance(optimizer, oi.MILP):
        twice = (f"--{name}" for name in given if getattr(optimizer, name) is not None)
        call.refuse(*twice, why="is a setting of the optimiser already; give it once.")
        return dataclasses.replace(optimizer, **given)
    call.ignore(*(f"--{name}" for name in given), why="only applies to many items, or to milp.")
    return optimizer


def not_saved(optimizer: oi.Optimizer) -> oi.Optimizer:
    """For a second problem, whose proof must not be mixed up with the first's."""
    if isinstance(optimizer, oi.MILP):
        return dataclasses.replace(optimizer, resume=None)
    return optimizer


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


def best_of_any_form(call: Invocation, problem: oi.Problem) -> oi.OptimalPolicy | None:
    """Found before the search, which goes on without it."""
    try:
        if problem.objective != oi.Cost():
            raise oi.UnsupportedProblemError(
                "--optimal gives the least cost, shortages included; add --objective cost."
            )
        return oi.optimal_policy(problem.model, threads=call.flags.get("--threads"))
    except oi.UnsupportedProblemError as error:
        call.warn(error)
        return None


def distances(
    call: Invocation, best: oi.OptimalPolicy | None, runs: Iterable[tuple[oi.Problem, oi.Result]]
) -> dict[str, Any]:
    """Under its own JSON key, apart from each policy's gap. Nothing, without `--optimal`."""
    if best is None:
        return {"optimal": None} if call.flags.get("--optimal") else {}
    from optinv.exact.long_run.distance import distance

    threads = call.flags.get("--threads")
    found = {run.policy: distance(best, problem, run, threads) for problem, run in runs}
    figures = {key: getattr(best, key) for key in ("cost", "lower", "upper", "states")}
    return {"optimal": figures | {"policies": found}}
