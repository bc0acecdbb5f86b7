"""Optimisers and policies side by side, on the same scenarios."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from optinv.evaluation.findings.search import with_proof_finding
from optinv.evaluation.problem import Problem
from optinv.optimizers.auto import Auto
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.results.result import RESULT_FORMAT, Result, relative_gap
from optinv.study.axes import Axis, Seeds, labelled, seed_list
from optinv.study.ranking import RANKING_COLUMNS, rank_policies
from optinv.study.rows import flat_params, results_table, shares_bound
from optinv.study.series import Run, SeriesCallback, by_policy, run_series, warn_of_missing_rows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Comparison:
    """Optimisers and policies side by side: what `run_comparison` returns.

    Attributes:
        results: The runs, by policy, then optimiser, then seed. A run's `bound` and `gap` refer to
            the best bound that any run proved for its policy, unless it ran under constraints of
            its own or a `confidence`. Its `status` says what it proved itself.
        problems: The problem of each policy, by the policy's label.
        interrupted: Whether Ctrl-C ended the runs early.
    """

    results: tuple[Result, ...]
    problems: Mapping[str, Problem]
    interrupted: bool = False
    _threads: int | None = None

    def table(self) -> "pd.DataFrame":
        """A row for each run: its labels and figures, then a column for each parameter.

        `cost`, `holding_cost` and `fill_rate` are on the search scenarios, and stand again with
        `holdout_` before them. A parameter's column has a name such as `level[hub]`.
        `attrs["interrupted"]` says whether Ctrl-C ended the runs early.
        """
        return results_table(self.results, interrupted=self.interrupted)

    def best(self) -> dict[str, Result]:
        """Each policy's best run. The search set chooses, so its hold-out stays a fair forecast."""
        return self._best_by(lambda result: result.policy)

    def levels(self) -> "pd.DataFrame":
        """A row for each parameter; a column for the best seed of each policy and optimiser."""
        import pandas as pd

        best = self._best_by(lambda result: f"{result.policy}, {result.optimizer}")
        columns = {label: flat_params(result.params) for label, result in best.items()}
        return pd.DataFrame(columns).rename_axis("parameter")

    def ranking(self) -> "pd.DataFrame":
        """A row for each policy's best run, ranked by its value on the hold-out.

        Those that miss a target on the search scenarios come last. `difference` and
        `fill_rate_difference` are a policy's figures less the leader's, and the columns that end in
        `_low` and `_high` are their paired 95% intervals. With no hold-out, the `basis` is
        "search", and there are no intervals.
        """
        import pandas as pd

        return pd.DataFrame(self._ranking, columns=RANKING_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as JSON holds it."""
        ranking = [
            {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
            for row in self._ranking
        ]
        runs = [result.to_dict() for result in self.results]
        return {"format": RESULT_FORMAT, "runs": runs, "ranking": ranking}

    @cached_property
    def _ranking(self) -> list[dict[str, Any]]:
        return rank_policies(self.best(), self.problems, self._threads)

    def _best_by(self, group: Callable[[Result], Hashable]) -> dict[Any, Result]:
        def standing(result: Result) -> tuple[float, float, bool]:
            sign = -1 if self.problems[result.policy].objective.maximize else 1
            shortfall = 0.0 if result.feasible else 2 - result.search.fill_rate
            return shortfall, sign * result.value, result.status not in ("optimal", "infeasible")

        best: dict[Hashable, Result] = {}
        for result in self.results:
            best[group(result)] = min(best.get(group(result), result), result, key=standing)
        return best


def compare(
    problem: Problem,
    optimizers: Axis[Optimizer] | None = None,
    *,
    policies: Axis[Policy] | None = None,
    seeds: Seeds = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int | None = None,
) -> "pd.DataFrame":
    """Compare optimisers and policies, and return a row for each policy, optimiser and seed.

    This is the `Comparison.table` of `run_comparison`, which explains `problem`, `optimizers`,
    `policies`, `seeds`, `time_limit`, `max_evaluations` and `threads`. Ctrl-C returns the rows so
    far, with a warning and `attrs["interrupted"]` set.
    """
    comparison = run_comparison(
        problem,
        optimizers,
        policies=policies,
        seeds=seeds,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
    )
    if comparison.interrupted:
        warn_of_missing_rows()
    return comparison.table()


def run_comparison(
    problem: Problem,
    optimizers: Axis[Optimizer] | None = None,
    *,
    policies: Axis[Policy] | None = None,
    seeds: Seeds = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int | None = None,
    progress: SeriesCallback | None = None,
) -> Comparison:
    """Run each optimiser on each policy with each seed, one at a time, on the same scenarios.

    Ctrl-C returns the runs so far.

    Args:
        problem: Gives the model, the objective and the scenarios.
        optimizers: One, a list, or a mapping from labels of your own. None stands for `Auto()`.
        policies: Likewise. None stands for the problem's policy.
        seeds: The optimisers' seeds: a list, or a count that stands for those from 0 on.
        time_limit: Seconds for each run, as for `optimize`.
        max_evaluations: For each run, as for `optimize`.
        threads: The most threads to use. None stands for all cores.
        progress: Called with the label of the current run, its `Progress`, and the share of all the
            runs that is done.

    Raises:
        UnsupportedProblemError: An optimiser cannot take the problem under one of the policies. It
            says so before any run starts.
    """
    chosen = labelled("optimizers", Auto() if optimizers is None else optimizers, Optimizer)
    problems = by_policy(problem, policies)
    planned = [  # seed by seed, so that an interrupted comparison is still an even one
        Run(
            f"{policy}, {label}, seed {seed}",
            problems[policy],
            chosen[label],
            seed,
            {"policy": policy, "optimizer": label},
        )
        for seed, policy, label in itertools.product(seed_list(seeds), problems, chosen)
    ]
    runs, interrupted = run_series(planned, time_limit, max_evaluations, threads, progress)
    runs.sort(key=lambda result: list(chosen).index(result.optimizer))
    results = [
        result
        for policy in problems
        for result in _against_best_bound([r for r in runs if r.policy == policy], problem)
    ]
    return Comparison(tuple(results), problems, interrupted, threads)


def _against_best_bound(results: Sequence[Result], problem: Problem) -> Iterator[Result]:
    bounds = [r.bound for r in results if r.bound is not None and shares_bound(r)]
    bound = (min if problem.objective.maximize else max)(bounds, default=None)
    for result in results:
        if bound is None or not shares_bound(result):
            yield result
        else:
            gap = relative_gap(result.value, bound) if result.feasible else None
            yield with_proof_finding(replace(result, bound=bound, gap=gap))
