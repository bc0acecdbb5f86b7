import json
from pathlib import Path

import pandas as pd
import pytest

import optinv as oi

SIMULATE = "simulate shop.toml --params"


def test_the_figures_are_those_of_the_reference(optinv, cases):
    rows = json.loads((cases / "mesh3" / "expected.json").read_text())["simulations"]
    for row in [row for row in rows if row["rationing"] == "proportional"][:2]:
        Path("given.json").write_text(json.dumps({"params": {"level": row["level"]}}))
        model = cases / "mesh3" / "model.toml"
        found = optinv(f"simulate --params given.json --json --policy {row['policy']}", model).json
        assert found["params"] == {"level": row["level"]}
        assert found["search"]["cost"] == pytest.approx(row["cost"], rel=1e-9)
        assert found["holdout"] is None


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_saved_result_brings_its_policy(optinv, suffix):
    command = f"optimize shop.toml --policy cbs --max-evaluations 50 --json --output best.{suffix}"
    tuned = optinv(command).json
    again = optinv(f"{SIMULATE} best.{suffix} --json").json
    for key in ("policy", "params", "search", "holdout"):
        assert again[key] == tuned[key]


def test_another_policy_is_obeyed_with_a_warning(optinv):
    optinv(f"{SIMULATE} levels.json --policy cbs --output cbs.json")
    ran = optinv(f"{SIMULATE} cbs.json --policy nbs --json")
    assert ran.json["policy"] == "nbs"
    assert "made for cbs" in ran.err


def test_a_users_policy_gets_its_saved_settings_back(optinv, refused):
    first = optinv(
        f"{SIMULATE} levels.json --policy own.py:Damped --set gain=0.8 --output own.json --json"
    )
    assert "--policy file.py:Class" in refused(f"{SIMULATE} own.json")
    again = optinv(f"{SIMULATE} own.json --policy own.py:Damped --json")
    assert again.json == first.json
    changed = optinv(f"{SIMULATE} own.json --policy own.py:Damped --set gain=0.3 --json")
    assert changed.json["settings"]["policy"] == {"gain": 0.3}


def test_a_params_file_never_chooses_code_to_run(refused):
    Path("trap.py").write_text("open('ran', 'w')")
    Path("trap.json").write_text('{"policy": "trap.py:X", "params": {"level": 5}}')
    assert "not built in" in refused(f"{SIMULATE} trap.json")
    assert not Path("ran").exists()


def test_faulty_params_name_their_file(refused):
    Path("typo.json").write_text('{"params": {"level": {"hub": -1, "shoop": 3}}}')
    message = refused(f"{SIMULATE} typo.json")
    assert message.count("typo.json") == 3
    assert 'Did you mean "shop"?' in message


def test_the_trajectory_adds_up_to_the_printed_cost(optinv):
    found = optinv(f"{SIMULATE} levels.json --trajectory periods.csv --scenarios 3 --json").json
    periods = pd.read_csv("periods.csv")
    assert len(periods) == 3 * 20 * 2
    held = periods.stock * periods.node.map({"hub": 0.5, "shop": 1})
    assert held.sum() / 3 == pytest.approx(found["search"]["holding_cost"])


def test_the_table_keeps_search_and_hold_out_apart(optinv):
    ran = optinv(f"{SIMULATE} levels.json --seed 4")
    problem = oi.Problem(oi.load_model("shop.toml"), seed=4)
    result = oi.simulate(problem, oi.load_params("levels.json"))
    search, holdout = result.search, result.holdout
    low, high = holdout.intervals["fill_rate"]
    rates = [f"{rate:.2%}" for rate in (search.fill_rate, holdout.fill_rate, low, high)]
    assert ran.row("fill rate") == [*rates[:3], "to", rates[3], f"{result.steady.fill_rate:.2%}"]
    level, stock, rate, _ = ran.row("shop")
    assert (level, rate) == ("12", rates[1])
    assert float(stock) == pytest.approx(holdout.nodes["shop"].mean_stock, abs=0.05)
    assert ran.row("hub")[2] == "-"
    assert ran.row("scenarios") == ["4", "16", "8"]


def test_a_missed_target_is_told_but_is_no_failure(optinv):
    Path("low.json").write_text('{"params": {"level": 2}}')
    ran = optinv(f"{SIMULATE} low.json")
    assert ran.code == 0
    assert "The hold-out misses the target" in ran.out
