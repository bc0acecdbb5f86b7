from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import optinv as oi
from studies.validation.generators.tiny import plain_problem
from tests.builders import POLICIES, by_hand, scarce_levels, varied_mesh


def solved(model):
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-9})
    return model


def with_priority(problem, objective):
    model = replace(problem.model, rationing="priority")
    return oi.Problem(model, problem.policy, objective, scenarios=len(problem.scenarios))


@pytest.mark.parametrize(("seed", "policy"), [(1, "cbs"), (5, "nbs"), (7, "nbs")])
def test_with_the_levels_fixed_the_trajectory_is_the_simulators(seed, policy):
    """The model is built for the whole range, so its rows alone must force every value."""
    mesh = replace(varied_mesh(seed), horizon=12, rationing="priority")
    problem = oi.Problem(mesh, POLICIES[policy], oi.Service(0.0), scenarios=2)
    levels, model = scarce_levels(problem, seed).round(), oi.milp_model(problem)
    for variable, level in zip(model.params["level"].values(), levels, strict=True):
        variable.fix(level)
    run, links = oi.trajectory(problem, levels), [(k.supplier, k.customer) for k in mesh.links]
    assert model.is_exact
    assert run.unmet.any()
    for sense in (pyo.minimize, pyo.maximize):
        model.objective.sense = sense
        solved(model)
        for name in ("stock", "sales", "order", "unmet", "arrivals", "shipment"):
            keys = links if name == "shipment" else [(node,) for node in mesh.node_names]
            for (scenario, t, column), value in np.ndenumerate(getattr(run, name)):
                variable = model.component(name)[scenario, t, *keys[column]]
                assert variable.value == pytest.approx(value, abs=1e-5)
        assert pyo.value(model.fill_rate) == pytest.approx(problem.evaluate(levels).fill_rate[0])


def test_proportional_rationing_is_a_relaxation_that_is_exact_at_a_point(mesh3):
    problem, levels = mesh3.with_objective(oi.Service(0.95)), np.array([253, 277, 157])
    near = solved(oi.milp_model(problem, lower=levels - 1, upper=levels + 1))
    assert not near.is_exact
    assert 0.99 * 3432.5075 < pyo.value(near.cost) < 3432.5076
    at_point = solved(oi.milp_model(problem, lower=levels, upper=levels))
    assert at_point.is_exact
    assert pyo.value(at_point.cost) == pytest.approx(3432.507575804915)


def test_the_fitness_stands_as_its_logarithm():
    problem = with_priority(plain_problem(3), oi.Fitness())
    model, truth = solved(oi.milp_model(problem)), oi.optimize(problem, oi.Grid())
    assert truth.value <= np.exp(pyo.value(model.objective)) <= truth.value * 1.0001


def test_constraints_reach_the_model():
    problem = with_priority(plain_problem(18), oi.Cost())
    model = solved(oi.milp_model(problem, constraints=lambda p: sum(p["level"].values()) <= 3))
    assert sum(variable.value for variable in model.params["level"].values()) <= 3
    assert pyo.value(model.cost) > oi.optimize(problem, oi.Grid()).value + 1


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
def test_a_written_file_solves_to_the_optimum_whatever_the_nodes_are_called(tmp_path, suffix):
    demand = {"Łódź 1": [2.0, 1.5, 3.0, 1.0], "Lódź-1": [1.0, 2.0, 0.5, 2.5]}
    links = [("plant", "Łódź 1", 1.0, 1), ("Łódź 1", "Lódź-1", 1.0, 1)]
    problem = oi.Problem(by_hand(links, demand, name="my shops"), oi.BaseStock(), oi.Service(0.9))
    path = tmp_path / f"model{suffix}"
    assert oi.write_milp(problem, path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path.rename(path.with_suffix(suffix.lower()))))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(oi.optimize(problem, oi.Grid()).value)


def test_bad_arguments_are_refused(mesh3, tmp_path):
    with pytest.raises(oi.InputError, match=r"\.lp"):
        oi.write_milp(mesh3, tmp_path / "model.txt")
    with pytest.raises(oi.InputError, match=r"level\[n2\] has no value to take from 5.2 to 5.8"):
        oi.milp_model(mesh3, lower=[0, 5.2, 0], upper=[9, 5.8, 9])
    with pytest.raises(oi.InputError, match="must be a Problem"):
        oi.milp_model(mesh3.model)
