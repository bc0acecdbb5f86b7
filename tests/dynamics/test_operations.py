"""Each operation, on a case that can be followed with a pencil."""

import itertools

import numpy as np
import pytest

import optinv as oi
from optinv.model.scenarios import Scenarios
from tests.by_hand import Run, network, one_shop


def test_backorders_wait_are_served_first_and_cost_by_the_period():
    model = one_shop([3, 4, 0, 1, 0], lead_time=2, unmet_demand="backordered", shortage_cost=2)
    run = Run(model, level=4)
    assert run.order == [0, 3, 4, 0, 1]  # in period 2 the position is 3 in transit less 3 owed
    assert run.sales == [3, 1, 0, 3, 1]
    assert run.backlog == [0, 3, 3, 1, 0]
    assert run.unmet == [0, 3, 0, 1, 0]  # period 3's goods go to those who have waited
    assert run.stock == [1, 0, 0, 0, 3]
    assert run.result.search.cost == 4 + 2 * 7
    assert run.result.search.fill_rate == 4 / 8


def test_a_backlog_is_served_before_other_nodes():
    links = [oi.Link("plant", "hub", lead_time=1, capacity=4), oi.Link("hub", "shop", lead_time=1)]
    demand = {"hub": [5, 0, 0, 0], "shop": [2, 0, 0, 0]}
    model = network([oi.Node("hub"), oi.Node("shop")], links, demand, unmet_demand="backordered")
    run = Run(model, level=2)
    assert run.sales[2] == [3, 0]  # of the 4 that arrive; the shop asks for 2 and gets the last
    assert run.shipment == [[0, 0], [4, 0], [1, 1], [1, 1]]


def test_order_cost_is_for_each_order_placed_and_unit_cost_for_what_is_shipped():
    nodes = [oi.Node("hub"), oi.Node("shop", order_cost=10)]
    links = [
        oi.Link("plant", "hub", lead_time=1, unit_cost=0.5),
        oi.Link("hub", "shop", lead_time=1, unit_cost=2),
    ]
    run = Run(network(nodes, links, {"shop": [5, 0, 0, 0]}), level=[3, 5])
    assert run.order == [[0, 0], [0, 5], [3, 2], [0, 2]]
    assert run.shipment == [[0, 0], [0, 3], [3, 0], [0, 2]]
    assert run.result.search.holding_cost == 10
    assert run.result.search.cost == 10 + 3 * 10 + 3 * 0.5 + 5 * 2


def test_a_rounding_error_is_no_order():
    run = Run(one_shop([0.1, 0.2, 0.7, 0, 0, 0, 0, 0], 3, holding_cost=0, order_cost=1), level=1.1)
    assert run.result.search.cost == 3


def test_min_order_raises_small_orders_only():
    run = Run(one_shop([2, 0, 11, 0, 0], min_order=5), level=8)
    assert run.order == [0, 5, 0, 8, 0]
    assert run.stock == [6, 6, 0, 0, 8]


def test_order_multiple_rounds_up_and_leaves_exact_multiples():
    assert Run(one_shop([1, 0, 7, 0, 0], order_multiple=4), level=8).order == [0, 4, 0, 4, 0]
    assert Run(one_shop([0.3, 0, 0], order_multiple=0.1), level=8).order == [0, 0.3, 0]


def test_the_minimum_comes_before_the_multiple():
    assert Run(one_shop([1, 0, 0], min_order=5, order_multiple=4), level=8).order == [0, 8, 0]


def test_review_period_orders_in_every_third_period():
    run = Run(one_shop([2] * 7, review_period=3), level=6)
    assert run.order == [0, 0, 0, 6, 0, 0, 4]
    assert run.unmet == [0, 0, 0, 2, 0, 0, 0]


@pytest.mark.parametrize("every", [2, 7, 49])
def test_reviews_keep_their_rhythm_through_a_long_run(every):
    run = Run(one_shop([1] * 2000, review_period=every), level=100)
    assert np.flatnonzero(run.order).tolist() == list(range(every, 2000, every))


def test_capacity_cuts_one_link_and_the_next_order_asks_again():
    links = [
        oi.Link("plant", "shop", lead_time=1, share=0.5, capacity=2),
        oi.Link("port", "shop", lead_time=1, share=0.5),
    ]
    run = Run(network([oi.Node("shop")], links, {"shop": [8, 0, 0, 0]}), level=10)
    assert run.order == [0, 8, 2, 0]
    assert run.shipment == [[0, 0], [2, 4], [1, 1], [0, 0]]


def test_capacity_cuts_a_request_before_it_is_rationed():
    nodes = [oi.Node("hub"), oi.Node("a"), oi.Node("b")]
    links = [
        oi.Link("plant", "hub", lead_time=5),
        oi.Link("hub", "a", lead_time=1, capacity=2),
        oi.Link("hub", "b", lead_time=1),
    ]
    run = Run(network(nodes, links, {"a": [6, 0], "b": [6, 0]}), level=[4, 6, 6])
    assert run.shipment[1] == [0, 1, 3]  # 4 units for requests of 2 and 6


def test_random_lead_times_let_orders_overtake():
    problem = oi.Problem(one_shop([0] * 6, {0: 0.2, 1: 0.4, 3: 0.4}), oi.BaseStock())
    demand, lead_times = [1, 2, 3, 0, 0, 0], [1, 3, 1, 0, 1, 1]
    path = Scenarios(np.array([np.transpose([demand, lead_times])], float), markets=1, warmup=0)
    simulator = problem.simulator("order", "arrivals")
    order, arrivals = simulator.by_period(np.array([10.0]), path, 1)[0].T.tolist()
    assert order == [0, 1, 2, 3, 0, 0]
    assert arrivals == [0, 0, 0, 2 + 3, 1, 0]  # the first order comes last


@pytest.mark.parametrize(("floor", "levels", "cost"), [(None, [9, 0], 0), (0.5, [9, 1], 5)])
def test_min_fill_rate_keeps_a_small_shop_from_being_starved(floor, levels, cost):
    nodes = [oi.Node("big"), oi.Node("small", holding_cost=5, min_fill_rate=floor)]
    links = [oi.Link("plant", node.name, lead_time=0) for node in nodes]
    model = network(nodes, links, {"big": [9, 9], "small": [0, 2]})
    everything = np.array(list(itertools.product(range(10), range(3))))
    scores = oi.Problem(model, oi.BaseStock(), oi.Service(0.9)).evaluate(everything)
    best = scores.ranking()[0]
    assert (everything[best].tolist(), scores.cost[best]) == (levels, cost)
