"""Turn flags into the objects that they name."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import optinv as oi
from optinv import plugins
from optinv.checks.notices import notify
from optinv.cli.options import FILL_RATE
from optinv.errors import Fault, InputError, listing, raise_faults, show, suggest
from optinv.files.log import Log

if TYPE_CHECKING:
    from optinv.arrays import Floats
    from optinv.files.results.result_file import StoredParams


class Plugins(NamedTuple):
    policies: list[oi.Policy]
    optimizers: list[oi.Optimizer]
    objective: oi.Objective
    model: oi.Model
    files: list[Path]


@dataclasses.dataclass
class _Choice:
    """A plug-in as it was typed, while its settings are gathered.

    One that `yields` gets a bare `--set KEY` only if no other has that key.
    """

    spec: str
    load: Callable[[str, Mapping[str, Any]], Any]
    keys: Collection[str]
    settings: dict[str, Any]
    yields: bool = False

    @property
    def name(self) -> str:
        """What `--set NAME.KEY` calls it: for `file.py:Class`, the class."""
        return self.spec.rpartition(":")[2]


def split(flag: str, text: str) -> list[str]:
    """The parts of a list with commas, each once."""
    if not (parts := [part.strip() for part in text.split(",") if part.strip()]):
        raise InputError(f"{flag} is {show(text)}; give one or more, with commas between them.")
    return list(dict.fromkeys(parts))


def fill_rates(text: str) -> list[float]:
    def number(part: str) -> float | str:
        try:
            return float(part)
        except ValueError:
            return part

    rates: list[Any] = [number(part) for part in split("--fill-rates", text)]
    raise_faults(text for rate in rates for text in FILL_RATE.faults("one of --fill-rates", rate))
    return rates


def _objective_choice(
    stated: oi.Objective, spec: str | None, fill_rate: float | None, confidence: float | None
) -> _Choice:
    """The model's objective, with what the flags change in it."""
    settings = stated.to_dict()
    own = settings.pop("kind")
    spec = "service" if fill_rate is not None else (spec or own).strip()
    if confidence is not None and spec.lower() != "service":
        raise InputError(
            f"--confidence needs a target, and the model's objective is {show(spec)}; "
            "add --fill-rate."
        )
    given = {"fill_rate": fill_rate, "confidence": confidence}
    settings = settings if spec.lower() == own else {}
    settings |= {key: value for key, value in given.items() if value is not None}
    keys = () if spec.lower() == "service" else plugins.objective_settings(spec)  # it has flags
    return _Choice(spec, plugins.load_objective, keys, settings, True)


def stored_policy(
    stored: StoredParams, path: Path, asked: str | None, flag: str = "--policy"
) -> tuple[str, Mapping[str, Any]]:
    """The policy to run a params file under, and the settings that the file holds for it."""
    if asked is not None:
        is_same = asked.rpartition(":")[2].casefold() == (stored.policy or "").casefold()
        keys = plugins.policy_settings(asked) if is_same else ()
        return asked, {
            k: v for k, v in stored.policy_settings.items() if k in keys and k != "policy"
        }
    if stored.policy is None:
        return "nbs", {}
    if stored.policy.casefold() not in plugins.POLICIES:  # a data file never chooses code to run
        message = (
            f"these parameters are for the policy {show(stored.policy)}, which is not built in; "
            f"say where it is, with {flag} file.py:Class or the name of its entry point."
        )
        raise InputError(Fault(message, str(path)))
    # The name of a built-in wrapper says what it wraps.
    settings = {k: v for k, v in stored.policy_settings.items() if k != "policy"}
    return stored.policy, settings


def other_policy(stored: StoredParams, path: Path, policy: oi.Policy) -> str | None:
    """A warning, if the file's parameters were found for another policy."""
    if stored.policy and stored.policy.casefold() != policy.name.casefold():
        return f"{path} was made for {stored.policy}, and is run under {policy.name}."
    return None


