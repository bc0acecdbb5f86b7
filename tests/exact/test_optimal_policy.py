import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import optinv as oi
from optinv.exact.long_run import optimum
from optinv.exact.long_run.ranges import Ranges, choices, require_small
from optinv.exact.long_run.scope import chances
from studies.yardsticks import published

CASES = list(published())


def shop(demand, lead_time=1, link=None, node=None, **settings):
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop", demand=demand, **{"shortage_cost": 9, **(node or {})})],
        links=[oi.Link("plant", "shop", lead_time=lead_time, **(link or {}))],
        **{"run": "steady", "horizon": 500, "holdout_scenarios": 256, **settings},
        objective=oi.Cost(),
    )


def with_hub(*demands, **settings):
    model, names = shop(oi.Constant(1), **settings), [f"shop {k}" for k in range(len(demands))]
    shops = [oi.Node(k, demand=d, shortage_cost=9) for k, d in zip(names, demands, strict=True)]
    links = [oi.Link("plant", "hub", lead_time=1), *(oi.Link("hub", k, lead_time=1) for k in names)]
    return replace(model, nodes=[oi.Node("hub", holding_cost=0.4), *shops], links=links)


@pytest.mark.parametrize("case", [0, 6, 13, 21, 32, 40, 56, 67])
def test_it_finds_the_published_optima(case):
    name, model, cost = CASES[case]
    best = oi.optimal_policy(model)
    assert best.cost == pytest.approx(cost, abs=0.0051 if "Zipkin" in name else 0.001)
    assert 0 <= best.upper - best.lower <= 2e-6 * best.cost


@pytest.mark.parametrize(
    ("demand", "law"),
    [
        (oi.Poisson(3), stats.poisson(3)),
        (oi.Geometric(2), stats.nbinom(1, 1 / 3)),
        (oi.NegativeBinomial(4, 8**0.5), stats.nbinom(4, 0.5)),
    ],
)
def test_with_backorders_it_is_the_newsvendor(demand, law):
    counts = np.arange(200)
    values, masses = chances(demand)
    assert masses == pytest.approx(law.pmf(values), abs=2e-10)
    over_two = np.convolve(law.pmf(counts), law.pmf(counts))[:200]
    least = min(over_two @ np.maximum(s - counts, 9 * (counts - s)) for s in range(60))
    link = {"unit_cost": 2, "transit_cost": 0.5}
    best = oi.optimal_policy(shop(demand, link=link, unmet_demand="backordered"))
    assert best.cost == pytest.approx(least + 2.5 * law.mean(), rel=1e-5)


MODELS = {
    "lots": shop(oi.Poisson(3), 2, node={"order_multiple": 4, "order_cost": 3}),
    "least order": shop(oi.Poisson(2), 1, link={"min_order": 9}, unmet_demand="backordered"),
    "reviews": shop(oi.Poisson(2), 2, node={"review_period": 3, "review_offset": 4}),
    "capacity": shop(oi.Poisson(2), 1, link={"capacity": 3}, unmet_demand="backordered"),
    "chain": with_hub(oi.Discrete([0, 1, 3])),
    "waiting": with_hub(
        oi.Discrete([0, 1]), unmet_demand="backordered", unmet_requests="backordered"
    ),
    "two shops": with_hub(oi.Discrete([0, 1]), oi.Discrete([0, 2], [0.7, 0.3])),
}


@pytest.mark.parametrize("name", MODELS)
def test_its_policy_costs_what_it_says_and_no_tuned_rule_costs_less(name):
    model = MODELS[name]
    best = oi.optimal_policy(model)
    policy = pickle.loads(pickle.dumps(best.policy))
    found = oi.simulate(oi.Problem(model, policy, scenarios=1), best.params).holdout
    low, high = np.divide(found.intervals["cost"], found.periods)
    assert abs(best.cost - (low + high) / 2) <= high - low
    assert best.table().share.sum() == pytest.approx(1)
    rule = oi.optimize(oi.Problem(model, oi.MinMax(), scenarios=16), max_evaluations=500).holdout
    assert rule.cost >= found.cost - (high - low) * found.periods


