"""Curves, tables, delays and arrays in a rule, each read off the orders of a run."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import optinv as oi
from tests.by_hand import Run, one_shop

CURVES = {
    oi.exp: lambda x: np.exp(x.clip(-700, 700)),
    oi.log: lambda x: np.log(x.clip(1e-300)),
    oi.tanh: np.tanh,
    oi.softplus: lambda x: np.logaddexp(0, x.clip(-700)),
}


@dataclass(frozen=True)
class Rule(oi.Policy):
    rule: object
    declared: object = None

    def parameters(self, problem):
        return self.declared or {"x": oi.Real(-1e15, 1e15)}

    def order(self, state, params):
        return self.rule(state, params)


def orders_at(function, points):
    problem = oi.Problem(one_shop([0], lead_time=3), Rule(lambda _, p: function(p["x"])))
    return problem.simulator("order").totals(points[:, np.newaxis], problem.scenarios, 1)[0]


@pytest.mark.parametrize("curve", CURVES)
def test_a_compiled_curve_is_good_to_the_last_places(curve):
    sizes = np.concatenate([np.geomspace(1e-300, 1e15, 3000), np.linspace(0, 40, 4001)])
    points = np.concatenate([sizes, -sizes])
    found = orders_at(curve, points) - orders_at(lambda x: -curve(x), points)
    assert found == pytest.approx(CURVES[curve](points), rel=2e-15, abs=0)
    assert curve(0.7) == pytest.approx(CURVES[curve](np.array(0.7)))


@pytest.mark.parametrize("curve", [*CURVES, np.exp, np.tanh, np.log])
@pytest.mark.parametrize("x", [0.0, 0.8, -0.3])
def test_the_gradient_of_a_curve(curve, x):
    rule = Rule(
        lambda s, p: 3 + curve(p["x"] + 0.02 * s.on_hand + 0.5 * (curve in (oi.log, np.log)))
    )
    problem = oi.Problem(one_shop([1] * 6), rule)
    _, [slope] = problem.value_and_gradient([x])
    quotient = np.diff(problem.evaluate([[x - 1e-6], [x + 1e-6]]).value)[0] / 2e-6
    assert slope == pytest.approx(quotient, rel=1e-6)


@pytest.mark.parametrize("length", [1, 2, 3, 7, 8, 13])
def test_a_table_repeats(length):
    table = [float(i * i + 1) for i in range(length)]
    run = Run(one_shop([0] * 30), Rule(lambda s, _: oi.lookup(table, s.period - 4)), x=0)
    assert run.order == [table[(t - 4) % length] for t in range(30)]


def test_a_table_of_parameters_with_a_row_for_each_period():
    declared = {"plan": oi.Integer(0, 9, shape=(3, 1))}
    run = Run(
        one_shop([0] * 4),
        Rule(lambda s, p: oi.lookup(p["plan"], s.period), declared),
        plan=[[4], [0], [7]],
    )
    assert (run.order, run.result.params) == ([4, 0, 7, 4], {"plan": [[4], [0], [7]]})


@pytest.mark.parametrize(
    ("periods", "orders"), [(0, [0, 1, 2, 3]), (1, [9, 0, 1, 2]), (3, [9, 9, 9, 0])]
)
def test_a_value_as_it_stood_some_periods_ago(periods, orders):
    rule = Rule(lambda s, p: s.ago(s.last_demand, periods, initial=p["x"]))
    assert Run(one_shop([1, 2, 3, 4]), rule, x=9).order == orders


def layers(state, params):
    seen = oi.concatenate([state.on_hand, np.hstack([state.in_transit, 1.0])[::-1]]) / 10
    hidden = oi.tanh(oi.softplus(params["w"]) @ seen + params["b"])
    return 9 * oi.softplus(hidden @ (params["w"] * hidden[0])[:, :1])


LAYERS = Rule(layers, {"w": oi.Real(-1, 1, shape=(2, 3)), "b": oi.Real(-1, [1, 2], shape=2)})


def test_arrays_of_parameters_multiply_as_matrices():
    w, b = np.array([[0.3, -0.2, 0.9], [0.5, 0.1, -0.7]]), np.array([0.1, -0.4])
    run = Run(one_shop([3, 1, 4], lead_time=2), LAYERS, w=w, b=b)
    stock, in_transit = run.stock[1], run.order[0] + run.order[1]
    hidden = np.tanh(np.logaddexp(0, w) @ [stock / 10, 0.1, in_transit / 10] + b)
    assert run.order[2] == pytest.approx(9 * math.log1p(math.exp(hidden @ w[:, 0] * hidden[0])))


def test_the_gradient_through_arrays_and_delays():
    rule = replace(LAYERS, rule=lambda s, p: s.ago(layers(s, p), 2, p["b"][0]))
    problem = oi.Problem(one_shop([3, 1, 4, 1, 5, 9]), rule)
    point = np.linspace(-0.5, 0.9, 8)
    value, gradient = problem.value_and_gradient(point)
    quotients = (problem.evaluate(point + 1e-7 * np.eye(8)).value - value) / 1e-7
    assert problem.space.labels[:2] == ("w[0,0]", "w[0,1]")
    assert gradient == pytest.approx(quotients, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.filterwarnings("error")
def test_parameters_of_every_kind_come_back_from_a_file(tmp_path, suffix):
    declared = LAYERS.declared | {
        "level": oi.Integer(0, 9, per_node=True),
        "push": oi.Real(0, 2, per_link=True),
        "gain": oi.Real(0, 1),
    }
    rule = Rule(lambda _, p: p["push"] * p["gain"], declared)
    problem = oi.Problem(oi.random_mesh(3, 2, 2, horizon=5), rule, scenarios=2)
    point = problem.space.sample(np.random.default_rng(0), 1)[0].round(3)
    result = oi.simulate(problem, point)
    oi.save_result(result, tmp_path / f"result{suffix}")
    assert (
        problem.to_candidate(oi.load_params(tmp_path / f"result{suffix}")).tolist()
        == point.tolist()
    )
    assert all(
        link in result._repr_html_().replace("&gt;", ">") for link in problem.model.link_names
    )


@pytest.mark.parametrize(
    ("rule", "declared", "message"),
    [
        (lambda s, p: s.ago(s.position, p["x"]), None, "a value of the rule; give a whole number"),
        (lambda s, p: s.ago(s.position, -1), None, "are -1; give a whole number from 0"),
        (lambda s, p: s.arriving(0.5), None, "give a whole number from 0"),
        (lambda s, p: oi.lookup([], s.period), None, "give a list of its entries"),
        (lambda s, p: [1, 2][s.period], None, r"write oi.lookup\(table, index\)"),
        (lambda s, p: s.propagate(s.links.owed), None, "goes by link; add it up by node"),
        (lambda s, p: oi.ByLink([1, 2]), None, "give one for each of 1 links"),
        (None, {"level": oi.Integer(0, 1, per_link=True)}, '"level" goes by node'),
        (None, {"w": oi.Real(0, [1, 2, 3], shape=2)}, "one for each of the 2 cells"),
    ],
)
def test_a_fault_gets_a_remedy(rule, declared, message):
    with pytest.raises(oi.PolicyError, match=message):
        oi.Problem(one_shop([1]), Rule(rule, declared))


def test_values_of_another_shape_are_refused():
    with pytest.raises(oi.InputError, match=r"the shape \(3, 2\); it must be \(2, 3\)"):
        Run(one_shop([1]), LAYERS, w=np.zeros((3, 2)), b=0)
