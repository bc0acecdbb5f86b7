"""The MILP's answers are right: against the reference cases, and against exhaustive search."""

import json
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import POLICIES, load_policy
from studies.common import BY_GIVEN_SHARES
from studies.validation.generators.tiny import OPERATIONS, plain_problem, tiny_problem
from studies.validation.milp_vs_grid import agree
from tests.builders import by_hand

BOTH_WAYS = [oi.MILP(presolve=presolve, warm_start=False) for presolve in (True, False)]
EVERY_WAY = [*BOTH_WAYS, oi.MILP(warm_start=False, lp_within=0.9)]


def check_against_grid(problem, ways=EVERY_WAY):
    truth = oi.optimize(problem, oi.Grid(), threads=1)
    for milp in ways:
        found = oi.optimize(problem, milp, threads=1)
        assert agree(found, truth), (milp, found.status, found.value, truth.status, truth.value)
        for step in found.history if truth.feasible else ():
            sign = -1 if problem.objective.maximize else 1
            assert step.bound is None or sign * (step.bound - truth.value) <= 1e-8 * truth.value
    return truth


@pytest.mark.parametrize(("name", "row"), [("mesh3", 0), ("mesh3", 3), ("mesh3-costs", 0)])
def test_it_proves_reference_optima(cases, name, row):
    expected = json.loads((cases / name / "expected.json").read_text())["optima"][row]
    target = expected["target_fill_rate"]
    problem = oi.Problem(
        oi.load_model(cases / name / "model.toml"),
        load_policy(expected["policy"]),
        oi.Service(target) if target else oi.Cost(),
    )
    result = oi.optimize(problem, oi.MILP())
    assert (result.status, result.stop_reason) == ("optimal", "proved")
    assert result.value == pytest.approx(expected["value"], rel=1e-9)
    assert result.bound == pytest.approx(expected["value"], rel=1e-6)


@pytest.mark.parametrize("settings", [{}, {"lp_within": 0.5}, {"solver": "appsi_highs"}])
def test_the_account_says_who_did_the_work(mesh3, settings):
    details = oi.optimize(mesh3, oi.MILP(**settings)).details
    assert details["boxes"] > 10
    assert (details["open_boxes"], details["closed_share"]) == (0, 1)
    assert (details["lp_solves"] > details["lp_boxes_closed"]) == ("lp_within" in settings)
    assert (details["milp_solves"] > 0) == (details["milp_seconds"] > 0) == ("solver" in settings)
    assert "proved_radius" not in details


def test_without_presolve_the_solver_alone_proves_a_long_run():
    model = replace(oi.random_mesh(1, 1, 1), horizon=30)
    problem = oi.Problem(model, oi.BaseStock(), oi.Service(0.95), scenarios=1)
    result = oi.optimize(problem, oi.MILP(presolve=False, warm_start=False))
    assert agree(result, oi.optimize(problem, oi.Grid()))
    assert (result.details["boxes"], result.details["points_simulated"]) == (0, 0)
    assert result.details["binaries"] > 20
    assert result.evaluations < 10


@pytest.mark.parametrize("seed", range(6))
def test_it_equals_grid_on_tiny_models(seed):
    check_against_grid(plain_problem(seed))


@pytest.mark.parametrize("seed", [51, 82, 144])
def test_it_equals_grid_where_one_solve_with_tight_ranges_went_wrong(seed):
    check_against_grid(plain_problem(seed))


@pytest.mark.parametrize(
    "policy", [p for p in POLICIES if not p.startswith(("forecast", "neural"))]
)
def test_it_equals_grid_for_each_policy(policy):
    # The solver alone takes minutes over the further parameters of the others.
    ways = EVERY_WAY if policy in BY_GIVEN_SHARES else [oi.MILP(warm_start=False)]
    assert check_against_grid(tiny_problem(14, policy), ways).feasible


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_equals_grid_for_each_operation(operation):
    truth = check_against_grid(tiny_problem(18, "cbs", [operation]))
    assert truth.value != oi.optimize(tiny_problem(18, "cbs"), oi.Grid()).value


