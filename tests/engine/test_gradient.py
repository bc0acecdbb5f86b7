from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import optinv as oi
from optinv.engine import simulate
from tests.builders import POLICIES, scarce_levels, varied_mesh


class Smoothing(oi.Policy):
    """Uses every operation that has a derivative."""

    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels + 9), "gain": oi.Real(0.1, 1)}

    def order(self, state, params):
        forecast = state.recall("forecast", initial=params["level"] / 9)
        state.remember("forecast", forecast + params["gain"] * (state.last_demand - forecast))
        gap = params["level"] - state.position + oi.sqrt(forecast + 1) / params["gain"]
        return oi.where(state.period > 2, gap, 0.5 * gap)


def assert_matches_finite_differences(problem, point, of):
    value, gradient = problem.value_and_gradient(point, of=of)
    steps = 1e-6 * np.eye(len(point))
    above, below = (getattr(problem.evaluate(point + sign * steps), of) for sign in (1, -1))
    assert value == getattr(problem.evaluate(point), of)[0]
    assert np.abs(gradient).max() > 0
    assert_allclose(gradient, (above - below) / 2e-6, atol=1e-4 * np.abs(gradient).max())


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(8))
def test_the_gradient_matches_finite_differences(policy, seed):
    problem = oi.Problem(
        varied_mesh(seed), POLICIES[policy], oi.Fitness(2, 3), scenarios=1 + 3 * seed
    )
    for of in ("cost", "holding_cost", "fill_rate", "value"):
        assert_matches_finite_differences(problem, scarce_levels(problem, seed) + 1, of)


@pytest.mark.parametrize("unmet_demand", ["lost", "backordered"])
def test_so_it_does_with_memory_and_with_operations(unmet_demand):
    model = varied_mesh(4)
    links = [replace(k, lead_time={1: 0.6, 3: 0.4}, capacity=70, unit_cost=2) for k in model.links]
    nodes = [replace(node, review_period=1 + i % 2) for i, node in enumerate(model.nodes)]
    model = replace(model, nodes=nodes, links=links, unmet_demand=unmet_demand)
    problem = oi.Problem(model, Smoothing(), scenarios=5)
    point = np.append(np.random.default_rng(0).uniform(100, 300, len(nodes)), 0.4)
    assert_matches_finite_differences(problem, point, "cost")


def test_slack_weights_reach_the_fill_rate_of_single_nodes():
    model = oi.random_mesh(3, 1, 2)
    nodes = [*model.nodes[:2], replace(model.nodes[2], min_fill_rate=0.9)]
    problem = oi.Problem(replace(model, nodes=nodes), scenarios=4)
    point = scarce_levels(problem, 0) / 2
    scores, gradient = problem.weighted_gradient(point, slack=[0, 1])
    differences = (problem.evaluate(point + 1e-6 * np.eye(3)).slack - scores.slack)[:, 1] / 1e-6
    assert_allclose(gradient, differences, rtol=1e-4, atol=1e-9)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(simulate, "_WORK_PER_THREAD", 1)
    problem = oi.Problem(varied_mesh(2), scenarios=50)
    point = scarce_levels(problem, 0)
    assert_array_equal(*(problem.value_and_gradient(point, threads=n)[1] for n in (1, 2)))


def test_jumps_are_refused_naming_optimizers_that_fit():
    model = oi.random_mesh(2, 1, 1)
    problem = oi.Problem(replace(model, nodes=[replace(n, order_cost=5) for n in model.nodes]))
    with pytest.raises(oi.UnsupportedProblemError, match=r'order_cost.*"cmaes"'):
        oi.optimize(problem, oi.Gradient())
