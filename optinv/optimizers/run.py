"""Run an optimiser on a problem, and make the result."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.engine.threads import thread_count
from optinv.errors import RangeWarning, listing, raise_faults
from optinv.model.scenarios import Stream, holdout_paths, random_stream
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator, ProgressCallback, SearchOver
from optinv.outcomes import run_paths
from optinv.policies.space import Params
from optinv.problem import Problem
from optinv.provenance import plain, settings_of
from optinv.result import PROOF_TOLERANCE, Result, Status, relative_gap
from optinv.rules import instance_of, number, whole
from optinv.simulation import simulate

_PROBLEM = instance_of(Problem, "a Problem(model, policy, objective)")
_OPTIMIZER = instance_of(Optimizer, "an optimiser object, such as GA()")

# A generous cost of drawing one demand, to reserve time for the hold-out.
_SECONDS_PER_DRAW = 4e-8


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
) -> Result:
    """Search for the best parameters, by default with `Auto`, and score them on the hold-out.

    With neither limit, the optimiser's default time limit holds. With `max_evaluations` alone, the
    answer depends on `seed` only, whatever the threads. `start` replaces the policy's starting
    point. Ctrl-C ends the search: the result then has the `stop_reason` "interrupted".
    """
    began = time.perf_counter()
    raise_faults(
        [
            *_PROBLEM.faults("problem", problem),
            *_OPTIMIZER.or_none().faults("optimizer", optimizer),
            *number(0, above=True).or_none().faults("time_limit", time_limit),
            *whole(1).or_none().faults("max_evaluations", max_evaluations),
            *whole().faults("seed", seed),
        ]
    )
    if optimizer is None:
        from optinv.optimizers.auto import Auto

        optimizer = Auto()
    optimizer.check(problem)
    if time_limit is None and max_evaluations is None:
        time_limit = optimizer.default_time_limit
    space, threads = problem.space, thread_count(threads)
    evaluator = Evaluator(
        problem,
        space.start if start is None else space.snap(problem.to_candidate(start)),
        threads=threads,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        began=began,
        progress=progress,
    )
    try:
        if time_limit is not None:
            evaluator.reserve(min(time_limit / 2, _seconds_to_report(evaluator)))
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
    return _result(evaluator, optimizer.name, int(seed), str(stop_reason or "finished"), settings)


def _seconds_to_report(evaluator: Evaluator) -> float:
    """Compile what the final figures need now, and estimate the time that they will take."""
    problem, paths = evaluator.problem, evaluator.problem.scenarios
    run_paths(problem, evaluator.best, [paths], evaluator.threads)
    before = evaluator.seconds
    run_paths(problem, evaluator.best, [paths], evaluator.threads)
    per_path = (evaluator.seconds - before) / max(8, len(paths))
    drawing = _SECONDS_PER_DRAW * int(paths.inputs[0].size)
    return holdout_paths(problem.model) * (per_path + drawing) + 2 * len(paths) * per_path


def _result(
    evaluator: Evaluator, optimizer: str, seed: int, stop_reason: str, settings: dict[str, Any]
) -> Result:
    problem, last = evaluator.problem, evaluator.now()
    scored = simulate(problem, evaluator.best, threads=evaluator.threads)
    bound, gap = evaluator.bound, None
    status: Status = "infeasible" if evaluator.proved_infeasible else "no_solution"
    if last.feasible:
        gap = None if bound is None else relative_gap(scored.value, bound)
        status = "optimal" if gap is not None and gap <= PROOF_TOLERANCE else "feasible"
    if status in ("optimal", "infeasible") and stop_reason != "interrupted":
        stop_reason = "proved"
    at_upper_end = list(_range_notes(problem, evaluator.best))
    for note in at_upper_end:
        warnings.warn(note, RangeWarning, stacklevel=3)
    own_notes = evaluator.details.pop("notes", ())
    scored = replace(
        scored,
        notes=(*_status_notes(status), *scored.notes, *own_notes, *at_upper_end),
        settings={**scored.settings, **settings},
    )
    return Result(
        **vars(scored),
        optimizer=optimizer,
        seed=seed,
        status=status,
        stop_reason=stop_reason,
        bound=None if status == "infeasible" else bound,
        gap=gap,
        evaluations=evaluator.evaluations,
        seconds=evaluator.seconds,
        details=plain(evaluator.details),
        history=(*evaluator.history, last),
    )


def _status_notes(status: Status) -> Iterator[str]:
    nearest = "these came nearest. Raise max_level or initial_stock, or lower the target."
    if status == "infeasible":
        yield f"It is proved that no parameters in the range meet the targets; {nearest}"
    if status == "no_solution":
        yield f"No parameters were found that meet the targets; {nearest}"


def _range_notes(problem: Problem, candidate: Floats) -> Iterator[str]:
    space = problem.space
    at_end = np.flatnonzero((candidate >= space.upper) & (space.upper > space.lower))
    if len(at_end):
        labels = listing([space.labels[column] for column in at_end], most=5)
        yield (
            f"The answer sits on the upper end of its range at {labels}, so a wider range may "
            "hold a better one. Set or raise max_level, or the policy's own upper end."
        )
