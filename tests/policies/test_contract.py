"""Parameters, state, memory and derived values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import optinv as oi
from tests.by_hand import Run, network, one_shop

MODEL = network(
    [oi.Node("hub"), oi.Node("a"), oi.Node("b")],
    [
        oi.Link("plant", "hub", lead_time=1),
        oi.Link("hub", "a", lead_time=1),
        oi.Link("hub", "b", lead_time=2, share=0.5),
        oi.Link("a", "b", lead_time=1, share=0.5),
    ],
    {"a": [1, 3, 1, 3], "b": [4, 0, 4, 0]},
)


def policy(parameters=None, order=None, **methods):
    declared = {"level": oi.Integer(0, 9, per_node=True)} if parameters is None else parameters
    methods = {"parameters": lambda problem: declared, **methods}
    methods["order"] = order or (lambda state, params: params["level"] - state.position)
    return type("Probe", (oi.Policy,), {k: staticmethod(v) for k, v in methods.items()})()


def space(parameter, model=MODEL):
    return oi.Problem(model, policy({"level": parameter})).space


def with_max_level(**limits):
    nodes = [replace(node, max_level=limits.get(node.name)) for node in MODEL.nodes]
    return replace(MODEL, nodes=nodes)


@pytest.mark.parametrize(
    ("parameter", "labels", "upper", "params"),
    [
        (oi.Real(0, 2.5), ["level"], [2.5], 2.5),
        (oi.Integer(0, 2.5, per_node=True), ["hub", "a", "b"], [2, 2, 2], [2, 2, 2]),
        (oi.Integer(0, [9, 4, 6], groups=["x", "y", "y"]), ["x", "y"], [9, 6], [9, 6, 6]),
        (oi.Integer(0, 5, groups={"a": "y", "b": "y"}), ["hub", "y"], [5, 5], [5, 5, 5]),
        (oi.Integer(0, [9, 4, 6], fixed={"a": 20}), ["hub", "a", "b"], [9, 20, 6], [9, 20, 6]),
        (oi.Integer(0, 5, fixed={"hub": 0}), ["hub", "level"], [0, 5], [0, 5, 5]),
        (oi.Integer(0, 5, start=[1, 2, 9]), ["hub", "a", "b"], [5, 5, 5], [1, 2, 5]),
    ],
)
def test_parameters_are_single_by_node_by_group_or_fixed(parameter, labels, upper, params):
    found = space(parameter)
    assert [label.removeprefix("level[").rstrip("]") for label in found.labels] == labels
    assert found.upper.tolist() == upper
    start = found.to_params(found.start)
    assert start["level"] == (
        params if np.isscalar(params) else dict(zip(MODEL.node_names, params, strict=True))
    )
    assert found.to_candidate(start).tolist() == found.start.tolist()


def test_a_search_keeps_groups_together_and_fixed_values_fixed():
    parameter = oi.Integer(0, 30, groups=[0, 1, 1], fixed={"hub": 17})
    problem = oi.Problem(MODEL, policy({"level": parameter}), oi.Service(0.9))
    found = oi.optimize(problem, oi.GA(), max_evaluations=200)
    levels = found.params["level"]
    assert levels["hub"] == 17
    assert levels["a"] == levels["b"] < 30
    assert found.value == Run(MODEL, level=levels).result.search.cost


def test_a_group_called_like_a_node_keeps_a_label_of_its_own():
    assert len(set(space(oi.Integer(0, 5, groups={"a": "hub", "b": "hub"})).labels)) == 2


def test_max_level_replaces_the_upper_end_of_a_level():
    model = with_max_level(hub=50.7, a=1)
    found = space(oi.Integer(2, 9, per_node=True), model)
    assert (found.lower.tolist(), found.upper.tolist()) == ([2, 1, 2], [50, 1, 9])
    assert space(oi.Integer(0, 9), model).upper.tolist() == [1]


def test_a_policy_with_no_level_opens_empty_and_says_that_it_ignores_max_level():
    steady = policy({"rate": oi.Real(0, 5)}, lambda state, params: params["rate"])
    assert Run(one_shop([0, 0, 1]), steady, rate=2).stock == [0, 2, 3]
    with pytest.warns(oi.InputWarning, match="max_level is ignored"):
        oi.Problem(with_max_level(a=3), steady)


@pytest.mark.parametrize(
    ("name", "seen"),
    [
        ("on_hand", [5, 2, 2, 7]),
        ("position", [5, 7, 14, 28]),
        ("last_demand", [0, 3, 0, 0]),
        ("period", [0, 1, 2, 3]),
    ],
)
def test_the_state_is_that_of_the_start_of_the_period(name, seen):
    echo = policy(order=lambda state, params: getattr(state, name))
    assert Run(one_shop([3, 0, 0, 0], lead_time=2), echo, level=5).order == seen


def test_the_state_shows_the_goods_in_transit_and_the_backlog():
    echo = policy(order=lambda state, params: state.in_transit + 1)
    assert Run(one_shop([0] * 5, lead_time=2), echo, level=0).order == [1, 2, 4, 7, 12]
    echo = policy(order=lambda state, params: state.backlog)
    model = one_shop([3, 1, 0, 0], lead_time=1, unmet_demand="backordered")
    assert Run(model, echo, level=1).order == [0, 2, 3, 1]


def test_memory_carries_a_smoothed_forecast_from_an_initial_parameter():
    def order(state, params):
        forecast = (state.recall("forecast", params["level"]) + state.last_demand) / 2
        state.remember("forecast", forecast)
        return forecast

    assert Run(one_shop([4, 10, 0, 0]), policy(order=order), level=16).order == [8, 6, 8, 4]


def test_memories_can_swap_and_stand_still():
    def order(state, params):
        this, that, kept = (
            state.recall("this", 1),
            state.recall("that", 2),
            state.recall("kept", 10),
        )
        for name, value in {"this": that, "that": this, "kept": kept}.items():
            state.remember(name, value)
        return this + kept

    assert Run(one_shop([0] * 4), policy(order=order), level=0).order == [11, 12, 11, 12]


def test_derived_values_and_the_opening_stock():
    doubled = policy(
        {"half": oi.Integer(0, 9)},
        derive=lambda problem, params: {"level": 2 * params["half"]},
        opening_stock=lambda problem, params: params["half"],
    )
    run = Run(one_shop([0, 0], max_level=7), doubled, half=4)
    assert run.result.params == {"half": 4, "level": {"shop": 7}}
    assert run.stock == [4, 7]


def test_the_setting_describes_the_search_demand():
    setting = oi.Problem(MODEL).setting
    assert setting.peak_demand.tolist() == [0, 3, 4]
    assert setting.mean_demand.tolist() == [0, 2, 2]
    assert setting.demand_sd.tolist() == [0, 1, 2]
    assert setting.flow_sd.tolist() == [1, 0, 2]  # a's own demand and half of b's cancel out
    assert setting.propagate([1, 2, 4]) == pytest.approx(oi.phi_inverse(MODEL) @ [1, 2, 4])
    assert setting.requested([1, 2, 4]) == pytest.approx(oi.share_matrix(MODEL) @ [1, 2, 4])


def from_the_state(state, params):
    state.remember("x", state.recall("x", state.position))
    return 0


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (policy({}), "return a dict such as"),
        (policy({"level": (0, 9)}), "oi.Integer(low, high) or oi.Real(low, high)"),
        (policy({"level": oi.Integer(5, 2)}), "its range is 5 to 2"),
        (policy({"level": oi.Integer(0, [1, 2])}), "one for each of the 3 nodes"),
        (policy({"level": oi.Real(0, np.inf)}), "give one finite number"),
        (policy({"level": oi.Real(0, 1, fixed={"hubb": 1})}), 'Did you mean "hub"?'),
        (policy({"level": oi.Real(0, 1, fixed=[1, 1, 1])}), "give values by node"),
        (policy({"level": oi.Real(0, 1, groups=[1, 2])}), "has 2 group labels"),
        (policy({"level": oi.Real(0, 1, groups="abc")}), "give a label for each node"),
        (policy({"level": oi.Real(0, 1, groups=[["a"], ["b"], ["hub"]])}), "give a label"),
        (policy(order=lambda s, p: p["levle"]), 'params["levle"]; the policy has "level"'),
        (policy(order=lambda s, p: None), "What order() returns: found None"),
        (policy(order=lambda s, p: s.position[:2]), "has 2 entries"),
        (policy(order=lambda s, p: s.recall("x")), "call state.remember for it too"),
        (policy(order=lambda s, p: s.remember("x", 1)), 'Call state.recall("x") first'),
        (policy(order=from_the_state), "depends on the state"),
        (policy(derive=lambda problem, p: None), "return a dict of values"),
        (policy(derive=lambda problem, p: p), '"level", which is a parameter'),
    ],
)
def test_a_broken_contract_is_explained(faulty, message):
    with pytest.raises(oi.PolicyError) as raised:
        oi.Problem(MODEL, faulty)
    assert message in str(raised.value)


def test_a_value_cannot_be_kept_for_a_later_recording():
    kept = []
    hoarder = policy(order=lambda state, params: kept.append(state.position) or kept[0])
    oi.Problem(MODEL, hoarder)
    with pytest.raises(oi.PolicyError, match=r"use state\.recall"):
        oi.Problem(MODEL, hoarder)


def test_given_values_go_by_name_by_position_or_to_all_nodes():
    found = space(oi.Integer(0, 9, per_node=True))
    for given in ([1, 2, 3], np.arange(1, 4), pd.Series({"b": 3, "a": 2, "hub": 1})):
        assert found.to_candidate({"level": given}).tolist() == [1, 2, 3]
    assert found.to_candidate({"level": 4}).tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, '"level" is missing'),
        ({"level": "high"}, 'the value is "high"; it must be a number, 0 or more'),
        ({"level": [1, 2]}, "there are 2 values"),
        ({"level": [1, [2], 3]}, '"a" has [2]'),
        ({"level": [-1, 2, 2]}, '"hub" has -1'),
        ({"level": {"hub": 1, "a": 2}}, 'no value for "b"'),
        ({"level": {"hubb": 1, "a": 2, "b": 2}}, 'Did you mean "hub"?'),
        ({"level": [1, 2, 3]}, "shares level[1], which is 2"),
    ],
)
def test_unusable_values_are_explained(given, message):
    with pytest.raises(oi.InputError) as raised:
        space(oi.Integer(0, 9, groups=[0, 1, 1])).to_candidate(given)
    assert message in str(raised.value)
