import math
from dataclasses import replace

import pytest

import optinv as oi
from optinv.exact.milp import perfect_information
from optinv.exact.milp.solvers import Outcome
from studies.validation.generators.tiny import extended_problem, plain_problem
from studies.validation.generators.wide import wide_problem
from tests.builders import by_hand

SHOP = by_hand([("plant", "shop", 1.0, 2)], {"shop": [3.0, 5.0, 2.0, 10.0]})


def test_foresight_holds_only_what_must_be_there_before_the_first_order_lands():
    # The 5 units for period 1 wait through period 0. A quarter of the demand may be lost.
    assert oi.clairvoyant_bound(oi.Problem(SHOP, None, oi.Service(1.0))) == pytest.approx(5)
    assert oi.clairvoyant_bound(oi.Problem(SHOP, None, oi.Service(0.85))) == pytest.approx(2)
    assert oi.clairvoyant_bound(oi.Problem(SHOP, None, oi.Service(0.75))) == pytest.approx(0)


def test_goods_are_conserved_where_a_depot_splits_them():
    links = [("plant", "depot", 1.0, 9), ("depot", "a", 1.0, 1), ("depot", "b", 1.0, 1)]
    shop = {"initial_stock": 0, "shortage_cost": 7}
    nodes = {"depot": {"initial_stock": 6}, "a": shop, "b": shop}
    model = by_hand(links, {"a": [0.0, 5.0], "b": [0.0, 5.0]}, nodes)
    assert oi.clairvoyant_bound(oi.Problem(model, None, oi.Cost())) == pytest.approx(4 * 7)


def test_a_target_beyond_foresight_is_infinitely_bad():
    model = replace(SHOP, nodes=[oi.Node("shop", initial_stock=7)])
    assert oi.clairvoyant_bound(oi.Problem(model, None, oi.Service(1.0))) == math.inf


def test_the_fitness_is_bounded_from_above():
    problem = oi.Problem(SHOP, oi.BaseStock(), oi.Fitness())
    at_full_service = (1 - 5 / problem.reference_cost) ** 2
    assert oi.clairvoyant_bound(problem) == pytest.approx(at_full_service, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [plain_problem, extended_problem])
def test_no_policy_beats_it(make, seed):
    problem = make(seed)
    bound, best = oi.clairvoyant_bound(problem), oi.optimize(problem, oi.Grid())
    sign = -1 if problem.objective.maximize else 1
    assert bound >= 0
    assert not best.feasible or sign * bound <= sign * best.value + 1e-7


def test_a_fitness_of_which_the_solver_proves_nothing_is_bounded_by_one(monkeypatch):
    problem = wide_problem(101231)
    assert oi.optimize(problem, oi.Grid()).value <= oi.clairvoyant_bound(problem) <= 1
    monkeypatch.setattr(perfect_information, "solve", lambda *_: Outcome(finished=True))
    assert oi.clairvoyant_bound(problem) == 1


def test_too_large_or_too_slow_names_the_remedy(mesh3):
    with pytest.raises(oi.UnsupportedProblemError, match="Give --scenarios 40 or fewer"):
        oi.clairvoyant_bound(oi.Problem(oi.random_mesh(15)))
    with pytest.raises(oi.UnsupportedProblemError, match="not found within 1e-09 s"):
        oi.clairvoyant_bound(mesh3, time_limit=1e-9)
