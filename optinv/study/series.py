"""Runs one after another in this process: what a comparison and a trade-off curve share."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from optinv.engine.threads import thread_count
from optinv.errors import OptinvWarning, UnsupportedProblemError, raise_faults, show
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import optimize
from optinv.policies.contract import Policy
from optinv.policies.space import Params
from optinv.problem import Problem
from optinv.result import Progress, Result
from optinv.rules import instance_of
from optinv.study.axes import Axis, labelled, limit_faults
from optinv.study.fingerprint import state_digest

# Gets the label of the current run, its state, and the share of all the runs that is done.
SeriesCallback: TypeAlias = Callable[[str, Progress, float], None]


@dataclass
class Series:
    """Gives `total` runs the same limits, and reports their progress as one."""

    total: int
    time_limit: float | None
    max_evaluations: int | None
    threads: int | None
    progress: SeriesCallback | None
    results: list[Result] = field(default_factory=list)
    _first_states: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        raise_faults(limit_faults(self.time_limit, self.max_evaluations))
        self.threads = thread_count(self.threads)

    def run(
        self,
        caption: str,
        problem: Problem,
        optimizer: Optimizer,
        *,
        seed: int,
        labels: Mapping[str, Any],
        start: Params | None = None,
    ) -> Result:
        """Keep the result under these labels. Ctrl-C is raised again once it is kept."""

        def report(now: Progress, share: float) -> None:
            if self.progress:
                self.progress(caption, now, (len(self.results) + share) / self.total)

        self._warn_if_changed(optimizer)
        problem.evaluate(problem.space.start, threads=1)  # so that no run's clock pays to compile
        result = optimize(
            problem,
            optimizer,
            time_limit=self.time_limit,
            max_evaluations=self.max_evaluations,
            seed=seed,
            threads=self.threads,
            start=start,
            progress=report,
        )
        self.results.append(replace(result, **labels))
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return result

    def _warn_if_changed(self, optimizer: Optimizer) -> None:
        state = state_digest(optimizer)
        if self._first_states.setdefault(id(optimizer), state) != state:
            message = (
                f"The optimiser {show(optimizer.name)} keeps state from one run to the next, so a "
                "result may depend on the runs before it. Keep a run's state inside search."
            )
            warnings.warn(message, OptinvWarning, stacklevel=2)


def by_policy(problem: Problem, policies: Axis[Policy] | None) -> dict[str, Problem]:
    """The problem under each policy, by label; under its own where none are given."""
    instance_of(Problem, "a Problem(model, policy, objective)").require("problem", problem)
    chosen = labelled("policies", problem.policy if policies is None else policies, Policy)
    problems = {
        label: problem if policy is problem.policy else problem.with_policy(policy)
        for label, policy in chosen.items()
    }
    first, *others = (each.scenarios.inputs for each in problems.values())
    if not all(np.array_equal(first, other) for other in others):
        message = (
            "The policies meet different demand, so they cannot be compared fairly: a distribution "
            "gave other draws for the same seed. Let its sample draw on the rng that it is given."
        )
        warnings.warn(message, OptinvWarning, stacklevel=3)
    return problems


def require_support(problems: Iterable[tuple[str, Problem]], optimizers: Mapping[str, Any]) -> None:
    """Raise every refusal now, and not after an hour of the other runs."""
    refusals = []
    for policy, problem in problems:
        for label, optimizer in optimizers.items():
            try:
                optimizer.check(problem)
            except UnsupportedProblemError as error:
                refusals += [replace(f, place=f"{label} on {policy}") for f in error.faults]
    if refusals:
        raise UnsupportedProblemError(*dict.fromkeys(refusals))


def default_optimizer() -> Optimizer:
    from optinv.optimizers.auto import Auto

    return Auto()
