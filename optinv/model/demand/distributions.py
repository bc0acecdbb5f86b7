"""Distributions of one node's demand in one period."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from optinv.arrays import Floats
from optinv.checks.notices import notify
from optinv.checks.validation import (
    LARGEST_NUMBER,
    Validated,
    is_rounded_whole,
    list_of,
    number,
    validated,
)
from optinv.errors import InputError, show

_POSITIVE = number(0, above=True)
_DRAWS_FOR_QUANTILES = 1 << 18


@dataclass(frozen=True)
class Distribution(Validated, ABC):
    """One node's demand in one period. It is drawn independently, unless a `Demand` ties it.

    For your own, subclass this as a frozen dataclass with `sample`. The built-in ones raise
    `InputError` for a value that is out of range.
    """

    kind: ClassVar[str]

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        """An array of non-negative draws with the shape `size`, made with `rng` alone."""

    def quantile(self, probabilities: Floats) -> Any:
        """The demand at each of these `probabilities`, for `JointDemand`.

        By default it is read off a fixed set of 262,144 draws.
        """
        draws = np.sort(self.sample(np.random.default_rng(0), (1, _DRAWS_FOR_QUANTILES)), axis=None)
        return draws[(probabilities * len(draws)).astype(np.int64).clip(max=len(draws) - 1)]

    def to_dict(self) -> dict[str, Any]:
        """The distribution as a model file states it. One's own goes by its kind or its class."""
        kind = getattr(self, "kind", None)
        if kind is None or (kind in DISTRIBUTIONS and not is_built_in(self)):
            kind = type(self).__qualname__
        stated = {f.name: getattr(self, f.name) for f in fields(self)}
        return {"distribution": kind, **{k: v for k, v in stated.items() if v is not None}}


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

    def quantile(self, probabilities: Floats) -> Any:
        from scipy.special import gammaincinv

        return self.scale * gammaincinv(self.shape, probabilities)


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

    def quantile(self, probabilities: Floats) -> Any:
        from scipy.stats import poisson

        return poisson.ppf(probabilities, self.mean)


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

    def quantile(self, probabilities: Floats) -> Any:
        return np.floor(-np.log1p(-probabilities) / np.log1p(1 / max(self.mean, 1e-300)))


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
        return rng.negative_binomial(*self._trials(), size).astype(float)

    def quantile(self, probabilities: Floats) -> Any:
        from scipy.stats import nbinom

        return nbinom.ppf(probabilities, *self._trials())

    def _trials(self) -> tuple[float, float]:
        """The successes to wait for, and the chance of one."""
        success = self.mean / self.sd**2
        return self.mean * success / (1 - success), success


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

    def quantile(self, probabilities: Floats) -> Any:
        from scipy.special import ndtri

        return np.maximum(0.0, self.mean + self.sd * ndtri(probabilities))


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

    def quantile(self, probabilities: Floats) -> Any:
        return self.low + (self.high - self.low) * probabilities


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


@dataclass(frozen=True)
class Discrete(Distribution):
    """Demand that takes one of a few values.

    Attributes:
        values: Units in a period, each 0 or more.
        probabilities: One for each value. They add up to 1, or were rounded from some that do, and
            are then rescaled with an `InputWarning`. None makes the values equally likely.
    """

    kind: ClassVar[str] = "discrete"

    values: Sequence[float] = validated(list_of(number()))
    probabilities: Sequence[float] | None = validated(list_of(number(0, 1)), None)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", tuple(map(float, self.values)))
        if self.probabilities is None:
            return
        chances = tuple(map(float, self.probabilities))
        if len(chances) != len(self.values):
            raise InputError(
                f"there are {len(self.values)} values and {len(chances)} probabilities; give one "
                "for each value, or none."
            )
        if abs((total := math.fsum(chances)) - 1) > 1e-9:
            found = f"the probabilities of a discrete demand add up to {total:.7g}"
            if not is_rounded_whole(chances):
                raise InputError(f"{found}; they must add up to 1.")
            notify(f"Taken as rounded, and rescaled to add up to 1: {found}.", stacklevel=3)
            chances = tuple(chance / total for chance in chances)
        object.__setattr__(self, "probabilities", chances)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return np.asarray(self.quantile(rng.random(size)))

    def quantile(self, probabilities: Floats) -> Any:
        order = np.argsort(self.values, kind="stable")
        up_to = np.cumsum(np.take(self.probabilities or [1.0] * len(order), order))
        return np.take(self.values, order)[
            np.searchsorted(up_to / up_to[-1], probabilities, "right")
        ]


def _require_spread(mean: float, sd: float) -> None:
    """Past this, nearly every draw is 0, and the rest overflow."""
    if sd > 1e6 * mean or sd**2 > LARGEST_NUMBER * mean:
        raise InputError(f"sd is {show(sd)}, far beyond the mean, {show(mean)}; check them both.")


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    family.kind: family
    for family in (Gamma, Poisson, Geometric, NegativeBinomial, Normal, Uniform, Constant, Discrete)
}


def is_built_in(demand: Distribution) -> bool:
    """Whether its kind says how it draws. A subclass with its own `sample` or fields is not."""
    family = DISTRIBUTIONS.get(getattr(demand, "kind", ""))
    return (
        family is not None
        and getattr(demand.sample, "__func__", None) is family.sample
        and [f.name for f in fields(demand)] == [f.name for f in fields(family)]
    )


def quantiles(demand: Distribution, probabilities: Floats) -> Floats:
    """A subclass with its own `sample` must not go by the quantiles that it inherits."""
    first = next(kind for kind in type(demand).__mro__ if {"sample", "quantile"} & {*vars(kind)})
    found = vars(first).get("quantile", Distribution.quantile)(demand, probabilities)
    return np.asarray(found, dtype=float)
