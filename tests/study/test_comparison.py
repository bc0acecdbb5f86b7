import json
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

import optinv as oi

BOTH = [oi.BaseStock(), oi.NetworkedBaseStock()]


@dataclass(frozen=True)
class Claims(oi.Optimizer):
    """Reports a bound and does not search."""

    bound: float
    restricts: bool = False

    def search(self, evaluator, rng):
        if self.restricts:
            evaluator.restrict(lambda rows: np.ones(len(rows), bool))
        evaluator.report_bound(self.bound * (2 if evaluator.problem.policy.name == "cbs" else 1))


@dataclass(frozen=True)
class Watches(oi.Optimizer):
    runs: list = field(default_factory=list)
    interrupts_at: int = 0

    def search(self, evaluator, rng):
        self.runs.append(evaluator.problem.policy.name)
        if len(self.runs) == self.interrupts_at:
            raise KeyboardInterrupt


class RefusesNbs(Watches):
    def check(self, problem):
        if problem.policy.name == "nbs":
            raise oi.UnsupportedProblemError('Use "ga".')


def test_each_row_is_the_run_that_optimize_gives(problem):
    table = oi.compare(problem, [oi.GA(), oi.PaperGA()], seeds=2, max_evaluations=300)
    assert list(zip(table.optimizer, table.seed, strict=True)) == [
        *[("ga", 0), ("ga", 1), ("ga-paper", 0), ("ga-paper", 1)]
    ]
    alone, row = oi.optimize(problem, oi.PaperGA(), seed=1, max_evaluations=300), table.iloc[3]
    assert (row.value, row.holdout_cost, row.evaluations) == (alone.value, alone.holdout.cost, 300)
    assert row["level[n2]"] == alone.params["level"]["n2"]
    assert table.gap.isna().all()


def test_gaps_are_against_the_best_bound_of_the_same_policy(problem):
    optimizers = {"ga": oi.GA(), "weak": Claims(10), "strong": Claims(100)}
    found = oi.run_comparison(problem, optimizers, policies=BOTH, max_evaluations=200)
    assert [result.bound for result in found.results] == [200] * 3 + [100] * 3
    for result in found.results:
        assert result.gap == pytest.approx(1 - result.bound / result.value)


def test_the_best_bound_on_fitness_is_the_lowest(problem):
    table = oi.compare(problem.with_objective(oi.Fitness()), [Claims(0.9), Claims(0.8)])
    assert list(table.bound) == [0.8, 0.8]


def test_a_bound_under_extra_constraints_is_not_lent_to_other_runs(problem):
    table = oi.compare(problem, [Watches(), Claims(100, restricts=True)])
    assert list(table.bound.isna()) == [True, False]


def test_namesakes_are_labelled_by_what_differs(problem):
    twins = [oi.PaperGA(population=4), oi.PaperGA(population=6), Watches(), Watches()]
    assert list(oi.compare(problem, twins, max_evaluations=5).optimizer) == [
        *["ga-paper(population=4)", "ga-paper(population=6)", "Watches", "Watches #2"]
    ]


def test_a_refusal_comes_before_any_run(problem):
    first = Watches()
    with pytest.raises(oi.UnsupportedProblemError, match='RefusesNbs on nbs: Use "ga"'):
        oi.compare(problem, [first, RefusesNbs()], policies=BOTH)
    assert first.runs == []


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_ctrl_c_keeps_the_runs_so_far(problem):
    found = oi.run_comparison(problem, Watches(interrupts_at=3), policies=BOTH, seeds=4)
    assert found.interrupted
    assert [(r.policy, r.seed, r.stop_reason) for r in found.results] == [
        *[("cbs", 0, "finished"), ("cbs", 1, "interrupted"), ("nbs", 0, "finished")]
    ]


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_a_table_that_ctrl_c_cut_short_says_so(problem):
    with pytest.warns(oi.OptinvWarning, match="only those so far"):
        table = oi.compare(problem, Watches(interrupts_at=2), seeds=4)
    assert (len(table), table.attrs["interrupted"]) == (2, True)
    assert not oi.compare(problem, oi.GA(), max_evaluations=9).attrs["interrupted"]


