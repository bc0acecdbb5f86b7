import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import optinv as oi
from tests.builders import by_hand

MESH = oi.random_mesh(3, 2, 2, horizon=20)


def test_the_range_ends_at_the_full_service_levels_or_at_max_level():
    links = [("plant", "hub", 1, 2), ("hub", "shop", 1, 1)]
    model = by_hand(links, {"shop": [3, 9.5, 4]})
    assert oi.Problem(model, oi.BaseStock()).space.upper.tolist() == [29, 19]
    assert oi.Problem(model).space.upper.tolist() == [19, 19]
    capped = by_hand(
        links, {"shop": [3, 9.5, 4]}, {"hub": {"max_level": 50}, "shop": {"max_level": 7}}
    )
    assert oi.Problem(capped).space.upper.tolist() == [50, 7]
    assert oi.Problem(capped).reference_cost == oi.Problem(model).reference_cost


def test_the_cost_objective_needs_a_shortage_cost():
    with pytest.raises(oi.InputError, match="no node has a shortage_cost"):
        oi.Problem(MESH, objective=oi.Cost())


def test_all_bad_arguments_are_named_at_once():
    with pytest.raises(oi.InputError) as caught:
        oi.Problem("mesh.toml", oi.BaseStock, "service", scenarios=0, seed=-1)
    assert len(caught.value.faults) == 5


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        ([[1, 2]], r"shape \(1, 2\); it must be \(candidates, 3\)"),
        (np.ones((2, 2, 3)), "shape"),
        ([[1, 2, 3], [1, np.nan, 3]], r"Candidate 1 has nan for level\[n2\]"),
        ([-1, 2, 3], r"Candidate 0 has -1 for level\[n1\]"),
        ([1, 2, np.inf], "inf"),
        (["a", 2, 3], "array of numbers"),
    ],
)
def test_bad_candidates_are_refused(candidates, message):
    with pytest.raises(oi.InputError, match=message):
        oi.Problem(MESH).evaluate(candidates)


def test_an_empty_batch_has_empty_scores():
    assert len(oi.Problem(MESH).evaluate(np.empty((0, 3)))) == 0


def test_feasible_candidates_rank_first_and_the_rest_by_their_shortfall():
    problem = oi.Problem(MESH, objective=oi.Service(0.99))
    scores = problem.evaluate(problem.space.upper * [[0.0], [1.0], [0.1], [0.9]])
    assert scores.feasible.tolist() == [False, True, False, True]
    assert scores.ranking().tolist() == [3, 1, 2, 0]
    assert scores.beats(scores[2]).tolist() == [False, True, False, True]


def test_a_target_is_met_within_its_tolerance():
    model = by_hand([("plant", "shop", 1, 5)], {"shop": [100]})
    scores = oi.Problem(model, objective=oi.Service(0.5)).evaluate([[50 - 5e-8], [50 - 2e-7]])
    assert scores.feasible.tolist() == [True, False]


def test_variants_and_pickles_keep_the_scenarios():
    problem = oi.Problem(MESH, scenarios=5, seed=3)
    expected = problem.evaluate([99, 99, 99]).cost
    for other in (problem.with_objective(oi.Fitness()), pickle.loads(pickle.dumps(problem))):
        assert other.evaluate([99, 99, 99]).cost == expected
    assert problem.objective == oi.Service()
    assert_array_equal(
        problem.with_policy(oi.BaseStock()).scenarios.inputs, problem.scenarios.inputs
    )


def test_all_recorded_scenarios_are_searched_and_no_more_are_made_up():
    history = oi.History(np.ones((200, 4, 1)), ["shop"])
    model = replace(by_hand([("plant", "shop", 1, 1)], {"shop": [1]}), history=history)
    assert len(oi.Problem(model).scenarios) == 200
    assert len(oi.Problem(replace(model, search_scenarios=7)).scenarios) == 7
    with pytest.warns(oi.InputWarning, match="has only 200"):
        assert len(oi.Problem(model, scenarios=300).scenarios) == 200


@pytest.mark.filterwarnings("error")
def test_an_edited_derived_value_or_a_strange_name_is_not_passed_over_in_silence():
    problem = oi.Problem(MESH, oi.MinMax())
    params = problem.to_params(problem.space.start)
    assert_array_equal(problem.to_candidate(params), problem.space.start)
    params["level"]["n2"] += 1
    with pytest.warns(oi.InputWarning, match='"level" and "cap" in the params will be ignored'):
        problem.to_candidate(params | {"cap": 3})
