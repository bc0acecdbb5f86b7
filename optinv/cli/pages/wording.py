"""Figures and objectives as the terminal words them. ASCII only, for any encoding."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from optinv.notebook import quantity

ABSENT = "-"
PIPE_FOR_ALL = "A pipe or a file gets every row."


def is_absent(value: float | None) -> bool:
    return value is None or math.isnan(value)


def amount(value: float | None, digits: int = 6) -> str:
    """To `digits` significant digits, but with every whole one."""
    return amounts([value], digits)[0]


def amounts(
    values: Sequence[float | None], digits: int = 6, *, like: Sequence[float] = ()
) -> list[str]:
    """With the same decimals for all: enough for `digits` digits of their median, or `like`'s."""
    sizes = sorted(abs(value) for value in like or values if value and 1e-9 < abs(value) < math.inf)
    places = max(0, digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2]))) if sizes else 0

    def text(value: float | None) -> str:
        if value is None or math.isnan(value):
            return ABSENT
        return (
            f"{value:z,.{places}f}"
            if round(value, places) or abs(value) < 1e-9
            else quantity(value)
        )

    return [text(value) for value in values]


def parameter(value: float | None) -> str:
    """As it would be typed."""
    if value is None or math.isnan(value):
        return ABSENT
    return str(int(value)) if value == int(value) or abs(value) >= 1e6 else f"{value:.6g}"


def percent(share: float | None) -> str:
    """Two decimals; more where that would pass for none or for all."""
    if share is None or math.isnan(share):
        return ABSENT
    distance = min(abs(share), abs(1 - share))
    places = math.ceil(-math.log10(distance)) - 2 if 1e-9 < distance < 1e-4 else 2
    return f"{share:z.{places}%}"


def target(share: float) -> str:
    return f"{100 * share:.10g}%"


def seconds(value: float | None) -> str:
    return ABSENT if is_absent(value) else f"{value:,.1f}"


def aim(objective: Mapping[str, Any]) -> str:
    """An objective, as its `to_dict` gives it, in words."""
    if objective["kind"] == "fitness":
        return f"most fitness (alpha {objective['alpha']:g}, beta {objective['beta']:g})"
    if objective["kind"] == "cost":
        return "least cost"
    sure = objective.get("confidence")
    confidence = f", with {target(sure)} confidence" if sure else ""
    return f"least cost at a fill rate of {target(objective['fill_rate'])}{confidence}"


def value_name(objective: Mapping[str, Any]) -> str:
    return "fitness" if objective["kind"] == "fitness" else "cost"


def saved_in(path: object) -> str:
    """Where the rest of a long table is. Nothing if it was not saved, so that all of it shows."""
    return f"All are in {path}." if path else ""
