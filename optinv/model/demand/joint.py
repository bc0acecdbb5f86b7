"""The nodes' own distributions, tied together across markets and over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.validation import Validator, is_number, list_of, number, validated
from optinv.errors import InputError, listing, show
from optinv.model.demand.contract import Demand, Market
from optinv.model.demand.distributions import Distribution, is_built_in, quantiles

_COEFFICIENT = number(-1, 1)
_CORRELATION = Validator(
    lambda value: _COEFFICIENT.holds(value) or list_of(list_of(_COEFFICIENT)).holds(value),
    "a number from -1 to 1, or a matrix of them",
)
_AUTOCORRELATION = Validator(
    lambda value: is_number(value) and -1 < value < 1, "a number above -1 and below 1"
)

# Quantiles are dear, so they are tabulated at these normal scores.
_REACH, _STEPS = 7.0, 4096
_SCORES = np.linspace(-_REACH, _REACH, _STEPS + 1)

# What typing a matrix to a few decimals may take from its least eigenvalue.
_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class JointDemand(Demand):
    """The nodes' own distributions, with correlations and a season.

    The correlations are those of normal scores, each of which is then turned into the same quantile
    of its node's distribution: a Gaussian copula. So every node keeps its distribution, and the
    demand itself is a little less correlated where that is skewed or comes in few whole units.

    Attributes:
        correlation: Between any two markets in one period; or a matrix, with a row for each node
            that has a distribution, in the order of the nodes.
        autocorrelation: From one period to the next. Over k periods it is that to the power of k.
        season: Factors on the demand of periods 0, 1 and so on, which then repeat. None for none.

    Raises:
        InputError: A value is out of range.
    """

    correlation: float | Sequence[Sequence[float]] = validated(_CORRELATION, 0.0)
    autocorrelation: float = validated(_AUTOCORRELATION, 0.0)
    season: Sequence[float] | None = validated(list_of(number(), MAX_LEAD_TIME), None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.season is not None:
            object.__setattr__(self, "season", tuple(map(float, self.season)))
        if np.iterable(rows := self.correlation):
            object.__setattr__(self, "correlation", tuple(tuple(map(float, row)) for row in rows))

    @property
    def cycle(self) -> int:  # type: ignore[override]
        """The length of the season."""
        return len(self.season or (1,))

    def check(self, nodes: Sequence[Market]) -> None:
        count, rows = len(nodes), self.correlation
        if not isinstance(rows, Sequence):
            if rows and count == 1:
                raise InputError("correlation is between markets, and there is one; remove it.")
            if 1 + (count - 1) * rows < -_ROUNDING:
                raise InputError(
                    f"correlation is {show(rows)}, and {count} markets cannot all be so opposed; "
                    f"the least is {-1 / (count - 1):.4g}."
                )
            return
        if {len(rows), *map(len, rows)} != {count}:
            names = listing([show(node.name) for node in nodes], most=5)
            raise InputError(
                f"correlation is no matrix of {count} by {count}; give a row and a column for each "
                f"of {names}."
            )
        matrix = np.array(rows)
        for i, j in np.argwhere((matrix != matrix.T) | np.diag(matrix.diagonal() != 1)):
            wanted = "1" if i == j else f"as in row {j + 1}, column {i + 1}"
            raise InputError(
                f"correlation has {show(float(matrix[i, j]))} in row {i + 1}, column {j + 1}; "
                f"it must be {wanted}."
            )
        if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
            raise InputError(
                f"correlation contradicts itself: its least eigenvalue is {least:.3g}, below 0. "
                f"Multiply all entries off the diagonal by {np.floor(100 / (1 - least)) / 100:g}."
            )

    def sample(
        self, rng: np.random.Generator, size: tuple[int, int], nodes: Sequence[Market]
    ) -> Any:
        own = [node.demand for node in nodes if node.demand]
        if self.correlation or self.autocorrelation:
            scores = np.moveaxis(self._scores(rng, (*size, len(own))), 2, 0)
            paths = np.stack(list(map(_at_scores, own, scores)), axis=2)
        else:
            paths = np.stack([each.sample(rng, size) for each in own], axis=2)
        return paths * np.resize(self.season or 1.0, size[1])[:, np.newaxis]

    def _scores(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        scores, rho = rng.standard_normal(shape), self.correlation
        if isinstance(rho, Sequence):
            sizes, axes = np.linalg.eigh(rho)
            scores = scores @ (axes * np.sqrt(sizes.clip(0)) @ axes.T)
        else:
            common, weight = scores.mean(axis=2, keepdims=True), max(0, 1 + (shape[2] - 1) * rho)
            scores = (1 - rho) ** 0.5 * (scores - common) + weight**0.5 * common
        if kept := self.autocorrelation:
            scores[:, 1:] *= (1 - kept**2) ** 0.5
            for t in range(1, shape[1]):
                scores[:, t] += kept * scores[:, t - 1]
        return np.asarray(scores)


def _at_scores(distribution: Distribution, scores: Floats) -> Floats:
    from scipy.special import ndtr

    table = (_kept_table if is_built_in(distribution) else _table)(distribution)
    place = (scores.clip(-_REACH, _REACH) + _REACH) * (_STEPS / (2 * _REACH))
    cell = place.astype(np.int64).clip(max=_STEPS - 1)
    rises = np.diff(table)
    values: Floats = table[cell] + (place - cell) * rises[cell]
    if (table % 1 == 0).all() or np.mean(rises == 0) > 0.75:  # steps, with nothing between them
        on_a_step = rises[cell] > 0
        values[on_a_step] = quantiles(distribution, ndtr(scores[on_a_step].clip(-_REACH, _REACH)))
    return values


def _table(distribution: Distribution) -> Floats:
    from scipy.special import ndtr

    return quantiles(distribution, ndtr(_SCORES))


_kept_table = lru_cache(maxsize=4096)(_table)
