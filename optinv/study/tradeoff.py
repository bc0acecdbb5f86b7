"""The trade-off curve: the least cost at each fill rate, for each policy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from optinv.checks.validation import instance_of, number
from optinv.errors import InputError, raise_faults
from optinv.evaluation.problem import Problem
from optinv.objectives import Service
from optinv.optimizers.auto import Auto
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.results.result import RESULT_FORMAT, Result
from optinv.study.axes import Axis
from optinv.study.rows import results_table
from optinv.study.series import Run, SeriesCallback, by_policy, run_series, warn_of_missing_rows

if TYPE_CHECKING:
    import pandas as pd

FILL_RATES = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995)


@dataclass(frozen=True, eq=False)
class Frontier:
    """The least cost found at each fill rate, for each policy: what `run_frontier` returns.

    Attributes:
        results: The runs, by policy and then by rising target.
        problems: The problem of each policy, by the policy's label. Each has the objective of the
            problem that was given.
        interrupted: Whether Ctrl-C ended the runs early.
    """

    results: tuple[Result, ...]
    problems: Mapping[str, Problem]
    interrupted: bool = False

    def table(self) -> "pd.DataFrame":
        """A row for each run, with its `target` and the columns of `Comparison.table`."""
        table = results_table(self.results, interrupted=self.interrupted)
        table.insert(1, "target", [result.objective["fill_rate"] for result in self.results])
        return table

    def to_dict(self) -> dict[str, Any]:
        """The curve as JSON holds it."""
        return {"format": RESULT_FORMAT, "runs": [result.to_dict() for result in self.results]}


def frontier(
    problem: Problem,
    fill_rates: Iterable[float] | None = None,
    *,
    policies: Axis[Policy] | None = None,
    optimizer: Optimizer | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> "pd.DataFrame":
    """Trace cost against fill rate, and return a row for each policy and target.

    This is the `Frontier.table` of `run_frontier`, which explains `problem`, `fill_rates`,
    `policies`, `optimizer`, `time_limit`, `max_evaluations`, `seed` and `threads`. Ctrl-C returns
    the rows so far, with a warning and `attrs["interrupted"]` set.
    """
    curve = run_frontier(
        problem,
        fill_rates,
        policies=policies,
        optimizer=optimizer,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        seed=seed,
        threads=threads,
    )
    if curve.interrupted:
        warn_of_missing_rows()
    return curve.table()


def run_frontier(
    problem: Problem,
    fill_rates: Iterable[float] | None = None,
    *,
    policies: Axis[Policy] | None = None,
    optimizer: Optimizer | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: SeriesCallback | None = None,
) -> Frontier:
    """Tune each policy for the least cost at each fill rate, from the highest down.

    Each search starts from the answer above it. So it has less to do, and without a `confidence` a
    lower target never costs more than a higher one that was met, on the search scenarios. Ctrl-C
    returns the points so far.

    Args:
        problem: Gives the model and the scenarios. Of its objective, only a `confidence` is kept.
        fill_rates: The targets, each from 0 to 1. None stands for 0.8, 0.85, 0.9, 0.95, 0.98, 0.99
            and 0.995.
        policies: One, a list, or a mapping from labels of your own. None stands for the problem's
            policy.
        optimizer: None stands for `Auto()`.
        time_limit: Seconds for each point, as for `optimize`.
        max_evaluations: For each point, as for `optimize`.
        seed: The optimiser's seed.
        threads: The most threads to use. None stands for all cores.
        progress: As for `run_comparison`.

    Raises:
        UnsupportedProblemError: The optimiser cannot take one of the points. It says so before any
            run starts.
    """
    optimizer = Auto() if optimizer is None else optimizer
    instance_of(Optimizer, "an optimiser object, such as GA()").require("optimizer", optimizer)
    problems = by_policy(problem, policies)
    confidence, targets = problem.objective.assurance, _falling(fill_rates)
    planned = [
        Run(
            f"{policy}, {target:.2%}",
            problems[policy].with_objective(Service(target, confidence)),
            optimizer,
            seed,
            {"policy": policy, "optimizer": optimizer.name},
            continues=target < targets[0],
        )
        for policy in problems
        for target in targets
    ]
    runs, interrupted = run_series(planned, time_limit, max_evaluations, threads, progress)
    results = [run for policy in problems for run in reversed(runs) if run.policy == policy]
    return Frontier(tuple(results), problems, interrupted)


def _falling(fill_rates: Iterable[float] | None) -> list[float]:
    given = FILL_RATES if fill_rates is None else fill_rates
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed:
        raise InputError("fill_rates is empty; give targets such as [0.9, 0.95, 0.98].")
    raise_faults(fault for rate in listed for fault in number(0, 1).faults("a fill rate", rate))
    return sorted(set(map(float, listed)), reverse=True)
