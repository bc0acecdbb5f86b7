"""Claims on a history, against the process that made it."""

from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from studies.validation.history_intervals import (
    SAMPLINGS,
    autocorrelated,
    independent,
    intermittent,
)

HISTORIES = 40


def shop(demand, lead_time=2, **how):
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop", shortage_cost=9)],
        links=[oi.Link("plant", "shop", lead_time=lead_time)],
        history=oi.History(np.asarray(demand)[..., np.newaxis], ["shop"], **how),
        warmup=8,
        search_scenarios=8 if "sampling" in how else 128,
        holdout_scenarios=128,
    )


def truth(process, lead_time=2, policy=None):
    paths = process(np.random.default_rng(99), (3000, 104))
    return oi.Problem(replace(shop(paths, lead_time), search_scenarios=3000), policy)


@pytest.mark.parametrize(
    ("process", "sampling", "lead_time"),
    [
        (independent, "bootstrap, none held out", 2),
        (autocorrelated, "bootstrap, 25% held out", 2),
        (intermittent, "replay, 25% held out", 2),
        (independent, "replay, 25% held out", {1: 0.9, 4: 0.1}),
    ],
)
def test_intervals_cover_the_truth(process, sampling, lead_time):
    known, covered, widths = truth(process, lead_time).evaluate([70]), np.zeros(2), []
    for demand in process(np.random.default_rng(1), (HISTORIES, 104)):
        found = oi.simulate(
            oi.Problem(shop(demand, lead_time, **SAMPLINGS[sampling])), [70]
        ).holdout
        if found.intervals:
            (low, high), costs = found.intervals["fill_rate"], found.intervals["cost"]
            cheap, dear = np.multiply(costs, 96 / found.periods)
            covered += low <= known.fill_rate[0] <= high, cheap <= known.cost[0] <= dear
            widths.append(high - low)
    assert min(covered) >= 0.85 * HISTORIES
    assert np.median(widths) < 0.5


def test_more_history_narrows_an_interval_and_more_resamples_do_not():
    def width(periods, resamples):
        model = shop(independent(np.random.default_rng(0), (1, periods)), sampling="bootstrap")
        model = replace(model, horizon=104, holdout_scenarios=resamples)
        return np.diff(oi.simulate(oi.Problem(model), [70]).holdout.intervals["holding_cost"])[0]

    assert width(104, 4096) > 0.9 * width(104, 256)
    assert width(1664, 256) == pytest.approx(width(104, 256) / 4, rel=0.5)


def test_recorded_paths_count_once_however_often_lead_times_are_drawn():
    model = shop(independent(np.random.default_rng(0), (5, 40)), {1: 0.999, 2: 0.001}, holdout=0.5)
    fixed = replace(model, links=[oi.Link("plant", "shop", lead_time=1)])
    drawn, plain = (oi.simulate(oi.Problem(m), [60]).holdout for m in (model, fixed))
    assert (drawn.scenarios, plain.scenarios) == (128, 5)
    assert drawn.intervals["cost"] == pytest.approx(plain.intervals["cost"], rel=0.03)


@pytest.mark.parametrize("sampling", ["bootstrap, 25% held out", "replay, 25% held out"])
def test_a_paired_difference_covers_the_truth(sampling):
    class Fixed(oi.BaseStock):
        def __init__(self, level):
            object.__setattr__(self, "level", level)

        def parameters(self, problem):
            return {"level": oi.Integer(self.level, self.level, per_node=True)}

    known, covered = np.diff(truth(autocorrelated).evaluate([[60], [75]]).cost)[0] / 96, 0
    for demand in autocorrelated(np.random.default_rng(2), (HISTORIES, 104)):
        problem = oi.Problem(shop(demand, **SAMPLINGS[sampling]), objective=oi.Cost())
        policies = {"low": Fixed(60), "high": Fixed(75)}
        found = oi.run_comparison(problem, oi.Grid(), policies=policies, max_evaluations=5)
        row, periods = found.ranking().iloc[1], found.results[0].holdout.periods
        difference = known * periods * (1 if row.policy == "high" else -1)
        covered += row.difference_low <= difference <= row.difference_high
    assert covered >= 0.85 * HISTORIES


@pytest.mark.parametrize("sampling", ["bootstrap, none held out", "replay, 25% held out"])
def test_confidence_holds_for_the_process(sampling):
    known, levels = truth(autocorrelated), []
    for demand in autocorrelated(np.random.default_rng(3), (20, 104)):
        problem = oi.Problem(shop(demand, **SAMPLINGS[sampling]), objective=oi.Service(0.9, 0.95))
        levels.append(
            [oi.optimize(problem, oi.Grid(), max_evaluations=999).params["level"]["shop"]]
        )
    assert (known.evaluate(levels).fill_rate >= 0.9).sum() >= 17


def test_confidence_is_refused_where_the_history_cannot_back_it():
    model = shop(intermittent(np.random.default_rng(0), (1, 60)), sampling="bootstrap")
    with pytest.raises(oi.InputError, match=r"60 searched periods .* at most.* target is 97%"):
        oi.optimize(oi.Problem(model, objective=oi.Service(0.97, 0.95)))
    wider = replace(model, nodes=[oi.Node("shop", max_level=500)])
    result = oi.optimize(oi.Problem(wider, objective=oi.Service(0.97, 0.95)), oi.Grid())
    assert truth(intermittent).evaluate([result.params["level"]["shop"]]).fill_rate[0] >= 0.97


@pytest.mark.parametrize("sampling", ["bootstrap", "replay"])
@pytest.mark.parametrize(
    "demand", [[3, 9] * 16, [5] * 70 + [0] * 22 + [4, 0] * 2], ids=["few", "rare"]
)
def test_too_short_a_history_gives_no_interval_and_says_so(demand, sampling):
    result = oi.simulate(oi.Problem(shop(demand, sampling=sampling, holdout=0.25)), [99])
    assert result.holdout.intervals is None
    assert any("too few for an interval" in note for note in result.notes)
    assert "good" not in [finding.tone for finding in result.findings]
