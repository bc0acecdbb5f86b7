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
from optinv.study.series import Run, SeriesCallback, by_policy, run_series

if TYPE_CHECKING:
    import pandas as pd

FILL_RATES = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995)


@dataclass(frozen=True, eq=False)
class Frontier:
    """The runs of `run_frontier`, by policy and rising target, and the problem of each policy."""

    results: tuple[Result, ...]
    problems: Mapping[str, Problem]
    interrupted: bool = False

    def table(self) -> "pd.DataFrame":
        """A row for each policy and `target`: its figures, then a column for each parameter."""
        table = results_table(self.results)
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
    """The table of `run_frontier`: a row for each policy and target."""
    return run_frontier(
        problem,
        fill_rates,
        policies=policies,
        optimizer=optimizer,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        seed=seed,
        threads=threads,
    ).table()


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
    """Tune each policy to each fill rate, from the highest down. The limits hold for each point.

    Each search starts from the answer above it, which already meets its target. So it has less to
    do, and a lower target never costs more. Ctrl-C returns the points so far.
    """
    optimizer = Auto() if optimizer is None else optimizer
    instance_of(Optimizer, "an optimiser object, such as GA()").require("optimizer", optimizer)
    problems = by_policy(problem, policies)
    confidence, targets = getattr(problem.objective, "confidence", None), _falling(fill_rates)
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
