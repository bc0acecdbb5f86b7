"""The one way from an optimiser to the simulator. It owns the budget, clock, best and history."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Flags, Floats, read_only
from optinv.errors import InputError, show
from optinv.evaluation.problem import Problem
from optinv.evaluation.scores import Scores
from optinv.results.records import Progress

# Gets the state of the search, and the share of the budget that is spent.
ProgressCallback: TypeAlias = Callable[[Progress, float], None]

# Instructions × periods × scenarios between two looks at the clock: about a tenth of a second.
_WORK_PER_SLICE = 2e9
_SECONDS_BETWEEN_CALLBACKS = 0.1

# The history keeps one point for each step of this factor in the evaluations.
_HISTORY_STEP = 1.03

# A bound may pass a simulated value by this share through rounding alone.
_ROUNDING = 1e-12


class SearchOver(BaseException):
    """The budget is spent. Not an `Exception`, so that a backend's own handlers let it pass."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class _StageOver(SearchOver):
    def __init__(self, stage: "Stage") -> None:
        self.stage = stage


class Stage:
    """A part of the budget. `cut_by` names the limit if the work did not end by itself."""

    def __init__(self, spent_so_far: Callable[[], float], share: float, outer_end: float) -> None:
        self._spent_so_far = spent_so_far
        self._beginning = min(spent_so_far(), outer_end)
        self.end = self._beginning + share * (outer_end - self._beginning)
        self.cut_by: str | None = None

    @property
    def spent(self) -> float:
        """From 0 to 1."""
        length = self.end - self._beginning
        return min(1.0, (self._spent_so_far() - self._beginning) / length) if length else 1.0


