from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import optinv as oi
from tests import reference
from tests.builders import POLICIES, by_hand, scarce_levels, varied_mesh

both_policies = pytest.mark.parametrize("policy", POLICIES)
EMPTY = {"initial_stock": 0}


def run(model, levels, policy="cbs"):
    return oi.trajectory(oi.Problem(model, POLICIES[policy]), levels)


def test_an_order_of_7_split_evenly_arrives_as_two_halves():
    links = [("plant", "shop", 0.5, 1), ("port", "shop", 0.5, 2)]
    path = run(by_hand(links, {"shop": [0] * 4}, {"shop": EMPTY}), [7])
    assert path.order[0, :, 0].tolist() == [7, 0, 0, 0]
    assert path.arrivals[0, :, 0].tolist() == [0, 3.5, 3.5, 0]


@pytest.mark.parametrize(
    ("rationing", "shipped"), [("proportional", [10 / 3] * 3), ("priority", [7, 3, 0])]
)
def test_stock_of_10_against_three_requests_of_7(rationing, shipped):
    links = [("plant", "hub", 1, 1), *(("hub", shop, 1, 1) for shop in "abc")]
    model = by_hand(links, {"a": [0]}, dict.fromkeys("abc", EMPTY), rationing=rationing)
    path = run(model, [10, 7, 7, 7])
    assert_allclose(path.shipment[0, 0, 1:], shipped, rtol=1e-15)
    assert path.stock[0, 0, 0] == 0


def test_a_node_sells_before_it_ships():
    model = by_hand([("plant", "hub", 1, 1), ("hub", "shop", 1, 1)], {"hub": [4]}, {"shop": EMPTY})
    path = run(model, [5, 4])
    assert (path.sales[0, 0, 0], path.shipment[0, 0, 1]) == (4, 1)


def test_a_lead_time_of_0_from_a_source_lands_before_the_sales():
    path = run(by_hand([("plant", "shop", 1, 0)], {"shop": [5, 5, 5]}, {"shop": EMPTY}), [5])
    assert path.sales[0, :, 0].tolist() == [5, 5, 5]


def test_a_lead_time_of_0_from_a_node_lands_at_the_close():
    links = [("plant", "hub", 1, 1), ("hub", "shop", 1, 0)]
    path = run(by_hand(links, {"shop": [5, 5]}, {"shop": EMPTY}), [20, 5])
    assert path.sales[0, :, 1].tolist() == [0, 5]
    assert path.stock[0, :, 1].tolist() == [5, 0]


def test_a_lead_time_longer_than_the_horizon_never_arrives_and_is_not_ordered_again():
    path = run(by_hand([("plant", "shop", 1, 9)], {"shop": [4, 4, 4, 4]}), [6])
    assert path.order[0, :, 0].tolist() == [0, 4, 2, 0]
    assert path.sales[0, :, 0].tolist() == [4, 2, 0, 0]


@pytest.mark.parametrize("objective", [oi.Service(1), oi.Fitness()])
def test_with_no_demand_at_all_the_fill_rate_is_1_and_nothing_is_held(objective):
    problem = oi.Problem(oi.random_mesh(3, 1, 2, markets=0), objective=objective)
    given = oi.simulate(problem, {"level": 2})
    assert (given.search.fill_rate, given.search.cost) == (1, 3 * 2 * 50)
    result = oi.optimize(problem)
    assert (result.status, result.search.cost) == ("feasible", 0)


@both_policies
@pytest.mark.parametrize("seed", range(16))
def test_the_simulator_follows_the_equations_and_conserves_goods(policy, seed):
    model = varied_mesh(seed)
    problem = oi.Problem(model, POLICIES[policy], scenarios=2, seed=seed)
    levels = scarce_levels(problem, seed)
    path = oi.trajectory(problem, levels)
    expected = [reference.run(model, policy, levels, demand) for demand in path.demand]
    for name in expected[0]:
        assert_allclose(getattr(path, name), [run[name] for run in expected], atol=1e-8)
    assert path.stock.min() >= 0

    lost, stock = (path.demand - path.sales)[:, model.warmup :], path.stock[:, model.warmup :]
    cost = stock @ model.node_values("holding_cost") + lost @ model.node_values("shortage_cost")
    assert problem.evaluate(levels).cost[0] == pytest.approx(cost.sum(axis=1).mean(), rel=1e-12)

    # All that entered the network was sold, is held, or is still on its way.
    initial = model.node_values("initial_stock")
    balance = np.where(np.isnan(initial), levels, initial).sum() - path.stock[:, -1].sum(axis=1)
    for link, shipped in zip(model.links, path.shipment.transpose(2, 0, 1), strict=True):
        balance += shipped.sum(axis=1) * (link.supplier in model.sources)
        balance -= shipped[:, model.periods - link.lead_time :].sum(axis=1)
    assert_allclose(balance, path.sales.sum(axis=(1, 2)), rtol=1e-11)


