"""Steady figures are set against long finite runs, and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.model.steady import steady_window
from optinv.plugins import POLICIES
from studies.validation import steady_runs
from studies.validation.steady_runs import shop
from tests.builders import by_hand


@pytest.fixture(scope="module")
def lots(cases):
    return oi.load_model(cases / "faults" / "opening-stock" / "model.toml")


def finding(result, kind):
    return next((finding for finding in result.findings if finding.kind == kind), None)


def test_living_on_the_opening_stock_is_a_warning_with_the_long_run_figure(lots):
    result = oi.simulate(oi.Problem(lots, oi.MinMax()), {"reorder_point": 0, "span": 543})
    assert result.holdout.fill_rate > 0.99
    assert result.steady.fill_rate == pytest.approx(0.894, abs=0.003)
    assert f"serve {result.steady.fill_rate:.1%}" in finding(result, "steady").text
    assert finding(result, "steady").text in result.notes
    assert finding(result, "target").tone != "good"


def test_a_steady_search_cannot_live_on_it(lots):
    problem = oi.Problem(replace(lots, run="steady"), oi.MinMax(), scenarios=16)
    result = oi.optimize(problem, max_evaluations=3000)
    assert abs(result.params["reorder_point"]["shop"] - 57) <= 3
    assert finding(result, "steady") is None


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_reports_what_a_long_run_gives(policy):
    model = replace(
        shop(25, oi.Gamma(2, 4), order_cost=150, holding_cost=0.2), holdout_scenarios=256
    )
    fill_rate, cost = steady_runs.errors(model, oi.load_policy(policy), budget=400)
    assert abs(fill_rate) < 0.3
    assert abs(cost) < 2


def test_constant_demand_gives_the_economic_order_quantity():
    model = shop(2, oi.Constant(10), order_cost=50, holding_cost=0.1)
    result = oi.optimize(oi.Problem(model, oi.ReorderQuantity(), oi.Service(1)), oi.Grid())
    assert result.params["quantity"]["shop"] == 100
    # An order in every tenth period, and closing stocks of 90, 80, ..., 0.
    assert result.search.cost / result.search.periods == pytest.approx(5 + 4.5, rel=0.01)


def test_a_steady_replay_counts_each_period_alike_and_keeps_the_holdout_apart():
    model = by_hand([("plant", "shop", 1, 2)], {"shop": range(20)}, run="steady")
    problem = oi.Problem(replace(model, history=replace(model.history, holdout=0.25)))
    for holdout, recorded in ((False, range(15)), (True, range(15, 20))):
        path = oi.trajectory(problem, [30], holdout=holdout)
        assert set(path.demand.ravel()) == set(recorded)
        counts = np.unique(path.demand[:, path.warmup :], return_counts=True)[1]
        assert len(set(counts)) == 1


def test_what_the_model_states_is_the_least_that_a_steady_run_gets():
    model = shop(1, oi.Poisson(3))
    assert steady_window(replace(model, warmup=300, horizon=1000)) == (300, 700)
    assert steady_window(replace(model, warmup=1, horizon=3)) == steady_window(model)


@pytest.mark.parametrize(
    ("lead_time", "stock"), [(1, 1e7), (30, None)], ids=["initial stock", "lead time past the end"]
)
def test_nothing_of_a_finite_run_reaches_its_steady_figures(lead_time, stock):
    steady = shop(lead_time, oi.Constant(10))
    node = replace(steady.nodes[0], initial_stock=stock)
    finite = replace(steady, run="finite", horizon=5, nodes=[node])
    result = oi.simulate(oi.Problem(finite), [5 * (lead_time + 1)])
    assert result.steady.fill_rate == pytest.approx(0.5, abs=0.005)


def test_initial_stock_is_not_dropped_in_silence():
    result = oi.simulate(oi.Problem(shop(1, oi.Constant(10), initial_stock=1e7)), [10])
    assert result.search.fill_rate == pytest.approx(0.5)
    assert any("initial_stock" in note for note in result.notes)


def test_a_network_that_never_settles_is_named():
    model = replace(shop(1, oi.Poisson(10)), unmet_demand="backordered", horizon=60)
    model = replace(model, nodes=[replace(model.nodes[0], shortage_cost=1)], holdout_scenarios=64)
    result = oi.simulate(oi.Problem(model, oi.CappedBaseStock()), {"level": 50, "cap": 9})
    assert "has not settled" in finding(result, "steady").text


def test_a_run_that_has_warmed_up_gets_no_warning():
    model = replace(oi.random_mesh(4, 2, 2, seed=5, horizon=150), warmup=100)
    for seed in range(5):
        problem = oi.Problem(model, oi.BaseStock(), scenarios=4, seed=seed)
        assert finding(oi.simulate(problem, 0.4 * problem.space.upper), "steady") is None
