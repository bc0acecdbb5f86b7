from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import POLICIES
from tests.builders import by_hand

LINKS = [
    ("plant", "hub", 0.6, 4),
    ("port", "hub", 0.4, 1),
    ("hub", "a", 1.0, 1),
    ("hub", "b", 0.7, 2),
    ("a", "b", 0.3, 1),
]
SALES = np.random.default_rng(0).gamma(3, [[4], [9]], (2, 70)) * np.linspace(1, 2, 70)
MODEL = by_hand(LINKS, dict(zip("ab", SALES, strict=True)), {"a": {"min_order": 9}})
SHOP = by_hand([("plant", "shop", 1.0, 2)], {"shop": [5.0] * 9})


def stock_in(run, t, *, in_detail):
    stock = {}
    for i, name in enumerate(run.model.node_names):
        due = {
            link.supplier: run.shipment[0, t - link.lead_time : t, k].tolist()
            for k, link in enumerate(run.model.links)
            if link.customer == name
        }
        on_order = due if in_detail else sum(map(sum, due.values()))
        stock[name] = oi.Stock(run.stock[0, t - 1, i], on_order, run.backlog[0, t - 1, i])
    return stock


def by_node(model, orders):
    return [sum(o.quantity for o in orders if o.customer == name) for name in model.node_names]


@pytest.mark.filterwarnings("ignore:The policy looks at single open orders")
@pytest.mark.parametrize("unmet", ["lost", "backordered"])
@pytest.mark.parametrize("name", POLICIES)
def test_a_state_of_a_trajectory_gives_its_next_orders(name, unmet):
    problem = oi.Problem(replace(MODEL, unmet_demand=unmet), oi.load_policy(name))
    space = problem.space
    candidate = space.snap(space.lower + 0.6 * (space.upper - space.lower))
    run = oi.trajectory(problem, candidate)
    busiest = 10 + np.argsort(-np.count_nonzero(run.order[0, 10:], axis=1), kind="stable")[:2]
    for t, in_detail in zip(busiest, (False, True), strict=True):
        found = oi.orders(problem, candidate, stock_in(run, t, in_detail=in_detail), period=t)
        assert by_node(MODEL, found) == pytest.approx(run.order[0, t], abs=1e-6)
        assert found


def test_open_orders_in_detail_need_no_history_even_for_a_rule_by_link():
    problem = oi.Problem(MODEL, oi.DualIndex())
    params = {"fast_level": 90, "slow_level": 220, "cap": 30}
    run = oi.trajectory(problem, params)
    for t in range(20, 24):
        found = oi.orders(problem, params, stock_in(run, t, in_detail=True), period=0)
        assert by_node(MODEL, found) == pytest.approx(run.order[0, t], abs=1e-6)
    with pytest.warns(oi.InputWarning, match='only their total is given for "hub"'):
        oi.orders(problem, params, stock_in(run, 20, in_detail=False))


def test_today_follows_the_last_sale_held_out_or_not():
    policy = oi.load_policy("forecast-nbs")
    problem = oi.Problem(MODEL, policy)
    params = problem.to_params(problem.space.start) | {"safety_factor": 1}
    run = oi.trajectory(problem, params)
    earlier = oi.History(SALES.T[:50], ["a", "b"], holdout=0.3)
    stock = stock_in(run, 50, in_detail=False)
    found = oi.orders(oi.Problem(replace(MODEL, history=earlier), policy), params, stock)
    assert by_node(MODEL, found) == pytest.approx(run.order[0, 50])


def test_the_forecasts_for_the_future_are_read():
    def order(future):
        history = replace(SHOP.history, forecast=[[5.0]] * 9 + [[future]] * 3)
        problem = oi.Problem(replace(SHOP, history=history), oi.load_policy("forecast-cbs"))
        params = problem.to_params(problem.space.start) | {"safety_factor": 0, "given_weight": 1}
        return oi.orders(problem, params, {"shop": 0})[0].quantity

    assert (order(5), order(40)) == pytest.approx((15, 120))


def test_the_counted_stock_counts_and_not_the_simulated():
    problem = oi.Problem(SHOP, oi.BaseStock())
    assert oi.orders(problem, [30], {"shop": oi.Stock(4, 6, 2)}) == [("plant", "shop", 22)]
    assert oi.orders(problem, [30], {"shop": 31}) == []


def test_a_capacity_or_a_review_period_is_heeded_and_named():
    capped = replace(SHOP, links=[replace(SHOP.links[0], capacity=7)])
    with pytest.warns(oi.InputWarning, match='"plant -> shop" from 30 to 7'):
        assert oi.orders(oi.Problem(capped), [30], {"shop": 0})[0].quantity == 7
    fortnightly = replace(SHOP, nodes=[oi.Node("shop", review_period=2)])
    with pytest.warns(oi.InputWarning, match='no review period of "shop"'):
        assert oi.orders(oi.Problem(fortnightly), [30], {"shop": 0}) == []


@pytest.mark.parametrize(
    ("sales", "forecast", "words"),
    [
        ([20.0] * 30 + [3], None, "If it is not over yet"),
        ([20.0] * 30 + [0] * 6, None, "no sales in the last 6 periods"),
        ([20.0] * 30, [[20.0]] * 30, "no forecast is given from today on"),
    ],
)
def test_a_history_that_would_mislead_is_named(sales, forecast, words):
    history = oi.History(np.reshape(sales, (-1, 1)), ["shop"], forecast=forecast)
    problem = oi.Problem(replace(SHOP, history=history), oi.load_policy("forecast-cbs"))
    params = problem.to_params(problem.space.start) | {"fall_weight": 0}
    with pytest.warns(oi.InputWarning, match=words):
        oi.orders(problem, params, {"shop": 0})


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        ({}, 'no stock for "shop"; list every node'),
        ({"shop": 1, "shpo": 2}, '"shpo" is not a node'),
        ({"shop": -1}, 'the stock of "shop" is -1'),
        ({"shop": oi.Stock(1, {"port": [3]})}, '"port" does not supply "shop"'),
    ],
)
def test_stock_that_does_not_fit_is_refused(stock, words):
    with pytest.raises(oi.InputError, match=words):
        oi.orders(oi.Problem(SHOP), [30], stock)
