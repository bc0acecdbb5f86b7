import random
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.optimizers import evaluator as evaluator_module
from optinv.optimizers import run as run_module
from tests.builders import by_hand

MESH = replace(oi.random_mesh(3, 2, 2, horizon=20), holdout_scenarios=16)
PROBLEM = oi.Problem(MESH, objective=oi.Service(0.9), scenarios=2)


class Scripted(oi.Optimizer):
    def __init__(self, script):
        self._script = script

    def search(self, evaluator, rng):
        return self._script(evaluator, rng)


def forever(evaluator, rng):
    while True:
        evaluator.evaluate(evaluator.space.sample(rng, 30))


def test_the_budget_is_kept_to_the_evaluation_and_the_history_only_improves():
    result = oi.optimize(PROBLEM, Scripted(forever), max_evaluations=1000)
    assert (result.evaluations, result.stop_reason) == (1000, "max_evaluations")
    values = [point.value for point in result.history]
    assert values == sorted(values, reverse=True)
    assert values[0] > values[-1] == result.value == oi.simulate(PROBLEM, result.params).value


def test_the_clock_ends_a_search(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(evaluator_module.Evaluator, "seconds", property(lambda _: next(ticks)))
    shares = []
    result = oi.optimize(
        PROBLEM, Scripted(forever), time_limit=99, progress=lambda _, s: shares.append(s)
    )
    assert result.stop_reason == "time_limit"
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] <= 1


def test_a_stage_ends_at_its_share_and_the_search_goes_on():
    def script(evaluator, rng):
        with evaluator.stage(0.5) as outer:
            with evaluator.stage(0.5):
                forever(evaluator, rng)
            evaluator.details["inner"] = evaluator.evaluations
            forever(evaluator, rng)
        return outer.cut_by

    result = oi.optimize(PROBLEM, Scripted(script), max_evaluations=1200)
    assert (result.details["inner"], result.evaluations) == (301, 601)
    assert result.stop_reason == "max_evaluations"


def test_relaxed_points_never_become_the_answer():
    def script(evaluator, _):
        assert evaluator.evaluate(0.7 * evaluator.start, relaxed=True).beats(evaluator.best_scores)

    result = oi.optimize(PROBLEM, Scripted(script))
    assert PROBLEM.to_candidate(result.params).tolist() == PROBLEM.space.start.tolist()


def test_a_point_outside_the_range_is_an_error():
    with pytest.raises(oi.InputError, match=r"level\[n1\], outside its range"):
        oi.optimize(PROBLEM, Scripted(lambda evaluator, _: evaluator.evaluate(evaluator.start + 1)))


def test_ctrl_c_returns_the_best_so_far():
    def script(evaluator, _):
        evaluator.evaluate(0.7 * evaluator.start)
        raise KeyboardInterrupt

    result = oi.optimize(PROBLEM, Scripted(script))
    assert (result.stop_reason, result.status) == ("interrupted", "feasible")
    assert result.value < result.history[0].value


def test_ctrl_c_while_scoring_the_holdout_loses_nothing(monkeypatch):
    def interrupted(*_, **__):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(run_module, "simulate", interrupted)
    result = oi.optimize(PROBLEM, Scripted(forever), max_evaluations=99)
    assert (result.stop_reason, result.evaluations) == ("interrupted", 99)


@pytest.mark.parametrize(("share", "status"), [(1 - 1e-7, "optimal"), (1 - 1e-5, "feasible")])
def test_optimal_needs_a_bound_that_meets_the_value(share, status):
    def script(evaluator, _):
        evaluator.report_bound(share * evaluator.best_scores.value[0])
        evaluator.report_bound(0.0)
        return "proved"

    result = oi.optimize(PROBLEM, Scripted(script))
    assert (result.status, result.gap) == (status, pytest.approx(1 - share))
    assert (result.stop_reason == "proved") == (status == "optimal")


def test_a_heuristic_never_claims_that_a_target_cannot_be_met():
    model = by_hand([("plant", "shop", 1, 1)], {"shop": [9, 9, 9]}, {"shop": {"max_level": 5}})
    with pytest.warns(oi.RangeWarning, match=r"upper end of its range at level\[shop\]"):
        result = oi.optimize(oi.Problem(model))
    assert (result.status, result.params) == ("no_solution", {"level": {"shop": 5}})


def test_a_start_is_used_and_cut_to_the_range():
    result = oi.optimize(PROBLEM, start={"level": {"n1": 1e6, "n2": 9, "n3": 8}}, max_evaluations=1)
    assert list(result.params["level"].values()) == [PROBLEM.space.upper[0], 9, 8]
    assert "before it had tried anything" in result.notes[-1]


def test_bad_arguments_are_named_at_once():
    with pytest.raises(oi.InputError) as caught:
        oi.optimize(MESH, oi.GA, time_limit=float("nan"), max_evaluations=0, seed=0.5)
    assert len(caught.value.faults) == 5


@pytest.mark.parametrize("optimizer", [oi.GA(), oi.PaperGA()], ids=["ga", "ga-paper"])
def test_deap_neither_reads_nor_disturbs_the_global_generators(optimizer):
    found = []
    for seed in (1, 2):
        random.seed(seed)
        before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
        result = oi.optimize(PROBLEM, optimizer, max_evaluations=400)
        assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
        found.append([(point.evaluations, point.value) for point in result.history])
    assert found[0] == found[1]


def test_the_papers_ga_stops_by_its_own_rules():
    short = oi.optimize(PROBLEM, oi.PaperGA(generations=20))
    assert (short.stop_reason, short.evaluations) == ("generations", 1 + 21 * 10)
    stuck = oi.optimize(PROBLEM, oi.PaperGA(mutation=0, patience=5))
    assert (stuck.stop_reason, stuck.evaluations) == ("converged", 1 + 6 * 10)
