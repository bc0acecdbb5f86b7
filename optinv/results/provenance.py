"""Settings and versions as plain data, so that a stored result says how it was made."""

import dataclasses
import os
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

import optinv

_LIBRARIES = ("numpy", "scipy", "numba", "deap", "optuna", "cmaes", "pyomo", "highspy")


def settings_of(plugin: object) -> dict[str, Any]:
    """The fields of a policy or an optimiser; its public attributes if it is no dataclass."""
    if dataclasses.is_dataclass(plugin):
        names = [field.name for field in dataclasses.fields(plugin)]
    else:
        names = list(getattr(plugin, "__dict__", ()))
    return {name: plain(getattr(plugin, name)) for name in names if not name.startswith("_")}


def plain(value: Any) -> Any:
    """What JSON can hold of a value. A function or a foreign object leaves only its name."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(value, str):  # a database's address may hold a password
        return re.sub(r"(://[^:/]*):.*@", r"\1:***@", value)
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {"class": type(value).__qualname__, **settings_of(value)}
    return getattr(value, "__qualname__", type(value).__qualname__)


@cache
def versions() -> Mapping[str, str]:
    """Of all that can change a result."""
    found = {"optinv": optinv.__version__, "python": platform.python_version()}
    return found | {library: metadata.version(library) for library in _LIBRARIES}