def test_a_range_that_is_too_narrow_is_widened(monkeypatch):
    model = shop(oi.Poisson(4), 1, node={"order_cost": 20}, unmet_demand="backordered")
    cost = oi.optimal_policy(model).cost
    monkeypatch.setattr(optimum, "first_ranges", lambda _: Ranges(*np.array([[6.0], [2], [5]])))
    assert oi.optimal_policy(model).cost == pytest.approx(cost, rel=1e-5)


def test_a_state_off_the_table_gets_the_orders_of_the_nearest():
    settings = {"unmet_demand": "backordered", "run": "finite", "warmup": 100}
    model = shop(oi.Constant(2), node={"order_multiple": 4, "initial_stock": 3}, **settings)
    best = oi.optimal_policy(model)
    assert (best.cost, set(best.table()["order[plant -> shop]"])) == (pytest.approx(1), {0, 4})
    assert oi.simulate(oi.Problem(model, best.policy), best.params).search.cost <= 6 * 400


def test_the_threads_do_not_change_it():
    one, two = (oi.optimal_policy(CASES[3][1], threads=threads) for threads in (1, 2))
    assert (one.lower, one.upper) == (two.lower, two.upper)


def test_it_is_drawn_with_a_dot_for_each_common_choice():
    best = oi.optimal_policy(shop(oi.Discrete([1, 2]), 0, unmet_demand="backordered"))
    [dots] = oi.plot_policy(best).axes[0].collections
    assert dots.get_offsets().tolist() == [[0, 2], [1, 1]]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (shop(oi.Poisson(5), 12), r"too large.*about \de\d+ states"),
        (shop(oi.Poisson(1e9)), "too many states"),
        (with_hub(*[oi.Poisson(3)] * 300), "too large"),
        (shop(oi.Gamma(2, 2)), "not in whole units"),
        (shop(oi.Poisson(5), {1: 0.5, 2: 0.5}), "is random"),
        (replace(shop(oi.Poisson(5)), demand=oi.JointDemand(autocorrelation=0.5)), "independent"),
        (shop(oi.Poisson(5), node={"order_multiple": 0.5}), "not whole numbers"),
        (shop(oi.Poisson(5), node={"shortage_cost": 0}), "no node has a shortage_cost"),
        (shop(oi.Poisson(2), link={"capacity": 2}, unmet_demand="backordered"), "clear a backlog"),
        (shop(oi.Poisson(0)), "can never be sold"),
    ],
)
def test_what_it_cannot_take_is_refused_with_the_reason(model, words):
    with pytest.raises(oi.UnsupportedProblemError, match=words):
        oi.optimal_policy(model)


@pytest.mark.parametrize(
    ("link", "orders"),
    [
        ({"min_order": 18}, [18, 19, 20]),
        ({"min_order": 7, "order_multiple": 5}, [10, 15, 20]),
        ({"order_multiple": 5, "capacity": 11}, [5, 10, 15]),
        ({"min_order": 7, "capacity": 3}, [7]),
    ],
)
def test_the_orders_to_try_keep_to_the_terms(link, orders):
    ranges = Ranges(np.array([40.0]), np.zeros(1), np.array([20.0]))
    assert [*choices(shop(oi.Poisson(2), link=link), ranges)[0]] == orders


def test_the_size_counts_only_orders_that_the_terms_allow():
    ranges = Ranges(np.array([1500.0]), np.zeros(1), np.array([1000.0]))
    require_small(shop(oi.Poisson(5), 2, node={"order_multiple": 500}), ranges)
    with pytest.raises(oi.UnsupportedProblemError, match="too large"):
        require_small(shop(oi.Poisson(5), 2), ranges)
