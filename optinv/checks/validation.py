"""Validators for single values, attached to the fields of models, objectives and optimisers."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from optinv.errors import listing, raise_faults, show

# Above this, float64 no longer tells whole units apart with room to add them up.
LARGEST_NUMBER = 1e15

# A validator that takes one of these is meant for numbers.
_SOME_NUMBERS = (0, 0.5, *(10**power for power in range(16)))
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Validator:
    """A test of one value, and the words that complete "it must be ..."."""

    holds: Callable[[Any], bool]
    wording: str

    def faults(self, name: str, value: object) -> Iterator[str]:
        if not self.holds(value):
            too_large = _is_real(value) and LARGEST_NUMBER < abs(value) < float("inf")  # type: ignore[arg-type]
            limit = f" (no number may exceed {LARGEST_NUMBER:g})" if too_large else ""
            yield f"{name} is {show(value)}; it must be {self.wording}{limit}.{self.cause(value)}"

    def cause(self, value: object) -> str:
        """Name the type of a value that only looks like the number or flag that is wanted."""
        if _is_real(value) or isinstance(value, bool):
            return ""
        text, kind = str(value).strip() if isinstance(value, str) else show(value), type(value)
        if text.casefold() in ("true", "false") and self.holds(True):
            wanted, convert = "a flag", "bool"
        elif re.match(r"[-+]?[.,]?[0-9]", text) and any(map(self.holds, _SOME_NUMBERS)):
            wanted, convert = "a number", "float"
        else:
            return ""
        is_plain = wanted == "a flag" or _PLAIN_NUMBER.fullmatch(text)
        if isinstance(value, str):
            return f" This is text, not {wanted}{': remove the quotes' if is_plain else ''}."
        name = f"{kind.__module__}.{kind.__name__}"
        return f" This is a {name}: convert it with {convert}()." if is_plain else ""

    def require(self, name: str, value: object) -> None:
        raise_faults(self.faults(name, value))

    def or_none(self) -> "Validator":
        return Validator(lambda value: value is None or self.holds(value), self.wording)


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    return _is_real(value) and bool(abs(value) <= LARGEST_NUMBER)


def is_rounded_whole(fractions: Sequence[float]) -> bool:
    """Whether these could be parts of 1 that someone rounded, such as 0.33, 0.33 and 0.33.

    Each may be off by half a unit of the last decimal place in use, the second at the coarsest;
    all together by at most 0.03, so that a forgotten part is not passed over.
    """
    places = next((n for n in range(2, 9) if all(round(f, n) == f for f in fractions)), 4)
    allowed = min(0.03, len(fractions) * 0.5 * 10.0**-places)
    return abs(math.fsum(fractions) - 1) <= allowed + 1e-9


def number(low: float = 0, high: float | None = None, *, above: bool = False) -> Validator:
    """A finite number from `low` (or `above` it) to `high`."""
    if high is None:
        wording = f"a number above {low:g}" if above else f"a number, {low:g} or more"
    else:
        span = f"above {low:g} and at most" if above else f"from {low:g} to"
        wording = f"a number {span} {high:g}"
    return Validator(
        lambda value: (
            is_number(value)
            and (value > low if above else value >= low)
            and (high is None or value <= high)
        ),
        wording,
    )


def whole(low: int = 0, high: int | None = None) -> Validator:
    """A whole number from `low` to `high`. 3.0 counts as whole."""
    in_range = number(low, high).holds
    span = f", {low} or more" if high is None else f" from {low} to {high:,}"
    return Validator(lambda value: in_range(value) and value == int(value), f"a whole number{span}")


def list_of(entry: Validator, most: int | None = None) -> Validator:
    """A list, a tuple or an array, with at least one entry."""

    def holds(value: Any) -> bool:
        is_listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        return is_listed and 0 < len(value) <= (most or len(value)) and all(map(entry.holds, value))

    limit = f" of up to {most:,} entries" if most else ""
    return Validator(holds, f"a list{limit}, each {entry.wording}")


def one_of(*options: str) -> Validator:
    wording = listing([show(option) for option in options], most=len(options), last="or")
    return Validator(lambda value: isinstance(value, str) and value in options, wording)


def instance_of(kind: type, wording: str) -> Validator:
    return Validator(lambda value: isinstance(value, kind), wording)


NAME = Validator(
    lambda value: isinstance(value, str) and bool(value.strip()), "a name, written as text"
)
FLAG = Validator(lambda value: isinstance(value, bool), "true or false")
# For an argument that is only tested for its truth, where the text "false" would count as true.
SWITCH = Validator(lambda value: not isinstance(value, str), FLAG.wording)


def validated(validator: Validator, default: Any = dataclasses.MISSING, **metadata: Any) -> Any:
    """A dataclass field that must satisfy `validator`. With a default of None, None is allowed."""
    return dataclasses.field(
        default=default,
        metadata={"validator": validator.or_none() if default is None else validator, **metadata},
    )


def field_validators(record: Any) -> dict[str, Validator]:
    """The validators of a dataclass or of its instance, by field."""
    return {
        f.name: f.metadata["validator"]
        for f in dataclasses.fields(record)
        if "validator" in f.metadata
    }


def field_faults(record: Any) -> Iterator[str]:
    """A message for each field of a dataclass whose value is not valid."""
    for name, validator in field_validators(record).items():
        yield from validator.faults(name, getattr(record, name))


def coerce_whole_fields(record: Any) -> None:
    """Store 3.0 as 3 in the fields of a valid, frozen dataclass that are annotated `int`."""
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if field.type in (int, int | None) and _is_real(value):
            object.__setattr__(record, field.name, int(value))


class Validated:
    """Base of frozen dataclasses that refuse bad fields as soon as they are made."""

    def __post_init__(self) -> None:
        raise_faults(field_faults(self))
        coerce_whole_fields(self)
