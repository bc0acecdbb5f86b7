"""Branch and bound over boxes of parameters.

A box is closed in one of three ways: its bound shows that it holds nothing better, all its few
points are simulated, or the MILP solver proves it. Any other box is narrowed, or cut in two.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.exact.bounds.boxes import BoxBounds, Verdicts
from optinv.exact.incumbent import Incumbent
from optinv.exact.search.boxes import Boxes, OpenBoxes, all_points, halves, log_volume
from optinv.exact.search.subproblem import replay, solve_box
from optinv.optimizers.evaluator import Evaluator

# Instructions × periods × kinks × boxes between two looks at the clock.
_WORK_PER_BATCH = 1e9
_MOST_BOXES_A_BATCH = 128

# Bounding a box costs about as much as simulating this many points.
_FEW_POINTS = 200

# A box that the bounds have narrowed by this factor is bounded again rather than cut.
_NARROWED = 3.0

# The solver is quick on a box with this few binaries. It is far slower than the bounds on a wide
# one, so it gets a few boxes, and then one more for each so many that were bounded.
_FEW_BINARIES, _FIRST_SOLVES, _BOXES_PER_SOLVE = 24, 3, 20_000

# A real parameter's range counts as this many steps, and is not cut finer than the last share.
_REAL_STEPS, _FINEST = 1e3, 1e-11


def new_account() -> dict[str, Any]:
    """How the work was shared, as a result's `details` tell it."""
    counts = "boxes", "points_simulated", "milp_solves", "milp_boxes_closed", "milp_nodes"
    times = {f"{part}_seconds": 0.0 for part in ("warm_start", "presolve", "milp")}
    return {**dict.fromkeys(counts, 0), "binaries": 0, "open_boxes": 1, **times}


@contextmanager
def timed(account: dict[str, Any], key: str) -> Iterator[None]:
    began = time.perf_counter()
    try:
        yield
    finally:
        account[key] += time.perf_counter() - began


