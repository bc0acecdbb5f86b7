"""The parts of a result: plain, immutable data that JSON holds whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, TypeAlias

Tone: TypeAlias = Literal["good", "neutral", "warning"]


@dataclass(frozen=True)
class Finding:
    """One reason to trust a result, or not to: its `kind`, its `tone`, and a sentence or two."""

    kind: str
    tone: Tone
    text: str


def warning(kind: str, text: str) -> Finding:
    return Finding(kind, "warning", text)


@dataclass(frozen=True)
class NodeFigures:
    """Means per counted period, at one node.

    `fill_rate` is None where it had no demand. At a node with no market and a `min_fill_rate`, it
    is the share of other nodes' requests that was shipped at once.
    """

    mean_stock: float
    mean_demand: float
    fill_rate: float | None


@dataclass(frozen=True)
class Figures:
    """Means over `scenarios` paths of totals over `periods` counted periods.

    `intervals` has a 95% interval for each of the three figures. It is None for a single drawn
    path, and where a history is too short to give one.
    """

    cost: float
    holding_cost: float
    fill_rate: float
    intervals: Mapping[str, tuple[float, float]] | None
    scenarios: int
    periods: int
    nodes: Mapping[str, NodeFigures] = field(repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        known = known_fields(cls, data)
        known["nodes"] = {
            k: NodeFigures(**known_fields(NodeFigures, v)) for k, v in data["nodes"].items()
        }
        if data["intervals"] is not None:
            known["intervals"] = {name: tuple(ends) for name, ends in data["intervals"].items()}
        return cls(**known)


@dataclass(frozen=True)
class Progress:
    """The best point after some evaluations and seconds, and the bound proved by then."""

    evaluations: int
    seconds: float
    value: float
    feasible: bool
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The fields of a `Simulation`, which describes them. All that words a result reads these."""

    model: str
    policy: str
    objective: Mapping[str, Any]
    params: Mapping[str, Any]
    value: float
    search: Figures
    holdout: Figures | None
    steady: Figures | None = None
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    notes: tuple[str, ...]
    settings: Mapping[str, Any] = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)


def known_fields(kind: type, data: Mapping[str, Any]) -> dict[str, Any]:
    return {item.name: data[item.name] for item in fields(kind) if item.name in data}
