"""Files that the first release wrote. They must always load, so never write them anew."""

from pathlib import Path

import pytest

import optinv as oi

STORED = Path(__file__).parent / "stored"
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