class Evaluator:
    """An optimiser's one way to the simulator. It owns the budget, the clock and the best point.

    `optimize` makes one for each run, and hands it to `Optimizer.search`. It has scored the start,
    so there is always a `best`. Once the budget is spent, `evaluate`, `gradient` and `checkpoint`
    end the search by an exception, which `except Exception` does not catch.

    Attributes:
        problem: The problem to solve. Under a `confidence`, its target includes the margin.
        space: The problem's ranges: `lower`, `upper`, `is_whole`, `labels`, `snap` and `sample`.
        start: The candidate to begin from.
        threads: The most threads that the run may use.
        evaluations: How many candidates have been simulated, the start included.
        history: The state of the search as it gained.
        bound: The tightest bound that was reported and still stands, or None.
        closed: The share of the range that a proof has closed, for progress to show; or None.
        proved_infeasible: Whether a proof of infeasibility was reported and still stands.
        details: Goes into the result. Any sentences under its key "notes" join the result's notes.
    """

    def __init__(
        self,
        problem: Problem,
        start: Floats,
        *,
        threads: int,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        began: float | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        self.problem, self.space, self.threads = problem, problem.space, threads
        self.start = read_only(start.copy())
        self.details: dict[str, Any] = {}
        self.history: list[Progress] = []
        self.evaluations = 1
        self.bound: float | None = None
        self.closed: float | None = None
        self.proved_infeasible = False
        self._is_disproved = False
        self._time_limit = math.inf if time_limit is None else time_limit
        self._max_evaluations = math.inf if max_evaluations is None else max_evaluations
        self._began = time.perf_counter() if began is None else began
        self._progress, self._next_callback = progress, 0.0
        self._stages: list[Stage] = []
        self._admits: Callable[[Floats], Flags] | None = None
        fills_the_lanes = math.ceil(64 / len(problem.scenarios))
        self._slice = max(int(_WORK_PER_SLICE / problem.work), fills_the_lanes)
        self._best = self.start, self._scored(self.start[np.newaxis])
        self._note()

    @property
    def best(self) -> Floats:
        """The best candidate so far, read-only. It becomes the answer."""
        return self._best[0]

    @property
    def best_scores(self) -> Scores:
        """The scores of `best`, as a batch of one."""
        return self._best[1]

    @property
    def seconds(self) -> float:
        """The time since the run began."""
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        """The time that the search has left; infinite without a time limit."""
        return max(0.0, self._time_limit - self.seconds)

    @property
    def evaluations_left(self) -> float:
        """How many more candidates may be simulated; infinite without a limit on evaluations."""
        return self._max_evaluations - self.evaluations

    @property
    def share_spent(self) -> float:
        """The share of the budget that is spent, from 0 to 1, by whichever limit is nearer."""
        by_clock = self.seconds / self._time_limit if self._time_limit > 0 else 1.0
        return min(1.0, max(by_clock, self.evaluations / self._max_evaluations))

    def evaluate(self, candidates: ArrayLike, *, relaxed: bool = False) -> Scores:
        """Score candidates, and keep the best. Each counts as one evaluation.

        Args:
            candidates: A (candidates, parameters) array within `space`. Whole parameters are
                rounded first.
            relaxed: Do not round, which gives a smoother landscape. Such points count against the
                budget, and never become the answer.

        Raises:
            InputError: The shape is wrong, or a candidate is out of range. See `space.snap`.
        """
        rows = self._in_range(candidates)
        if not relaxed:
            rows = self.space.rounded(rows)
        batches: list[Scores] = []
        done = 0
        while done < len(rows) or not batches:
            self.checkpoint()
            part = rows[done : done + int(min(self._slice, self.evaluations_left))]
            batches.append(self._scored(part))
            done += len(part)
            self.evaluations += len(part)
            if len(part) and not relaxed:
                self._keep_best(part, batches[-1])
        return Scores.joined(batches)

    def gradient(self, candidate: ArrayLike, **weights: Any) -> tuple[Scores, Floats]:
        """A candidate's scores and a gradient, for the `weights` of `Problem.weighted_gradient`.

        The candidate is not rounded, and never becomes the answer. It counts as one evaluation.
        """
        self.checkpoint()
        self.evaluations += 1
        rows = self._in_range(candidate)
        return self.problem.weighted_gradient(rows, **weights, threads=self.threads)

    def checkpoint(self) -> None:
        """End the search if the budget is spent. Call it in long work between evaluations."""
        seconds = self.seconds
        if self._progress and seconds >= self._next_callback:
            self._next_callback = seconds + _SECONDS_BETWEEN_CALLBACKS
            self._progress(self.now(), self.share_spent)
        if self.evaluations >= self._max_evaluations:
            raise SearchOver("max_evaluations")
        if seconds >= self._time_limit:
            raise SearchOver("time_limit")
        for stage in self._stages:
            if self.share_spent >= stage.end:
                raise _StageOver(stage)

    @contextmanager
    def stage(self, share: float) -> Iterator[Stage]:
        """A `with` block that may spend `share`, from 0 to 1, of the budget that is left.

        When that is spent, the block ends and the search goes on after it. Stages may be nested.

        Yields:
            The stage. Its `spent` runs from 0 to 1. Afterwards its `cut_by` is "time_limit" or
                "max_evaluations" if it used all its share, and else None.
        """
        stage = Stage(lambda: self.share_spent, share, self._stages[-1].end if self._stages else 1)
        self._stages.append(stage)
        try:
            yield stage
        except _StageOver as over:
            if over.stage is not stage:
                raise
        finally:
            self._stages.pop()
        if stage.spent >= 1:
            by_count = self.evaluations / self._max_evaluations >= self.share_spent
            stage.cut_by = "max_evaluations" if by_count else "time_limit"

    def reserve(self, seconds: float) -> None:
        """Take time off the limit, for what must follow the search."""
        self._time_limit -= seconds

    def restrict(self, admits: Callable[[Floats], Flags]) -> None:
        """From now on, count candidates as infeasible where `admits` refuses them.

        `admits` gets a (candidates, parameters) array, and returns a flag for each row. The history
        begins anew.
        """
        self._admits, self.details["restricted"] = admits, True
        self._best = self.best, self._scored(self.best[np.newaxis])
        self.history.clear()
        self._note()

    def admits(self, candidates: Floats) -> Flags:
        """Where candidates keep to what `restrict` was given."""
        admitted = True if self._admits is None else self._admits(candidates)
        return np.broadcast_to(np.asarray(admitted, dtype=bool), len(candidates))

    def report_bound(self, bound: float) -> None:
        """Record a proof that no candidate which meets the targets has a value beyond `bound`.

        If a simulated point disproves it, now or later, no proof of this search is reported.
        """
        tighter = min if self.problem.objective.maximize else max
        is_new = self.bound is None or tighter(self.bound, bound) != self.bound
        if math.isfinite(bound) and is_new and not self._is_disproved:
            self.bound = float(bound)
            self._note()

    def report_infeasible(self) -> None:
        """Record a proof that no candidate meets the targets. It is tested as a bound is."""
        self.proved_infeasible = not self._is_disproved
        self._test_claims()

    def now(self) -> Progress:
        """The state of the search at this moment."""
        scores = self.best_scores
        value, feasible = float(scores.value[0]), bool(scores.feasible[0])
        return Progress(self.evaluations, self.seconds, value, feasible, self.bound, self.closed)

    def _in_range(self, candidates: ArrayLike) -> Floats:
        rows, space = self.problem.checked(candidates), self.space
        if (outside := (rows < space.lower) | (rows > space.upper)).any():
            row, column = np.argwhere(outside)[0]
            raise InputError(
                f"The optimiser tried {show(float(rows[row, column]))} for {space.labels[column]}, "
                f"outside its range of {space.lower[column]:g} to {space.upper[column]:g}. "
                "Pass candidates through evaluator.space.snap first."
            )
        return rows

    def _scored(self, rows: Floats) -> Scores:
        scores = self.problem.evaluate(rows, threads=self.threads)
        if self._admits is None:
            return scores
        beyond_any_shortfall = 1.0 + len(self.problem.conditions)
        refused = ~self.admits(rows)
        return replace(scores, violation=scores.violation + beyond_any_shortfall * refused)

    def _keep_best(self, rows: Floats, scores: Scores) -> None:
        first, best = scores.ranking()[0], self.best_scores
        if (scores.violation[first], scores.loss[first]) < (best.violation[0], best.loss[0]):
            # One assignment, so that Ctrl-C cannot part the point from its scores.
            self._best = read_only(rows[first].copy()), scores[first]
            self._note()

    def _test_claims(self) -> None:
        """Hold the proofs against the best point. A search that is wrong once is not believed."""
        if not self.best_scores.feasible[0]:
            return
        value = float(self.best_scores.value[0])
        sign = -1 if self.problem.objective.maximize else 1
        excess = 0.0 if self.bound is None else sign * (self.bound - value)
        if self.proved_infeasible or excess > _ROUNDING * abs(value):
            claim = (
                "that nothing meets the targets"
                if self.proved_infeasible
                else f"a bound of {self.bound:.12g}"
            )
            self.bound, self.proved_infeasible, self._is_disproved = None, False, True
            self.history[:] = [replace(step, bound=None) for step in self.history]
            self.details["disproved"] = claim
            self.details["notes"] = [
                *self.details.get("notes", ()),
                f"The optimiser claimed {claim}, but a point that meets the targets has the value "
                f"{value:.12g}. That is a fault of the optimiser, so its proofs are left out.",
            ]
        elif excess > 0:
            self.bound = value
            tighter = max if sign < 0 else min
            self.history[:] = [
                step if step.bound is None else replace(step, bound=tighter(step.bound, value))
                for step in self.history
            ]

    def _note(self) -> None:
        self._test_claims()
        now, history = self.now(), self.history
        if len(history) > 1 and history[-2].feasible == history[-1].feasible:
            earlier = history[-2]
            is_near = now.evaluations < _HISTORY_STEP * earlier.evaluations
            if is_near and (now.bound is None or now.seconds < _HISTORY_STEP * earlier.seconds):
                history.pop()
        history.append(now)
