"""What the MILP refuses, and what it returns when it is stopped or its solver goes wrong."""

import math
import random
from dataclasses import replace

import highspy
import numpy as np
import pytest

import optinv as oi
from optinv.exact.milp import solvers
from optinv.testing import OptimizerContract
from studies.validation.generators.tiny import plain_problem
from studies.validation.milp_vs_grid import agree

MESH3_OPTIMUM = 10723.840628456574


class TestMILP(OptimizerContract):
    optimizer = oi.MILP()


class Rule(oi.Policy):
    def __init__(self, rule):
        self._rule = rule

    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels), "gain": oi.Real(0.1, 1.0)}

    def order(self, state, params):
        return self._rule(params["level"] - state.position, params["gain"])


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (lambda gap, gain: gain * gap, "multiplies by the real parameter gain"),
        (lambda gap, gain: gap / gain, "divides by the real parameter gain"),
        (lambda gap, gain: gap * gap, "multiplies by a value that moves with the stock"),
        (lambda gap, gain: oi.sqrt(gap), "takes the root of a value that moves with the stock"),
    ],
)
def test_it_says_which_part_of_a_rule_is_not_piecewise_linear(mesh3, rule, reason):
    with pytest.raises(oi.UnsupportedProblemError, match=f'{reason}.*"auto"'):
        oi.MILP().check(mesh3.with_policy(Rule(rule)))


def test_only_memory_limits_the_scenarios_and_the_refusal_says_how_many_fit():
    model = oi.random_mesh(15, horizon=400)
    with pytest.raises(oi.UnsupportedProblemError, match=r"1,000 scenarios.*GB") as refusal:
        oi.MILP().check(oi.Problem(model, scenarios=1000))
    most = int(str(refusal.value).split("It takes ")[1].split()[0])
    assert most > 128
    oi.MILP().check(oi.Problem(model, scenarios=most))
    with pytest.raises(oi.UnsupportedProblemError):
        oi.MILP().check(oi.Problem(model, scenarios=most + 8))


def test_a_model_too_large_is_refused_with_its_size():
    problem = oi.Problem(oi.random_mesh(100), scenarios=1)
    for call in (oi.MILP(presolve=False).check, oi.milp_model):
        with pytest.raises(oi.UnsupportedProblemError, match=r"too large.*100 nodes over 50 per"):
            call(problem)
    with pytest.raises(oi.UnsupportedProblemError, match=r"too large.*1,000 nodes over 50 per"):
        oi.MILP().check(oi.Problem(oi.random_mesh(1000, acyclic=True), scenarios=1))


def test_bad_settings_are_refused(mesh3, capfd):
    with pytest.raises(oi.InputError, match=r"(?s)presolve is 1.*constraints is 5"):
        oi.MILP(presolve=1, constraints=5)
    for settings in (
        {"gap": 1},
        {"workers": 2, "scheduler": "a"},
        {"workers": 2, "presolve": False},
    ):
        with pytest.raises(oi.InputError, match=next(iter(settings))):
            oi.MILP(**settings)
    with pytest.raises(oi.UnsupportedProblemError, match='no solver "cplexx"'):
        oi.optimize(mesh3, oi.MILP(solver="cplexx"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(3))
def test_another_pyomo_solver_gives_the_same_proof(seed, capfd):
    problem = plain_problem(seed)
    found = oi.optimize(problem, oi.MILP(solver="appsi_highs", presolve=False, warm_start=False))
    assert agree(found, oi.optimize(problem, oi.Grid()))
    assert found.details["milp_boxes_closed"] > 0
    assert capfd.readouterr() == ("", "")


def test_a_spent_budget_leaves_a_valid_bound_the_same_on_any_threads(mesh3):
    problem = mesh3.with_objective(oi.Service(0.95))
    one, two = (oi.optimize(problem, oi.MILP(), max_evaluations=200, threads=n) for n in (1, 2))
    assert (one.status, one.stop_reason) == ("feasible", "max_evaluations")
    assert 0 < one.bound < 3432.5075 < one.value
    assert one.gap == pytest.approx(1 - one.bound / one.value)
    assert one.details["open_boxes"] > 0
    assert (one.params, one.bound, one.details["boxes"]) == (
        two.params,
        two.bound,
        two.details["boxes"],
    )


@pytest.mark.parametrize("presolve", [True, False])
def test_ctrl_c_returns_the_best_levels_and_a_valid_bound(mesh3, presolve, capfd):
    calls = []

    def press_ctrl_c(now, share):
        calls.extend([now] if now.bound is not None else [])
        if len(calls) == (1 if presolve else 4):
            raise KeyboardInterrupt

    problem = mesh3.with_objective(oi.Service(0.95))
    result = oi.optimize(problem, oi.MILP(presolve=presolve), progress=press_ctrl_c)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert result.bound < 3432.5075 < result.value
    assert capfd.readouterr() == ("", "")


def test_the_solver_stops_at_the_time_limit(mesh3):
    problem = mesh3.with_objective(oi.Service(0.95))
    result = oi.optimize(problem, oi.MILP(presolve=False), time_limit=1)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")


@pytest.mark.parametrize("outcome", [solvers.Outcome(), solvers.Outcome(math.inf, finished=True)])
def test_a_solver_that_fails_or_denies_the_best_point_is_not_believed(mesh3, monkeypatch, outcome):
    monkeypatch.setattr(solvers, "solve", lambda *_: outcome)
    result = oi.optimize(mesh3, oi.MILP(solver="appsi_highs"))
    assert (result.status, result.value) == ("optimal", pytest.approx(MESH3_OPTIMUM))
    assert result.details["milp_solves"] > result.details["milp_boxes_closed"] == 0


def test_it_prints_nothing_and_leaves_global_state_alone(mesh3, capfd):
    callers = highspy.Highs()
    callers.silent()
    callers.setOptionValue("threads", 2)  # HiGHS refuses a second thread count in one thread
    callers.minimize(callers.addIntegral(lb=1))
    state = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    try:
        result = oi.optimize(mesh3, oi.MILP(lp_within=0.5))
        alone = oi.optimize(plain_problem(0), oi.MILP(presolve=False))
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    assert min(result.details["lp_pivots"], alone.details["milp_boxes_closed"]) > 0
    assert state == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def test_a_rule_that_runs_away_gets_no_false_proof():
    model = replace(oi.random_mesh(1, 1, 1), horizon=200)
    problem = oi.Problem(model, _Explosive(), oi.Service(0.9), scenarios=1)
    assert agree(oi.optimize(problem, oi.MILP(warm_start=False)), oi.optimize(problem, oi.Grid()))


class _Explosive(oi.BaseStock):
    def order(self, state, params):
        return super().order(state, params) + 99 * oi.maximum(0, state.position - 250)
