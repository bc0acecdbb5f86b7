"""Distributions of one node's demand in one period."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import LARGEST_NUMBER, Validated, number, validated
from optinv.errors import InputError, show

_POSITIVE = number(0, above=True)


@dataclass(frozen=True)
class Distribution(Validated, ABC):
    """One node's demand in one period. It is drawn anew, and independently, in each period.

    For your own, subclass this as a frozen dataclass with `sample`. The built-in ones raise
    `InputError` for a value that is out of range.
    """

    kind: ClassVar[str]

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        """An array of non-negative draws with the shape `size`, made with `rng` alone."""

    def to_dict(self) -> dict[str, Any]:
        """The distribution as a model file states it. One's own goes by its kind or its class."""
        kind = getattr(self, "kind", None)
        if kind is None or (kind in DISTRIBUTIONS and not is_built_in(self)):
            kind = type(self).__qualname__
        return {"distribution": kind, **{f.name: getattr(self, f.name) for f in fields(self)}}


@dataclass(frozen=True)
class Gamma(Distribution):
    """Gamma demand: real quantities, with the mean `shape` × `scale`. See also `from_moments`.

    Attributes:
        shape: Above 0. It is (mean / sd)².
        scale: In units, above 0. It is sd² / mean.
    """

    kind: ClassVar[str] = "gamma"

    shape: float = validated(_POSITIVE)
    scale: float = validated(_POSITIVE)

    @staticmethod
    def from_moments(mean: float, sd: float) -> "Gamma | Constant":
        """The gamma with this mean and standard deviation; a `Constant` where either is 0."""
        moments = Normal(mean, sd)
        if moments.sd <= 1e-7 * moments.mean or moments.mean == 0:
            return Constant(mean)
        _require_spread(mean, sd)
        return Gamma(shape=(mean / sd) ** 2, scale=sd**2 / mean)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.gamma(self.shape, self.scale, size)


@dataclass(frozen=True)
class Poisson(Distribution):
    """Poisson demand: whole units, with a variance equal to the mean.

    Attributes:
        mean: Units in a period, 0 or more.
    """

    kind: ClassVar[str] = "poisson"

    mean: float = validated(number())

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.poisson(self.mean, size).astype(float)


@dataclass(frozen=True)
class Geometric(Distribution):
    """Geometric demand: 0, 1, 2, ... units, each less likely than the last by the same factor.

    Attributes:
        mean: Units in a period, 0 or more.
    """

    kind: ClassVar[str] = "geometric"

    mean: float = validated(number())

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        trials = rng.geometric(1 / (1 + self.mean), size)  # NumPy's starts at 1
        return np.array(trials - 1, dtype=float)


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Negative binomial demand: whole units, with a variance above the mean.

    Attributes:
        mean: Units in a period, above 0.
        sd: The standard deviation, which must be above the square root of the mean.
    """

    kind: ClassVar[str] = "negative_binomial"

    mean: float = validated(_POSITIVE)
    sd: float = validated(_POSITIVE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sd**2 <= self.mean:
            raise InputError(
                f"sd is {show(self.sd)}; a negative binomial needs it above the square root of the "
                f'mean, {self.mean**0.5:.4g}. Raise sd, or use "poisson".'
            )
        _require_spread(self.mean, self.sd)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        success = self.mean / self.sd**2
        successes = self.mean * success / (1 - success)
        return rng.negative_binomial(successes, success, size).astype(float)


@dataclass(frozen=True)
class Normal(Distribution):
    """Normal demand. Negative draws count as 0, which lifts the mean of the draws above `mean`.

    Attributes:
        mean: Units in a period, 0 or more, before negative draws are cut off.
        sd: The standard deviation, likewise.
    """

    kind: ClassVar[str] = "normal"

    mean: float = validated(number())
    sd: float = validated(number())

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return np.maximum(0.0, rng.normal(self.mean, self.sd, size))


@dataclass(frozen=True)
class Uniform(Distribution):
    """Uniform demand: any real quantity in a range.

    Attributes:
        low: The least units in a period, 0 or more.
        high: The most, which may not be below `low`.
    """

    kind: ClassVar[str] = "uniform"

    low: float = validated(number())
    high: float = validated(number())

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.low).require("high", self.high)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.uniform(self.low, self.high, size)


@dataclass(frozen=True)
class Constant(Distribution):
    """The same demand in every period.

    Attributes:
        value: Units in a period, 0 or more.
    """

    kind: ClassVar[str] = "constant"

    value: float = validated(number())

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return np.full(size, float(self.value))


def _require_spread(mean: float, sd: float) -> None:
    """Past this, nearly every draw is 0, and the rest overflow."""
    if sd > 1e6 * mean or sd**2 > LARGEST_NUMBER * mean:
        raise InputError(f"sd is {show(sd)}, far beyond the mean, {show(mean)}; check them both.")


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    family.kind: family
    for family in (Gamma, Poisson, Geometric, NegativeBinomial, Normal, Uniform, Constant)
}


def is_built_in(demand: Distribution) -> bool:
    """Whether its kind says how it draws. A subclass with its own `sample` or fields is not."""
    family = DISTRIBUTIONS.get(getattr(demand, "kind", ""))
    return (
        family is not None
        and getattr(demand.sample, "__func__", None) is family.sample
        and [f.name for f in fields(demand)] == [f.name for f in fields(family)]
    )
