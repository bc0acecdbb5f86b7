"""Orders by link, allocation and the operations on links, against a plain reading of the guide."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import optinv as oi
from tests import plain_operations
from tests.by_hand import Run, network, one_shop

FAULTS = Path(__file__).parents[1] / "cases" / "faults"
pytestmark = pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")


def random_model(seed, *, smooth=False):
    rng = np.random.default_rng(seed)

    def some_of(**terms):
        return {key: value for key, value in terms.items() if rng.random() < 0.3}

    def lots():
        return (
            {} if smooth else some_of(min_order=rng.uniform(1, 9), order_multiple=rng.uniform(1, 5))
        )

    count = int(rng.integers(2, 6))
    mesh = oi.random_mesh(
        *(count, 2, 2),
        markets=int(rng.integers(1, count + 1)),
        seed=seed,
        horizon=20,
        lead_times=(0, 3),
        demand=oi.Gamma(3, 2),
    )
    nodes = [
        replace(
            node,
            shortage_cost=rng.uniform(2, 9),
            **some_of(review_period=int(rng.integers(2, 4)), review_offset=int(rng.integers(5))),
            **lots(),
        )
        for node in mesh.nodes
    ]
    links = [
        replace(
            link,
            **some_of(
                transit_cost=rng.uniform(0.1, 1),
                in_transit=rng.uniform(0, 9, rng.integers(1, 6)),
                capacity=rng.uniform(3, 12),
                unit_cost=rng.uniform(0, 1),
            ),
            **lots(),
        )
        for link in mesh.links
    ]
    return replace(
        mesh,
        nodes=nodes,
        links=links,
        rationing=("proportional", "priority", "equal_cover")[seed % 3],
        unmet_requests=("cancelled", "backordered")[seed // 3 % 2],
        unmet_demand=str(rng.choice(["lost", "backordered"])),
        search_scenarios=2,
    )


class Greedy(oi.BaseStock):
    """Orders by link from all that it can see, and wishes for amounts far out of range."""

    def order(self, state, params):
        seen, gap = state.links, state.problem.at_customers(params["level"] - state.position)
        return 0.4 * gap + 0.3 * seen.last_order - 0.2 * seen.arriving(1) + 0.1 * seen.in_transit

    def allocate(self, state, params, shortage):
        return 3 * shortage.requests - shortage.position


def plain_rule(name, model, params):
    values = {key: np.array(list(by_name.values()), float) for key, by_name in params.items()}
    level, to = values["level"], [model.node_index[link.customer] for link in model.links]

    def dual_index(state):
        orders = [link.share for link in model.links] * (level - state.position)[to]
        for node in range(len(level)):
            if len(own := [k for k, i in enumerate(to) if i == node]) == 2:
                times = [(model.links[k].lead_time, -model.links[k].unit_cost, k) for k in own]
                (soon, _, fast), (last, _, slow) = sorted(times)
                late = sum(state.arriving(k)[slow] for k in range(soon + 1, last + 9))
                x = state.position[node] - late - state.owed[slow]
                orders[fast] = max(0, values["fast_level"][node] - x)
                rest = level[node] - state.position[node] - orders[fast]
                orders[slow] = min(values["cap"][node], rest)
        return "links", orders

    def greedy(state):
        seen = 0.3 * state.last_order - 0.2 * state.arriving(1) + 0.1 * state.in_transit
        return "links", 0.4 * (level - state.position)[to] + seen

    rules = {
        "dual-index": dual_index,
        "greedy": greedy,
        "cbs": lambda state: level - state.position,
    }
    rules["nbs"] = lambda state: state.propagate(level - state.position)
    allocate = (lambda claims, position, _: 3 * claims - position) if name == "greedy" else None
    return rules[name.removesuffix("-shares")], level, values.get("share"), allocate


def scarce(problem, seed):
    rng, space = np.random.default_rng(seed), problem.space
    shares = rng.uniform(0.05, 0.3, len(space))
    if "split" in space.columns:
        shares[space.columns["split"]] *= 3
    return space.lower + shares * np.minimum(space.upper - space.lower, 150)


def assert_plain(model, name, seed):
    problem = oi.Problem(model, Greedy() if name == "greedy" else oi.load_policy(name))
    point = scarce(problem, seed)
    found, scores = oi.trajectory(problem, point), problem.evaluate(point, by_scenario=True)
    rule, level, shares, allocate = plain_rule(name, model, problem.to_params(point))
    for path, inputs in enumerate(problem.scenarios.inputs):
        mean = problem.setting.mean_demand
        plain = plain_operations.run(model, rule, level, inputs, mean, shares, allocate)
        for key in ("order", "sales", "stock", "shipment"):
            assert getattr(found, key)[path] == pytest.approx(getattr(plain, key), abs=1e-4), key
        for key in ("cost", "holding_cost"):
            assert scores.by_scenario[key][0, path] == pytest.approx(getattr(plain, key).sum())
    return found


NAMES = ["cbs", "nbs", "dual-index", "cbs-shares", "nbs-shares", "greedy"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(12))
def test_a_run_equals_the_plain_reading(name, seed):
    assert assert_plain(random_model(seed), name, seed).sales.any()


@pytest.mark.parametrize("shops", [2, 4, 5, 12])
def test_equal_cover_among_many_with_drawn_lead_times_and_an_idle_shop(shops):
    nodes = [oi.Node(f"shop {i}", demand=oi.Gamma(2, 1 + i)) for i in range(shops)]
    links = [
        oi.Link("hub", n.name, lead_time={1: 0.5, 2 + i % 3: 0.5}) for i, n in enumerate(nodes)
    ]
    model = oi.Model(
        sources=["plant"],
        nodes=[oi.Node("hub"), oi.Node("idle", initial_stock=None), *nodes],
        links=[
            oi.Link("plant", "hub", lead_time=2, transit_cost=0.3),
            oi.Link("hub", "idle", lead_time=1),
            *(replace(link, transit_cost=0.2) for link in links),
        ],
        horizon=25,
        rationing="equal_cover",
        search_scenarios=2,
    )
    found = assert_plain(model, "cbs", shops)
    assert (found.shipment[..., 2:] < found.order[..., 2:] - 0.1).any()
    assert oi.Problem(model).has_gradient


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_matches_finite_differences(name, seed):
    policy = Greedy() if name == "greedy" else oi.load_policy(name)
    problem = oi.Problem(random_model(seed, smooth=True), policy, oi.Cost())
    point = scarce(problem, seed)
    value, gradient = problem.value_and_gradient(point)
    free = problem.space.upper > problem.space.lower
    quotients = (problem.evaluate(point + 1e-6 * np.eye(len(point))).value - value) / 1e-6
    assert gradient[free].any()
    assert gradient[free] == pytest.approx(quotients[free], rel=1e-3, abs=1e-3)


def test_a_request_that_waits_leaves_when_stock_comes():
    model = oi.load_model(FAULTS / "waiting-request" / "model.toml")
    levels = oi.load_params(FAULTS / "waiting-request" / "levels.csv")
    assert Run(model, **levels).result.search.fill_rate == pytest.approx(0.625)
    waiting = Run(replace(model, unmet_requests="backordered"), **levels)
    assert [to_shop for _, to_shop in waiting.shipment[:3]] == [0, 60, 0]


def test_open_orders_count_in_the_first_position():
    folder = FAULTS / "open-orders"
    run = Run(oi.load_model(folder / "model.toml"), **oi.load_params(folder / "levels.csv"))
    assert (run.order[0], run.result.search.fill_rate) == (0, 1)


def test_a_steady_run_says_that_it_ignores_open_orders():
    model = replace(oi.load_model(FAULTS / "open-orders" / "model.toml"), run="steady")
    assert any("in_transit on" in note for note in Run(model, level=40).result.notes)


def test_the_first_review_comes_at_the_offset():
    model = one_shop([2] * 8, review_period=2, review_offset=3)
    assert Run(model, level=20).order == [0, 0, 0, 6, 0, 4, 0, 4]


def test_a_rule_does_not_see_a_drawn_lead_time():
    class Echo(oi.BaseStock):
        def order(self, state, params):
            return oi.where(state.period == 0, 8, oi.where(state.period == 1, state.arriving(0), 0))

    problem = oi.Problem(one_shop([0] * 3, lead_time={1: 0.25, 3: 0.75}), Echo(), scenarios=16)
    run = oi.trajectory(problem, {"level": 0})
    assert set(run.arrivals[:, 1, 0]) == {0, 8}
    assert set(run.order[:, 1, 0]) == {2}


def two_shops(**settings):
    nodes = [oi.Node("hub", initial_stock=10), *(oi.Node(n, initial_stock=0) for n in "ab")]
    links = [oi.Link("plant", "hub", lead_time=5), *(oi.Link("hub", n, lead_time=1) for n in "ab")]
    return network(nodes, links, {"a": [1, 1], "b": [1, 1]}, **settings)


@dataclass(frozen=True)
class Allocating(oi.BaseStock):
    wish: object = None

    def allocate(self, state, params, shortage):
        return self.wish(shortage)


@pytest.mark.parametrize(
    ("wish", "shipped"),
    [
        (lambda s: s.in_turn([1, 0]), [2, 8]),
        (lambda s: [1e9, -1e9], [8, 2]),
        (lambda s: 0, [5, 5]),
        (lambda s: 100 * s.in_proportion(), [5, 5]),
        (lambda s: None, [5, 5]),
    ],
)
def test_no_wish_makes_loses_or_holds_back_goods(wish, shipped):
    run = Run(two_shops(), Allocating(wish), level=[0, 8, 8])
    assert (run.shipment[0][1:], run.stock[0][0]) == (shipped, 0)


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        (lambda s: [1, 2, 3], "has 3 entries; give one for each of 2 customers"),
        (lambda s: s.in_turn([0, 0]), "list the numbers 0 to 1, each once"),
        (lambda s: s.in_turn(s.position), "an order that the model settles"),
    ],
)
def test_a_faulty_allocation_gets_its_line_and_a_remedy(wish, message):
    with pytest.raises(oi.PolicyError, match=rf"allocation\.py, line \d+: .*{message}"):
        oi.Problem(two_shops(), Allocating(wish))


def test_a_rationing_that_the_policy_overrules_is_named():
    problem = oi.Problem(two_shops(rationing="priority"), Allocating(oi.Shortage.in_proportion))
    assert problem.notices == ('rationing = "priority" is ignored where the policy allocates.',)


@pytest.mark.filterwarnings("error::optinv.errors.RangeWarning")
def test_tuned_shares_leave_a_dear_supplier_without_a_warning_on_the_range():
    links = [
        oi.Link("near", "shop", lead_time=1, share=0.4),
        oi.Link("far", "shop", lead_time=4, share=0.6, unit_cost=1),
    ]
    model = network([oi.Node("shop", shortage_cost=2)], links, {"shop": [3, 9, 4, 1, 5, 2] * 4})
    found = oi.optimize(oi.Problem(model, oi.TunedShares(oi.BaseStock()), oi.Cost()), oi.Grid())
    assert found.params["share"] == {"near -> shop": 1, "far -> shop": 0}


def test_a_subclass_that_acts_otherwise_is_not_called_by_the_built_in_name():
    class Alike(oi.BaseStock):
        def allocation(self, state, params, shortage):
            return 0

    names = [policy.name for policy in (Alike(), Allocating(), oi.TunedShares(Allocating()))]
    assert names == ["cbs", "Allocating", "Allocating-shares"]
    assert "Did you mean allocate?" in oi.Problem(two_shops(), Alike()).notices[0]
