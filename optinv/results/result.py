"""What a simulation or a search reports."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

from optinv.errors import InputError, show
from optinv.results.notebook import result_html
from optinv.results.records import (
    Answer,
    Baseline,
    Figures,
    Finding,
    Progress,
    Timeline,
    known_fields,
    warning,
)

RESULT_FORMAT = 1

# A bound this close to the value, relatively, proves it.
PROOF_TOLERANCE = 1e-6

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "no_solution"]


@dataclass(frozen=True, kw_only=True)
class Simulation(Answer):
    """Parameters, and how they did: what `simulate` returns.

    Attributes:
        model: The model's name.
        policy: The policy's name.
        objective: The objective's kind and settings, as `Objective.to_dict` gives them.
        params: By name and node, such as `{"level": {"hub": 283}}`; one number where the whole
            network shares it. What the policy derives from its parameters is here too.
        value: The objective on the search scenarios.
        search: The figures on the scenarios that a search tunes on. Like `value`, they flatter a
            tuned answer.
        holdout: The figures on scenarios that no search saw; None where there are none.
        steady: The figures of a long run, on the hold-out's kind of demand or else on the search's.
            None where that run is too large, or its orders grow without bound.
        findings: What a reader must know before trusting the figures.
        notes: The text of each finding that is a warning.
        settings: What it takes to run it again, such as the policy's settings and the seed of the
            scenarios.
        versions: Those of optinv, Python and the libraries that can change a result.
        timeline: The length of a period, and the dates of the reported figures; None for a model
            with neither a history nor a `period`.
        baseline: Today's parameters on the same demand, from `with_baseline`; or None.
        tested_params: After `refit`, the first answer, which the hold-out scored; or None.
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
        """The inverse of `to_dict`. Unknown keys are ignored."""
        known = known_fields(cls, data)
        known["search"] = Figures.from_dict(data["search"])
        known["holdout"] = data["holdout"] and Figures.from_dict(data["holdout"])
        known["steady"] = Figures.from_dict(data["steady"]) if data.get("steady") else None
        if timeline := data.get("timeline"):
            known["timeline"] = Timeline(**known_fields(Timeline, timeline))
        if baseline := data.get("baseline"):
            known["baseline"] = Baseline.from_dict(baseline)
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
    """The best parameters that a search found, and how it went: what `optimize` returns.

    It has the fields of a `Simulation`, and these.

    Attributes:
        optimizer: The optimiser's name.
        seed: The optimiser's seed.
        status: "optimal" (proved to a relative 1e-6), "feasible" (the targets are met),
            "infeasible" (proved) or "no_solution" (no point that was tried meets them). With the
            last two, the parameters are those that came nearest. Proofs are about the search range
            and the search scenarios.
        stop_reason: Why the search ended: "time_limit", "max_evaluations", "interrupted", "proved",
            "finished", or the optimiser's own word, such as "converged".
        bound: A value that no parameters which meet the targets can beat. None without a proof.
        gap: The distance from `value` to `bound`, as a share of the larger. None without a bound,
            or where the targets are not met.
        evaluations: How many candidates the search simulated.
        seconds: How long the whole call took.
        details: The optimiser's own account.
        history: The state of the search as it gained, from the start to the answer.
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


def require_same_policy(result: Simulation, policy: str) -> None:
    """`policy` names that of a problem. A comparison labels twins as "name(setting=...)"."""
    if result.policy.partition("(")[0] != policy.partition("(")[0]:
        raise InputError(
            f"The result is for the policy {show(result.policy)}, and the problem has "
            f"{show(policy)}. Give the problem that the result came from."
        )


def relative_gap(value: float, bound: float) -> float:
    """|value − bound|, over the larger of the two, however small both are."""
    distance = abs(value - bound)
    return distance / max(abs(value), abs(bound)) if distance else 0.0


def shown_gap(gap: float | None) -> float | None:
    """0 for one within the tolerance of a proof, whose digits would read as a doubt."""
    return 0.0 if gap is not None and gap <= PROOF_TOLERANCE else gap


def _as_json(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _as_json(value) for key, value in data.items()}
    return [_as_json(item) for item in data] if isinstance(data, tuple | list) else data