class ProofSearch:
    """It keeps the account in `evaluator.details` up to date, so that it may end at any time."""

    def __init__(
        self, evaluator: Evaluator, bounds: BoxBounds, solver: str, *, presolve: bool
    ) -> None:
        self._evaluator, self._bounds = evaluator, bounds
        self._solver, self._presolve = solver, presolve
        space, scenarios = evaluator.space, evaluator.problem.scenarios
        self._is_whole = space.is_whole | (space.upper == space.lower)
        self._grain = np.where(self._is_whole, 1.0, (space.upper - space.lower) / _REAL_STEPS)
        whole_range = np.array([[space.lower, space.upper]])
        self._log_range = float(log_volume(whole_range, self._grain)[0])
        self._lowest = -1.0 if evaluator.problem.objective.maximize else 0.0
        self._open = OpenBoxes(Boxes(whole_range, np.array([self._lowest])))
        self._lowest_closed = np.inf
        work = evaluator.problem.work * (1 + bounds.kinks * scenarios.periods)
        self._batch = (
            int(np.clip(_WORK_PER_BATCH / work, 2, _MOST_BOXES_A_BATCH)) if presolve else 1
        )
        self._account = evaluator.details

    def run(self) -> str:
        while len(self._open):
            self._report(self._open.bound)
            self._evaluator.checkpoint()
            boxes = self._still_open(self._open.take(self._batch))
            if len(boxes.bound):
                (self._bound_and_cut if self._presolve else self._without_presolve)(boxes)
            self._account["open_boxes"] = len(self._open)
        self._report(np.inf)
        if self._lowest_closed == self._incumbent().loss == np.inf:
            self._evaluator.report_infeasible()
        return "exhausted"

    def _bound_and_cut(self, boxes: Boxes) -> None:
        with timed(self._account, "presolve_seconds"):
            incumbent = self._incumbent()
            verdicts = self._bounds.judge(boxes.corners, incumbent.goal, self._evaluator.threads)
            self._account["boxes"] += len(boxes.bound)
            bound = np.maximum(boxes.bound, incumbent.least_loss(verdicts.bound, verdicts.least))
            kept = self._stays_open(bound)
            if not kept.any():
                return
            verdicts = Verdicts._make(part[kept] for part in verdicts)
            before, boxes = boxes.corners[kept], Boxes(verdicts.boxes, bound[kept])
            volume = log_volume(boxes.corners, self._grain)
            for_solver = self._suits_solver(verdicts, volume)
            # A share of the range too, so that a small problem is still proved and not enumerated.
            few = volume <= max(
                0.0, min(np.log(_FEW_POINTS), self._log_range - np.log(_FEW_POINTS))
            )
            few &= self._is_whole.all() & ~for_solver
            replay(self._evaluator, verdicts.point[~few], boxes.corners[~few])
            self._simulate(boxes.corners[few])
            again = ~few & ~for_solver
            again &= volume < log_volume(before, self._grain) - np.log(_NARROWED)
            self._open.put(boxes.where(again))
            widths = np.maximum(before[:, 1] - before[:, 0], 1e-300)
            scores = verdicts.influence / widths
            cut = ~(few | again | for_solver)
            self._cut(boxes.where(cut), scores[cut])
        if for_solver.any():
            self._solve_and_cut(boxes.where(for_solver), scores[for_solver])

    def _suits_solver(self, verdicts: Verdicts, volume: Floats) -> Flags:
        """At most one box: one that is nearly linear, and that bounds alone are slow to close.

        Those are the box around the best point, and narrow boxes of real parameters.
        """
        corners, best = verdicts.boxes, self._evaluator.best
        suits = ((corners[:, 0] <= best) & (best <= corners[:, 1])).all(axis=1)
        if not self._is_whole.all():
            suits |= (corners[:, 1] - corners[:, 0] <= self._grain).all(axis=1)
        suits &= verdicts.binaries <= _FEW_BINARIES
        suits &= (volume > 0) & (volume <= self._log_range - np.log(8))
        allowed = _FIRST_SOLVES + self._account["boxes"] // _BOXES_PER_SOLVE
        is_allowed = self._account["milp_solves"] < allowed
        return np.asarray(suits & (np.cumsum(suits) == 1) & is_allowed)

    def _without_presolve(self, boxes: Boxes) -> None:
        """Take one box. Its ranges tell how to cut it, but never close or narrow it."""
        verdicts = self._bounds.judge(boxes.corners, self._bounds.anything)
        scores = verdicts.influence / np.maximum(np.diff(boxes.corners, axis=1)[:, 0], 1e-300)
        is_open = (boxes.corners[:, 0] < boxes.corners[:, 1]).any()
        # Once the whole range has defeated the solver, its halves would too.
        if is_open and self._account["milp_solves"] and verdicts.binaries[0] > _FEW_BINARIES:
            self._cut_at_centre(boxes, scores)
        else:
            self._solve_and_cut(boxes, scores)

    def _solve_and_cut(self, boxes: Boxes, scores: Floats) -> None:
        """Give the one box to the solver, and halve it if it stays open."""
        (corners,), (bound,) = boxes
        if (corners[0] == corners[1]).all():
            return self._simulate(boxes.corners)
        with timed(self._account, "milp_seconds"):
            for proved in solve_box(self._evaluator, self._bounds, corners, self._solver):
                bound = max(bound, proved)
                self._report(min(bound, self._open.bound))
        boxes = self._still_open(Boxes(boxes.corners, np.array([bound])))
        self._account["milp_boxes_closed"] += 1 - len(boxes.bound)
        if len(boxes.bound):
            self._cut_at_centre(boxes, scores)
        return None

    def _cut_at_centre(self, boxes: Boxes, scores: Floats) -> None:
        replay(self._evaluator, boxes.corners.mean(axis=1), boxes.corners)
        self._cut(boxes, scores)

    def _simulate(self, corners: Floats) -> None:
        if len(corners):
            self._account["points_simulated"] += len(self._evaluator.evaluate(all_points(corners)))

    def _cut(self, boxes: Boxes, scores: Floats) -> None:
        """A side's branching score is its part in the errors, for each unit of its width."""
        widths = boxes.corners[:, 1] - boxes.corners[:, 0]
        finest = np.maximum(_REAL_STEPS * self._grain, np.abs(boxes.corners).max(axis=1)) * _FINEST
        widths *= self._is_whole | (widths > finest)
        scores = np.nan_to_num(scores, posinf=0.0)
        # No side is passed over for ever, as the scores can mislead.
        scores = (
            scores
            + (1e-3 * (scores * self._grain).max(axis=1, keepdims=True) + 1e-30) / self._grain
        )
        can_be_cut = widths.max(axis=1) > 0
        self._open.put(
            halves(boxes.where(can_be_cut), (scores * widths)[can_be_cut], self._is_whole)
        )
        # What is left is one point, which was simulated, or a sliver that keeps its bound.
        slivers = ~can_be_cut & (boxes.corners[:, 1] > boxes.corners[:, 0]).any(axis=1)
        self._lowest_closed = boxes.bound[slivers].min(initial=self._lowest_closed)

    def _incumbent(self) -> Incumbent:
        return Incumbent(self._evaluator.problem, self._evaluator.best_scores)

    def _still_open(self, boxes: Boxes) -> Boxes:
        return boxes.where(self._stays_open(boxes.bound))

    def _stays_open(self, bound: Floats) -> Flags:
        incumbent = self._incumbent()
        stays: Flags = bound < incumbent.closing
        near = bound[~stays & (bound < incumbent.wanted)]
        self._lowest_closed = near.min(initial=self._lowest_closed)
        return stays

    def _report(self, lowest_open: float) -> None:
        """Points that gain too little on the best one were not looked for, so that counts too."""
        loss = max(self._lowest, min(lowest_open, self._lowest_closed, self._incumbent().wanted))
        self._evaluator.report_bound(
            0.0 - loss if self._evaluator.problem.objective.maximize else loss
        )
