"""Read a study from a TOML file."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from optinv.checks.limits import MAX_TOML_BYTES
from optinv.checks.validation import FLAG, NAME, field_validators, whole
from optinv.errors import InputError, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.models.entries import unknown_key
from optinv.files.models.model_file import read_model_file
from optinv.files.models.toml_text import key_line, parse_toml
from optinv.files.tables.text import read_text
from optinv.model.network import Model
from optinv.model.random_mesh import random_mesh
from optinv.objectives import OBJECTIVES, Objective
from optinv.optimizers.contract import Optimizer
from optinv.plugins import load_objective, load_optimizer, load_policy, plugin_file
from optinv.policies.contract import Policy
from optinv.saving import StrPath
from optinv.study.axes import labelled, seed_list
from optinv.study.runner import Study

STUDY_FILE_FORMAT = 1
MAX_MESHES = 1_000_000

_SETTINGS = field_validators(Study)
_KEYS = ("format", "models", "meshes", "policies", "optimizers", "objectives", "seeds", *_SETTINGS)
_MESH_KEYS = ("nodes", "sources", "suppliers", "markets", "acyclic", "horizon", "run")


def load_study(path: StrPath, *, run: str | None = None) -> Study:
    """Read a study from a file. One that names a `file.py:Class` runs that Python file.

    Args:
        path: A TOML file. The paths in it are relative to it.
        run: "finite" or "steady", in place of the `run` of every model. None keeps their own.

    Raises:
        InputError: A file cannot be read or has faults, which are reported together.
    """
    return _Reader(Path(path), run).study()


class _Models(Mapping[str, Model]):
    """Each is made when it is looked up, so that a study of many never holds them all."""

    def __init__(self, makers: Mapping[str, Callable[[], Model]]) -> None:
        self._makers = makers

    def __getitem__(self, label: str) -> Model:
        return self._makers[label]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


class _Reader:
    def __init__(self, path: Path, run: str | None) -> None:
        self._path, self._run, self._log = path, run, Log()
        self._text = read_text(path, self._log, MAX_TOML_BYTES)
        self._content = parse_toml(self._text, str(path), self._log)
        self._makers: dict[str, Callable[[], Model]] = {}

    def study(self) -> Study:
        content, log = self._content, self._log
        self._require_study_file()
        fields: dict[str, Any] = {"name": self._path.stem}
        for key, value in content.items():
            with log.collecting(self._place(key)):
                if key not in _KEYS:
                    raise InputError(unknown_key(key, _KEYS))
                if key in _SETTINGS:
                    _SETTINGS[key].require(key, value)
                    fields[key] = value
                elif key == "seeds":
                    fields[key] = seed_list(value)
        self._each("models", self._add_file)
        self._each("meshes", self._add_meshes)
        if not content.get("models") and not content.get("meshes"):
            message = (
                'there are no models; list files, as in models = ["a.toml"], or add [[meshes]].'
            )
            log.fault(str(self._path), message)
        axes: list[tuple[str, type, Callable[[Any], Any]]] = [
            ("policies", Policy, partial(self._plugin, load_policy)),
            ("optimizers", Optimizer, partial(self._plugin, load_optimizer)),
            ("objectives", Objective, self._objective),
        ]
        for key, kind, make in axes:
            with log.collecting(self._place(key)):
                fields[key] = self._axis(key, kind, make)
        log.report()
        return Study(_Models(self._makers), **fields, inputs=tuple(dict.fromkeys(log.inputs)))

    def _require_study_file(self) -> None:
        version = self._content.get("format", STUDY_FILE_FORMAT)
        with self._log.collecting(self._place("format")):
            whole(1).require("format", version)
        if whole(STUDY_FILE_FORMAT + 1).holds(version):
            message = f"format is {show(version)}, and this optinv reads up to {STUDY_FILE_FORMAT}"
            raise refusal(self._place("format"), f"{message}; upgrade it.")
        if "links" in self._content:
            message = (
                f'this is a model; a study file names it, as in models = ["{self._path.name}"].'
            )
            raise refusal(self._path, message)

    def _place(self, key: str) -> str:
        line = key_line(self._text, key)
        return f"{self._path}, line {line}" if line else str(self._path)

    def _each(self, key: str, read: Callable[[Any], Any]) -> list[Any]:
        """What `read` makes of each entry. The faults of one do not hide those of the next."""
        entries, made = _as_list(self._content.get(key, [])), []
        for number, entry in enumerate(entries, 1):
            place = self._place(key) + (f", {key} entry {number}" if len(entries) > 1 else "")
            with self._log.collecting(place):
                made.append(read(entry))
        return made

    def _axis(self, key: str, kind: type, make: Callable[[Any], Any]) -> dict[str, Any] | None:
        def read(entry: Any) -> tuple[str | None, Any]:
            label = entry.get("label") if isinstance(entry, dict) else None
            NAME.or_none().require("label", label)
            return label, make({k: entry[k] for k in entry if k != "label"} if label else entry)

        if self._content.get(key) == []:
            raise InputError(f"{key} is empty; list at least one, or remove it.")
        if not (entries := self._each(key, read)):
            return None
        unnamed = [value for label, value in entries if label is None]
        automatic = iter(labelled(key, unnamed, kind) if unnamed else ())
        axis = {}
        for stated, value in entries:
            if (label := stated or next(automatic)) in axis:
                raise InputError(f"Two of the {key} have the label {show(label)}; change one.")
            axis[label] = value
        return axis

    def _plugin(self, load: Callable[..., Any], entry: Any) -> Any:
        table = _table(entry, "name", ("name", "label", "settings"))
        NAME.require("name", table["name"])
        spec = table["name"].replace("\\", "/")
        if file := plugin_file(spec, self._path.parent):
            self._log.inputs.append(file)
        return load(spec, table.get("settings"), folder=self._path.parent)

    def _add_file(self, entry: Any) -> None:
        table = _table(entry, "file", ("file", "label", "items"))
        NAME.require("file", table["file"])
        NAME.or_none().require("label", table.get("label"))
        file = read_model_file(self._path.parent / table["file"].replace("\\", "/"), run=self._run)
        self._log.inputs += file.inputs
        label = table.get("label") or _file_label(table["file"])
        if len(file.items) < 2 and "items" not in table:
            return self._add(label, file.model)
        known = set(file.items)
        for item in map(str, _as_list(table.get("items", list(file.items)))):
            if item not in known:
                raise InputError(f"There is no item {show(item)}. {suggest(item, file.items)}")
            self._add(f"{label} ({item})", partial(file.model, item))
        return None

    def _objective(self, entry: Any) -> Any:
        settings = {"kind": "service", **entry} if isinstance(entry, dict) else {"kind": entry}
        NAME.require("kind", spec := settings.pop("kind"))
        try:
            return self._plugin(load_objective, {"name": spec, "settings": settings})
        except InputError as error:
            if spec not in OBJECTIVES:
                raise
            raise InputError(*(fault.message for fault in error.faults)) from None  # at its line

    def _add_meshes(self, entry: Any) -> None:
        if not isinstance(entry, dict):
            raise InputError(f"meshes holds {show(entry)}; write [[meshes]], then nodes = 15.")
        table = _table(entry, "nodes", (*_MESH_KEYS, "lead_times", "seeds"))
        table = table | {"run": self._run} if self._run else table
        seeds = seed_list(table.get("seeds", 1))
        axes = {key: _as_list(table[key]) for key in _MESH_KEYS if key in table}
        count = math.prod(map(len, axes.values())) * len(seeds)
        whole(1, MAX_MESHES).require("The number of meshes", count)
        for values in itertools.product(*axes.values()):
            settings = dict(zip(axes, values, strict=True))
            FLAG.require("acyclic", settings.get("acyclic", False))
            if "lead_times" in table:
                settings["lead_times"] = table["lead_times"]
            random_mesh(**settings)  # so that a bad setting is found now
            stated = ", ".join(f"{key}={str(value).lower()}" for key, value in settings.items())
            for seed in seeds:
                self._add(
                    f"mesh({stated}, seed={seed})", partial(random_mesh, **settings, seed=seed)
                )

    def _add(self, label: str, make: Callable[[], Model]) -> None:
        if label in self._makers:
            raise InputError(f"The model {show(label)} is listed twice; remove or label one.")
        self._makers[label] = make


def _table(entry: Any, main_key: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """An entry is a table, or just the value of its main key."""
    table = entry if isinstance(entry, dict) else {main_key: entry}
    faults = [_unknown(key, keys) for key in table if key not in keys]
    if main_key not in table:
        faults.append(f"{main_key} is missing; give it.")
    if faults:
        raise InputError(*faults)
    return table


def _unknown(key: str, keys: tuple[str, ...]) -> str:
    if key in _KEYS:  # TOML puts a key under the last [heading] above it
        return f"{show(key)} belongs to the whole study; move it above the first [heading]."
    if "settings" in keys:
        return f"{show(key)} is not a known key; a setting goes in settings = {{ {key} = ... }}."
    return unknown_key(key, keys)


def _file_label(name: str) -> str:
    """The file's stem; for one that is only called "model", its folder."""
    path = Path(name.replace("\\", "/"))
    return (path.stem == "model" and path.parent.name.strip(".")) or path.stem


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