def test_a_comparison_with_no_finished_run_still_has_its_tables(problem):
    empty = oi.Comparison((), {"nbs": problem}, interrupted=True)
    assert [len(table) for table in (empty.table(), empty.levels(), empty.ranking())] == [0, 0, 0]


def test_levels_are_those_of_the_best_seed(problem):
    found = oi.run_comparison(problem, oi.PaperGA(), seeds=3, max_evaluations=200)
    best = min(found.results, key=lambda result: result.value)
    assert found.levels()["nbs, ga-paper"].tolist() == list(best.params["level"].values())


def test_progress_covers_all_the_runs(problem):
    seen = []
    report = lambda caption, now, share: seen.append((caption, share))  # noqa: E731
    oi.run_comparison(problem, oi.GA(), seeds=[4, 9], max_evaluations=50, progress=report)
    assert seen[0][0] == "nbs, ga, seed 4"
    assert seen[-1][0] == "nbs, ga, seed 9"
    assert seen[0][1] < 0.5 <= seen[-1][1] <= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"optimizers": ["ga"]}, 'one of the optimizers is "ga"; it must be an optimiser object'),
        ({"optimizers": []}, "optimizers is empty"),
        ({"policies": oi.BaseStock}, "it must be a policy object"),
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": [1, 1]}, "seed 1 is listed 2 times"),
        ({"seeds": [-1]}, "a seed is -1"),
        ({"time_limit": -1}, "time_limit is -1"),
    ],
)
def test_bad_arguments_are_named(problem, arguments, message):
    with pytest.raises(oi.InputError, match=message):
        oi.compare(problem, **arguments)


def test_policies_rank_by_holdout_with_paired_intervals(problem):
    from scipy import stats

    found = oi.run_comparison(problem, oi.GA(), policies=BOTH, max_evaluations=2000)
    ranking, best = found.ranking(), found.best()
    assert list(ranking.cost) == pytest.approx(sorted(r.holdout.cost for r in best.values()))
    first, second = (
        oi.trajectory(found.problems[name], best[name].params, holdout=True).stock.sum(axis=(1, 2))
        for name in ranking.policy
    )
    interval = stats.ttest_rel(second, first).confidence_interval()
    row = ranking.iloc[1]
    assert (row.difference_low, row.difference_high) == pytest.approx(tuple(interval))
    assert row.fill_rate_difference == pytest.approx(row.fill_rate - ranking.fill_rate[0])
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["ranking"][1]["rank"] == 2


def test_fitness_ranks_the_highest_first(problem):
    fitness = problem.with_objective(oi.Fitness())
    found = oi.run_comparison(fitness, oi.GA(), policies=BOTH, max_evaluations=500)
    leader, other = found.ranking().itertuples()
    holdout, reference = found.best()[leader.policy].holdout, found.problems[leader.policy]
    saving = 1 - holdout.holding_cost / reference.reference_cost
    assert leader.value == pytest.approx(saving**2 * holdout.fill_rate**15)
    assert other.difference_low < other.difference < min(0, other.difference_high)


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_a_policy_that_misses_the_target_ranks_last(problem):
    class Starved(oi.BaseStock):
        name = "starved"

        def parameters(self, problem):
            return {"level": oi.Integer(0, 3)}

    found = oi.run_comparison(problem, Watches(), policies=[Starved(), oi.BaseStock()])
    ranking = found.ranking()
    assert list(zip(ranking.policy, ranking.feasible, strict=True)) == [
        *[("cbs", True), ("starved", False)]
    ]
    assert ranking.difference[1] < 0


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_without_a_holdout_the_ranking_says_so_and_has_no_interval(mesh):
    problem = oi.Problem(replace(mesh, holdout_scenarios=0))
    found = oi.run_comparison(problem, Watches(), policies=BOTH)
    assert set(found.ranking().basis) == {"search"}
    assert found.to_dict()["ranking"][1]["difference_low"] is None
