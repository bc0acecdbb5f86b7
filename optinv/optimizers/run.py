"""Run an optimiser on a problem, and make the result."""

import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.limits import SHORTEST_TIME_LIMIT
from optinv.checks.user_code import is_ours, returned_by, warn_of_misspelt_hooks
from optinv.checks.validation import instance_of, number, whole
from optinv.engine.threads import thread_count
from optinv.errors import InputError, RangeWarning, TimeLimitWarning, listing, raise_faults
from optinv.evaluation.findings.search import with_proof_finding
from optinv.evaluation.problem import Problem
from optinv.evaluation.simulation import simulate
from optinv.evaluation.timing import guessed_seconds, seconds_to_simulate
from optinv.model.scenarios import Stream, random_stream
from optinv.optimizers.auto import Auto
from optinv.optimizers.confidence import Margin
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator, ProgressCallback, SearchOver
from optinv.policies.space import Params
from optinv.results.provenance import plain, settings_of
from optinv.results.records import warning
from optinv.results.result import PROOF_TOLERANCE, Result, Status, relative_gap

_PROBLEM = instance_of(Problem, "a Problem(model, policy, objective)")
_OPTIMIZER = instance_of(Optimizer, "an optimiser object, such as GA()")

_CUT_SHORT = ("time_limit", "max_evaluations", "interrupted")

# A limit counts as kept within this factor.
_KEPT = 1.1


def optimize(
    problem: Problem,
    optimizer: Optimizer | None = None,
    *,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Params | ArrayLike | None = None,
    progress: ProgressCallback | None = None,
    seconds_spent: float = 0.0,
) -> Result:
    """Search for the policy's best parameters, and score them on the hold-out.

    The search ends by itself, or at whichever limit comes first. Ctrl-C ends it too: the result
    then has the `stop_reason` "interrupted". An answer on the upper end of its range comes with a
    `RangeWarning`.

    Args:
        problem: What to solve.
        optimizer: The method of search. None stands for `Auto()`.
        time_limit: Seconds for the whole call. Compiling and the last scoring count but cannot be
            cut short; a `TimeLimitWarning` says at once if they will overrun it by much. None sets
            no limit; but with neither limit, the optimiser's `default_time_limit` holds.
        max_evaluations: The most candidates to simulate; a gradient counts as one. None sets no
            limit. With this limit alone, a seed gives one answer, whatever the threads.
        seed: For the optimiser's random numbers. The scenarios have the problem's seed.
        threads: The most threads to use. None stands for all cores.
        start: Where to begin, as the `params` of `simulate`. It is moved to the nearest point of
            the search range. None stands for the policy's own start.
        progress: Called up to ten times a second, with a `Progress` and the share of the budget
            that is spent.
        seconds_spent: Time before the call that counts against the limit, as for loading the model.

    Returns:
        The best point that was found. If it misses a target, its `status` says so.

    Raises:
        UnsupportedProblemError: The optimiser cannot take this problem.
        InputError: An argument cannot be used, or your own optimiser raised an error, which is then
            the `__cause__`.
    """
    began = time.perf_counter()
    raise_faults(
        [
            *_PROBLEM.faults("problem", problem),
            *_OPTIMIZER.or_none().faults("optimizer", optimizer),
            *number(0, above=True).or_none().faults("time_limit", time_limit),
            *whole(1).or_none().faults("max_evaluations", max_evaluations),
            *whole().faults("seed", seed),
            *number(0).faults("seconds_spent", seconds_spent),
        ]
    )
    optimizer = Auto() if optimizer is None else optimizer
    if time_limit is None and max_evaluations is None:
        time_limit = optimizer.default_time_limit
    space, threads = problem.space, thread_count(threads)
    is_warned = time_limit is not None and _warns_of_overrun(
        time_limit, seconds_spent + guessed_seconds(problem, threads)
    )
    require_support(problem, optimizer)
    margin = None
    if problem.objective.assurance:
        margin = Margin(problem, threads)
    evaluator = Evaluator(
        margin.problem if margin else problem,
        space.start if start is None else space.snap(problem.to_candidate(start)),
        threads=threads,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        began=began,
        progress=progress,
    )
    try:
        if time_limit is not None:
            further = margin.samples_to_secure if margin else []
            scoring = seconds_to_simulate(problem, threads, *further)
            if not is_warned:
                _warns_of_overrun(time_limit, seconds_spent + evaluator.seconds + scoring)
            # A shorter limit is not promised, so half of it is kept for the search.
            most = time_limit if time_limit >= SHORTEST_TIME_LIMIT else time_limit / 2
            evaluator.reserve(min(most, seconds_spent + scoring))
        with _locating_errors(optimizer, optimizer.search):
            stop_reason = optimizer.search(evaluator, random_stream(seed, Stream.OPTIMIZER))
    except SearchOver as over:
        stop_reason = over.reason
    except KeyboardInterrupt:
        stop_reason = "interrupted"
    settings = {
        "optimizer": settings_of(optimizer),
        "time_limit": plain(time_limit),
        "max_evaluations": plain(max_evaluations),
    }
    run = _Run(problem, evaluator, margin, optimizer.name, int(seed), settings)
    try:
        return run.result(str(stop_reason or "finished"))
    except KeyboardInterrupt:  # while scoring the hold-out: the search must not be lost for that
        return run.result("interrupted")


