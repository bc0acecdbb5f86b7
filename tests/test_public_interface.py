"""What a release has offered stays: see "What a release promises" in docs/architecture.md.

Run this module to add what is new to public_interface.txt. It never takes a line away.
"""

import dataclasses
import inspect
from functools import cached_property
from pathlib import Path

import typer.main

import optinv
import optinv.testing
from optinv.cli.app import app
from optinv.plugins import OBJECTIVES, OPTIMIZERS, POLICIES
from optinv.policies.space import SearchSpace
from optinv.results.records import LimitFigure, NodeFigures
from optinv.study import summaries

PROMISED = Path(__file__).with_name("public_interface.txt")

# Users get these from the package, so their members are promised and their constructors are not.
HANDED_OUT = {"Comparison", "Evaluator", "Figures", "Frontier", "NodeFigures", "Progress", "Result"}
HANDED_OUT |= {"Scores", "SearchSpace", "Setting", "Simulation", "State", "Tally", "Trajectory"}
HANDED_OUT |= {"Finding", "LimitFigure", "Links", "Period", "Runs", "Shortage"}

# For other parts of the package, and in no docs.
INTERNAL = {"checked", "simulator", "program", "require_gradient", "reserve", "joined", "slopes"}
INTERNAL |= {"guarded_markets", "random_links", "searched_periods", "has_random_lead_time"}
INTERNAL |= {"guarded_suppliers", "used_periods", "with_findings"}
INTERNAL |= {"value_is_cost", "in_words", "assurance", "aiming_at", "with_shares", "searched_paths"}
INTERNAL |= {"aim", "entries", "could_be_wider"}


def arguments(name, function):
    """One line for each parameter, so that a new one with a default breaks no line."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name}({', '.join(required)})"
    for place, p in enumerate(parameters):
        if p.name not in required:
            where = "by name" if p.kind is p.KEYWORD_ONLY else f"at {place}"
            yield f"{name}(..., {p.name} {where})"


def members(name, kind):
    is_ours = getattr(kind.__init__, "__module__", "").startswith("optinv")
    yield from arguments(name, kind) if is_ours and kind.__name__ not in HANDED_OUT else [name]
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
    for key, member in vars(kind).items():
        is_internal = key in INTERNAL and kind is not SearchSpace
        if key.startswith(("_", "test_")) or key in fields or is_internal:
            continue
        if isinstance(member, property | cached_property):
            yield f"{name}.{key}"
        elif inspect.isroutine(getattr(kind, key)):
            yield from arguments(f"{name}.{key}", getattr(kind, key))


def offered():
    named = {"Problem.space": SearchSpace, "Figures.nodes[]": NodeFigures}
    named["Figures.limits[]"] = LimitFigure
    for module in (optinv, optinv.testing, summaries):
        named |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, thing in named.items():
        yield from (members if inspect.isclass(thing) else arguments)(name, thing)
    problem = optinv.Problem(optinv.random_mesh(1, 1, 1), scenarios=1)
    evaluator = optinv.Evaluator(problem, problem.space.start, threads=1)
    hidden = INTERNAL | {"sample"}
    for name, made in {
        "Problem": problem,
        "Problem.space": problem.space,
        "Evaluator": evaluator,
    }.items():
        yield from (f"{name}.{key}" for key in vars(made).keys() - hidden if key[0] != "_")
    yield from (f"--policy {name}" for name in POLICIES)
    yield from (f"--objective {name}" for name in OBJECTIVES)
    yield from (f"--optimizer {name}" for name in OPTIMIZERS)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"optinv {name} {flag}" for option in command.params for flag in option.opts)


def test_all_that_was_promised_is_still_offered():
    assert set(PROMISED.read_text().splitlines()) - set(offered()) == set()


def test_all_that_is_offered_was_promised_on_purpose():
    assert set(offered()) - set(PROMISED.read_text().splitlines()) == set()


if __name__ == "__main__":
    lines = {*PROMISED.read_text().splitlines(), *offered()}
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(lines)))
