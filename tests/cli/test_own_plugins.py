"""Objectives, demand and parameters by link on the command line."""

from pathlib import Path

import pytest

import optinv as oi

QUICK = "optimize shop.toml --max-evaluations 200"

PLUGINS = """
from dataclasses import dataclass
import numpy as np
import optinv as oi

@dataclass(frozen=True)
class Sales(oi.Objective):
    price: float = 5.0
    maximize = True

    def measure(self, period):
        return {"sold": period.sales.sum()}

    def combine(self, runs):
        return runs.mean(self.price * runs["sold"] - runs["cost"])

@dataclass(frozen=True)
class Flat(oi.Demand):
    units: float = 1.0

    def sample(self, rng, size, nodes):
        return np.full((*size, len(nodes)), self.units)

@dataclass(frozen=True)
class Tailed(oi.BaseStock):
    tail: float = 0.0
"""


@pytest.fixture(autouse=True)
def plugins(folder):
    Path("mine.py").write_text(PLUGINS)


def test_an_objective_and_a_demand_come_from_a_file_with_their_settings(optinv):
    flags = "--objective mine.py:Sales --demand mine.py:Flat --set price=7 --set units=3"
    found = optinv(f"{QUICK} {flags} --json").json
    assert found["value"] == pytest.approx(
        7 * 3 * 20 * found["search"]["fill_rate"] - found["search"]["cost"]
    )
    assert found["settings"]["demand"] == {"class": "Flat", "units": 3}
    ran = optinv(f"{QUICK} {flags} --report page.html")
    assert "most Sales (price 7.0)" in ran.out
    assert float(ran.row("value")[0]) == pytest.approx(found["value"], rel=1e-5)


def test_levels_that_were_found_under_other_demand_say_so(optinv):
    flat = "--demand mine.py:Flat --set units=3"
    optinv(f"{QUICK} {flat} --output found.json")
    for flags, is_other in [("", True), ("--demand mine.py:Flat", True), (flat, False)]:
        notes = optinv(f"simulate shop.toml --params found.json {flags} --json").json["notes"]
        assert any('"class": "Flat", "units": 3' in note for note in notes) == is_other


def test_a_bare_setting_goes_to_the_objective_only_if_no_policy_has_it(optinv):
    cvar = f"{QUICK} --json --objective cvar --set tail=0.5"
    assert optinv(cvar).json["objective"] == {"kind": "cvar", "tail": 0.5}
    found = optinv(f"{cvar} --policy mine.py:Tailed --set cvar.tail=0.25").json
    assert (found["objective"]["tail"], found["settings"]["policy"]) == (0.25, {"tail": 0.5})


@pytest.mark.parametrize(
    "flags",
    ["cvar", "cycle_service --set level=0.8", "budget --set max_holding_cost=3", "mine.py:Sales"],
)
def test_every_objective_can_be_compared_and_saved(optinv, flags):
    outputs = "--output runs.xlsx --report runs.html"
    ran = optinv(f"compare shop.toml --max-evaluations 200 --objective {flags} {outputs}")
    assert (ran.code, "The policies, each by its best run" in ran.out) == (0, True)
    assert optinv(f"{QUICK} --objective {flags} --output best.xlsx").row("cycle service")


def test_a_study_file_takes_an_objective_from_a_file():
    Path("study.toml").write_text(
        'models = ["shop.toml"]\nobjectives = ["cvar", { kind = "mine.py:Sales", price = 2 }]'
    )
    cvar, own = oi.load_study("study.toml").objectives.values()
    assert (cvar, own.price) == (oi.CVaR(), 2)


@pytest.mark.parametrize("file", ["best.json", "best.csv"])
def test_tuned_shares_are_shown_saved_and_run_again(optinv, file):
    optinv("example mesh3")
    flags = "mesh3.toml --scenarios 4"
    ran = optinv(f"optimize {flags} --policy nbs-shares --max-evaluations 300 --output {file}")
    again = optinv(f"simulate {flags} --params {file}")
    link = oi.load_model("mesh3.toml").link_names[0]
    assert (again.row("cost"), again.row(link)) == (ran.row("cost"), ran.row(link))
    assert "ignored" not in again.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--objective budget", "max_holding_cost is missing; give it"),
        ("--set service.fill_rate=0.5", "use --fill-rate or --confidence"),
        ("--objective cvr", 'Did you mean "cvar"'),
        ("--objective mine.py:Flat", "is no objective; make it a subclass of oi.Objective"),
        ("--objective mine.py:Sales --fill-rate 0.9", 'belongs to the objective "service"'),
        ("--demand joint --set correlation=0.5", "between markets, and there is one"),
    ],
)
def test_a_fault_has_its_remedy(refused, flags, message):
    assert message in " ".join(refused(f"{QUICK} {flags}").split())
