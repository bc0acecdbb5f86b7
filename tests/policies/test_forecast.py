from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.policies.forecasting.seasons import Season, repetition
from studies.forecast_levels import FIXED, FOLLOWING, MEANS, SEASONS, hub_and_shops
from tests.builders import by_hand

PEAK = SEASONS["six weeks at three times"]


def noisy(shape, seed=0):
    return np.random.default_rng(seed).gamma(16, np.outer(shape, MEANS) / 16)


def tuned(model, policy=FOLLOWING):
    return oi.optimize(oi.Problem(model, policy), max_evaluations=3000)


class Seen(oi.Policy):
    """Orders its forecast, so that a trajectory shows it."""

    def __init__(self, ahead=0, **settings):
        self.ahead, self.forecaster = ahead, oi.Forecaster(**settings)

    def parameters(self, problem):
        return self.forecaster.parameters(problem)

    def order(self, state, params):
        return self.forecaster.read(state, params).demand(self.ahead)


def forecasts(sales, policy=None, given=None, period=None, **params):
    model = by_hand([("plant", "shop", 1.0, 1)], {"shop": sales})
    given = None if given is None else np.reshape(given, (-1, 1))
    history = replace(model.history, forecast=given, period=period)
    problem = oi.Problem(replace(model, history=history), policy or Seen())
    plain = {"rise_weight": 0, "fall_weight": 0, "season_weight": 0, "opening_periods": 1e12}
    start = problem.to_params(problem.space.start)
    return oi.trajectory(problem, start | plain | params).order[0, :, 0]


def test_with_no_other_weight_it_is_exponential_smoothing():
    sales, level, expected = [10.0, 14, 8, 12, 9, 13], 11.0, []
    for sold in sales:
        expected.append(level)
        level += 0.3 * (sold - level)
    assert forecasts(sales, smoothing=0.3, opening_demand=11) == pytest.approx(expected)


def test_a_lone_spike_is_cut_and_a_step_is_followed():
    settings = {"smoothing": 0.5, "opening_demand": 10}
    assert forecasts([10.0, 1000, 10, 10], **settings)[2] == pytest.approx(15)
    assert forecasts([10.0, *[1000] * 9], **settings)[-1] > 990


def test_a_launch_is_followed_from_its_first_sale_and_a_phase_out_to_nothing():
    sales = [0.0] * 20 + [30] * 20 + [0] * 30
    seen = forecasts(sales, smoothing=0.1, fall_weight=3)
    assert not seen[:21].any()
    assert seen[24] > 0.75 * 30
    assert not seen[55:].any()


def test_a_given_forecast_is_read_ahead_and_loses_its_bias():
    sales = 10.0 + np.arange(80) % 5
    given = np.append(3 * sales, np.nan)
    seen = forecasts(sales, Seen(2), given, given_weight=1, smoothing=0, opening_demand=7)
    assert seen[0] == 3 * sales[2]
    assert seen[60:78] == pytest.approx(sales[62:], rel=0.16)
    assert seen[78:] == pytest.approx(7)  # none is given
    late = forecasts(sales, Seen(2, lookahead=0), given, given_weight=1)
    assert late[0] == 3 * sales[0]
    assert "given_weight" not in Seen(use_given=False).parameters(oi.Problem(WITH_FORECAST).setting)


@pytest.mark.parametrize(("period", "cycle"), [("week", 52), ("month", 12), ("day", 7), (None, 12)])
def test_a_season_that_repeats_exactly_is_foreseen_exactly(period, cycle):
    sales = np.tile(20.0 + 30 * (np.arange(cycle) >= cycle - 2), 4)
    settings = {"season_weight": 1, "smoothing": 0, "opening_demand": sales.mean()}
    seen = forecasts(sales, Seen(3), period=period, **settings)
    assert seen[cycle:-3] == pytest.approx(sales[cycle + 3 :])


def test_markets_keep_their_own_seasons():
    shapes = np.column_stack([PEAK, np.roll(PEAK, 26)])
    sales = np.random.default_rng(0).gamma(100, 0.2 * shapes)[np.newaxis]
    index = Season(sales, 52).index(0)[0, 104:]
    assert index == pytest.approx((shapes / shapes.mean(axis=0))[104:], rel=0.3)


def test_chance_and_drift_seldom_pass_for_a_season_and_a_season_always_does():
    def found(draw):
        return np.mean([repetition(draw(seed)[np.newaxis, :117], 52) > 0 for seed in range(100)])

    def walk(seed):
        return np.exp(np.cumsum(np.random.default_rng([seed, 1]).normal(0, 0.05, 156)))

    assert found(lambda seed: noisy(np.ones(156), seed)) <= 0.05
    assert found(lambda seed: noisy(walk(seed), seed)) <= 0.12
    assert all(found(lambda seed, s=s: noisy(s, seed)) == 1 for s in SEASONS.values())


def with_forecast(sales):
    model = hub_and_shops(sales, oi.Cost())
    return replace(model, history=replace(model.history, forecast=1.3 * noisy(PEAK, 9)))


WITH_FORECAST = with_forecast(noisy(PEAK))


