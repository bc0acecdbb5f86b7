"""Runs one after another in this process: what a comparison and a trade-off curve share."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from optinv.checks.validation import instance_of
from optinv.engine.threads import thread_count, wait_for_leftovers
from optinv.errors import OptinvWarning, UnsupportedProblemError, raise_faults, show
from optinv.evaluation.fingerprint import state_digest
from optinv.evaluation.problem import Problem
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import optimize, require_support
from optinv.policies.contract import Policy
from optinv.results.records import Progress
from optinv.results.result import Result
from optinv.study.axes import Axis, labelled, limit_faults
from optinv.study.warm_up import warm_up
from optinv.workers.overruns import overruns_told_once

# Gets the label of the current run, its state, and the share of all the runs that is done.
SeriesCallback: TypeAlias = Callable[[str, Progress, float], None]


class Run(NamedTuple):
    """The `labels` replace a result's own. A run that `continues` starts from the last answer."""

    caption: str
    problem: Problem
    optimizer: Optimizer
    seed: int
    labels: Mapping[str, Any]
    continues: bool = False


def run_series(
    runs: Sequence[Run],
    time_limit: float | None,
    max_evaluations: int | None,
    threads: int | None,
    progress: SeriesCallback | None,
) -> tuple[list[Result], bool]:
    """The results of these runs under the same limits, and whether Ctrl-C ended them early."""
    raise_faults(limit_faults(time_limit, max_evaluations))
    threads = thread_count(threads)
    of_first_seed = [run for run in runs if run.seed == runs[0].seed]
    _raise_refusals(of_first_seed)
    results: list[Result] = []
    first_states: dict[int, str] = {}

    def report(now: Progress, share: float) -> None:
        if progress:
            progress(runs[len(results)].caption, now, (len(results) + share) / len(runs))

    with overruns_told_once(), suppress(KeyboardInterrupt):
        for run in of_first_seed:
            warm_up(run.problem, run.optimizer, time_limit, max_evaluations)
        for run in runs:
            _warn_if_changed(run.optimizer, first_states)
            wait_for_leftovers()
            result = optimize(
                run.problem,
                run.optimizer,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                seed=run.seed,
                threads=threads,
                start=results[-1].params if run.continues else None,
                progress=report,
            )
            results.append(replace(result, **run.labels))
            if result.stop_reason == "interrupted":
                return results, True
        return results, False
    return results, True


def warn_of_missing_rows() -> None:
    """For a caller who gets a bare table, which looks whole if Ctrl-C fell between two runs."""
    message = "Ctrl-C ended the runs early, so the table holds only those so far."
    warnings.warn(message, OptinvWarning, stacklevel=3)


def by_policy(problem: Problem, policies: Axis[Policy] | None) -> dict[str, Problem]:
    """The problem under each policy, by label; under its own where none are given."""
    instance_of(Problem, "a Problem(model, policy, objective)").require("problem", problem)
    chosen = labelled("policies", problem.policy if policies is None else policies, Policy)
    problems = {
        label: problem if policy is problem.policy else problem.with_policy(policy)
        for label, policy in chosen.items()
    }
    first, *others = (each.scenarios.demand for each in problems.values())
    if not all(np.array_equal(first, other) for other in others):
        message = (
            "The policies meet different demand, so they cannot be compared fairly: a distribution "
            "gave other draws for the same seed. Let its sample draw on the rng that it is given."
        )
        warnings.warn(message, OptinvWarning, stacklevel=3)
    return problems


def _raise_refusals(runs: Sequence[Run]) -> None:
    """Raise every refusal now, and not after an hour of the other runs."""
    refusals = []
    for run in runs:
        try:
            require_support(run.problem, run.optimizer)
        except UnsupportedProblemError as error:
            place = f"{run.labels['optimizer']} on {run.labels['policy']}"
            refusals += [replace(fault, place=place) for fault in error.faults]
    if refusals:
        raise UnsupportedProblemError(*dict.fromkeys(refusals))


def _warn_if_changed(optimizer: Optimizer, first_states: dict[int, str]) -> None:
    state = state_digest(optimizer)
    if first_states.setdefault(id(optimizer), state) != state:
        message = (
            f"The optimiser {show(optimizer.name)} keeps state from one run to the next, so a "
            "result may depend on the runs before it. Keep a run's state inside search."
        )
        warnings.warn(message, OptinvWarning, stacklevel=4)