def stored_candidate(problem: oi.Problem, stored: StoredParams, path: Path) -> Floats:
    """The parameters of a file as a candidate, with the file's name in any error."""
    try:
        return problem.to_candidate(stored.params)
    except InputError as error:
        faults = (Fault(f.message, f.place.replace("params", str(path), 1)) for f in error.faults)
        raise InputError(*faults) from None


def load_plugins(
    model: oi.Model,
    policies: Sequence[str],
    optimizers: Sequence[str],
    flags: Mapping[str, Any],
    policy_defaults: Mapping[str, Any] | None = None,
) -> Plugins:
    """All that the command's `flags` name, each with its share of those called `--set`."""
    log, choices, made = Log(), [], []
    for spec in policies:
        with log.collecting():
            keys = plugins.policy_settings(spec)
            choices.append(_Choice(spec, plugins.load_policy, keys, dict(policy_defaults or {})))
    for spec in optimizers:
        with log.collecting():
            keys = plugins.optimizer_settings(spec)
            choices.append(_Choice(spec, plugins.load_optimizer, keys, {}))
    with log.collecting("--objective" if "--objective" in flags else ""):
        aim = (flags.get(name) for name in ("--objective", "--fill-rate", "--confidence"))
        choices.append(_objective_choice(model.objective, *aim))
    if (demand := flags.get("--demand")) is not None:
        with log.collecting():
            keys = plugins.demand_settings(demand)
            choices.append(_Choice(demand, plugins.load_demand, keys, {}, True))
    raise_faults(dict.fromkeys(log.faults))
    for setting in flags.get("--set", ()):
        for message in _assign(setting, choices):
            log.fault(f"--set {setting}", message)
    for choice in choices:
        with log.collecting():
            made.append(choice.load(choice.spec, choice.settings))
    raise_faults(log.faults)
    files = [file for choice in choices if (file := plugins.plugin_file(choice.spec))]
    if demand is not None:
        if model.demand is not None:
            notify("--demand replaces the model's own correlations and season.", stacklevel=2)
        model = dataclasses.replace(model, demand=made.pop())
    *others, objective = made
    return Plugins(others[: len(policies)], others[len(policies) :], objective, model, files)


def _assign(setting: str, choices: Sequence[_Choice]) -> Iterator[str]:
    """Give one `[NAME.]KEY=VALUE` to the choice that it is meant for, or say why not."""
    address, equals, value = setting.partition("=")
    name, _, key = address.strip().rpartition(".")
    key = key.replace("-", "_")
    if not equals or not key:
        yield "write it as KEY=VALUE, such as population=50."
        return
    if name:
        takers = [c for c in choices if name.casefold() in (c.name.casefold(), c.spec.casefold())]
        if name.casefold() == "service":
            yield "the target has flags of its own; use --fill-rate or --confidence."
        elif not takers:
            in_use = listing([show(choice.name) for choice in choices], most=20, last="or")
            yield f"{show(name)} is not in use here; name {in_use}."
    else:
        takers = [choice for choice in choices if key in choice.keys]
        takers = [choice for choice in takers if not choice.yields] or takers
        if not takers:
            known = [known for choice in choices for known in choice.keys]
            in_use = listing([show(choice.name) for choice in choices], most=20, last="or")
            remedy = suggest(key, known) if known else "What is in use here has no settings."
            if any(plugins.plugin_file(choice.spec) and not choice.keys for choice in choices):
                remedy += " The settings of your own class are its fields under @dataclass."
            if key in ("correlation", "autocorrelation", "season"):
                remedy = "Add --demand joint, or write it under [demand] in the model."
            yield f"{show(key)} is not a setting of {in_use}. {remedy}"
        if len(takers) > 1:
            ways = listing([f"{choice.name}.{key}" for choice in takers], last="or")
            yield f"more than one has this setting; write {ways}."
            return
    for choice in takers:
        choice.settings[key] = value