@both_policies
@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_the_order_of_nodes_and_links_changes_nothing_under_proportional_rationing(policy, seed):
    model, rng = varied_mesh(seed), np.random.default_rng(seed)
    nodes = [model.nodes[i] for i in rng.permutation(len(model.nodes))]
    links = [model.links[i] for i in rng.permutation(len(model.links))]
    problem = oi.Problem(model, POLICIES[policy], scenarios=3)
    params = problem.to_params(scarce_levels(problem, seed))
    shuffled = oi.Problem(replace(model, nodes=nodes, links=links), POLICIES[policy], scenarios=3)
    one, other = (p.evaluate(p.to_candidate(params)) for p in (problem, shuffled))
    assert_allclose([one.cost, one.fill_rate], [other.cost, other.fill_rate], rtol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_theorems_1_and_2_classical_orders_are_bounded_and_stock_stays_below_the_level(seed):
    problem = oi.Problem(varied_mesh(seed, plain=True), oi.BaseStock(), scenarios=4)
    levels = scarce_levels(problem, seed)
    path = oi.trajectory(problem, levels)
    peak_flow = oi.phi_inverse(problem.model) @ problem.setting.peak_demand
    assert (path.stock <= levels + 1e-9).all()
    assert (path.order <= levels + 1e-9).all()
    # The rule's max(0, ·) never acts: the position is never above the level.
    received = path.arrivals.cumsum(axis=1)
    inbound = np.array(
        [[k.customer == n for n in problem.model.node_names] for k in problem.model.links]
    )
    assert (path.stock + path.shipment.cumsum(axis=1) @ inbound - received <= levels + 1e-9).all()
    assert (oi.trajectory(problem, problem.space.upper).order <= peak_flow + 1e-9).all()


@both_policies
@pytest.mark.parametrize("seed", range(8))
def test_full_service_levels_lose_nothing_and_orders_follow_the_closed_forms(policy, seed):
    model, rng = varied_mesh(seed, plain=True), np.random.default_rng(seed)
    peak = rng.uniform(5, 50, len(model.nodes))
    demand = peak * np.minimum(1, rng.uniform(0, [[[1]], [[3]], [[1e9]]], (3, 24, len(peak))))
    nodes = [replace(node, demand=None) for node in model.nodes]
    model = replace(model, nodes=nodes, history=oi.History(demand, model.node_names))
    levels = oi.full_service_levels(model, peak, networked=policy == "nbs")
    path = run(model, levels, policy)
    assert path.unmet.max() < 1e-9
    if policy == "cbs":  # Remark 1
        expected = path.order[:, :-1] @ oi.share_matrix(model).T + demand[:, :-1]
    else:  # Corollary 1, and Theorem 4 while no request is cut
        expected = demand[:, :-1] @ oi.phi_inverse(model).T
        assert (path.stock <= levels + 1e-9).all()
    assert_allclose(path.order[:, 1:], expected, atol=1e-8)


def test_networked_stock_can_pass_its_level_once_a_request_is_cut():
    links = [("plant", "a", 1, 2), ("a", "b", 0.5, 1), ("plant", "b", 0.5, 1)]
    path = run(by_hand(links, {"b": [8, 0, 0, 0, 0, 0]}), [0, 8], "nbs")
    assert path.order[0, :, 0].tolist() == [0, 4, 0, 0, 0, 0]
    assert path.stock[0, :, 0].tolist() == [0, 0, 0, 3, 3, 3]