@pytest.mark.parametrize("name", ["forecast-nbs", "forecast-ss"])
@pytest.mark.parametrize("first", [0, 5, 60, 130])
def test_no_order_depends_on_a_later_sale(name, first):
    problem = oi.Problem(WITH_FORECAST, oi.load_policy(name))
    candidate = problem.space.sample(np.random.default_rng(first), 1)[0]
    sales = noisy(PEAK)
    sales[first:] = 3 * noisy(np.ones(156), 1)[first:]
    other = oi.Problem(with_forecast(sales), problem.policy)
    before, after = (oi.trajectory(p, candidate, holdout=True).order[0] for p in (problem, other))
    assert np.array_equal(before[: first + 1], after[: first + 1])
    assert not np.array_equal(before, after)


def test_the_search_knows_nothing_of_the_held_out_sales():
    sales = noisy(PEAK)
    sales[117:] *= 5
    assert tuned(with_forecast(sales)).params == tuned(WITH_FORECAST).params


@pytest.mark.parametrize("policy", [oi.BaseStock(), FIXED])
def test_on_drawn_demand_it_holds_the_fixed_levels_as_a_special_case(policy):
    model = oi.random_mesh(4, 2, 2, seed=1, horizon=30)
    fixed, problem = oi.Problem(model, policy), oi.Problem(model, oi.FollowForecast(policy))
    params = problem.to_params(problem.space.start) | {"safety_factor": 1.5, "smoothing": 0}
    setting, networked = fixed.setting, policy is FIXED
    levels = oi.full_service_levels(model, setting.mean_demand, networked=networked)
    levels += 1.5 * np.sqrt(setting.mean_lead_times + 1) * setting.flow_sd
    cost = problem.evaluate(problem.to_candidate(params)).cost
    assert cost == pytest.approx(fixed.evaluate(levels).cost, rel=1e-3)


def test_it_meets_a_held_out_peak_with_far_less_stock():
    models = [hub_and_shops(noisy(PEAK, seed), oi.Service(0.98)) for seed in range(8)]
    results = [tuned(model) for model in models]
    assert np.mean([result.holdout.fill_rate for result in results]) > 0.97
    assert results[0].holdout.cost < 0.5 * tuned(models[0], FIXED).holdout.cost
    assert results[0].search.periods == 117 - 58
    assert "set warmup = 58" in next(f.text for f in results[0].findings if f.kind == "learning")


def test_a_shift_names_the_policy_which_then_follows_it():
    model = hub_and_shops(noisy(np.linspace(1, 3, 156)), oi.Cost())
    fixed, following = tuned(model, FIXED), tuned(model)
    assert any("--policy forecast-nbs" in note for note in fixed.notes)
    assert not following.notes
    assert following.holdout.cost < 0.5 * fixed.holdout.cost


class Adaptive(oi.BaseStock):
    def follows_demand(self, params):
        return True


@pytest.mark.parametrize(
    ("policy", "tone"),
    [
        (oi.BaseStock(), "warning"),
        (Seen(), "neutral"),
        (Adaptive(), "neutral"),
        (oi.ScaledLevels(Adaptive()), "neutral"),
    ],
)
def test_a_policy_says_whether_it_follows_a_shift(policy, tone):
    problem = oi.Problem(hub_and_shops(noisy(np.linspace(1, 3, 156)), oi.Cost()), policy)
    findings = oi.simulate(problem, problem.space.start).findings
    assert [each.tone for each in findings if each.kind == "demand_shift"] == [tone]


def test_drawn_demand_is_forecast_by_its_own_season():
    model = replace(
        oi.random_mesh(2, 1, 1, seed=0, horizon=48),
        demand=oi.JointDemand(season=[0.2] * 9 + [4] * 3),
    )
    assert tuned(model).holdout.cost < 0.7 * tuned(model, FIXED).holdout.cost


def test_max_level_caps_the_level_that_moves():
    model = by_hand([("plant", "shop", 1.0, 0)], {"shop": [50.0] * 9}, {"shop": {"max_level": 20}})
    problem = oi.Problem(model, oi.FollowForecast(oi.BaseStock()))
    assert oi.trajectory(problem, problem.space.start).sales.max() == 20
    assert not problem.notices
    wrapped = problem.with_policy(oi.TunedShares(problem.policy))
    assert oi.trajectory(wrapped, wrapped.space.start).sales.max() == 20
    assert not wrapped.notices


def test_the_wrapped_policy_gets_its_periods_to_learn():
    class Slow(oi.BaseStock):
        def periods_to_learn(self, problem):
            return 40

    model = hub_and_shops(noisy(np.ones(156)), oi.Cost())
    assert oi.Problem(model, oi.FollowForecast(Slow(), season=1)).scenarios.warmup == 40


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (oi.EchelonBaseStock(), 'no parameter "level" or "reorder_point"'),
        (oi.TunedShares(FIXED), "Put it inside"),
    ],
)
def test_a_policy_that_cannot_follow_is_refused(policy, words):
    with pytest.raises(oi.PolicyError, match=words):
        oi.Problem(WITH_FORECAST, oi.FollowForecast(policy))


def test_a_history_out_of_its_order_gets_a_warning():
    model = replace(WITH_FORECAST, history=replace(WITH_FORECAST.history, sampling="bootstrap"))
    with pytest.warns(oi.InputWarning, match="in its real order"):
        oi.Problem(model, FOLLOWING, scenarios=1)
