from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.optimizers import auto, gradient
from optinv.optimizers.local_search import local_search
from tests.builders import varied_mesh


def stages(result):
    return {stage["method"]: stage["value"] for stage in result.details["stages"]}


def mesh(nodes, **changes):
    model = oi.random_mesh(nodes, 3, 2, acyclic=True, horizon=30)
    nodes = [replace(node, **changes) for node in model.nodes]
    return replace(model, nodes=nodes, holdout_scenarios=8)


def test_a_small_problem_is_evolved_until_it_converges():
    result = oi.optimize(oi.Problem(mesh(3), scenarios=1))
    assert list(stages(result)) == ["uniform scaling", "evolution", "local search"]
    assert (result.optimizer, result.stop_reason) == ("auto", "converged")


def test_a_large_network_goes_to_the_gradient_which_beats_scaling_and_the_ga():
    problem = oi.Problem(mesh(80), scenarios=16)
    result = oi.optimize(problem, max_evaluations=1500)
    values = stages(result)
    assert list(values) == ["uniform scaling", "gradient", "local search"]
    assert result.feasible
    assert result.value < 0.9 * values["uniform scaling"]
    assert result.value < 0.9 * oi.optimize(problem, oi.GA(), max_evaluations=7500).value


def test_a_large_network_with_jumps_does_without_the_gradient():
    result = oi.optimize(oi.Problem(mesh(70, min_order=20), scenarios=16), max_evaluations=5000)
    values = stages(result)
    assert "gradient" not in values
    assert values["coarse local search"] < 0.9 * values["uniform scaling"]


@pytest.mark.parametrize("optimizer", [oi.Gradient(), oi.CMAES()], ids=["gradient", "cmaes"])
@pytest.mark.parametrize("objective", [oi.Service(0.95), oi.Cost(), oi.Fitness()], ids=str)
def test_the_backends_agree_with_auto_where_the_landscape_is_smooth(optimizer, objective):
    model = mesh(5, shortage_cost=9)
    nodes = [replace(model.nodes[0], min_fill_rate=0.99), *model.nodes[1:]]
    problem = oi.Problem(replace(model, nodes=nodes), objective=objective, scenarios=32)
    result = oi.optimize(problem, optimizer, max_evaluations=4000)
    assert result.feasible
    assert result.value == pytest.approx(oi.optimize(problem, max_evaluations=8000).value, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_local_search_ends_where_no_one_or_two_units_gain(seed):
    problem = oi.Problem(varied_mesh(seed), objective=oi.Service(0.9), scenarios=2)
    evaluator = oi.Evaluator(problem, problem.space.start, threads=1)
    local_search(evaluator, np.random.default_rng(seed), reach=0.2)
    units = np.vstack([np.eye(len(problem.space)), -np.eye(len(problem.space))])
    moves = np.vstack([units, *(units + unit for unit in units)])
    moves = moves[np.abs(moves).max(axis=1) == 1]
    around = problem.evaluate(problem.space.snap(evaluator.best + moves))
    assert around.loss[around.feasible].min() >= evaluator.best_scores.loss[0] * (1 - 1e-4)


def test_the_cost_on_one_path_is_sought_from_many_starts_as_well_as_by_the_ga():
    model = replace(mesh(20, shortage_cost=9), horizon=100)
    problem = oi.Problem(model, objective=oi.Cost(), scenarios=1)
    result, evolved = oi.optimize(problem), oi.optimize(problem, oi.GA(), max_evaluations=40_000)
    assert list(stages(result))[1] == "many starts"
    assert stages(result)["many starts"] <= 1.001 * evolved.value
    assert oi.optimize(problem, max_evaluations=100).evaluations <= 100


@pytest.mark.parametrize(("count", "paths"), [(16, 1), (5, 3)])
def test_gradients_side_by_side_are_those_taken_one_by_one(count, paths):
    problem = oi.Problem(mesh(5, shortage_cost=9), objective=oi.Cost(), scenarios=paths)
    points = problem.space.sample(np.random.default_rng(0), count) / 3
    alone = [problem.value_and_gradient(point)[1] for point in points]
    np.testing.assert_allclose(problem.aim.cost_slopes(count, 2)(points), alone, atol=1e-9)


def test_first_steps_on_parts_of_the_scenarios_end_as_well_as_on_all(monkeypatch):
    problem, sizes = oi.Problem(mesh(40), scenarios=70), set()
    on_all = oi.optimize(problem, max_evaluations=1000)
    step = gradient.gradient_on
    monkeypatch.setattr(gradient, "_WORK_OF_A_PART", 1)
    monkeypatch.setattr(
        gradient, "gradient_on", lambda p, *a, **k: sizes.add(len(p.scenarios)) or step(p, *a, **k)
    )
    on_parts = oi.optimize(problem, max_evaluations=1000)
    assert sizes == {24, 70}
    assert on_parts.feasible
    assert on_parts.value == pytest.approx(on_all.value, rel=0.01)


def test_a_descent_that_gains_nothing_is_tried_with_finer_steps(monkeypatch):
    sizes = []
    monkeypatch.setattr(auto, "descend", lambda _, steps, size, **__: sizes.append(size))
    oi.optimize(oi.Problem(oi.random_mesh(40, 2, 2), scenarios=8), max_evaluations=100)
    assert sizes == pytest.approx([0.02, 0.002])
