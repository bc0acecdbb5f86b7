"""Make a plug-in from settings that may be text from a command line."""

import contextlib
import dataclasses
import inspect
import json
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from optinv.checks.user_code import located
from optinv.errors import Fault, InputError, raise_faults, show, suggest

_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}


def configured(found: Any, settings: Mapping[str, Any], place: str) -> Any:
    """An object of the class `found`; or a ready object, with its fields changed."""
    if not isinstance(settings, Mapping):
        raise InputError(Fault(f"the settings are {show(settings)}; give names and values.", place))
    is_class = isinstance(found, type)
    if not is_class and not settings:
        return found
    if not is_class and not dataclasses.is_dataclass(found):
        raise InputError(Fault("this is a ready object; name its class to give settings.", place))
    kind = found if is_class else type(found)
    arguments = _arguments(kind, settings, place, complete=is_class)
    try:
        with located():
            return kind(**arguments) if is_class else dataclasses.replace(found, **arguments)
    except InputError as error:
        faults = (Fault(fault.message, fault.place or place) for fault in error.faults)
        raise type(error)(*faults) from error.__cause__


def declared_settings(found: Any) -> dict[str, inspect.Parameter]:
    every = inspect.signature(found if isinstance(found, type) else type(found)).parameters
    return {k: p for k, p in every.items() if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}


def _arguments(
    kind: type, settings: Mapping[str, Any], place: str, *, complete: bool
) -> dict[str, Any]:
    known = declared_settings(kind)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(kind).parameters.values())
    arguments, faults = {}, []
    for key, value in settings.items():
        name = str(key).strip().replace("-", "_")
        if name not in known and not takes_any:
            remedy = suggest(name, known) if known else "It takes none."
            faults.append(f"{show(key)} is not one of its settings. {remedy}")
            continue
        try:
            arguments[name] = _converted(value, _type_of(kind, known.get(name)))
        except ValueError as error:
            arguments[name] = value
            faults.append(f"{name} is {show(value)}; it must be {error}.")
    if complete:
        needed = (name for name, p in known.items() if p.default is p.empty)
        faults += [f"{name} is missing; give it." for name in needed if name not in arguments]
    raise_faults(Fault(text, place) for text in faults)
    return arguments


def _type_of(kind: type, parameter: inspect.Parameter | None) -> Any:
    """The annotation, or else the type of the default."""
    if parameter is None:
        return Any
    annotation = parameter.annotation
    if isinstance(annotation, str):
        with contextlib.suppress(NameError, TypeError, AttributeError, SyntaxError):
            owner = kind if dataclasses.is_dataclass(kind) else kind.__init__  # type: ignore[misc]
            annotation = typing.get_type_hints(owner).get(parameter.name, annotation)
    if annotation is not parameter.empty and not isinstance(annotation, str):
        return annotation
    # A default of 1 does not say that 1.5 is wrong.
    return type(parameter.default) if isinstance(parameter.default, bool | str) else Any


def _converted(value: Any, annotation: Any) -> Any:
    """Text is read as its type. What TOML has parsed already is held to a simple type too."""
    if isinstance(value, str):
        return _read(value, annotation)
    if isinstance(value, int | float) and annotation in (bool, int, float, str):
        return _read(str(value), annotation)
    is_tuple = (typing.get_origin(annotation) or annotation) is tuple
    return tuple(value) if is_tuple and isinstance(value, list) else value


def _read(text: str, annotation: Any) -> Any:
    """The value that `text` stands for. A ValueError completes "it must be ..."."""
    origin, parts = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        if type(None) in parts and text.strip().lower() in ("none", "null"):
            return None
        wanted = []
        for part in sorted(parts, key=lambda part: part not in (int, float, bool)):
            if part is not type(None):
                try:
                    return _read(text, part)
                except ValueError as error:
                    wanted.append(str(error))
        raise ValueError(" or ".join(wanted))
    if origin is typing.Literal:
        if options := [part for part in parts if str(part) == text]:
            return options[0]
        raise ValueError(" or ".join(map(show, parts)))
    if origin in (tuple, list, Sequence):
        items = [item.strip() for item in text.strip("[]() ").split(",") if item.strip()]
        values = [_read(item, parts[0] if parts else Any) for item in items]
        return values if origin is list else tuple(values)
    if origin not in _READERS:
        with contextlib.suppress(ValueError):
            return json.loads(text.lower() if text in ("True", "False") else text)
        return text
    read, wording = _READERS[origin]
    try:
        return read(text)
    except (ValueError, KeyError, OverflowError):
        raise ValueError(wording) from None


def _whole(text: str) -> int:
    with contextlib.suppress(ValueError):
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


_READERS: dict[Any, tuple[Callable[[str], Any], str]] = {
    bool: (lambda text: _FLAGS[text.strip().lower()], "true or false"),
    int: (_whole, "a whole number"),
    float: (float, "a number"),
    str: (str, "text"),
    Path: (Path, "a path"),
}
