import shutil
from pathlib import Path

import pandas as pd
import pytest

import optinv as oi

MODELS = Path(__file__).parents[2] / "models"
TUNE = "optimize planner/model.toml --max-evaluations 200 --workers 1"
ORDER = "orders planner/model.toml --stock planner/stock.csv"
ITEM = "Oat drink"


@pytest.fixture(autouse=True)
def planner(tmp_path):
    shutil.copytree(MODELS / "planner", tmp_path / "planner")


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_from_an_export_to_an_order_sheet_and_a_report(optinv, suffix):
    flags = f"--policy forecast-cbs --baseline planner/today.csv --refit --output levels.{suffix}"
    tuned = optinv(f"{TUNE} {flags} --report r.html --json").json["items"]
    assert tuned[ITEM]["baseline"]["policy"] == "cbs"
    assert tuned[ITEM]["params"] != tuned[ITEM]["tested_params"]
    page = Path("r.html").read_text("utf-8")
    headline = page[page.index("<header>") : page.index("</header>")]
    assert "from 2025-03-31 to 2025-12-22" in headline
    assert not any(word in headline for word in ("search", "hold-out", "cbs", "period"))
    assert "New: 1 item" in page
    assert "Discontinued: 1 item" in page

    ran = optinv(f"{ORDER} --params levels.{suffix} --output orders.csv --json")
    model = oi.load_model("planner/model.toml", item=ITEM)
    stock = oi.load_stock("planner/stock.csv", model, item=ITEM)
    expected = oi.orders(
        oi.Problem(model, oi.load_policy("forecast-cbs")), tuned[ITEM]["params"], stock
    )
    own = [row for row in ran.json["orders"] if row["item"] == ITEM]
    assert [row["quantity"] for row in own] == pytest.approx([x.quantity for x in expected])
    assert pd.read_csv("orders.csv").to_dict("list")["to"] == [r["to"] for r in ran.json["orders"]]
    assert ran.code == 0


def test_plain_levels_give_the_orders_that_a_planner_works_out(optinv):
    Path("levels.csv").write_text("node,level\nhub,20\nshop,10.4")
    Path("stock.csv").write_text("node,on_hand,on_order\nhub,5,10\nshop,1,2")
    command = "orders shop.toml --params levels.csv --stock stock.csv"
    assert optinv(f"{command} --policy cbs --whole --json").json == {
        "format": 1,
        "orders": [
            {"item": None, "from": "plant", "to": "hub", "quantity": 5},
            {"item": None, "from": "hub", "to": "shop", "quantity": 7},
        ],
    }
    ran = optinv(command)
    assert (ran.row("plant"), "give --policy cbs" in ran.err) == (["hub", "12.40"], True)


def test_a_missing_node_stops_all_orders_and_a_missing_item_only_its_own(optinv):
    levels, stock = (Path("planner", name) for name in ("today.csv", "stock.csv"))
    levels.write_text("".join(x for x in levels.read_text().splitlines(True) if ITEM not in x))
    ran = optinv(f"{ORDER} --params {levels} --json")
    assert (ran.code, f'item "{ITEM}"' in ran.err, bool(ran.json["orders"])) == (2, True, True)
    stock.write_text(stock.read_text().replace("Rye bread,York", "Rye bread,Yrok"))
    ran = optinv(f"{ORDER} --params {levels} --output orders.csv")
    assert (ran.code, ran.out, Path("orders.csv").exists()) == (2, "", False)
    assert 'for "Rye bread", there is no stock for "York"' in ran.err
    assert 'Did you mean "York"?' in ran.err


@pytest.mark.parametrize(
    ("flags", "policy"),
    [("", "nbs"), ("--policy forecast-cbs", "cbs"), ("--baseline-policy cbs", "cbs")],
)
def test_levels_that_name_no_policy_run_under_the_one_at_hand(optinv, flags, policy):
    Path("levels.csv").write_text("node,level\nhub,30\nshop,20")
    ran = optinv(f"optimize shop.toml --baseline levels.csv --max-evaluations 50 --json {flags}")
    today = optinv(f"simulate shop.toml --params levels.csv --policy {policy} --json").json
    assert ran.json["baseline"]["figures"] == today["holdout"]


def test_a_bad_baseline_is_refused_and_a_needless_refit_is_named(optinv):
    Path("levels.csv").write_text("node,level\nhub,30")
    ran = optinv("optimize shop.toml --baseline levels.csv")
    assert (ran.code, ran.out) == (2, "")
    assert 'levels.csv, level: there is no value for "shop"' in ran.err
    assert "--refit is ignored" in optinv("optimize shop.toml --refit --max-evaluations 9").err
