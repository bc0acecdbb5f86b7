import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from optinv.cli import main

MODELS = Path(__file__).parents[2] / "models"

SHOP = """
sources = ["plant"]
horizon = 20
nodes = [
  { name = "hub", holding_cost = 0.5 },
  { name = "shop", shortage_cost = 9, demand = { distribution = "poisson", mean = 4 } },
]
links = [
  { from = "plant", to = "hub", lead_time = 2 },
  { from = "hub", to = "shop", lead_time = 1 },
]
[scenarios]
search = 4
holdout = 16
"""

ITEMS = """
sources = ["plant"]
nodes = [{ name = "shop" }]
links = [{ from = "plant", to = "shop", lead_time = 1 }]
[demand]
file = "sales.csv"
holdout = 0.25
"""

OWN = """
from dataclasses import dataclass
import optinv as oi

print("loading")

@dataclass(frozen=True)
class Damped(oi.Policy):
    gain: float = 0.5

    def parameters(self, problem):
        return {"level": oi.Integer(0, 3 * problem.full_service_levels)}

    def order(self, state, params):
        return self.gain * (params["level"] - state.position)

class BadRule(Damped):
    def order(self, state, params):
        return 1 / 0

class BadRange(Damped):
    def parameters(self, problem):
        return {}["level"]

@dataclass(frozen=True)
class Darts(oi.Optimizer):
    batch: int = 20
    gain: float = 1.0

    def search(self, evaluator, rng):
        print("throwing")
        evaluator.evaluate(evaluator.space.sample(rng, self.batch))

class BadSearch(Darts):
    def search(self, evaluator, rng):
        raise RuntimeError("out of darts")

class Impatient(Darts):
    def search(self, evaluator, rng):
        super().search(evaluator, rng)
        raise KeyboardInterrupt
"""


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse)

    def row(self, start):
        """The words after `start`, in the first line that begins with it."""
        line = next(line for line in self.out.splitlines() if line.startswith(f"{start} "))
        return line.removeprefix(start).split()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, with small models and a user's own file in it."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(MODELS / "stores", tmp_path / "stores")
    Path("shop.toml").write_text(SHOP)
    Path("starved.toml").write_text(SHOP.replace("shortage_cost = 9", "max_level = 2"))
    Path("items.toml").write_text(ITEMS)
    sales = [
        f"{t},shop,{item},{size + t % 3}"
        for item, size in (("tea", 2), ("rice", 20))
        for t in range(12)
    ]
    Path("sales.csv").write_text("\n".join(["period,node,item,quantity", *sales, ""]))
    Path("levels.json").write_text('{"params": {"level": {"hub": 9, "shop": 12}}}')
    Path("own.py").write_text(OWN)
    return tmp_path


@pytest.fixture
def optinv(capsys):
    """Run a command in this process. Its first argument is split at the spaces."""

    def run(command, *more):
        code = main([*command.split(), *map(str, more)])
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture
def refused(optinv):
    """The message of a command that must end as bad input, with nothing on standard output."""

    def run(command, *more):
        ran = optinv(command, *more)
        assert (ran.code, ran.out) == (2, "")
        return ran.err

    return run
