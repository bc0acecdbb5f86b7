import itertools
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from studies.validation.generators.tiny import plain_problem
from tests.builders import by_hand


class Damped(oi.BaseStock):
    def parameters(self, problem):
        return {**super().parameters(problem), "gain": oi.Real(0.1, 1.0)}

    def order(self, state, params):
        return params["gain"] * super().order(state, params)


def shop(**node):
    return by_hand([("plant", "shop", 1.0, 1)], {"shop": [3.0, 5.0, 2.0]}, {"shop": node})


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_points(seed):
    problem = plain_problem(seed)
    points = list(itertools.product(*(range(int(end) + 1) for end in problem.space.upper)))
    scores, result = problem.evaluate(points), oi.optimize(problem, oi.Grid())
    assert result.value == scores.value[scores.ranking()[0]]
    assert result.status == ("optimal" if scores.feasible.any() else "infeasible")
    assert result.details["points"] == len(points) == result.evaluations - 1


def test_a_level_worked_out_by_hand():
    # Period 1 sells from what period 0 left, as the first order is placed in period 1.
    result = oi.optimize(oi.Problem(shop(), oi.BaseStock(), oi.Service(1.0)), oi.Grid())
    assert (result.params["level"], result.status, result.gap) == ({"shop": 8}, "optimal", 0)


def test_a_target_out_of_reach_is_infeasible():
    problem = oi.Problem(shop(max_level=7), oi.BaseStock(), oi.Service(1.0))
    assert oi.optimize(problem, oi.Grid()).status == "infeasible"


@pytest.mark.parametrize("level", [7, 10])
def test_a_search_cut_short_proves_nothing(level):
    problem = oi.Problem(shop(max_level=level), oi.BaseStock(), oi.Service(1.0))
    result = oi.optimize(problem, oi.Grid(), max_evaluations=5)
    assert result.status in ("feasible", "no_solution")
    assert (result.bound, result.stop_reason) == (None, "max_evaluations")


def test_it_refuses_a_large_grid_with_its_size():
    with pytest.raises(oi.UnsupportedProblemError, match=r'10\^\d+ points.*--scenarios.*"milp"'):
        oi.optimize(oi.Problem(oi.random_mesh(15)), oi.Grid())
    with pytest.raises(oi.UnsupportedProblemError, match="has 11 points, and the limit is 10"):
        oi.optimize(oi.Problem(shop(), oi.BaseStock()), oi.Grid(max_points=10))


def test_it_refuses_real_parameters():
    with pytest.raises(oi.UnsupportedProblemError, match="gain can take any real value"):
        oi.optimize(oi.Problem(shop(), Damped()), oi.Grid())


def test_it_counts_from_a_negative_lower_end():
    model = replace(shop(order_cost=50, shortage_cost=0.1), unmet_demand="backordered")
    problem = oi.Problem(model, oi.MinMax(), oi.Cost())
    result = oi.optimize(problem, oi.Grid())
    assert result.params["reorder_point"]["shop"] < 0
    samples = problem.space.sample(np.random.default_rng(0), 2000)
    assert result.value <= problem.evaluate(samples).value.min()
