"""What a simulation or a search reports."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

from optinv.results.notebook import result_html
from optinv.results.records import Answer, Figures, Finding, Progress, known_fields, warning

RESULT_FORMAT = 1

# A bound this close to the value, relatively, proves it.
PROOF_TOLERANCE = 1e-6

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "no_solution"]


@dataclass(frozen=True, kw_only=True)
class Simulation(Answer):
    """Parameters, and how they did.

    `search` and `value`, the objective, are for the scenarios that a search tunes on, so they
    flatter a tuned answer. `holdout` is for demand that no search saw, and None where there is
    none. `steady` is for a long run on the hold-out's kind of demand, or else on the search's.
    `findings` says what a reader must know, and `notes` holds the text of each warning in it.
    """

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
        known = known_fields(cls, data)
        known["search"] = Figures.from_dict(data["search"])
        known["holdout"] = data["holdout"] and Figures.from_dict(data["holdout"])
        known["steady"] = Figures.from_dict(data["steady"]) if data.get("steady") else None
        known["notes"] = tuple(data["notes"])
        known["findings"] = tuple(
            [Finding(**known_fields(Finding, finding)) for finding in data.get("findings", ())]
            or [warning("note", note) for note in data["notes"]]  # the first files had notes alone
        )
        if "history" in known:
            known["history"] = tuple(
                Progress(**known_fields(Progress, row)) for row in data["history"]
            )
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


def _as_json(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _as_json(value) for key, value in data.items()}
    return [_as_json(item) for item in data] if isinstance(data, tuple | list) else data
