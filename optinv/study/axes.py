"""What a set of runs varies, checked, and with a label for each value."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from optinv.checks.validation import NAME, instance_of, is_number, number, whole
from optinv.errors import InputError, raise_faults, show
from optinv.model.network import Model
from optinv.objectives import AN_OBJECTIVE, Objective
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.results.provenance import settings_of

Choice = TypeVar("Choice")

# One value, several, or several under labels of the caller's own.
Axis: TypeAlias = Choice | Iterable[Choice] | Mapping[str, Choice]
Seeds: TypeAlias = int | Iterable[int]

MAX_SEEDS = 1_000_000

_EXAMPLES: dict[type, str] = {
    Model: "a model, such as load_model(path)",
    Policy: "a policy object, such as BaseStock()",
    Optimizer: "an optimiser object, such as GA()",
    Objective: AN_OBJECTIVE.wording,
}


def labelled(name: str, given: Any, kind: type) -> dict[str, Any]:
    """The values of an axis by label. Namesakes are told apart by the settings that differ."""
    if isinstance(given, Mapping):
        raise_faults(fault for key in given for fault in NAME.faults(f"a label in {name}", key))
        values = list(given.values())
    else:
        is_several = isinstance(given, Iterable) and not isinstance(given, str)
        values = list(given) if is_several else [given]
    if not values:
        raise InputError(f"{name} is empty; give at least one.")
    validator = instance_of(kind, _EXAMPLES[kind])
    raise_faults(
        fault for value in values for fault in validator.faults(f"one of the {name}", value)
    )
    if isinstance(given, Mapping):
        return dict(given)
    return dict(zip(_numbered(_labels(values)), values, strict=True))


def seed_list(seeds: Seeds) -> Sequence[int]:
    """A count stands for the seeds from 0 on."""
    if is_number(seeds) or isinstance(seeds, str) or not isinstance(seeds, Iterable):
        whole(1, MAX_SEEDS).require("seeds", seeds)
        return range(int(seeds))  # type: ignore[arg-type]
    if isinstance(seeds, range):
        whole(1, MAX_SEEDS).require("the number of seeds", len(seeds))
    if not (listed := list(seeds)):
        raise InputError("seeds is empty; give a count, or a list of whole numbers.")
    raise_faults(fault for seed in listed for fault in whole().faults("a seed", seed))
    raise_faults(
        f"The seed {show(seed)} is listed {count} times; list it once."
        for seed, count in Counter(listed).items()
        if count > 1
    )
    return tuple(map(int, listed))


def limit_faults(time_limit: object, max_evaluations: object) -> Iterator[str]:
    yield from number(0, above=True).or_none().faults("time_limit", time_limit)
    yield from whole(1).or_none().faults("max_evaluations", max_evaluations)


def objective_label(objective: Objective) -> str:
    settings = objective.to_dict()
    return _with_settings(settings.pop("kind"), settings)


def _labels(values: list[Any]) -> Iterator[str]:
    for value in values:
        if isinstance(value, Objective):
            yield objective_label(value)
        elif isinstance(value, Model):
            yield value.name
        else:
            namesakes = [settings_of(other) for other in values if other.name == value.name]
            differing = {
                key: setting
                for key, setting in settings_of(value).items()
                if any(other.get(key) != setting for other in namesakes)
            }
            yield _with_settings(value.name, differing)


def _with_settings(name: str, settings: Mapping[str, Any]) -> str:
    stated = ", ".join(f"{key}={show(value)}" for key, value in settings.items())
    return f"{name}({stated})" if stated else name


def _numbered(labels: Iterable[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for label in labels:
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} #{seen[label]}"
