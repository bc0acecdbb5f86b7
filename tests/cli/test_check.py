import math
from pathlib import Path

import pandas as pd
import pytest

import optinv as oi


def test_shows_the_network_the_dates_and_the_totals(optinv):
    ran = optinv("check stores/model.toml")
    sales = pd.read_csv("stores/sales.csv")
    assert ran.code == 0
    assert "8 nodes, 2 sources, 12 links" in ran.out
    assert f"{sales.iloc[0, 0]} to {sales.iloc[-1, 0]}" in " ".join(ran.row("History"))
    assert "filled in" in ran.out
    assert ran.row("importer") == ["South", "DC", "5", "0.7"]
    assert str(sales["Paris"].sum()) in ran.row("Paris")


def test_full_service_levels_and_the_size_of_the_search(optinv):
    Path("steady.toml").write_text(
        Path("shop.toml").read_text().replace('"poisson", mean', '"constant", value')
    )
    found = optinv("check steady.toml --json").json
    assert found["full_service_levels"] == {
        "cbs": {"hub": 12, "shop": 8},
        "nbs": {"hub": 8, "shop": 8},
    }
    assert found["search_space_log10"]["cbs"] == pytest.approx(math.log10(13 * 9))
    assert "117 under cbs and 81 under nbs" in optinv("check steady.toml").out


def test_max_level_narrows_the_search_but_not_the_full_service_level(optinv):
    found = optinv("check starved.toml --json").json
    levels = found["full_service_levels"]["nbs"]
    assert levels["shop"] > 2
    assert 10 ** found["search_space_log10"]["nbs"] == pytest.approx(3 * (levels["hub"] + 1))


def test_a_search_space_with_more_digits_than_python_prints(optinv):
    names = [f"n{i}" for i in range(360)]
    wide = oi.Model(
        sources=["s"],
        nodes=[oi.Node(name, demand=oi.Constant(1), max_level=10**13 - 1) for name in names],
        links=[oi.Link("s", name, lead_time=0) for name in names],
        horizon=2,
    )
    oi.save_model(wide, "wide.toml")
    assert "1.0e+4680 under cbs" in optinv("check wide.toml").out


def test_many_items_are_added_up_and_one_can_be_chosen(optinv):
    found = optinv("check items.toml --json").json
    assert sorted(found["items"]) == ["rice", "tea"]
    assert found["history"]["totals"] == {"shop": 36 + 252}
    assert "--item NAME" in optinv("check items.toml").out
    tea = optinv("check items.toml --item tea --json").json
    assert tea["history"]["totals"] == {"shop": 36}
    assert tea["full_service_levels"]["cbs"] == {"shop": 8}


def test_a_bad_item_is_named_and_the_rest_still_shown(optinv):
    Path("sales.csv").write_text(Path("sales.csv").read_text() + "3,shop,tea,lots\n")
    ran = optinv("check items.toml --json")
    assert ran.code == 2
    assert ran.json["history"]["totals"] == {"shop": 252}
    assert 'item "tea"' in ran.err
    assert "lots" in ran.err


def test_all_faults_of_a_file_come_at_once(refused):
    text = Path("shop.toml").read_text()
    Path("bad.toml").write_text(text.replace('to = "shop"', 'to = "shopp"').replace("0.5", "-1"))
    message = refused("check bad.toml")
    assert "bad.toml" in message
    assert 'Did you mean "shop"?' in message
    assert "holding_cost is -1" in message


@pytest.mark.parametrize("path", ["absent.toml", "stores", "sales.csv", "levels.json"])
def test_what_is_no_model_is_refused_by_name(refused, path):
    assert path in refused("check", path)
