"""Boxes of parameters that may still hold a better point, and how they are cut."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optinv.arrays import Flags, Floats

# Past this many numbers in store, the boxes nearest to being closed go first, to free memory.
_MOST_CELLS = 40_000_000


class Boxes(NamedTuple):
    """`corners` is (boxes, 2, parameters): lower, then upper. No loss is below a box's `bound`."""

    corners: Floats
    bound: Floats

    def where(self, chosen: Flags | slice) -> "Boxes":
        return Boxes(self.corners[chosen], self.bound[chosen])


class _State(NamedTuple):
    """All of it changes in one assignment, so that Ctrl-C cannot lose a box."""

    round: Boxes
    round_shares: Floats
    waiting: tuple[Boxes, ...]
    waiting_count: int
    waiting_bound: float
    waiting_share: float


class OpenBoxes:
    """Hands out the boxes with the lowest bounds first, so that the bound on all of them rises.

    It sorts in rounds, each of which takes the lowest quarter: a heap would cost more for each box
    than bounding it does. `shares` gives each box's share of the whole range.
    """

    def __init__(self, boxes: Boxes, shares: Callable[[Floats], Floats]) -> None:
        self._shares = shares
        self._state = _State(boxes.where(slice(0)), np.zeros(0), (), 0, np.inf, 0.0)
        self.replace(0, [boxes])

    def __len__(self) -> int:
        return len(self._state.round.bound) + self._state.waiting_count

    @property
    def bound(self) -> float:
        return float(self._state.round.bound[:2].min(initial=self._state.waiting_bound))

    @property
    def share(self) -> float:
        return float(self._state.round_shares.sum() + self._state.waiting_share)

    def everything(self) -> Boxes:
        parts = self._state.round, *self._state.waiting
        return Boxes._make(map(np.concatenate, zip(*parts, strict=True)))

    def peek(self, most: int) -> Boxes:
        if not len(self._state.round.bound):
            self._begin_round(most)
        return self._state.round.where(slice(most))

    def raise_first(self, bound: float) -> None:
        self._state.round.bound[0] = bound

    def replace(self, count: int, children: list[Boxes]) -> None:
        """Put these in the place of the first boxes that `peek` gave."""
        now, shares = self._state.round.where(slice(count, None)), self._state.round_shares[count:]
        self._state = self._with(self._state._replace(round=now, round_shares=shares), children)

    def _with(self, state: _State, added: list[Boxes]) -> _State:
        added = [boxes for boxes in added if len(boxes.bound)]
        return state._replace(
            waiting=(*state.waiting, *added),
            waiting_count=state.waiting_count + sum(len(boxes.bound) for boxes in added),
            waiting_bound=min([state.waiting_bound, *(boxes.bound.min() for boxes in added)]),
            waiting_share=state.waiting_share + sum(self._shares(b.corners).sum() for b in added),
        )

    def _begin_round(self, least: int) -> None:
        corners, bound = self.everything()
        size = max(1, len(bound) // 4 // least) * least
        order = np.argsort(bound, kind="stable")
        now, later = order[:size], order[size:]
        if corners.size > _MOST_CELLS:
            now, later = order[-size // 4 :], order[: -size // 4]
        state = _State(
            Boxes(corners[now], bound[now]), self._shares(corners[now]), (), 0, np.inf, 0
        )
        self._state = self._with(state, [Boxes(corners[later], bound[later])])


def log_volume(corners: Floats, grain: Floats) -> Floats:
    """The logarithm of the number of points, where a side has one for each `grain` of its width."""
    volume: Floats = np.log1p((corners[..., 1, :] - corners[..., 0, :]) / grain).sum(axis=-1)
    return volume


def halves(boxes: Boxes, preference: Floats, is_whole: Flags) -> Boxes:
    """Cut each box across the side with the highest `preference`."""
    rows, side = np.arange(len(preference)), preference.argmax(axis=1)
    middle = boxes.corners[rows, :, side].mean(axis=1)
    below, above = boxes.corners.copy(), boxes.corners.copy()
    below[rows, 1, side] = np.where(is_whole[side], np.floor(middle), middle)
    above[rows, 0, side] = np.where(is_whole[side], np.floor(middle) + 1, middle)
    return Boxes(np.concatenate([below, above]), np.tile(boxes.bound, 2))


def all_points(corners: Floats) -> Floats:
    """Every whole-unit point of every box."""
    sides = (corners[:, 1] - corners[:, 0]).astype(np.int64) + 1
    counts = sides.prod(axis=1)
    box = np.repeat(np.arange(len(corners)), counts)
    number = np.arange(len(box)) - (np.cumsum(counts) - counts)[box]
    points: Floats = corners[box, 0]
    for column in range(sides.shape[1]):
        number, offset = np.divmod(number, sides[box, column])
        points[:, column] += offset
    return points
