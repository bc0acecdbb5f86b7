"""What "best" means: the three objectives."""

import inspect
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from optinv.arrays import Floats
from optinv.errors import InputError, InputWarning, listing, raise_faults, show
from optinv.rules import FLAG, NAME, Checked, Rule, is_number, number, ruled

# A fill rate this far below its target still meets it.
FILL_RATE_TOLERANCE = 1e-9

_CONFIDENCE = Rule(lambda value: is_number(value) and 0.5 <= value < 1, "from 0.5 to below 1")

# All of an objective that decides which point is best, beside its settings.
_HOOKS = ("value", "slopes", "target", "maximize")

# The step of a difference quotient, as a share of the figure's usual size.
_STEP = 1e-6


@dataclass(frozen=True)
class Objective(Checked):
    """The base of `Service`, `Cost` and `Fitness`. The value of the first two is the cost."""

    kind: ClassVar[str]
    maximize: ClassVar[bool] = False

    @property
    def target(self) -> float | None:
        """The overall fill rate that an answer must reach, if there is one."""
        return None

    def to_dict(self) -> dict[str, Any]:
        """The objective as a model file's `[objective]` table states it.

        For a subclass that ranks points in its own way, also its name and what it overrides.
        """
        settings = {key: value for key, value in asdict(self).items() if value is not None}
        if changed := overridden(self):
            settings |= {"class": type(self).__qualname__, "overrides": changed}
            if "target" in changed and self.target is not None:
                settings["fill_rate"] = self.target
        return {"kind": self.kind, **settings}


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost: holding, shortage, order and transport costs together."""

    kind: ClassVar[str] = "cost"


@dataclass(frozen=True)
class Service(Objective):
    """Least cost with a fill rate of at least `fill_rate`.

    With `confidence`, a margin is added so that the target also holds on fresh demand with that
    probability.
    """

    kind: ClassVar[str] = "service"

    fill_rate: float = ruled(number(0, 1), 0.98)
    confidence: float | None = ruled(_CONFIDENCE, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.confidence and self.fill_rate == 1:
            raise InputError(
                "fill_rate is 1, and no sample can show with confidence that no sale will ever be "
                "lost. Use a target below 1, such as 0.999, or leave confidence out."
            )

    @property
    def target(self) -> float:
        return self.fill_rate


@dataclass(frozen=True)
class Fitness(Objective):
    """The paper's objective: most max(0, 1 − HC/HC₀)^α · (fill rate)^β."""

    kind: ClassVar[str] = "fitness"
    maximize: ClassVar[bool] = True

    alpha: float = ruled(number(0, above=True), 2.0)
    beta: float = ruled(number(0, above=True), 15.0)

    def value(self, holding_cost: Floats, reference_cost: float, fill_rate: Floats) -> Floats:
        """`reference_cost` is HC₀. Where that is 0, only a holding cost of 0 has any fitness."""
        saving = 1 - holding_cost / reference_cost if reference_cost else 1.0 * (holding_cost <= 0)
        return np.maximum(0.0, saving) ** self.alpha * np.maximum(0.0, fill_rate) ** self.beta

    def slopes(
        self, holding_cost: float, reference_cost: float, fill_rate: float
    ) -> dict[str, float]:
        """The derivatives of the fitness by the holding cost and by the fill rate.

        Those of an overridden `value` are difference quotients.
        """
        if "value" in overridden(self):
            steps = _STEP * np.array([holding_cost or reference_cost or 1.0, 1.0])
            points = np.array([holding_cost, fill_rate]) + np.vstack(
                [np.diag(steps), -np.diag(steps)]
            )
            points = points.clip(0.0, [np.inf, 1.0])
            values = self.value(points[:, 0], reference_cost, points[:, 1])
            quotients = (values[:2] - values[2:]) / np.diag(points[:2] - points[2:])
            return dict(zip(("holding_cost", "fill_rate"), quotients.tolist(), strict=True))
        if holding_cost >= reference_cost or fill_rate <= 0:
            return {}
        fitness = float(self.value(np.array(holding_cost), reference_cost, np.array(fill_rate)))
        return {
            "holding_cost": -self.alpha * fitness / (reference_cost - holding_cost),
            "fill_rate": self.beta * fitness / fill_rate,
        }


OBJECTIVES: dict[str, type[Objective]] = {kind.kind: kind for kind in (Service, Cost, Fitness)}


def overridden(objective: Objective) -> list[str]:
    """Which of `value`, `slopes`, `target` and `maximize` a subclass has of its own."""
    base, find = _built_in(objective), inspect.getattr_static
    return [name for name in _HOOKS if find(objective, name, None) is not find(base, name, None)]


def require_honoured(objective: Objective) -> None:
    """Refuse the parts of a subclass that a search would ignore, and warn of those that it may."""
    base, name = _built_in(objective), type(objective).__qualname__
    if type(objective) in OBJECTIVES.values():
        return
    raise_faults(f"The objective {name}: {fault}" for fault in _subclass_faults(objective))
    added = sorted(key for key in {*dir(objective)} - {*dir(base)} if not key.startswith("_"))
    if added and not overridden(objective):
        warnings.warn(
            f"The objective {name} adds {listing(added)}, which no search reads: it ranks points "
            f"as {base.__name__} does. To change that, override target, or the value of Fitness.",
            InputWarning,
            stacklevel=4,
        )


def require_storable(objective: Objective, place: object) -> None:
    """A file holds a kind and its settings, which must read back as the same objective."""
    base = _built_in(objective)
    settings = {field.name for field in fields(objective)} - {field.name for field in fields(base)}
    own = [*overridden(objective), *sorted(settings)]
    if base is Objective or objective.kind != base.kind:
        own.append("kind")
    if own:
        raise InputError(
            f"{place}: the objective {type(objective).__qualname__} has its own {listing(own)}, "
            "which a model file cannot hold. Save the model with Service(), Cost() or Fitness(), "
            "and give this objective to Problem."
        )


def _built_in(objective: Objective) -> type[Objective]:
    return next(
        (kind for kind in (Fitness, Service, Cost) if isinstance(objective, kind)), Objective
    )


def _subclass_faults(objective: Objective) -> Iterator[str]:
    changed = overridden(objective)
    unused = [name for name in changed if name in ("value", "slopes")]
    if unused and not isinstance(objective, Fitness):
        yield (
            f"its {listing(unused)} would be ignored, as the value of this kind is always the "
            "cost. Subclass Fitness, whose value(holding_cost, reference_cost, fill_rate) is used."
        )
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
    yield from NAME.faults("kind", getattr(objective, "kind", None))
    yield from FLAG.faults("maximize", objective.maximize)
    yield from number(0, 1).or_none().faults("target", objective.target)
