from dataclasses import replace

import pytest

import optinv as oi
from tests.builders import by_hand

MESH = replace(oi.random_mesh(2, 1, 2, horizon=15), search_scenarios=8, holdout_scenarios=0)


def test_the_target_holds_on_fresh_demand_only_with_confidence():
    fresh = oi.Problem(MESH, objective=oi.Service(0.95), scenarios=100_000, seed=999)

    def times_met(objective):
        problems = [oi.Problem(MESH, objective=objective, seed=seed) for seed in range(20)]
        found = [oi.optimize(problem, max_evaluations=1500).params for problem in problems]
        return fresh.evaluate([fresh.to_candidate(params) for params in found]).feasible.sum()

    assert times_met(oi.Service(0.95)) <= 14
    assert times_met(oi.Service(0.95, confidence=0.95)) >= 18


def test_the_margin_is_reported_and_claims_no_proof():
    result = oi.optimize(oi.Problem(MESH, objective=oi.Service(0.95, 0.9)), oi.Grid())
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == {"kind": "service", "fill_rate": 0.95, "confidence": 0.9}
    assert 0.95 <= result.details["confidence"]["assured_fill_rate"] < 0.97


def test_a_target_that_only_the_search_scenarios_allow_is_no_solution():
    problem = oi.Problem(MESH, objective=oi.Service(0.9999999, 0.99), scenarios=1)
    nodes = [
        replace(node, max_level=end)
        for node, end in zip(MESH.nodes, 0.8 * problem.space.upper, strict=True)
    ]
    problem = oi.Problem(replace(MESH, nodes=nodes), objective=problem.objective, scenarios=1)
    result = oi.optimize(problem, max_evaluations=500)
    assert (result.search.fill_rate, result.status) == (1, "no_solution")


def test_confidence_is_refused_where_no_sample_can_give_it():
    model = by_hand([("plant", "shop", 1, 1)], {"shop": [1, 2, 3]})
    with pytest.raises(oi.InputError, match=r"needs 12 periods.* the 3 searched"):
        oi.optimize(oi.Problem(model, objective=oi.Service(0.9, 0.95)))
    with pytest.raises(oi.InputError, match="Use a target below 1"):
        oi.Service(1, confidence=0.95)
