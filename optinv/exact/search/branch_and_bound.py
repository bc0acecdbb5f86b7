"""Branch and bound over boxes of parameters.

A box is closed in one of three ways: its bound shows that it holds nothing better, all its few
points are simulated, or the MILP solver proves it. Any other box is narrowed, or cut in two.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.exact.bounds.boxes import Effort, Verdicts
from optinv.exact.incumbent import Incumbent
from optinv.exact.outline import Outline
from optinv.exact.search.boxes import Boxes, OpenBoxes, all_points, halves, log_volume
from optinv.exact.search.judge import Judge
from optinv.exact.search.subproblem import replay, solve_box
from optinv.optimizers.evaluator import Evaluator

# Bounding a box costs about as much as simulating this many points.
_FEW_POINTS = 1000

# A box that the bounds have narrowed by this factor is bounded again rather than cut.
_NARROWED = 3.0

# The MILP solver is quick on a box with this few binaries. It is far slower than the bounds on a
# wide one, so it gets a few boxes, and then one more for each so many that were bounded.
_FEW_BINARIES, _FIRST_SOLVES, _BOXES_PER_SOLVE = 24, 3, 1000

# A real parameter's range counts as this many steps, and is not cut finer than the last share.
_REAL_STEPS, _FINEST = 1e3, 1e-11

COUNTS = (
    *("boxes", "points_simulated", "lp_solves", "lp_boxes_closed", "lp_pivots"),
    *("milp_solves", "milp_boxes_closed", "milp_nodes", "binaries"),
)
TIMES = ("warm_start_seconds", "presolve_seconds", "milp_seconds")


class Method(NamedTuple):
    """`batch` boxes are bounded at a time. Without `presolve`, the `solver` alone closes boxes.

    With it, a `solver` gets those that are nearly linear and slow to close; None leaves it out.
    """

    outline: Outline
    judge: Judge
    effort: Effort
    batch: int
    solver: str | None
    presolve: bool


@contextmanager
def timed(account: dict[str, Any], key: str) -> Iterator[None]:
    began = time.perf_counter()
    try:
        yield
    finally:
        account[key] += time.perf_counter() - began


class Tree:
    """The search of `boxes` for a point that beats the evaluator's best by the share `gain`.

    It may be stopped at any moment, and keeps its counts in `evaluator.details`. No point of a
    closed box has a loss below `lowest_closed` or the incumbent's `wanted`.
    """

    def __init__(self, evaluator: Evaluator, method: Method, boxes: Boxes, gain: float) -> None:
        self._evaluator, self._method, self._gain = evaluator, method, gain
        self._account, space = evaluator.details, evaluator.space
        self._is_whole = space.is_whole | (space.upper == space.lower)
        self._grain = np.where(self._is_whole, 1.0, (space.upper - space.lower) / _REAL_STEPS)
        self._log_range = float(log_volume(np.array([space.lower, space.upper]), self._grain))
        self.open = OpenBoxes(boxes, self._share_of_range)
        self.lowest_closed = np.inf
        self._children: list[Boxes] = []

    @property
    def incumbent(self) -> Incumbent:
        return Incumbent(self._method.outline, self._evaluator.best_scores, self._gain)

    @property
    def least_loss(self) -> float:
        """Of any point in the boxes that the search began with."""
        return float(min(self.open.bound, self.lowest_closed, self.incumbent.wanted))

    def step(self) -> None:
        """Work on the boxes with the lowest bounds. They stay open until all that is done."""
        self._evaluator.checkpoint()
        self._children = []
        taken = self.open.peek(self._method.batch)
        if len((boxes := self._still_open(taken)).bound):
            (self._bound_and_cut if self._method.presolve else self._without_presolve)(boxes)
        self.open.replace(len(taken.bound), self._children)

    def _judge(self, boxes: Boxes, incumbent: Incumbent) -> Verdicts:
        judge, effort, checkpoint = (
            self._method.judge,
            self._method.effort,
            self._evaluator.checkpoint,
        )
        verdicts = judge(boxes.corners, incumbent.goal, effort, checkpoint)
        self._account["boxes"] += len(boxes.bound)
        self._account["lp_solves"] += int((is_solved := verdicts.pivots >= 0).sum())
        self._account["lp_boxes_closed"] += int(np.isinf(verdicts.bound[is_solved]).sum())
        self._account["lp_pivots"] += int(verdicts.pivots[is_solved].sum())
        return verdicts

    def _bound_and_cut(self, boxes: Boxes) -> None:
        with timed(self._account, "presolve_seconds"):
            verdicts = self._judge(boxes, incumbent := self.incumbent)
            bound = np.maximum(boxes.bound, incumbent.least_loss(verdicts.bound, verdicts.least))
            kept = self._stays_open(bound)
            if not kept.any():
                return
            verdicts = Verdicts._make(part[kept] for part in verdicts)
            before, boxes = boxes.corners[kept], Boxes(verdicts.boxes, bound[kept])
            volume = log_volume(boxes.corners, self._grain)
            for_solver = self._suits_solver(verdicts, volume)
            # A share of the range too, so that a small problem is still proved and not enumerated.
            most = max(0.0, min(np.log(_FEW_POINTS), self._log_range - np.log(_FEW_POINTS) / 2))
            few = (volume <= most) & self._is_whole.all() & ~for_solver
            replay(self._evaluator, verdicts.point[~few], boxes.corners[~few])
            self._simulate(boxes.corners[few])
            again = ~few & ~for_solver
            again &= volume < log_volume(before, self._grain) - np.log(_NARROWED)
            self._children.append(boxes.where(again))
            scores = _scores(verdicts, before)
            cut = ~(few | again | for_solver)
            self._cut(boxes.where(cut), scores[cut])
        if for_solver.any():
            self._solve_and_cut(boxes.where(for_solver), scores[for_solver])

    def _suits_solver(self, verdicts: Verdicts, volume: Floats) -> Flags:
        """At most one box: that around the best point, or a narrow one of real parameters."""
        corners, best = verdicts.boxes, self._evaluator.best
        suits = ((corners[:, 0] <= best) & (best <= corners[:, 1])).all(axis=1)
        if not self._is_whole.all():
            suits |= (corners[:, 1] - corners[:, 0] <= self._grain).all(axis=1)
        suits &= (verdicts.binaries <= _FEW_BINARIES) & (self._method.solver is not None)
        suits &= (volume > 0) & (volume <= self._log_range - np.log(8))
        allowed = _FIRST_SOLVES + self._account["boxes"] // _BOXES_PER_SOLVE
        is_allowed = self._account["milp_solves"] < allowed
        return np.asarray(suits & (np.cumsum(suits) == 1) & is_allowed)

    def _without_presolve(self, boxes: Boxes) -> None:
        """Take one box. Its ranges tell how to cut it, but never close or narrow it."""
        judge, checkpoint = self._method.judge, self._evaluator.checkpoint
        verdicts = judge(boxes.corners, judge.bounds(checkpoint).anything, Effort(), checkpoint)
        scores = _scores(verdicts, boxes.corners)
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
            bounds = self._method.judge.bounds(self._evaluator.checkpoint)
            outline, solver = self._method.outline, str(self._method.solver)
            for proved in solve_box(self._evaluator, outline, bounds, corners, solver):
                bound = max(bound, proved)
                if not self._method.presolve:  # the box is then the first open one, and unnarrowed
                    self.open.raise_first(bound)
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
        widths = boxes.corners[:, 1] - boxes.corners[:, 0]
        finest = np.maximum(_REAL_STEPS * self._grain, np.abs(boxes.corners).max(axis=1)) * _FINEST
        widths *= self._is_whole | (widths > finest)
        # No side is passed over for ever, and the root tempers scores that can mislead.
        scores = scores * self._grain
        scores = np.sqrt(scores + 1e-3 * scores.max(axis=1, keepdims=True) + 1e-30) / self._grain
        can_be_cut = widths.max(axis=1) > 0
        preference = (scores * widths)[can_be_cut]
        self._children.append(halves(boxes.where(can_be_cut), preference, self._is_whole))
        # What is left is one point, which was simulated, or a sliver that keeps its bound.
        slivers = ~can_be_cut & (boxes.corners[:, 1] > boxes.corners[:, 0]).any(axis=1)
        self.lowest_closed = boxes.bound[slivers].min(initial=self.lowest_closed)

    def _still_open(self, boxes: Boxes) -> Boxes:
        return boxes.where(self._stays_open(boxes.bound))

    def _stays_open(self, bound: Floats) -> Flags:
        incumbent = self.incumbent
        stays: Flags = bound < incumbent.closing
        near = bound[~stays & (bound < incumbent.wanted)]
        self.lowest_closed = near.min(initial=self.lowest_closed)
        return stays

    def _share_of_range(self, corners: Floats) -> Floats:
        return np.exp(log_volume(corners, self._grain) - self._log_range)


def _scores(verdicts: Verdicts, corners: Floats) -> Floats:
    """A side's branching score is its part in the errors, for each unit of its width."""
    widths = corners[:, 1] - corners[:, 0]
    scores = np.divide(verdicts.influence, widths, out=np.zeros_like(widths), where=widths > 0)
    return np.nan_to_num(scores, posinf=0.0)
