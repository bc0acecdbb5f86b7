"""The parts of a result: plain, immutable data that JSON holds whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, TypeAlias, get_args

Tone: TypeAlias = Literal["good", "neutral", "warning"]


@dataclass(frozen=True)
class Finding:
    """One reason to trust a result, or not to.

    Attributes:
        kind: What it is about, such as "proof", "holdout" or "target".
        tone: "good", "neutral" or "warning".
        text: A sentence or two for the reader.
    """

    kind: str
    tone: Tone
    text: str

    def __post_init__(self) -> None:
        if self.tone not in get_args(Tone) or not isinstance(self.text, str):
            raise ValueError(f"a finding has the tone {self.tone!r} and the text {self.text!r}")


def warning(kind: str, text: str) -> Finding:
    return Finding(kind, "warning", text)


@dataclass(frozen=True)
class NodeFigures:
    """How one node did in the counted periods.

    Attributes:
        mean_stock: The units on hand at the close of a period.
        mean_demand: The units that its market asked for in a period.
        fill_rate: The share of its demand that was served in its own period; None where it had no
            demand. At a node with no market and a `min_fill_rate`, it is the share of other nodes'
            requests that was shipped at once.
        cycle_service: The share of its review cycles without a shortage; None where it had no
            demand, or no cycle ended.
        cover: For how many periods the mean stock lasts at the rate at which goods leave the node.
        safety_stock: The mean stock, less any backlog, that is left when a delivery comes. These
            two are given for the reported figures of a result with a `timeline`, on networks of up
            to about 100 nodes.
    """

    mean_stock: float
    mean_demand: float
    fill_rate: float | None
    cycle_service: float | None = None
    cover: float | None = None
    safety_stock: float | None = None


@dataclass(frozen=True)
class LimitFigure:
    """How one of an objective's limits fared.

    Attributes:
        value: The figure that is limited.
        side: "at_least" or "at_most".
        bound: The limit.
        interval: A 95% interval for the figure, on drawn demand; else None.
    """

    value: float
    side: str
    bound: float
    interval: tuple[float, float] | None = None

    def admits(self, figure: float) -> bool:
        """Whether a `figure` keeps to the limit."""
        return figure <= self.bound if self.side == "at_most" else figure >= self.bound


@dataclass(frozen=True)
class Figures:
    """How one set of parameters did on one set of scenarios.

    Attributes:
        cost: Holding, shortage, order and transport costs: the total over the counted periods, as a
            mean over the scenarios.
        holding_cost: The part of that which is for holding stock.
        fill_rate: The share of demand served in its own period, pooled over nodes and scenarios. It
            is 1 where there is no demand.
        intervals: A 95% interval (low, high) for each of those three, by name. It is None for a
            single drawn path, and where a history is too short to give one.
        scenarios: How many paths were run.
        periods: How many periods of each were counted, after the warm-up.
        nodes: Each node's own figures, by its name.
        cycle_service: The share of the markets' review cycles without a shortage, or None.
        value: The objective on these scenarios. On drawn demand, `intervals` has one for a value
            that is not the cost, unless it rests on a quantile or on fewer than ten scenarios.
        limits: The figure of each of the objective's limits, by name.
    """

    cost: float
    holding_cost: float
    fill_rate: float
    intervals: Mapping[str, tuple[float, float]] | None
    scenarios: int
    periods: int
    nodes: Mapping[str, NodeFigures] = field(repr=False)
    cycle_service: float | None = None
    value: float | None = None
    limits: Mapping[str, LimitFigure] = field(default_factory=dict, repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The figures from their part of a result's JSON. Unknown keys are ignored."""
        known = known_fields(cls, data)
        known["nodes"] = {
            k: NodeFigures(**known_fields(NodeFigures, v)) for k, v in data["nodes"].items()
        }
        known["limits"] = {
            name: LimitFigure(**known_fields(LimitFigure, v) | {"interval": _pair(v["interval"])})
            for name, v in data.get("limits", {}).items()
        }
        if data["intervals"] is not None:
            known["intervals"] = {name: tuple(ends) for name, ends in data["intervals"].items()}
        return cls(**known)


@dataclass(frozen=True)
class Progress:
    """The state of a search at one moment.

    Attributes:
        evaluations: How many candidates had been simulated.
        seconds: The time since the run began.
        value: The objective of the best point so far, on the search scenarios.
        feasible: Whether that point meets every target.
        bound: The bound on the value that was proved by then, or None.
        closed: The share of the range that a proof had closed by then, or None.
    """

    evaluations: int
    seconds: float
    value: float
    feasible: bool
    bound: float | None = None
    closed: float | None = None


@dataclass(frozen=True)
class Timeline:
    """Where a result stands in time.

    Attributes:
        period: "day", "week" or "month"; or None if that is not known.
        first: The label of the history's first period that counts in the reported figures, or None.
        last: That of the last.
        stage: "new" for an item with few sales before the end of the search, "discontinued" for one
            whose sales have stopped, "unsold" for one with none at all; or else None.
        is_unseen: Whether the search saw none of those sales.
    """

    period: str | None
    first: str | None = None
    last: str | None = None
    stage: str | None = None
    is_unseen: bool = False


@dataclass(frozen=True)
class Baseline:
    """The parameters that are in use today, on the same demand as a result's reported figures.

    Attributes:
        policy: The name of the policy that they ran under.
        params: As a result's `params`.
        figures: How they did.
        saving: Their cost a period, less the result's.
        saving_interval: A 95% interval for that; None with no hold-out, or too short a one.
        fill_rate_gain: The result's fill rate, less theirs.
        fill_rate_gain_interval: A 95% interval for that, likewise.
    """

    policy: str
    params: Mapping[str, Any]
    figures: Figures
    saving: float
    saving_interval: tuple[float, float] | None
    fill_rate_gain: float
    fill_rate_gain_interval: tuple[float, float] | None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The baseline from its part of a result's JSON. Unknown keys are ignored."""
        known = {k: _pair(v) if "interval" in k else v for k, v in known_fields(cls, data).items()}
        known["figures"] = Figures.from_dict(data["figures"])
        return cls(**known)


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
    timeline: Timeline | None = field(default=None, repr=False)
    baseline: Baseline | None = field(default=None, repr=False)
    tested_params: Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def scored_params(self) -> Mapping[str, Any]:
        """The parameters to which the hold-out's figures belong."""
        return self.tested_params or self.params


def _pair(ends: Any) -> Any:
    return ends and tuple(ends)


def known_fields(kind: type, data: Mapping[str, Any]) -> dict[str, Any]:
    return {item.name: data[item.name] for item in fields(kind) if item.name in data}
