from pathlib import Path

import pytest

LOST_SALES = """
sources = ["plant"]
run = "steady"
nodes = [{ name = "shop", shortage_cost = 4, demand = { distribution = "poisson", mean = 5 } }]
links = [{ from = "plant", to = "shop", lead_time = 2 }]
objective.kind = "cost"
"""


def test_each_policy_gets_its_distance_apart_from_its_gap(optinv):
    Path("one.toml").write_text(LOST_SALES)
    ran = optinv("compare one.toml --policies cbs,capped --optimizers grid --optimal --json").json
    plain, capped = ran["optimal"]["policies"].values()
    assert ran["optimal"]["cost"] == pytest.approx(4.40, abs=0.006)
    assert plain["above"] == pytest.approx(4.64 / 4.40 - 1, abs=0.004)
    assert 0 < capped["above_low"] < capped["above_high"] < plain["above_low"]
    assert ran["runs"][0]["gap"] == 0
    assert "% more (95% interval" in optinv("optimize one.toml --optimal --max-evaluations 99").out


@pytest.mark.parametrize(
    ("model", "words"), [("shop.toml", "add --objective cost"), ("stores/model.toml", "a history")]
)
def test_the_search_goes_on_where_there_is_none(optinv, model, words):
    ran = optinv(f"optimize {model} --optimal --max-evaluations 20 --json")
    assert (ran.json["optimal"], words in ran.err) == (None, True)
