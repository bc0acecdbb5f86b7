from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import POLICIES
from optinv.testing import check_policy
from tests.by_hand import Run, network, one_shop

MESH = replace(oi.random_mesh(5, 2, 3, seed=1, horizon=30), search_scenarios=4)
CHAIN = network(
    [oi.Node("hub"), oi.Node("shop")],
    [oi.Link("plant", "hub", lead_time=1), oi.Link("hub", "shop", lead_time=1)],
    {"shop": [5, 0, 0]},
)


@pytest.mark.parametrize("name", POLICIES)
def test_keeps_the_contract(name):
    check_policy(oi.load_policy(name))


def test_capped_spreads_a_large_order_over_periods():
    assert Run(one_shop([7, 0, 0, 0]), oi.CappedBaseStock(), level=9, cap=3).order == [0, 3, 3, 1]


def test_capped_nbs_caps_the_networked_order():
    run = Run(CHAIN, oi.CappedNetworkedBaseStock(), level=9, cap=[4, 3])
    assert run.order == [[0, 0], [4, 3], [1, 2]]


def test_ss_orders_up_to_its_level_at_or_below_the_reorder_point():
    run = Run(one_shop([4, 1, 0, 7, 0]), oi.MinMax(), reorder_point=3, span=5)
    assert run.order == [0, 0, 5, 0, 7]
    assert run.result.params["level"] == {"shop": 8}


def test_ss_can_wait_for_a_backlog():
    model = one_shop([2, 2, 2, 0], lead_time=0, unmet_demand="backordered")
    assert oi.Problem(model, oi.MinMax()).space.lower[0] < 0
    assert Run(model, oi.MinMax(), reorder_point=-2, span=3).order == [0, 0, 4, 0]


def test_rnq_orders_the_fewest_lots_that_pass_the_reorder_point():
    run = Run(
        one_shop([2, 1, 8, 0], lead_time=0), oi.ReorderQuantity(), reorder_point=5, quantity=3
    )
    assert run.order == [0, 0, 3, 6]  # at positions of 8, 6, 5 and 0


def test_echelon_counts_its_share_of_the_stock_downstream():
    links = [
        oi.Link("plant", "hub", lead_time=1),
        oi.Link("hub", "shop", lead_time=1, share=0.25),
        oi.Link("plant", "shop", lead_time=1, share=0.75),
    ]
    model = network([oi.Node("hub", initial_stock=3), oi.Node("shop")], links, {"shop": [4, 0]})
    run = Run(model, oi.EchelonBaseStock(), echelon_level=[10, 8])
    assert run.order == [[10 - (3 + 8 / 4), 0], [10 - (8 + 4 / 4), 4]]
    assert run.result.params["level"] == {"hub": 8, "shop": 8}


def test_echelon_is_nbs_at_other_levels_which_may_be_negative():
    levels = np.array([300.0, 120, 200, 90, 150])
    echelon = oi.Problem(MESH, oi.EchelonBaseStock()).evaluate(oi.phi_inverse(MESH) @ levels)
    assert echelon.cost == pytest.approx(oi.Problem(MESH).evaluate(levels).cost)
    run = Run(CHAIN, oi.EchelonBaseStock(), echelon_level=[4, 6])
    assert run.order == [[0, 0], [3, 5], [0, 5]]


@pytest.mark.parametrize(
    ("name", "plain"), [("capped", "cbs"), ("capped-nbs", "nbs"), ("ss", "cbs")]
)
def test_the_range_holds_the_plain_policy(name, plain):
    wider, base = (oi.Problem(MESH, oi.load_policy(each)) for each in (name, plain))
    levels = base.space.sample(np.random.default_rng(0), 50)
    others = (wider.space.lower if name == "ss" else wider.space.upper)[5:]
    candidates = np.hstack([levels, np.tile(others, (50, 1))])
    assert wider.evaluate(candidates).cost == pytest.approx(base.evaluate(levels).cost)


@pytest.mark.parametrize("name", POLICIES)
def test_max_level_holds_and_can_widen_the_range(name):
    def with_limit(limit):
        nodes = [replace(node, max_level=limit) for node in MESH.nodes]
        return oi.Problem(replace(MESH, nodes=nodes), oi.load_policy(name))

    tight, wide = with_limit(150), with_limit(5000)
    for candidate in [tight.space.upper, *tight.space.sample(np.random.default_rng(0), 5)]:
        assert max(tight.to_params(candidate).get("level", {"": 0}).values()) <= 150
        if name.removeprefix("forecast-") in ("cbs", "capped", "ss", "rnq"):  # others order ahead
            assert oi.trajectory(tight, candidate).stock.max() <= 150 + 1e-3
    if not name.startswith("forecast-"):
        assert min(wide.to_params(wide.space.upper)["level"].values()) == 5000


@pytest.mark.parametrize("name", POLICIES)
def test_a_network_with_no_demand_holds_next_to_nothing(name):
    problem = oi.Problem(one_shop([0, 0]), oi.load_policy(name))
    assert oi.optimize(problem, oi.GA(), max_evaluations=50).value == (2 if "rnq" in name else 0)


def test_the_dual_index_has_the_range_of_cbs_where_no_choice_moves_the_flow():
    suppliers = {"hub": "abc", "dual": ["a", "hub"], "shop": ["a", "b", "dual"]}
    model = oi.Model(
        sources=list("abc"),
        horizon=10,
        nodes=[oi.Node(name, demand=oi.Constant(6)) for name in suppliers],
        links=[
            oi.Link(supplier, name, share=1 / len(own), lead_time=time)
            for name, own in suppliers.items()
            for time, supplier in enumerate(own, 1)
        ],
    )
    problem = oi.Problem(model, oi.DualIndex(), scenarios=1)
    upper = problem.to_params(problem.space.upper)["slow_level"]
    plain, wide = problem.setting, problem.setting.for_any_shares()
    assert [upper["hub"], upper["dual"]] == wide.full_service_levels[:2].tolist()
    assert upper["shop"] == plain.full_service_levels[2] < wide.full_service_levels[2]
