"""Plug-ins by name: built in, from `file.py:Class`, or from an entry point.

Importing this is light: nothing that a name stands for is imported until it is loaded.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast

from optinv.checks.user_code import is_ours
from optinv.errors import InputError, show, suggest
from optinv.plugins.built_in import DEMANDS, OBJECTIVES, BuiltIn
from optinv.plugins.built_in import OPTIMIZERS as OPTIMIZERS
from optinv.plugins.built_in import POLICIES as POLICIES
from optinv.plugins.settings import configured, declared_settings
from optinv.plugins.user_files import import_file

if TYPE_CHECKING:
    from optinv.model.demand.contract import Demand
    from optinv.objectives.contract import Objective
    from optinv.optimizers.contract import Optimizer
    from optinv.policies.contract import Policy


@dataclass(frozen=True)
class _Kind:
    """`package` holds the contract, and its last part names the entry points' group."""

    word: str
    package: str
    base: str
    built_in: Mapping[str, BuiltIn]


_POLICY = _Kind("policy", "optinv.policies", "Policy", POLICIES)
_OPTIMIZER = _Kind("optimiser", "optinv.optimizers", "Optimizer", OPTIMIZERS)
_OBJECTIVE = _Kind("objective", "optinv.objectives", "Objective", OBJECTIVES)
_DEMAND = _Kind("demand", "optinv.model.demand", "Demand", DEMANDS)


def load_policy(
    spec: str, settings: Mapping[str, Any] | None = None, *, folder: str | Path = "."
) -> "Policy":
    """Make a policy from its name. Loading one from a file runs that file.

    Args:
        spec: A built-in name such as "nbs", a class or an object in a file such as
            "damped.py:Damped", or the name of an entry point in the group `optinv.policies`.
        settings: The class's arguments by name. Text becomes the type that each is annotated with.
            None keeps the defaults.
        folder: What a file's path is relative to.

    Raises:
        InputError: `spec` names no policy, its code fails, or a setting is unknown or not valid.
    """
    return cast("Policy", _load(_POLICY, spec, settings or {}, folder))


def load_optimizer(
    spec: str, settings: Mapping[str, Any] | None = None, *, folder: str | Path = "."
) -> "Optimizer":
    """Make an optimiser from its name, such as "ga" or "scatter.py:Scatter".

    `spec`, `settings`, `folder` and the errors are as for `load_policy`. Entry points are in the
    group `optinv.optimizers`.
    """
    return cast("Optimizer", _load(_OPTIMIZER, spec, settings or {}, folder))


def load_objective(
    spec: str, settings: Mapping[str, Any] | None = None, *, folder: str | Path = "."
) -> "Objective":
    """Make an objective from its name, such as "cvar" or "risk.py:MeanVariance".

    `spec`, `settings`, `folder` and the errors are as for `load_policy`. Entry points are in the
    group `optinv.objectives`.
    """
    return cast("Objective", _load(_OBJECTIVE, spec, settings or {}, folder))


def load_demand(
    spec: str, settings: Mapping[str, Any] | None = None, *, folder: str | Path = "."
) -> "Demand":
    """Make a `Demand` from its name, such as "joint" or "regimes.py:Regimes".

    `spec`, `settings`, `folder` and the errors are as for `load_policy`. Entry points are in the
    group `optinv.demand`.
    """
    return cast("Demand", _load(_DEMAND, spec, settings or {}, folder))


def objective_settings(spec: str, *, folder: str | Path = ".") -> tuple[str, ...]:
    """The names of the settings that `load_objective` takes for `spec`."""
    return tuple(declared_settings(_found(_OBJECTIVE, spec, folder)))


def demand_settings(spec: str, *, folder: str | Path = ".") -> tuple[str, ...]:
    """The names of the settings that `load_demand` takes for `spec`."""
    return tuple(declared_settings(_found(_DEMAND, spec, folder)))


def policy_settings(spec: str, *, folder: str | Path = ".") -> tuple[str, ...]:
    """The names of the settings that `load_policy` takes for `spec`."""
    return tuple(declared_settings(_found(_POLICY, spec, folder)))


def optimizer_settings(spec: str, *, folder: str | Path = ".") -> tuple[str, ...]:
    """The names of the settings that `load_optimizer` takes for `spec`."""
    return tuple(declared_settings(_found(_OPTIMIZER, spec, folder)))


def plugin_file(spec: str, folder: str | Path = ".") -> Path | None:
    """The file that `spec` names, if it names one."""
    file = spec.strip() if spec.strip().lower().endswith(".py") else spec.strip().rpartition(":")[0]
    return Path(folder) / Path(file).expanduser() if file.lower().endswith(".py") else None


def _load(kind: _Kind, spec: str, settings: Mapping[str, Any], folder: str | Path) -> Any:
    return configured(_found(kind, spec, folder), settings, f"{kind.word} {show(spec)}")


def _found(kind: _Kind, spec: str, folder: str | Path) -> Any:
    """The class that `spec` names, or the ready object."""
    if not isinstance(spec, str):
        raise InputError(f"The {kind.word} is {show(spec)}; give its name as text.")
    spec, base = spec.strip(), resolve_name(f"{kind.package}.contract:{kind.base}")
    if spec.lower() in kind.built_in:
        found = resolve_name(f"optinv.{kind.built_in[spec.lower()].place}")
    elif path := plugin_file(spec, folder):
        found = _from_file(kind, base, path, spec.rpartition(":")[2])
    else:
        found = _from_entry_point(kind, spec)
    if not _fits(found, base):
        raise InputError(f"{show(spec)} is no {kind.word}; make it a subclass of oi.{kind.base}.")
    if inspect.isabstract(found):
        missing = " and ".join(sorted(found.__abstractmethods__))
        raise InputError(f"{show(spec)} is not complete; define its {missing}.")
    return found


def _fits(found: Any, base: type) -> bool:
    return issubclass(found, base) if isinstance(found, type) else isinstance(found, base)


def _from_file(kind: _Kind, base: type, path: Path, name: str) -> Any:
    module = import_file(path)
    if name in vars(module):
        return vars(module)[name]
    offered = [
        key
        for key, found in vars(module).items()
        if _fits(found, base) and not (isinstance(found, type) and is_ours(found))
    ]
    if not offered:
        raise InputError(f"{path} has no {kind.word}; define a subclass of oi.{kind.base} in it.")
    if name.lower().endswith(".py") or not name:
        raise InputError(f"Name the {kind.word} after the file, as in {path}:{offered[0]}.")
    raise InputError(f"{path} does not define {show(name)}. {suggest(name, offered)}")


def _from_entry_point(kind: _Kind, name: str) -> Any:
    from importlib.metadata import entry_points

    installed = entry_points(group=f"optinv.{kind.package.rpartition('.')[2]}")
    if name not in installed.names:
        remedy = suggest(name, [*kind.built_in, *sorted(installed.names)])
        raise InputError(
            f"There is no {kind.word} {show(name)}. {remedy} For your own, write file.py:Class."
        )
    if len(targets := sorted({entry.value for entry in installed.select(name=name)})) > 1:
        raise InputError(
            f"The {kind.word} {show(name)} is installed as {' and as '.join(targets)}; "
            "uninstall all but one."
        )
    try:
        return installed[name].load()
    except Exception as error:
        raise InputError(
            f"The {kind.word} {show(name)} is installed as {targets[0]}, which cannot be loaded: "
            f"{type(error).__name__}: {error}. Mend or reinstall its package."
        ) from error
