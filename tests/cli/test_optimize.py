import json
from pathlib import Path

import pandas as pd
import pytest

import optinv as oi

QUICK = "optimize shop.toml --max-evaluations 200"
ITEMS = "optimize items.toml --max-evaluations 100 --workers 1"


def test_json_is_the_result_of_the_library_with_one_seed_for_both(optinv):
    ran = optinv(
        f"{QUICK} --optimizer ga --policy cbs --seed 7 --scenarios 3 --json --output r.json"
    )
    problem = oi.Problem(oi.load_model("shop.toml"), oi.BaseStock(), scenarios=3, seed=7)
    expected = oi.optimize(problem, oi.GA(), max_evaluations=200, seed=7).to_dict()
    for key in expected.keys() - {"seconds", "history"}:
        assert ran.json[key] == expected[key]
    assert json.loads(Path("r.json").read_text()) == ran.json
    assert (ran.code, ran.err) == (0, "Saved r.json\n")


def test_the_table_says_what_auto_ran_and_claims_no_proof(optinv):
    stages = optinv(f"{QUICK} --json").json["details"]["stages"]
    ran = optinv(QUICK)
    assert ran.row("Status")[0] == "feasible"
    assert "optimal" not in ran.out
    assert ran.row(stages[0]["method"])[0] == str(stages[0]["evaluations"])


def test_the_table_gives_the_proof_and_how_the_work_was_shared(optinv):
    ran = optinv("optimize shop.toml --optimizer milp --scenarios 1 --clairvoyant")
    assert ran.row("Status")[0] == "optimal"
    assert ran.row("Bound")[0] == ran.row("cost")[0]
    assert float(ran.row("Clairvoyant")[0].rstrip(":")) < float(ran.row("Bound")[0])
    for word in ("boxes", "milp solves", "binaries"):
        assert word in " ".join(ran.row("Work"))


def test_the_milp_is_written_beside_any_search(optinv):
    assert optinv(f"{QUICK} --scenarios 1 --write-milp shop.lp").code == 0
    assert "stock" in Path("shop.lp").read_text()


@pytest.mark.parametrize(
    ("command", "objective"),
    [
        ("shop.toml --objective cost", {"kind": "cost"}),
        ("shop.toml --objective fitness", {"kind": "fitness", "alpha": 2, "beta": 15}),
        ("stores/model.toml --fill-rate 0.9", {"kind": "service", "fill_rate": 0.9}),
        ("shop.toml --confidence 0.9", {"kind": "service", "fill_rate": 0.98, "confidence": 0.9}),
        ("items.toml --item tea --fill-rate 0", {"kind": "service", "fill_rate": 0}),
    ],
)
def test_flags_change_the_models_objective(optinv, command, objective):
    quick = "--optimizer ga --max-evaluations 5 --scenarios 1"
    assert optinv(f"optimize {command} {quick} --json").json["objective"] == objective


def test_naming_the_models_own_objective_keeps_its_settings(optinv):
    Path("shop.toml").write_text(Path("shop.toml").read_text() + "[objective]\nfill_rate = 0.7\n")
    assert optinv(f"{QUICK} --objective service --json").json["objective"]["fill_rate"] == 0.7


def test_an_unmet_target_is_exit_3_with_the_nearest_levels_saved(optinv):
    ran = optinv("optimize starved.toml --max-evaluations 200 --output nearest.json")
    assert ran.code == 3
    assert ran.row("Status")[0] == "no_solution"
    assert oi.load_params("nearest.json")["level"]["shop"] == 2
    assert ran.err.count("sits on the upper end") == 1


def test_a_users_classes_run_and_what_they_print_stays_off_standard_output(optinv):
    ran = optinv(f"{QUICK} --policy own.py:Damped --optimizer own.py:Darts --set batch=7 --json")
    assert (ran.json["policy"], ran.json["optimizer"]) == ("Damped", "Darts")
    assert ran.json["evaluations"] == 1 + 7
    assert "throwing" in ran.err


def test_each_item_is_tuned_as_it_would_be_alone(optinv):
    ran = optinv(f"{ITEMS} --json --output levels.csv")
    assert (ran.code, list(ran.json)) == (0, ["format", "items"])
    table = pd.read_csv("levels.csv").set_index("item")
    for item in ("tea", "rice"):
        alone = optinv(f"{ITEMS} --item {item} --json")
        assert ran.json["items"][item]["params"] == alone.json["params"]
        assert table.level[item] == alone.json["params"]["level"]["shop"]
        assert "--workers is ignored" in alone.err


def test_levels_that_were_not_saved_are_printed(optinv):
    level = optinv(f"{ITEMS} --json").json["items"]["rice"]["params"]["level"]["shop"]
    ran = optinv(ITEMS)
    assert ran.row("rice") == ["shop", str(level)]
    assert "over 9 periods of search and 3 of hold-out" in ran.out


def test_a_bad_item_does_not_stop_the_rest(optinv):
    Path("sales.csv").write_text(Path("sales.csv").read_text() + "3,shop,tea,lots\n")
    ran = optinv(f"{ITEMS} --output levels.csv")
    assert ran.code == 2
    assert ran.row("rice")[0] == "feasible"
    assert "2 items: 1 feasible and 1 failed." in ran.out
    assert 'error: item "tea"' in ran.err
    assert oi.load_params("levels.csv", item="rice")["level"]["shop"] > 20


def test_an_error_of_every_item_is_told_once_and_replaces_no_file(refused):
    Path("levels.csv").write_text("earlier")
    message = refused(f"{ITEMS} --objective cost --output levels.csv")
    assert message.count("shortage_cost") == 1
    assert Path("levels.csv").read_text() == "earlier"


def test_items_resume_from_their_folder(optinv):
    command = f"{ITEMS} --optimizer own.py:Darts --resume kept --output kept/levels.csv"
    assert optinv(command).err.count("throwing") == 2
    again = optinv(command)
    assert (again.code, again.err.count("throwing")) == (0, 0)


@pytest.mark.parametrize(("limit", "is_told"), [(0.001, True), (1000, False)])
def test_a_long_preparation_is_told_while_it_lasts(optinv, monkeypatch, limit, is_told):
    monkeypatch.setattr("optinv.cli.invocation.SHORTEST_TIME_LIMIT", 0.0)
    Path("slow.py").write_text(
        "import time, optinv as oi\n"
        "class Slow(oi.BaseStock):\n"
        "    def parameters(self, problem):\n"
        "        time.sleep(0.3)\n"
        "        return super().parameters(problem)\n"
    )
    ran = optinv("optimize shop.toml --policy slow.py:Slow --max-evaluations 9 --time-limit", limit)
    assert ("Preparing the model" in ran.err) == is_told
