"""What the scripts share: their flags, Markdown tables, and the reference cases."""

import argparse
import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import optinv as oi
from optinv.evaluation.intervals import mean_interval

ROOT = Path(__file__).parents[1]
MODELS, CASES = ROOT / "models", ROOT / "tests" / "cases"

# The built-in policies that split their orders by the model's shares.
BY_GIVEN_SHARES = ("cbs", "nbs", "echelon", "capped", "capped-nbs", "ss", "rnq")


def read_flags(
    doc: str, quick: Mapping[str, Any], paths: list[Path] | None = None, **defaults: Any
) -> argparse.Namespace:
    """A flag for each of `defaults`, and `--quick`, under which those in `quick` hold instead.

    A type in place of a default makes a flag that is None unless given. With `paths`, the script
    takes files or folders too.
    """
    parser = argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a short run, to try the script")
    if paths is not None:
        parser.add_argument("paths", nargs="*", type=Path, default=paths)
    for name, default in defaults.items():
        how: dict[str, Any] = {"type": type(default), "default": default, "help": "%(default)s"}
        if isinstance(default, type):
            how = {"type": default}
        elif isinstance(default, bool):
            how = {"action": "store_true"}
        elif isinstance(default, list):
            how |= {"type": type(default[0]), "nargs": "+"}
        parser.add_argument(f"--{name.replace('_', '-')}", **how)
    if parser.parse_args().quick:
        parser.set_defaults(**quick)
    warnings.simplefilter("ignore", oi.RangeWarning)  # short searches often end at a range's end
    return parser.parse_args()


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles: object) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_table(table: pd.DataFrame) -> None:
    print_header(*table.columns)
    for row in table.fillna("").to_numpy():
        print_row(*row)


def mean_with_interval(samples: np.ndarray) -> str:
    """Student's 95% interval, in brackets."""
    return "{:.1f} ({:.1f} to {:.1f})".format(samples.mean(), *mean_interval(samples))


def steady_mesh(nodes: int, suppliers: int, seed: int, acyclic: bool = False) -> oi.Model:
    """A mesh by the paper's recipe, in regular operation."""
    mesh = oi.random_mesh(nodes, 5, suppliers, acyclic=acyclic, seed=seed)
    return replace(mesh, run="steady", holdout_scenarios=128)


def compile_the_bounds() -> None:
    """The first proof after installing compiles, which must not count against a time limit."""
    oi.optimize(oi.Problem(oi.random_mesh(1, 1, 1, horizon=2), scenarios=1), oi.MILP())


class Case(NamedTuple):
    """A problem with a known `value`, which is the optimum if it `is_proved`."""

    name: str
    problem: oi.Problem
    value: float
    is_proved: bool

    def gap(self, result: oi.Result) -> float:
        """By what share the result is worse. Below 0, it beats the known value."""
        return (result.value / self.value - 1) * (-1 if self.problem.objective.maximize else 1)


def reference_cases(folders: Iterable[Path]) -> Iterator[Case]:
    """Each folder holds a `model.toml`, and an `expected.json` with its optima."""
    for folder in folders:
        model = oi.load_model(folder / "model.toml")
        for row in json.loads((folder / "expected.json").read_text())["optima"]:
            others = {"cost": oi.Cost(), "fitness": oi.Fitness()}
            objective = others.get(row["objective"]) or oi.Service(row["target_fill_rate"])
            problem = oi.Problem(model, oi.load_policy(row["policy"]), objective)
            yield Case(folder.name, problem, row["value"], bool(row["proved_by"]))


def problem_labels(problem: oi.Problem) -> tuple[object, object]:
    """The policy, and the target or else the kind of objective."""
    return problem.policy.name, problem.objective.target or problem.objective.kind
