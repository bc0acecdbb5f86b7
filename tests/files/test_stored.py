"""Files that a release wrote. They must always load, so never write them anew."""

import json
from pathlib import Path

import pytest

import optinv as oi

STORED = Path(__file__).parent / "stored"
SECOND = STORED / "0.2"
LEVELS = {"level": {"=Hub": 5, "007": 14, "Zürich": 19}}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["model.toml", "model.xlsx"])
def test_models(name):
    model = oi.load_model(STORED / name)
    assert model.nodes == (
        oi.Node("=Hub", holding_cost=0.5),
        oi.Node("007", shortage_cost=9, demand=oi.Poisson(4)),
        oi.Node("Zürich", max_level=90),
    )
    assert model.links[0] == oi.Link("plant", "=Hub", lead_time={1: 0.8, 3: 0.2})
    assert model.history.values.ravel().tolist() == [5, 0, 7.5, 3, 9, 4, 6, 2]
    assert (model.history.labels[0], model.history.sampling) == ("2025-01-06", "bootstrap")
    assert (model.periods, model.warmup, model.objective) == (20, 2, oi.Service(0.95))


@pytest.mark.parametrize(
    "name", ["result.json", "result.csv", "result.xlsx", "items.json", "items.csv"]
)
def test_params(name):
    assert oi.load_params(STORED / name, item="A") == LEVELS


def test_result():
    result = oi.load_result(STORED / "result.json")
    assert (result.params, result.status, result.optimizer) == (LEVELS, "feasible", "ga")
    low, high = result.holdout.intervals["cost"]
    assert low < result.holdout.cost < high
    assert result.history[-1].value == result.value


@pytest.mark.parametrize("name", ["model.toml", "model.xlsx"])
def test_models_with_the_keys_of_the_second_release(name):
    with pytest.warns(oi.InputWarning, match="in_transit .* plays no part"):
        model = oi.load_model(SECOND / name)
    assert model.nodes[:2] == (
        oi.Node("hub", review_period=2, review_offset=1),
        oi.Node("north", shortage_cost=9, demand=oi.Discrete([0, 4, 10], [0.2, 0.5, 0.3])),
    )
    terms = {"min_order": 10, "order_multiple": 5, "transit_cost": 0.25, "in_transit": (10, 5)}
    assert model.links[0] == oi.Link("plant", "hub", lead_time=2, **terms)
    assert model.links[-1] == oi.Link("hub", "south", lead_time=0)
    assert (model.run, model.period, model.objective) == ("steady", "week", oi.CVaR(0.2))
    assert (model.rationing, model.unmet_requests) == ("equal_cover", "backordered")
    assert model.demand == oi.JointDemand(correlation=0.5, autocorrelation=0.25, season=[0.5, 1.5])


def test_a_model_with_named_columns_units_returns_and_a_launch():
    with pytest.warns(oi.InputWarning):
        model = oi.load_model(SECOND / "export.toml")
    assert (model.nodes[0].holding_cost, model.links[0].lead_time) == (0.5, 2)
    assert (model.history.periods, model.history.labels[0]) == (60, "2025-02-03")
    assert model.history.values.ravel()[:8].tolist() == [9, 15, 12, 14, 10, 10, 6, 9]


@pytest.mark.parametrize("name", ["shares.json", "shares.csv", "shares.xlsx"])
def test_params_by_link(name):
    params = oi.load_params(SECOND / name)
    assert params["level"] == {"hub": 40, "north": 13, "south": 10}
    assert (params["split"]["hub -> north"], params["share"]["port -> north"]) == (25, 0.75)


@pytest.mark.parametrize("name", ["shares.json", "planner.json"])
def test_a_result_of_the_second_release_loses_no_key(name):
    def require_within(stored, loaded):
        if isinstance(stored, dict):
            for key, value in stored.items():
                require_within(value, loaded[key])
        elif isinstance(stored, list):
            for pair in zip(stored, loaded, strict=True):
                require_within(*pair)
        else:
            assert stored == loaded

    stored = json.loads((SECOND / name).read_bytes())
    require_within(stored, oi.load_result(SECOND / name).to_dict())


def test_a_result_with_a_baseline_a_refit_and_dates():
    result = oi.load_result(SECOND / "planner.json")
    assert (result.baseline.params, result.baseline.figures.cost) == (
        {"level": {"Lyon": 60}},
        551.5,
    )
    assert (result.timeline.first, result.tested_params["opening_periods"]) == ("2025-12-15", 8)
    assert result.holdout.nodes["Lyon"].cover == pytest.approx(0.70606, rel=1e-5)
