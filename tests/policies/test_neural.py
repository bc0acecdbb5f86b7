from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.study.rows import flat_params
from studies.literature import zipkin
from studies.yardsticks import cost_of, steady
from tests.builders import by_hand

SHOP = steady(zipkin.model_for(zipkin.published_rows()[2], 256), horizon=200)
MESH = replace(oi.random_mesh(3, 2, 2, seed=1, horizon=30), holdout_scenarios=64)


@pytest.mark.parametrize("rule", [oi.CappedNetworkedBaseStock(), oi.DualIndex()])
def test_untrained_it_orders_as_its_rule(rule):
    plain, problem = (
        oi.Problem(MESH, rule, scenarios=4),
        oi.Problem(MESH, oi.Neural(rule, hidden=3), scenarios=4),
    )
    point = np.concatenate([0.6 * plain.space.start, problem.space.start[len(plain.space) :]])
    assert problem.evaluate(point).cost == pytest.approx(
        plain.evaluate(0.6 * plain.space.start).cost
    )


def test_its_gradient_matches_finite_differences():
    problem, rng = oi.Problem(MESH, oi.Neural(hidden=3), scenarios=4), np.random.default_rng(0)
    point = 0.6 * problem.space.start + rng.normal(0, 0.05, len(problem.space))
    direction = rng.normal(0, 1e-7, len(point))
    up, down = problem.evaluate([point + direction, point - direction]).value
    assert problem.value_and_gradient(point)[1] @ direction == pytest.approx(
        (up - down) / 2, rel=1e-4
    )


def test_like_nodes_share_their_weights():
    def count(shops):
        links = [("plant", "hub", 1.0, 2), *(("hub", f"s{k}", 1.0, 1) for k in range(shops))]
        model = by_hand(links, {f"s{k}": [1.5, 2.5] for k in range(shops)})
        return len(oi.Problem(model, oi.Neural(hidden=8)).space.columns["weights"])

    assert count(5) - count(4) == 8 + 3  # only its biases, and its link's own


def test_it_comes_close_to_the_optimum_and_its_weights_survive_any_file(tmp_path):
    problem, best = oi.Problem(SHOP, oi.Neural()), oi.optimal_policy(SHOP)
    result = oi.optimize(problem, max_evaluations=1500)
    least = cost_of(oi.simulate(oi.Problem(SHOP, best.policy), best.params))
    assert cost_of(result) == pytest.approx(least, rel=0.003)
    assert result.value < result.details["rule"]["value"]
    for name in ("r.json", "r.csv"):
        oi.save_result(result, tmp_path / name)
        assert oi.simulate(problem, oi.load_params(tmp_path / name)).value == result.value
    oi.save_report(result, tmp_path / "r.html")
    assert "[17]" not in (tmp_path / "r.html").read_text()
    assert not any("weights" in name for name in flat_params(result.params))


def test_under_a_target_it_is_never_worse_than_its_rule():
    result = oi.optimize(oi.Problem(MESH, oi.Neural(hidden=4), scenarios=16), max_evaluations=1500)
    assert result.feasible
    assert result.value <= result.details["rule"]["value"]


def test_with_no_gradient_it_says_that_it_was_not_trained():
    model = replace(SHOP, nodes=[replace(SHOP.nodes[0], order_cost=5)])
    result = oi.optimize(oi.Problem(model, oi.Neural(hidden=2), scenarios=4), max_evaluations=100)
    assert any("was not trained" in note for note in result.notes)
