import json
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.model import scenarios
from tests.builders import by_hand

MESH = oi.random_mesh(3, 2, 2, horizon=20)
SHOP = by_hand([("plant", "shop", 1, 1)], {"shop": [2, 2, 2, 2, 2, 2, 9, 1]})


def test_a_replayed_holdout_runs_the_whole_history_and_counts_its_end():
    model = replace(SHOP, history=replace(SHOP.history, holdout=0.25))
    found = oi.simulate(oi.Problem(model), {"level": {"shop": 5}})
    assert (found.search.periods, found.search.cost, found.search.fill_rate) == (6, 8, 1)
    assert (found.holdout.periods, found.holdout.cost, found.holdout.fill_rate) == (2, 1, 0.4)
    assert found.holdout.intervals is None
    assert found.holdout.nodes["shop"].mean_stock == 0.5
    assert found.notes[0] == "The hold-out misses the target: the fill rate is 40.00%, against 98%."


def test_a_result_says_when_nothing_was_held_out():
    found = oi.simulate(oi.Problem(SHOP), [20])
    assert found.holdout is None
    assert "Nothing was held out" in found.notes[0]


def test_a_starved_node_is_named():
    nodes = [replace(MESH.nodes[0], min_fill_rate=0.9), *MESH.nodes[1:]]
    found = oi.simulate(oi.Problem(replace(MESH, nodes=nodes), objective=oi.Service(0)), [0, 0, 0])
    assert found.notes[0].startswith('The search scenarios miss the min_fill_rate of "n1" (0.00%')


def test_the_holdout_is_apart_from_the_search_and_the_same_in_any_batches(monkeypatch):
    problem = oi.Problem(replace(MESH, holdout_scenarios=64), scenarios=64)
    whole = oi.simulate(problem, {"level": 200})
    assert whole.holdout.cost != whole.search.cost
    monkeypatch.setattr(scenarios, "_BATCH_CELLS", 1)
    assert oi.simulate(problem, {"level": 200}).holdout.intervals == whole.holdout.intervals


def test_the_intervals_cover_the_true_figures_95_times_in_100():
    truth = oi.simulate(oi.Problem(replace(MESH, holdout_scenarios=50_000)), {"level": 200}).holdout
    model = replace(MESH, holdout_scenarios=40, search_scenarios=1)
    samples = [
        oi.simulate(oi.Problem(model, seed=s), {"level": 200}).holdout for s in range(1, 151)
    ]
    for name in ("cost", "fill_rate"):
        low, high = np.array([sample.intervals[name] for sample in samples]).T
        assert 0.9 <= np.mean((low <= getattr(truth, name)) & (getattr(truth, name) <= high)) < 1


def test_bad_params_get_all_their_faults():
    with pytest.raises(oi.InputError) as caught:
        oi.simulate(oi.Problem(MESH), {"level": {"n1": -1, "n2": "many", "n33": 5}})
    message = str(caught.value)
    for part in ('no value for "n3"', '"n1" has -1', '"n2" has "many"', 'Did you mean "n3"?'):
        assert part in message


def test_a_rule_that_runs_away_is_an_error_and_not_a_figure():
    class Runaway(oi.BaseStock):
        def order(self, state, params):
            return (state.position + 2) ** 8

    with pytest.raises(oi.PolicyError, match="grow without bound"):
        oi.simulate(oi.Problem(MESH, Runaway()), {"level": 5})


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_costs_too_large_to_square_keep_their_interval():
    class Magnified(oi.BaseStock):
        def order(self, state, params):
            return params["level"] * 2.0**600 * state.last_demand

    problem = oi.Problem(oi.random_mesh(1, 1, 1), Magnified(), scenarios=8)
    huge, usual = (oi.simulate(problem, [x]).holdout.intervals["cost"] for x in (1, 2.0**-500))
    assert huge == pytest.approx([2.0**500 * end for end in usual])


def test_results_survive_strict_json_whole():
    problem = oi.Problem(MESH, scenarios=2)
    for found in (oi.simulate(problem, [1, 2, 3]), oi.optimize(problem, max_evaluations=500)):
        text = json.dumps(found.to_dict(), allow_nan=False)
        assert type(found).from_dict(json.loads(text)) == found


def test_the_trajectory_table_has_a_row_for_each_scenario_period_and_node():
    table = oi.trajectory(oi.Problem(MESH), {"level": 200}, holdout=True, scenarios=2).to_frame()
    assert len(table) == 2 * 20 * 3
    change = table.groupby(["scenario", "node"]).stock.diff().dropna()
    flow = (table.arrivals - table.sales - table.shipped)[change.index]
    assert change.to_numpy() == pytest.approx(flow.to_numpy(), abs=1e-9)
