"""Check the settings of a model file, each at its own place."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

from optinv.checks.validation import NAME, Validator, field_validators, whole
from optinv.errors import listing, refusal, show, suggest
from optinv.files.models.document import JOINT_KEYS, Document
from optinv.files.models.entries import unknown_key
from optinv.files.sales.settings import DemandSettings
from optinv.files.tables.table_settings import TableSettings
from optinv.model.demand.joint import JointDemand
from optinv.model.network import Model
from optinv.model.units import as_measure
from optinv.objectives import OBJECTIVES, Objective, Service

MODEL_FORMAT = 1


_MODEL = field_validators(Model)
_RUN_KEYS = ("period", "run", "horizon", "warmup", "rationing", "unmet_demand", "unmet_requests")
DURATIONS = ("horizon", "warmup")
_TOP = {key: _MODEL[key] for key in _RUN_KEYS}
_TOP |= {"name": NAME, "format": whole(1)}
_SCENARIOS = {key: _MODEL[f"{key}_scenarios"] for key in ("search", "holdout")}
_SECTIONS = ("scenarios", "objective", "demand", "tables")
_NETWORK = ("sources", "nodes", "links")


@dataclass(frozen=True)
class Settings:
    """The valid settings. A faulty one is in the log, and has its default here."""

    model: dict[str, Any]
    demand: DemandSettings
    tables: TableSettings


def read_settings(document: Document) -> Settings:
    version = document.content.get("format")
    if whole(MODEL_FORMAT + 1).holds(version):
        raise refusal(
            document.place("format"),
            f"format is {show(version)}, and this optinv reads up to {MODEL_FORMAT}; upgrade it.",
        )
    model = _valid(document, "", _TOP, (*_NETWORK, *_SECTIONS))
    model.pop("format", None)
    for key, count in _valid(document, "scenarios", _SCENARIOS).items():
        model[f"{key}_scenarios"] = count
    model["objective"] = _objective(document)
    demand = _valid(
        document, "demand", field_validators(DemandSettings) | JOINT_KEYS, ("file", "columns")
    )
    if len(periods := {stated["period"] for stated in (model, demand) if "period" in stated}) > 1:
        message = f"period is given as {listing(sorted(map(show, periods)))}; keep one."
        document.log.fault(document.place("demand.period"), message)
    if joint := {key: demand.pop(key) for key in JOINT_KEYS if key in demand}:
        model["demand"] = JointDemand(**joint)
    return Settings(
        model,
        DemandSettings(**demand),
        TableSettings(**_valid(document, "tables", field_validators(TableSettings))),
    )


def _valid(
    document: Document,
    section: str,
    validators: Mapping[str, Validator],
    others: tuple[str, ...] = (),
) -> dict[str, Any]:
    """The values of a section that are valid. The keys in `others` are read elsewhere."""
    stated = document.content.get(section, {}) if section else document.content
    if not isinstance(stated, dict):
        first = (*others, *validators)[0]
        message = f"{section} is {show(stated)}; write [{section}], then {first} = ... below it."
        document.log.fault(document.place(section), message)
        return {}
    valid = {}
    for key, value in stated.items():
        name = f"{section}.{key}" if section else key
        if key in validators:
            has_unit = key in DURATIONS and as_measure(value)  # checked once it is converted
            faults = [] if has_unit else list(validators[key].faults(name, value))
            valid.update({} if faults else {key: value})
        elif key in others:
            continue
        else:
            faults = [_misplaced(key, section) or unknown_key(key, [*validators, *others])]
        for fault in faults:
            document.log.fault(document.place(name), fault)
    return valid


def _misplaced(key: str, section: str) -> str | None:
    """TOML puts a key under the last [heading] above it, which is easy to overlook."""
    if section and key in (*_TOP, *_NETWORK):
        return f"{show(key)} stands under [{section}]; move it above the first [heading]."
    homes = {TableSettings: "tables", DemandSettings: "demand", JointDemand: "demand"}
    for record, home in (homes | {Service: "objective"}).items():
        if home != section and key in field_validators(record):
            return f"{show(key)} belongs under [{home}]; move it there."
    if section == "objective":
        for kind, objective in OBJECTIVES.items():
            if key in field_validators(objective):
                return f"{key} is a setting of the objective {show(kind)}; remove it, or use that."
    return None


def _objective(document: Document) -> Objective:
    stated = document.content.get("objective")
    kind = stated.get("kind", Service.kind) if isinstance(stated, dict) else Service.kind
    if not isinstance(kind, str) or kind not in OBJECTIVES:
        message = f"the objective is {show(kind)}. {suggest(kind, OBJECTIVES)}"
        document.log.fault(document.place("objective.kind"), message)
        return Service()
    valid = _valid(document, "objective", field_validators(OBJECTIVES[kind]), ("kind",))
    needed = [f.name for f in fields(OBJECTIVES[kind]) if f.default is MISSING]
    for key in (key for key in needed if key not in (stated or ())):
        message = f"the objective {show(kind)} needs {key}; give it."
        document.log.fault(document.place("objective.kind"), message)
    if valid.keys() >= {*needed}:
        with document.log.collecting(document.place("objective")):  # valid settings may yet clash
            return OBJECTIVES[kind](**valid)
    return Service()
