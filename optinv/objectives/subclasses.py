"""What a user's subclass of an objective may change, and what is refused."""

import warnings
from collections.abc import Iterator
from dataclasses import fields

from optinv.checks.user_code import warn_of_misspelt_hooks
from optinv.checks.validation import FLAG, NAME, is_number, number
from optinv.errors import InputError, InputWarning, listing, raise_faults, show
from optinv.objectives.contract import HOOKS, Objective, built_in_kind, overridden
from optinv.objectives.fitness import Fitness
from optinv.objectives.service import Service


def require_honoured(objective: Objective) -> None:
    """Refuse the parts of a subclass that a search would ignore, and warn of those that it may."""
    base, name = built_in_kind(objective), type(objective).__qualname__
    if type(objective) is base is not Objective:
        return
    raise_faults(f"The objective {name}: {fault}" for fault in _subclass_faults(objective))
    added = sorted(key for key in {*dir(objective)} - {*dir(base)} if not key.startswith("_"))
    if overridden(objective):  # it may have helpers; but slopes come from the value alone
        warn_of_misspelt_hooks(objective, [hook for hook in HOOKS if hook != "value"])
        added = [key for key in added if key == "slopes"]
    if added := [key for key in added if key != "kind"]:
        warnings.warn(
            f"The objective {name} adds {listing(added)}, which no search reads. Points are ranked "
            "by measure, combine, limits, target and maximize; override those.",
            InputWarning,
            stacklevel=5,
        )


def require_storable(objective: Objective, place: object) -> None:
    """A file holds a kind and its settings, which must read back as the same objective."""
    base = built_in_kind(objective)
    settings = {field.name for field in fields(objective)} - {field.name for field in fields(base)}
    own = [*overridden(objective), *sorted(settings)]
    if base is Objective or objective.kind != base.kind:
        own.append("kind")
    if own:
        raise InputError(
            f"{place}: the objective {type(objective).__qualname__} has its own {listing(own)}, "
            "which a model file cannot hold. Save the model with a built-in objective, "
            "and give this objective to Problem."
        )


def _subclass_faults(objective: Objective) -> Iterator[str]:
    changed = overridden(objective)
    if "value" in changed and not isinstance(objective, Fitness) and "combine" not in changed:
        yield "its value would be ignored. Write combine(self, runs), which returns the value."
    if "target" in changed and isinstance(objective, Service) and objective.confidence:
        yield (
            f"its target would be ignored, as confidence = {objective.confidence} secures "
            "fill_rate. Give the target as fill_rate, or leave confidence out."
        )
    if "maximize" in changed and isinstance(objective, Service) and objective.confidence:
        yield "its maximize would be ignored under confidence. Leave one of them out."
    for field in fields(objective):
        stated, used = getattr(type(objective), field.name, None), getattr(objective, field.name)
        if is_number(stated) and stated != used == field.default:
            yield (
                f"its {field.name} = {show(stated)} would be ignored for {show(used)}. Pass it as "
                "an argument, or annotate it and add @dataclass(frozen=True) to the class."
            )
    yield from NAME.faults("kind", getattr(objective, "kind", "its own"))
    yield from FLAG.faults("maximize", objective.maximize)
    yield from number(0, 1).or_none().faults("target", objective.target)
