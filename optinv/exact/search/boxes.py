"""Boxes of parameters that may still hold a better point, and how they are cut."""

from collections import deque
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


class OpenBoxes:
    """Hands out the boxes with the lowest bounds first, so that the bound on all of them rises.

    It sorts in rounds, each of which takes the lowest quarter: a heap would cost more for each box
    than bounding it does.
    """

    def __init__(self, first: Boxes) -> None:
        self._round, self._waiting = first, deque[Boxes]()
        self._lowest_waiting, self._count_waiting = np.inf, 0

    def __len__(self) -> int:
        return len(self._round.bound) + self._count_waiting

    @property
    def bound(self) -> float:
        return float(min(self._lowest_waiting, *self._round.bound[:1], np.inf))

    def put(self, boxes: Boxes) -> None:
        if len(boxes.bound):
            self._waiting.append(boxes)
            self._lowest_waiting = min(self._lowest_waiting, boxes.bound.min())
            self._count_waiting += len(boxes.bound)

    def take(self, most: int) -> Boxes:
        if not len(self._round.bound):
            self._begin_round(most)
        taken, self._round = self._round.where(slice(most)), self._round.where(slice(most, None))
        return taken

    def _begin_round(self, least: int) -> None:
        corners, bound = (np.concatenate(parts) for parts in zip(*self._waiting, strict=True))
        size = max(least, len(bound) // 4)
        order = np.argsort(bound)
        now, later = order[:size], order[size:]
        if corners.size > _MOST_CELLS:
            now, later = order[-size // 4 :], order[: -size // 4]
        self._waiting.clear()
        self._lowest_waiting, self._count_waiting = np.inf, 0
        self._round = Boxes(corners[now], bound[now])
        self.put(Boxes(corners[later], bound[later]))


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
