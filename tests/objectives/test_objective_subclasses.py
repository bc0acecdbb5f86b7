"""A subclass of an objective is honoured, or refused; it is never ignored in silence."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import optinv as oi
from optinv.objectives import Objective

PAIR = oi.random_mesh(2, sources=1, suppliers=1, seed=1, horizon=15)
PAIR = replace(PAIR, nodes=[replace(node, shortage_cost=3) for node in PAIR.nodes])


class WeightedSum(oi.Fitness):
    def value(self, holding_cost, reference_cost, fill_rate):
        return 0.5 * (1 - holding_cost / reference_cost) + 0.5 * fill_rate


class Dearest(oi.Cost):
    maximize = True


class FitAndServing(oi.Fitness):
    target = 0.999


class Named(oi.Service):
    """Changes nothing."""


def problem(objective):
    return oi.Problem(PAIR, oi.BaseStock(), objective, scenarios=1)


def test_the_exact_code_refuses_another_formula_which_the_searches_follow():
    own = problem(WeightedSum())
    for call in (lambda p: oi.optimize(p, oi.MILP()), oi.milp_model, oi.clairvoyant_bound):
        with pytest.raises(oi.UnsupportedProblemError, match=r'overrides value\. Use "grid"'):
            call(own)
    truth = oi.optimize(own, oi.Grid())
    assert (truth.objective["class"], truth.objective["overrides"]) == ("WeightedSum", ["value"])
    assert oi.optimize(own).value == pytest.approx(truth.value, rel=5e-3)


def test_another_direction_is_proved():
    found, truth = (oi.optimize(problem(Dearest()), way) for way in (oi.MILP(), oi.Grid()))
    assert (found.status, found.value) == ("optimal", truth.value)
    assert found.value > oi.optimize(problem(oi.Cost()), oi.Grid()).value


def test_the_gradient_is_that_of_the_overridden_value():
    own = problem(WeightedSum())
    point = 0.43 * own.space.upper
    value, gradient = own.value_and_gradient(point)
    quotients = (own.evaluate(point + 1e-5 * np.eye(2)).value - value) / 1e-5
    assert gradient == pytest.approx(quotients, rel=1e-4)


def test_gradient_descent_follows_the_overridden_value():
    own = problem(WeightedSum())
    found = oi.optimize(own, oi.Gradient())
    assert found.value == pytest.approx(oi.optimize(own, oi.Grid()).value, rel=1e-3)


def test_an_overridden_target_is_proved_and_recorded():
    own = problem(FitAndServing(beta=2))
    found = oi.optimize(own, oi.MILP())
    assert (found.status, found.objective["fill_rate"]) == ("optimal", 0.999)
    assert found.value == pytest.approx(oi.optimize(own, oi.Grid()).value)
    assert found.value < oi.optimize(problem(oi.Fitness(beta=2)), oi.Grid()).value


@pytest.mark.parametrize(
    ("base", "members", "settings", "message"),
    [
        (oi.Cost, {"value": lambda *_: 0}, {}, "its value would be ignored.*Write combine"),
        (Objective, {"kind": "own", "value": lambda *_: 0}, {}, "its value would be ignored"),
        (Objective, {"kind": 3}, {}, "kind is"),
        (oi.Service, {"target": 0.5}, {"confidence": 0.9}, "its target would be ignored"),
        (oi.Service, {"fill_rate": 0.5}, {}, "fill_rate = 0.5 would be ignored for 0.98"),
        (oi.Cost, {"target": 95}, {}, "target is 95; it must be a number from 0 to 1"),
        (oi.Cost, {"maximize": lambda _: False}, {}, "maximize is .* true or false"),
    ],
)
def test_what_no_search_can_honour_is_refused(base, members, settings, message):
    objective = type("Own", (base,), members)(**settings)
    for make in (problem, problem(oi.Cost()).with_objective):
        with pytest.raises(oi.InputError, match=f"The objective Own: .*{message}"):
            make(objective)


def test_an_addition_that_nothing_reads_is_warned_of():
    class Scored(oi.Cost):
        def score(self, cost):
            return -cost

    with pytest.warns(oi.InputWarning, match="Scored adds score, which no search reads"):
        problem(Scored())

    class Misspelt(WeightedSum):
        def limit(self, runs):
            return {}

    with pytest.warns(oi.InputWarning, match="Misspelt has limit, .* Did you mean limits"):
        problem(Misspelt())


def test_a_model_file_takes_only_what_reads_back_the_same(tmp_path):
    @dataclass(frozen=True)
    class Budgeted(oi.Service):
        budget: float = 5.0

    path = tmp_path / "model.toml"
    for objective, own in [(WeightedSum(), "value"), (Budgeted(), "budget")]:
        with pytest.raises(oi.InputError, match=f"has its own {own}, which a model file cannot"):
            oi.save_model(replace(PAIR, objective=objective), path)
    assert not path.exists()
    oi.save_model(replace(PAIR, objective=Named(0.9)), path)
    assert oi.load_model(path).objective == oi.Service(0.9)
    assert oi.simulate(problem(Named(0.9)), [9, 9]).objective == oi.Service(0.9).to_dict()
