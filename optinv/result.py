"""What a simulation or a search reports. Plain, immutable data that JSON holds whole."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, Self, TypeAlias

from optinv.notebook import result_html

RESULT_FORMAT = 1

# A bound this close to the value, relatively, proves it.
PROOF_TOLERANCE = 1e-6

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "no_solution"]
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
        known = _known(cls, data)
        known["nodes"] = {
            k: NodeFigures(**_known(NodeFigures, v)) for k, v in data["nodes"].items()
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
class Simulation:
    """Parameters, and how they did.

    `search` and `value`, the objective, are for the scenarios that a search tunes on, so they
    flatter a tuned answer. `holdout` is for demand that no search saw, and None where there is
    none. `steady` is for a long run on the hold-out's kind of demand, or else on the search's.
    `findings` says what a reader must know, and `notes` holds the text of each warning in it.
    """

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

    def _repr_html_(self) -> str:
        return result_html(self)

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        """The same result with these findings, each once, and with the notes that follow."""
        distinct = tuple(dict.fromkeys(findings))
        notes = tuple(finding.text for finding in distinct if finding.tone == "warning")
        return replace(self, findings=distinct, notes=notes)

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON file holds it."""
        return {"format": RESULT_FORMAT, **_as_json(asdict(self))}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        known = _known(cls, data)
        known["search"] = Figures.from_dict(data["search"])
        known["holdout"] = data["holdout"] and Figures.from_dict(data["holdout"])
        known["steady"] = Figures.from_dict(data["steady"]) if data.get("steady") else None
        known["notes"] = tuple(data["notes"])
        known["findings"] = tuple(
            [Finding(**_known(Finding, finding)) for finding in data.get("findings", ())]
            or [warning("note", note) for note in data["notes"]]  # the first files had notes alone
        )
        if "history" in known:
            known["history"] = tuple(Progress(**_known(Progress, row)) for row in data["history"])
        return cls(**known)


@dataclass(frozen=True, kw_only=True)
class Result(Simulation):
    """The best parameters that a search found, and how it went.

    `status` is "optimal" (proved), "feasible", "infeasible" (proved) or "no_solution"; with the
    last two, the parameters are those that came nearest to the targets. `bound` and the relative
    `gap` are None without a proof. `details` is the optimiser's own account.
    """

    optimizer: str
    seed: int
    status: Status
    stop_reason: str
    bound: float | None
    gap: float | None
    evaluations: int
    seconds: float
    details: Mapping[str, Any] = field(repr=False)
    history: tuple[Progress, ...] = field(repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the parameters meet every target on the search scenarios."""
        return self.status in ("optimal", "feasible")


def relative_gap(value: float, bound: float) -> float:
    """|value − bound|, over the larger of the two, however small both are."""
    distance = abs(value - bound)
    return distance / max(abs(value), abs(bound)) if distance else 0.0


def _known(kind: type, data: Mapping[str, Any]) -> dict[str, Any]:
    return {item.name: data[item.name] for item in fields(kind) if item.name in data}


def _as_json(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _as_json(value) for key, value in data.items()}
    return [_as_json(item) for item in data] if isinstance(data, tuple | list) else data
