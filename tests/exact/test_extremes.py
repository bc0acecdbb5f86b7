"""Huge and tiny numbers, long runs and awkward rules get the grid's value, a gap or a refusal."""

from dataclasses import dataclass

import numpy as np
import pytest

import optinv as oi
from optinv.exact.bounds.boxes import BoxBounds, Effort
from optinv.exact.bounds.relaxed_run import Goal
from optinv.exact.incumbent import Incumbent
from optinv.exact.support import box_bounds, subject_of
from optinv.program.instructions import Op
from optinv.program.simplify import replay
from studies.validation import milp_vs_grid as check
from studies.validation.generators.extensions import open_problem
from tests.builders import by_hand


class WholeLots(oi.Policy):
    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels), "lot": oi.Integer(1, 6)}

    def order(self, state, params):
        gap = params["level"] - state.position
        return gap - gap % params["lot"]


class Spread(oi.Policy):
    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels), "over": oi.Integer(0, 4)}

    def order(self, state, params):
        return (params["level"] - state.position) / params["over"]


@dataclass(frozen=True)
class Chaotic(oi.BaseStock):
    """The tent map, which nearly doubles any rounding error in each period."""

    def order(self, state, params):
        wish = state.recall("wish", 0.01 + params["level"] / 97)
        state.remember("wish", 1.9 * oi.minimum(wish, 1 - wish))
        return 6 * wish


def shop(horizon, lead_time, demand, **terms):
    node = oi.Node("shop", demand=demand, shortage_cost=5, **terms)
    links = [oi.Link("plant", "shop", lead_time=lead_time)]
    return oi.Model(sources=["plant"], nodes=[node], links=links, horizon=horizon)


def grid(problem):
    return oi.optimize(problem, oi.Grid(), threads=1)


@pytest.mark.parametrize("seed", range(12))
def test_a_capacity_that_stands_for_no_limit_changes_nothing(seed):
    nodes = [oi.Node("hub", holding_cost=0.5), oi.Node("shop", demand=oi.Gamma(3, 1))]
    links = [
        oi.Link("plant", "hub", lead_time=1, capacity=1e15),
        oi.Link("hub", "shop", lead_time=1),
    ]
    model = oi.Model(sources=["plant"], nodes=nodes, links=links, horizon=6)
    problem = oi.Problem(model, oi.BaseStock(), oi.Service(0.9), scenarios=1, seed=seed)
    assert check.milp_verdict(problem, grid(problem), oi.MILP(), 120) == "proved"
    assert check.export_verdict(problem, grid(problem), 120, False) == "exact, solved"


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (shop(52, 2, oi.Gamma(3, 2), order_cost=3), WholeLots()),
        (shop(100, 1, oi.Poisson(3)), Chaotic()),
    ],
)
def test_rules_whose_ranges_run_away_are_proved_and_not_exported(model, policy):
    problem = oi.Problem(model, policy, oi.Cost(), scenarios=1)
    assert check.milp_verdict(problem, grid(problem), oi.MILP(warm_start=False), 120) == "proved"
    with pytest.raises(oi.UnsupportedProblemError, match="Narrow the ranges"):
        oi.milp_model(problem)


def test_a_divisor_that_may_be_0_is_proved_and_exported_as_a_relaxation():
    problem = oi.Problem(shop(6, 1, oi.Poisson(3)), Spread(), oi.Cost(), scenarios=1)
    assert check.milp_verdict(problem, grid(problem), oi.MILP(warm_start=False), 120) == "proved"
    assert check.export_verdict(problem, grid(problem), 120, True) == "not exact, solver below it"


def test_where_rounding_errors_grow_the_ranges_grow_with_them():
    problem = oi.Problem(shop(100, 1, oi.Poisson(3)), Chaotic(), oi.Cost(), scenarios=1)
    bounds = box_bounds(problem)
    (order,) = bounds.program.names["order"]
    for level in range(10):
        low, high = bounds.ranges(np.full((2, 1), level))[0, :, order, :2].T
        simulated = oi.trajectory(problem, [level]).order[0, :, 0]
        assert ((low <= simulated) & (simulated <= high)).all()
        assert high[5] - low[5] < 1e-9 < 1 < high[-1] - low[-1]


@pytest.mark.parametrize(("demand", "is_exact"), [(oi.Poisson(2), True), (oi.Gamma(4, 0.5), False)])
def test_a_jump_is_exact_only_where_the_stock_moves_in_steps(demand, is_exact):
    problem = oi.Problem(shop(8, 1, demand, order_cost=4), oi.MinMax(), oi.Cost(), scenarios=1)
    expected = "exact, solved" if is_exact else "not exact"
    assert check.export_verdict(problem, grid(problem), 120, False) == expected


