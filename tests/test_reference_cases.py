"""Against the figures of an independent implementation."""

import json
from dataclasses import replace

import pytest

import optinv as oi
from tests.builders import POLICIES

SMALL = ["mesh3", "mesh3-costs", "mesh5"]


def rows(folder, kind):
    model = oi.load_model(folder / "model.toml")
    found = json.loads((folder / "expected.json").read_text())[kind]
    assert found
    return [(model, row) for row in found]


def check_simulations(folder):
    for model, row in rows(folder, "simulations"):
        problem = oi.Problem(replace(model, rationing=row["rationing"]), POLICIES[row["policy"]])
        figures = oi.simulate(problem, {"level": row["level"]}).search
        for name in ("cost", "holding_cost", "fill_rate"):
            assert getattr(figures, name) == pytest.approx(row[name], rel=1e-9)


def problem_of(model, row):
    others = {"cost": oi.Cost(), "fitness": oi.Fitness()}
    objective = others.get(row["objective"]) or oi.Service(row["target_fill_rate"])
    return oi.Problem(model, POLICIES[row["policy"]], objective)


@pytest.mark.parametrize("name", [*SMALL, "mesh15"])
def test_simulations_match(cases, name):
    check_simulations(cases / name)


def test_simulations_match_on_real_sales(shared_data):
    check_simulations(shared_data / "favorita")


@pytest.mark.parametrize("name", [*SMALL, "mesh15"])
def test_each_objective_has_the_expected_value_at_the_expected_levels(cases, name):
    for model, row in rows(cases / name, "optima"):
        problem = problem_of(model, row)
        scores = problem.evaluate(problem.to_candidate({"level": row["level"]}))
        assert scores.feasible[0]
        assert scores.value[0] == pytest.approx(row["value"], rel=1e-9)


@pytest.mark.parametrize(
    ("optimizer", "budget"), [(oi.Auto(), 120_000), (oi.GA(), 30_000)], ids=["auto", "ga"]
)
@pytest.mark.parametrize("name", SMALL)
def test_the_heuristics_come_within_a_thousandth(cases, name, optimizer, budget):
    for model, row in rows(cases / name, "optima"):
        result = oi.optimize(problem_of(model, row), optimizer, max_evaluations=budget)
        assert result.status == "feasible"
        assert result.value == pytest.approx(row["value"], rel=1e-3)