def require_support(problem: Problem, optimizer: Optimizer) -> None:
    warn_of_misspelt_hooks(optimizer, ("check", "compile_ahead", "default_time_limit"))
    with _locating_errors(optimizer, optimizer.check):
        optimizer.check(problem)


def compile_ahead(problem: Problem, optimizer: Optimizer) -> None:
    with _locating_errors(optimizer, optimizer.compile_ahead):
        optimizer.compile_ahead(problem)


def _locating_errors(
    optimizer: Optimizer, method: Callable[..., object]
) -> AbstractContextManager[None]:
    """Give an error in a method of a user's optimiser its file and line."""
    return nullcontext() if is_ours(type(optimizer)) else returned_by(method, InputError)


def _warns_of_overrun(time_limit: float, least_seconds: float) -> bool:
    if least_seconds <= _KEPT * max(time_limit, SHORTEST_TIME_LIMIT):
        return False
    message = (
        f"The time limit of {time_limit:g} s may be overrun: loading, compiling and scoring this "
        f"problem can take {least_seconds:.0f} s, and cannot be cut short. To leave time for a "
        f"search, allow {3 * least_seconds:.0f} s or more."
    )
    warnings.warn(message, TimeLimitWarning, stacklevel=3)
    return True


@dataclass(frozen=True)
class _Run:
    """A search that has ended."""

    problem: Problem
    evaluator: Evaluator
    margin: Margin | None
    optimizer: str
    seed: int
    settings: dict[str, Any]

    def result(self, stop_reason: str) -> Result:
        evaluator, last = self.evaluator, self.evaluator.now()
        best, feasible = evaluator.best, last.feasible
        bound, proved_infeasible = evaluator.bound, evaluator.proved_infeasible
        details = dict(evaluator.details)
        findings = [warning("optimizer", str(note)) for note in details.pop("notes", ())]
        if self.margin:  # a proof is about the raised target, and not about the confidence
            best, feasible = self.margin.secured(evaluator)
            bound, proved_infeasible = None, False
            details.pop("proved_radius", None)
            details["confidence"] = self.margin.account(best)
        scored = simulate(self.problem, best, threads=evaluator.threads)
        gap = relative_gap(scored.value, bound) if feasible and bound is not None else None
        status: Status = "infeasible" if proved_infeasible else "no_solution"
        if feasible:
            status = "optimal" if gap is not None and gap <= PROOF_TOLERANCE else "feasible"
        if status != "feasible" or "disproved" in details:
            details.pop("proved_radius", None)
        if status in ("optimal", "infeasible") and stop_reason != "interrupted":
            stop_reason = "proved"
        elif stop_reason == "proved":
            stop_reason = "finished"
        if evaluator.evaluations == 1 and stop_reason in _CUT_SHORT:
            text = "The search ended before it had tried anything: this is its start."
            findings.append(warning("cut_short", text))
        elif note := _range_note(self.problem, best):
            findings.append(warning("range", note))
            warnings.warn(note, RangeWarning, stacklevel=3)
        if stop_reason == "interrupted":
            text = "The search was interrupted; this is the best that it had found."
            findings.append(warning("interrupted", text))
        scored = replace(scored, settings={**scored.settings, **self.settings})
        result = Result(
            **vars(scored),
            optimizer=self.optimizer,
            seed=self.seed,
            status=status,
            stop_reason=stop_reason,
            bound=None if status == "infeasible" else bound,
            gap=gap,
            evaluations=evaluator.evaluations,
            seconds=evaluator.seconds,
            details=plain(details),
            history=(*evaluator.history, replace(last, value=scored.value, feasible=feasible)),
        )
        return with_proof_finding(result.with_findings([*scored.findings, *findings]))


def _range_note(problem: Problem, candidate: Floats) -> str | None:
    space = problem.space
    at_end = np.flatnonzero((candidate >= space.upper) & space.could_be_wider)
    if not len(at_end):
        return None
    labels = listing([space.labels[column] for column in at_end], most=5)
    return (
        f"The answer sits on the upper end of its range at {labels}, so a wider range may hold a "
        "better one. Set or raise max_level, or the policy's own upper end."
    )
