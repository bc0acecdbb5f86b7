from dataclasses import dataclass, replace

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import POLICIES
from optinv.testing import check_policy
from tests.by_hand import network, one_shop

MODEL = network(
    [oi.Node("hub"), oi.Node("a"), oi.Node("b")],
    [
        oi.Link("plant", "hub", lead_time=3),
        oi.Link("hub", "a", lead_time=3),
        oi.Link("hub", "b", lead_time=3),
    ],
    {"a": [1, 3] * 4, "b": [0, 4] * 4},
)


def levels(problem, candidate, name="level"):
    return list(problem.to_params(candidate)[name].values())


def test_safety_factors_give_the_textbook_levels_by_tier():
    problem = oi.Problem(MODEL, oi.SafetyFactors(oi.BaseStock()))
    assert problem.space.labels == ("steps[tier 0]", "steps[tier 1]")
    assert levels(problem, [-100, 50], "safety_factor") == [-1, 0.5, 0.5]
    # Four periods of mean demand, and z · sd · √4. The two shops move together: the hub's sd is 3.
    assert levels(problem, [-100, 50]) == pytest.approx([16 - 6, 8 + 1, 8 + 2])


def test_the_mean_is_that_of_the_wrapped_policy():
    problem = oi.Problem(MODEL, oi.SafetyFactors(oi.NetworkedBaseStock(), groups="network"))
    assert levels(problem, [0]) == [12, 8, 8]


def test_scaled_levels_scale_the_full_service_levels():
    plain = oi.Problem(MODEL, oi.BaseStock())
    problem = plain.with_policy(oi.ScaledLevels(oi.BaseStock()))
    assert (problem.space.lower.tolist(), problem.space.upper.tolist()) == ([0], [1000])
    assert levels(problem, [600]) == pytest.approx(0.6 * plain.space.upper)
    rounded = plain.with_policy(oi.ScaledLevels(oi.BaseStock(), step=0.1, whole=True))
    assert levels(rounded, [6]) == [17, 8, 10]


@pytest.mark.parametrize(
    "name", [name for name in POLICIES if not name.startswith(("forecast", "neural"))]
)
@pytest.mark.parametrize("wrapper", [oi.SafetyFactors, oi.ScaledLevels])
def test_any_policy_can_be_wrapped_and_its_parameters_read_back(wrapper, name):
    plain = oi.Problem(MODEL, oi.load_policy(name))
    problem = plain.with_policy(wrapper(plain.policy, groups=["x", "y", "y"]))
    by_link = "split" in plain.space.columns  # one column here, which is handed on
    assert len(problem.space) - by_link == (len(plain.space) - by_link) * 2 // 3
    assert problem.evaluate(problem.space.start).fill_rate[0] == pytest.approx(1)
    for candidate in problem.space.sample(np.random.default_rng(0), 5):
        full = plain.to_candidate(problem.to_params(candidate))
        assert (plain.space.lower <= full).all()
        assert (full <= plain.space.upper).all()
        assert plain.evaluate(full).cost == pytest.approx(problem.evaluate(candidate).cost)


def test_they_keep_the_contract():
    check_policy(oi.SafetyFactors(oi.MinMax()))
    check_policy(oi.ScaledLevels(oi.EchelonBaseStock()))


@pytest.mark.parametrize("optimizer", ["auto", "ga", "optuna", "cmaes", "gradient", "grid", "milp"])
def test_any_optimiser_finds_the_best_factors(optimizer):
    problem = oi.Problem(MODEL, oi.SafetyFactors(oi.BaseStock(), step=0.5), oi.Service(0.9))
    axes = map(np.arange, problem.space.lower, problem.space.upper + 1)
    scores = problem.evaluate(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
    found = oi.optimize(problem, oi.load_optimizer(optimizer), max_evaluations=250)
    assert found.value == pytest.approx(scores.cost[scores.feasible].min())


@dataclass(frozen=True)
class Own(oi.Policy):
    name_of_level: str = "level"

    def parameters(self, problem):
        level = oi.Integer(0, 40, per_node=True, fixed={"a": 5})
        return {self.name_of_level: level, "gain": oi.Real(0.1, 1)}

    def order(self, state, params):
        return params["gain"] * (params[self.name_of_level] - state.position)


def test_fixed_values_max_level_and_single_parameters_are_respected():
    model = replace(MODEL, nodes=[oi.Node("hub", max_level=11), *MODEL.nodes[1:]])
    problem = oi.Problem(model, oi.SafetyFactors(Own(), groups="network"))
    assert problem.space.labels == ("steps", "gain")
    assert levels(problem, [100, 1]) == [11, 5, 12]
    assert levels(problem, problem.space.upper) == [11, 5, 40]


def test_steady_demand_can_still_be_tuned():
    problem = oi.Problem(one_shop([4] * 6), oi.SafetyFactors(oi.BaseStock()))
    assert levels(problem, problem.space.lower) + levels(problem, problem.space.upper) == [0, 8]


class Cover(oi.Reparametrized):
    def parameters(self, problem):
        return {"days": oi.Integer(0, 9), "span": oi.Integer(0, 5)}

    def expand(self, problem, params):
        return {"reorder_point": params["days"] * problem.propagate(problem.mean_demand)}


def test_a_users_own_hands_on_parameters_of_the_same_name():
    problem = oi.Problem(MODEL, Cover(oi.MinMax()))
    assert problem.policy.name == "ss+Cover"
    assert levels(problem, [3, 1]) == [13, 7, 7]


def test_what_does_not_fit_is_explained():
    with pytest.raises(oi.PolicyError, match='returns no "quantity", which "rnq" needs'):
        oi.Problem(MODEL, Cover(oi.ReorderQuantity()))
    with pytest.raises(oi.PolicyError, match=r"Subclass oi\.Reparametrized"):
        oi.Problem(MODEL, oi.SafetyFactors(Own("target")))
    with pytest.raises(oi.InputError, match=r"(?s)policy is .*groups is .*step is 0"):
        oi.SafetyFactors("cbs", groups="tiers", step=0)
