from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.results.account import answer
from optinv.results.attention import grouped
from tests.builders import by_hand


def shop(sales, objective=None, nodes=None, **history):
    model = by_hand(
        [("plant", "shop", 1.0, 1)], {"shop": sales}, {"shop": nodes or {"shortage_cost": 9}}
    )
    history = replace(model.history, **{"holdout": 0.25, "period": "week", **history})
    return oi.Problem(
        replace(model, history=history, period=None), oi.BaseStock(), objective or oi.Cost()
    )


def test_the_saving_is_the_difference_of_the_costs_and_survives_a_file(tmp_path):
    problem = shop(np.random.default_rng(0).poisson(20, 120))
    result = oi.with_baseline(oi.optimize(problem), problem, {"level": 90})
    today = oi.simulate(problem, {"level": 90}).holdout
    assert result.baseline.figures == today
    assert result.baseline.saving == pytest.approx((today.cost - result.holdout.cost) / 30)
    assert (result.findings[0].kind, result.findings[0].tone) == ("baseline", "good")
    assert "in weeks 91 to 120" in answer(result)
    assert "less than today's levels cost" in answer(result)
    oi.save_result(result, tmp_path / "r.json")
    assert oi.load_result(tmp_path / "r.json") == result


def test_a_twin_from_a_comparison_takes_a_baseline_and_another_policy_does_not():
    problem = shop(np.random.default_rng(0).poisson(20, 120))
    result = oi.simulate(problem, [45])
    twin = replace(result, policy="cbs(gain=0.5)")
    assert oi.with_baseline(twin, problem, [45]).baseline.saving == 0
    with pytest.raises(oi.InputError, match='is for the policy "nbs"'):
        oi.with_baseline(replace(result, policy="nbs"), problem, [45])


def test_the_interval_of_a_saving_holds_the_true_one():
    def saving(seed, periods):
        problem = shop(np.random.default_rng(seed).gamma(4, 5, periods))
        return oi.with_baseline(oi.simulate(problem, [58]), problem, [45]).baseline

    truth = saving(999, 80_000).saving
    ends = [saving(seed, 160).saving_interval for seed in range(60)]
    assert np.mean([low <= truth <= high for low, high in ends]) >= 0.88


def test_a_saving_that_is_paid_for_in_service_is_not_called_good():
    problem = shop(np.random.default_rng(0).poisson(20, 120), oi.Service(0.9), {"holding_cost": 1})
    result = oi.with_baseline(oi.optimize(problem), problem, {"level": 90})
    assert result.baseline.saving_interval[0] > 0
    assert result.findings[0].tone == "neutral"


def test_a_refit_knows_the_newest_sales_and_keeps_the_first_test():
    problem = shop([10.0] * 30 + [25] * 10)
    first = oi.optimize(problem)
    last = oi.refit(first, problem)
    assert (first.params["level"], last.params["level"]) == ({"shop": 20}, {"shop": 50})
    assert (last.holdout, last.tested_params, last.search.periods) == (
        first.holdout,
        first.params,
        40,
    )
    assert "refit" in [finding.kind for finding in last.findings]
    assert not any("Nothing was held out" in note for note in last.notes)
    assert oi.with_baseline(last, problem, first.params).baseline.saving == 0
    with pytest.raises(oi.InputError, match="nothing to refit on"):
        oi.refit(first, shop([10.0] * 9, holdout=0))


def test_cover_and_safety_stock_are_those_of_the_textbook():
    problem = shop([10.0] * 64, nodes={"shortage_cost": 9, "review_period": 4})
    node = oi.simulate(problem, {"level": 50 + 7}).holdout.nodes["shop"]
    assert (node.safety_stock, node.cover) == pytest.approx((7, (7 + 15) / 10))


def test_items_are_grouped_by_what_needs_attention():
    steady = np.random.default_rng(0).poisson(20, 80)
    week = np.arange(80)
    histories = {
        "fine": np.full(80, 20),
        "new": steady * (week > 50),
        "ended": steady * (week < 55),
        "grown": steady * (1 + (week > 58)),
    }
    results = {k: oi.optimize(shop(sales, oi.Service(0.95))) for k, sales in histories.items()}
    assert {group.title: items for group, items in grouped(results).items()} == {
        "New": ["new"],
        "Discontinued": ["ended"],
        "Missing the target": ["grown"],
        "Nothing to flag": ["fine"],
    }