class Switching(oi.Policy):
    """Memory, comparisons joined with &, a root of the demand, and a product with the period."""

    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels), "floor": oi.Integer(0, 2)}

    def order(self, state, params):
        smoothed = state.recall("demand")
        state.remember("demand", 0.5 * (smoothed + state.last_demand))
        gap = params["level"] + oi.sqrt(smoothed) - state.position
        is_low = (state.on_hand <= params["floor"]) & (state.period > 0)
        return oi.where(is_low, gap, gap / (1 + state.period))


@pytest.mark.parametrize("policy", [Switching(), oi.ScaledLevels(oi.BaseStock(), step=0.05)])
def test_it_equals_grid_for_rules_of_ones_own(policy):
    check_against_grid(tiny_problem(6, "ss").with_policy(policy))


class RealLevels(oi.BaseStock):
    def parameters(self, problem):
        return {"level": oi.Real(0, problem.full_service_levels)}


@pytest.mark.parametrize("milp", BOTH_WAYS)
def test_real_parameters_are_proved_too(milp):
    model = by_hand([("plant", "shop", 1.0, 1)], {"shop": [3.25, 5.5, 2.0]})
    result = oi.optimize(oi.Problem(model, RealLevels(), oi.Service(1.0)), milp)
    assert result.status == "optimal"
    assert result.params["level"]["shop"] == pytest.approx(8.75, rel=1e-5)


@pytest.mark.parametrize("milp", BOTH_WAYS)
@pytest.mark.parametrize("objective", [oi.Service(1.0), oi.Service(0.9), oi.Cost()])
def test_demands_of_one_and_of_a_million(milp, objective):
    """The nodes share no link, so each one's best level is found by a scan of its own."""
    rng = np.random.default_rng(1)
    demand = {"kiosk": rng.gamma(5, 0.2, 6), "depot": rng.gamma(5, 2e5, 6)}
    costs = {"kiosk": {"shortage_cost": 4e6, "holding_cost": 1e6}, "depot": {"shortage_cost": 4}}
    links = [("plant", "kiosk", 1.0, 1), ("plant", "depot", 1.0, 1)]
    problem = oi.Problem(by_hand(links, demand, costs), oi.BaseStock(), objective)
    result = oi.optimize(problem, milp, max_evaluations=20_000)
    best = np.inf
    for kiosk in range(int(problem.space.upper[0]) + 1):
        low, high = 0.0, problem.space.upper[1]
        for _ in range(4):  # the cost is convex in a level, and the fill rate rises with it
            levels = np.linspace(low, high, 2001).round()
            scores = problem.evaluate(np.column_stack([np.full_like(levels, kiosk), levels]))
            first = scores.ranking()[0]
            low, high = levels[max(0, first - 1)], levels[min(2000, first + 1)]
        best = min(best, scores.value[first] if scores.feasible[first] else np.inf)
    assert result.status == "optimal"
    assert result.value == pytest.approx(best, rel=1e-6)
    assert result.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("milp", BOTH_WAYS)
def test_a_small_shop_behind_a_huge_depot_is_served_or_proved_not_to_be(milp):
    demand = {"depot": [1e6, 1.2e6, 9e5, 1.1e6], "kiosk": [1.0, 2.0, 1.0, 1.5]}
    links = [("plant", "depot", 1.0, 1), ("depot", "kiosk", 1.0, 1)]
    for max_level, status in [(3, "optimal"), (2, "infeasible")]:
        model = by_hand(links, demand, {"kiosk": {"max_level": max_level}})
        result = oi.optimize(oi.Problem(model, oi.BaseStock(), oi.Service(1.0)), milp)
        assert result.status == status
        if result.feasible:
            assert result.params["level"] == {"depot": pytest.approx(2_200_001), "kiosk": 3}


@pytest.mark.parametrize("milp", BOTH_WAYS)
def test_a_model_with_nothing_to_decide(milp):
    model = by_hand([("plant", "shop", 1.0, 1)], {"shop": [0.0, 0.0]})
    for objective in (oi.Service(1.0), oi.Fitness()):
        assert oi.optimize(oi.Problem(model, oi.BaseStock(), objective), milp).status == "optimal"
