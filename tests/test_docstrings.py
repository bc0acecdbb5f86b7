"""The API reference is made from docstrings, so each public name has one that is complete."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest

import optinv
import optinv.testing
from optinv.policies.space import SearchSpace
from optinv.results.records import NodeFigures
from optinv.study import summaries

PUBLIC = {
    name: getattr(module, name)
    for module in (optinv, optinv.testing, summaries)
    for name in module.__all__
} | {"SearchSpace": SearchSpace, "NodeFigures": NodeFigures}  # reached through public attributes


def public(is_wanted):
    return [pytest.param(thing, id=name) for name, thing in PUBLIC.items() if is_wanted(thing)]


def own_docstring(thing):
    """Without the signature that `dataclass` puts in place of a missing one."""
    text = thing.__doc__ or ""
    return "" if text.startswith(f"{thing.__name__}(") else text.strip()


def own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("optinv.")]


def unnamed(names, text):
    """Those that stand neither in backticks nor at the head of an entry, as under `Args:`."""
    return [name for name in names if not re.search(rf"`{name}`|^ +\**{name}: ", text, re.M)]


@pytest.mark.parametrize("thing", public(callable))
def test_every_public_name_has_a_docstring(thing):
    assert own_docstring(thing)


@pytest.mark.parametrize("kind", public(inspect.isclass))
def test_every_public_method_and_property_has_a_docstring(kind):
    """One that overrides another may leave it to that."""
    members = [
        (name, member)
        for base in own_classes(kind)
        for name, member in vars(base).items()
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
    ]
    described = {name for name, member in members if member.__doc__}
    assert {name for name, _ in members} - described == set()


@pytest.mark.parametrize("function", public(inspect.isfunction))
def test_every_parameter_is_named(function):
    assert unnamed(inspect.signature(function).parameters, own_docstring(function)) == []


@pytest.mark.parametrize("kind", public(dataclasses.is_dataclass))
def test_every_field_is_named(kind):
    fields = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
    assert unnamed(fields, "\n".join(map(own_docstring, own_classes(kind)))) == []