def test_an_export_is_exact_only_at_sizes_that_a_solver_can_tell_apart():
    def export(unit):
        model = by_hand([("plant", "shop", 1.0, 1)], {"shop": [2 * unit, 3 * unit, unit]})
        return oi.milp_model(oi.Problem(model, oi.BaseStock(), oi.Service(0.9)))

    assert [export(unit).is_exact for unit in (1e-6, 1, 1e4, 1e7)] == [False, True, True, False]
    with pytest.raises(oi.UnsupportedProblemError, match=r"number \S+e\+12.*larger units"):
        export(1e12)


@pytest.mark.parametrize("unit", [1e-6, 1e13])
def test_the_clairvoyant_bound_scales_with_the_demand(unit):
    model = by_hand([("plant", "shop", 1.0, 2)], {"shop": unit * np.array([3.0, 5.0, 2.0, 10.0])})
    bound = oi.clairvoyant_bound(oi.Problem(model, None, oi.Service(0.85)))
    assert 1.99999 * unit < bound <= 2 * unit


@pytest.mark.parametrize("unit", [1e-6, 1, 1e13])
def test_so_does_the_clairvoyant_bound_of_a_tail_cost(unit):
    demand, nodes = unit * np.array([3.0, 5.0, 2.0, 10.0]), {"shop": {"shortage_cost": 9}}
    model = by_hand([("plant", "shop", 1.0, 2)], {"shop": demand}, nodes)
    bound = oi.clairvoyant_bound(oi.Problem(model, None, oi.CVaR(1.0)))
    assert 4.9999 * unit < bound <= 5 * unit


def test_a_wide_range_does_not_loosen_a_side_constraint():
    model = shop(6, 1, oi.Constant(10), max_level=1e15)
    problem = oi.Problem(model, oi.BaseStock(), oi.Cost(), scenarios=1)
    result = oi.optimize(problem, oi.MILP(constraints=lambda p: p["level"]["shop"] <= 7))
    assert (result.status, result.params["level"]) == ("optimal", {"shop": 7})


def test_a_total_may_be_negative():
    problem = oi.Problem(shop(6, 1, oi.Constant(3)), oi.BaseStock(), scenarios=1)
    recorder, moved = replay(problem.program)
    recorder.nonnegative.update(moved[old] for old in problem.program.nonnegative)
    falling = recorder.sum([(-1.0, recorder.read(Op.PERIOD))], 2.0)
    program = recorder.finish({"totals": [moved[problem.program.names["totals"][0]], falling]})
    bounds = BoxBounds(program, "totals", subject_of(problem, problem.scenarios.inputs))
    box = np.array([[[2.0], [5.0]]])
    for allowance, is_open in [(-3.0, True), (-3.1, False)]:  # 2 + 1 + 0 − 1 − 2 − 3
        goal = Goal(np.array([1.0, 0.0]), np.inf, np.array([np.inf, allowance]))
        assert np.isfinite(bounds.judge(box, goal, Effort()).bound[0]) == is_open


@pytest.mark.parametrize("seed", [*range(40), 505, 1536])  # the last two weigh a negative total
def test_random_problems_contradict_nothing(seed):
    found = check.verdicts(seed, seconds=0.2)
    assert not check.is_wrong(found), found


@pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_problems_with_the_extensions_contradict_nothing(seed):
    found = check.verdicts(seed, seconds=0.2, extensions=True)
    assert not check.is_wrong(found), found


def test_a_lone_solution_with_no_room_around_it_is_not_proved_away():
    problem = open_problem(696)  # a budget of 0, among levels of 45 million
    assert oi.optimize(problem, oi.MILP(presolve=False, warm_start=False)).status == "optimal"


def test_the_random_check_notices_a_bound_that_is_too_high(monkeypatch):
    least_loss = Incumbent.least_loss
    monkeypatch.setattr(Incumbent, "least_loss", lambda *given: 1.5 * least_loss(*given))
    assert any(check.is_wrong(check.verdicts(seed, seconds=5)) for seed in range(1, 40, 3))


def test_the_random_check_notices_an_export_that_is_not_exact(monkeypatch):
    problem = oi.Problem(shop(6, 1, oi.Poisson(3)), Spread(), oi.Cost(), scenarios=1)
    model = oi.milp_model(problem)
    model.is_exact = True
    monkeypatch.setattr(oi, "milp_model", lambda _: model)
    assert check.export_verdict(problem, grid(problem), 120, False) == "WRONG optimum"
