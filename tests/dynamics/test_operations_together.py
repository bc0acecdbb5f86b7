"""Random meshes with random operations: what must hold of every run, and of the search range."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import POLICIES

NODE_OPERATIONS = {
    "order_cost": lambda rng: rng.uniform(1, 30),
    "min_order": lambda rng: rng.uniform(1, 12),
    "order_multiple": lambda rng: rng.uniform(1, 8),
    "review_period": lambda rng: int(rng.integers(2, 5)),
    "min_fill_rate": lambda rng: rng.uniform(0.5, 1),
}
LINK_OPERATIONS = {
    "unit_cost": lambda rng: rng.uniform(0, 2),
    "capacity": lambda rng: rng.uniform(1, 8),
    "lead_time": lambda rng: dict.fromkeys(rng.choice(6, 2, replace=False).tolist(), 0.5),
}
EVERY = [*NODE_OPERATIONS, *LINK_OPERATIONS]


def random_model(seed, operations, nodes=4):
    rng = np.random.default_rng(seed)

    def varied(part, table):
        chosen = [key for key in table if key in operations and rng.random() < 0.6]
        return replace(part, **{key: table[key](rng) for key in chosen})

    mesh = oi.random_mesh(
        nodes, 2, 2, seed=seed, horizon=24, lead_times=(0, 3), demand=oi.Poisson(2.5)
    )
    return replace(
        mesh,
        nodes=[varied(replace(node, shortage_cost=9), NODE_OPERATIONS) for node in mesh.nodes],
        links=[varied(link, LINK_OPERATIONS) for link in mesh.links],
        unmet_demand=("lost", "backordered")[seed % 2],
        rationing=("proportional", "priority")[seed // 2 % 2],
        search_scenarios=4,
    )


def close(left, right):
    return np.allclose(left, right, rtol=1e-9, atol=1e-7)


def before(closing, opening):
    first = np.broadcast_to(opening, closing[:, :1].shape)
    return np.concatenate([first, closing[:, :-1]], axis=1)


def flows(problem, run):
    """By node: what it sent, what was sent to it, and what of that should land in each period."""
    model = problem.model
    sent, bound_for, landing = (np.zeros_like(run.stock) for _ in range(3))
    drawn = np.moveaxis(problem.scenarios.inputs[..., len(model.markets) :], 2, 0)
    drawn = dict(zip(model.random_links, drawn.astype(int), strict=True))
    for k, link in enumerate(model.links):
        customer = model.node_index[link.customer]
        bound_for[..., customer] += run.shipment[..., k]
        if link.supplier in model.node_index:
            sent[..., model.node_index[link.supplier]] += run.shipment[..., k]
        for (path, period), quantity in np.ndenumerate(run.shipment[..., k]):
            due = period + (drawn[k][path, period] if k in drawn else link.lead_time)
            if due < model.periods:
                landing[path, due, customer] += quantity
    return sent, bound_for, landing


@pytest.mark.parametrize(("seed", "policy"), list(enumerate(list(POLICIES) * 3)))
def test_goods_demand_and_money_are_conserved(seed, policy):
    model = random_model(seed, EVERY)
    problem = oi.Problem(model, oi.load_policy(policy))
    space = problem.space
    scarce = space.snap(0.2 * space.sample(np.random.default_rng(seed), 1)[0])
    candidate = scarce if oi.trajectory(problem, scarce).shipment.any() else space.start
    run = oi.trajectory(problem, candidate)
    sent, _, landing = flows(problem, run)
    opening = (run.stock - run.arrivals + run.sales + sent)[0, 0]  # a forecast's is its own
    if levels := problem.to_params(candidate).get("level"):
        opening = np.maximum(0, list(levels.values()))
    waits = model.unmet_demand == "backordered"

    assert run.shipment.any()
    assert min(part.min() for part in (run.stock, run.sales, run.shipment, run.backlog)) > -1e-9
    assert close(run.arrivals, landing)
    assert close(run.stock, before(run.stock, opening) + run.arrivals - run.sales - sent)
    short = run.backlog if waits else run.unmet
    assert close(run.sales + short, run.demand + before(run.backlog, 0))
    assert close(run.unmet, np.minimum(short, run.demand))
    assert close(short * sent, 0)

    cost = (
        run.stock @ model.node_values("holding_cost")
        + short @ model.node_values("shortage_cost")
        + (run.order > 1e-6) @ model.node_values("order_cost")
        + run.shipment @ [link.unit_cost for link in model.links]
    )
    scores = problem.evaluate(candidate)
    assert close(scores.cost, cost.sum(axis=1).mean())
    assert close(scores.fill_rate, 1 - run.unmet.sum() / run.demand.sum())
    for target, slack in zip(problem.targets[1:], scores.slack[0, 1:], strict=True):
        node = model.node_index[target.node]
        served = 1 - run.unmet[..., node].sum() / run.demand[..., node].sum()
        assert close(slack, served - target.fill_rate)


@pytest.mark.parametrize("seed", range(8))
def test_orders_and_shipments_keep_to_their_terms(seed):
    model = random_model(seed, EVERY)
    problem = oi.Problem(model, oi.BaseStock())
    levels = np.random.default_rng(seed).uniform(5, 30, len(model.nodes))
    run = oi.trajectory(problem, levels)
    _, bound_for, _ = flows(problem, run)
    in_transit = np.cumsum(bound_for - run.arrivals, axis=1)
    position = before(run.stock + in_transit - run.backlog, levels)
    for i, node in enumerate(model.nodes):
        wish = np.maximum(0, levels[i] - position[..., i])
        wish *= np.arange(model.periods) % node.review_period == 0
        wish = np.where(wish > 1e-6, np.maximum(wish, node.min_order), 0)
        if node.order_multiple:
            wish = node.order_multiple * np.ceil(wish / node.order_multiple - 1e-6)
        assert close(run.order[..., i], wish)
    for k, link in enumerate(model.links):
        asked = link.share * run.order[..., model.node_index[link.customer]]
        cut = np.minimum(asked, link.capacity or np.inf) - run.shipment[..., k]
        assert cut.min() > -1e-9
        if link.supplier in model.sources:
            assert close(cut, 0)


@pytest.mark.parametrize("operations", [*([name] for name in EVERY), EVERY], ids=[*EVERY, "all"])
def test_the_search_starts_from_full_service(operations):
    for seed, policy in enumerate(["cbs", "nbs", "ss", "echelon"]):
        model = random_model(seed, operations, nodes=3)
        at_peak = [replace(node, demand=oi.Constant(5)) for node in model.nodes]  # the worst case
        problem = oi.Problem(replace(model, nodes=at_peak), oi.load_policy(policy))
        assert problem.evaluate(problem.space.start).fill_rate[0] > 1 - 1e-9


@pytest.mark.parametrize("operations", [[], *([name] for name in EVERY), EVERY], ids=str)
def test_a_range_twice_as_wide_holds_nothing_better(operations):
    for seed, policy in enumerate([oi.BaseStock(), oi.NetworkedBaseStock()] * 2, start=1):
        problem = oi.Problem(random_model(seed, operations, nodes=2), policy, oi.Cost())
        upper = problem.space.upper
        axes = (np.unique(np.rint(np.linspace(0, 2 * end, 161))) for end in upper)
        points = np.array(list(itertools.product(*axes)))
        scores = problem.evaluate(points)
        inside = (points <= upper).all(axis=1) & scores.feasible
        assert scores.cost[inside].min() <= scores.cost[scores.feasible].min() + 1e-9
