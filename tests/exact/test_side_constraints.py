import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import optinv as oi
from studies.validation.generators.tiny import tiny_problem


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    "constraints",
    [
        lambda level: [0.1 * sum(level.values()) <= 0.3],
        lambda level: [level["n1"] == level["n2"], level["n1"] >= 0.5],
    ],
)
def test_the_answer_is_the_best_point_that_keeps_to_them(constraints, presolve):
    problem = tiny_problem(6, "cbs")
    points = np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.space.upper))))
    exact = [{k: v - 1e-12 for k, v in problem.to_params(row)["level"].items()} for row in points]
    allowed = [all(constraints(levels)) for levels in exact]
    milp = oi.MILP(presolve=presolve, constraints=lambda params: constraints(params["level"]))
    result = oi.optimize(problem, milp)
    assert result.status == "optimal"
    assert result.value == pytest.approx(problem.evaluate(points[allowed]).value.min())
    assert result.value > oi.optimize(problem, oi.Grid()).value


def test_a_space_budget_can_put_the_target_out_of_reach(mesh3):
    def within(units):
        return oi.MILP(constraints=lambda params: sum(params["level"].values()) <= units)

    assert oi.optimize(mesh3, within(700)).status == "infeasible"
    assert oi.optimize(mesh3, within(845)).params["level"] == {"n1": 314, "n2": 327, "n3": 204}


def test_a_range_is_two_constraints(mesh3):
    milp = oi.MILP(constraints=lambda params: pyo.inequality(330, params["level"]["n1"], 340))
    assert oi.optimize(mesh3, milp).params["level"]["n1"] == 330


def test_all_unusable_constraints_are_named_at_once(mesh3):
    def constraints(params):
        a, b, _ = params["level"].values()
        stranger = pyo.Var()
        stranger.construct()
        return [a * b <= 5, a <= 400, a < b, a + b, stranger >= a]

    with pytest.raises(oi.InputError) as refusal:
        oi.optimize(mesh3, oi.MILP(constraints=constraints))
    reasons = ["not linear", "strict", "no relation", "no parameter"]
    for fault, number, reason in zip(refusal.value.faults, [1, 3, 4, 5], reasons, strict=True):
        assert f"number {number}" in str(fault)
        assert reason in str(fault)


def test_an_error_in_the_function_names_its_line(mesh3):
    with pytest.raises(oi.InputError, match=r"test_side_constraints.py, line \d+.*KeyError"):
        oi.optimize(mesh3, oi.MILP(constraints=lambda params: params["level"]["n4"] <= 5))
