from math import inf, nan

import pandas as pd
import pytest
from scipy import stats

import optinv as oi
from optinv.study import summaries


def run(model, optimizer, *steps, seed=0, **columns):
    """Each step is (seconds, value); a run with none has failed."""
    history = [
        {"seconds": at, "evaluations": 10 * at, "value": value, "feasible": True}
        for at, value in steps
    ]
    seconds, value = steps[-1] if steps else (nan, nan)
    return {
        **{"model": model, "policy": "nbs", "objective": "service", "scenario_seed": 0},
        **{"optimizer": optimizer, "seed": seed, "status": "feasible" if steps else "failed"},
        **{"value": value, "bound": nan, "maximize": False, "bound_is_shared": True},
        **{"seconds": seconds, "history": history, **columns},
    }


@pytest.fixture
def table():
    return pd.DataFrame(
        [
            run("a", "quick", (1, 200), (2, 100)),
            run("a", "sure", (1, 200), (8, 100), bound=100, status="optimal"),
            run("b", "quick", (1, 60), (2, 55)),
            run("b", "sure", (4, 50), bound=40),
            run("c", "quick"),
            run("c", "sure", (4, 10)),
        ]
    )


def test_the_excess_is_over_the_proved_optimum_or_the_best_known(table):
    before, found = table.copy(), summaries.gaps(table)
    assert list(found.reference) == [100, 100, 50, 50, 10, 10]
    assert list(found.proved) == [True, True, False, False, False, False]
    assert list(found.excess) == pytest.approx([0, 0, 0.1, 0, inf, 0])
    assert table.equals(before)


def test_a_cheap_run_that_misses_the_target_is_no_reference():
    runs = [run("a", "x", (1, 5), status="no_solution"), run("a", "y", (1, 9))]
    found = summaries.gaps(pd.DataFrame(runs))
    assert (list(found.reference), list(found.excess)) == ([9, 9], [inf, 0])


def test_fitness_is_measured_from_above_and_a_private_bound_proves_nothing():
    runs = [
        run("a", "x", (1, 0.8), maximize=True, bound=0.8, bound_is_shared=False),
        run("a", "y", (1, 0.6), maximize=True),
    ]
    found = summaries.gaps(pd.DataFrame(runs))
    assert list(found.excess) == pytest.approx([0, 0.25])
    assert not found.proved.any()


def test_a_failed_run_counts_as_unsolved(table):
    quick = summaries.overview(table, "optimizer").iloc[0]
    assert (quick.runs, quick.failed, quick.solved, quick.worst_excess) == (3, 1, 1 / 3, inf)
    assert summaries.overview(table, "optimizer", tolerance=0.1).solved[0] == 2 / 3


def test_convergence_holds_each_runs_last_value(table):
    curves = summaries.convergence(table, "evaluations", points=4).groupby("optimizer")
    quick, sure = curves.get_group("quick"), curves.get_group("sure")
    assert list(quick.evaluations) == pytest.approx([10, 20, 40, 80])
    assert list(quick["median"].iloc[[0, 2, 3]]) == pytest.approx([1, 0.1, 0.1])
    assert (list(quick.high), list(sure.high.iloc[[0, 3]])) == ([inf] * 4, [inf, 0])


def test_the_profile_counts_effort_against_the_quickest(table):
    assert summaries.performance_profile(table).to_numpy().tolist() == [
        *[["quick", 1, 1 / 3], ["quick", 4, 1 / 3], ["sure", 1, 2 / 3], ["sure", 4, 1]]
    ]


def test_paired_intervals_are_over_models_and_count_the_pairs_left_out(table):
    second_seed = table.assign(seed=1)
    row = summaries.paired(pd.concat([table, second_seed]), baseline="sure").iloc[0]
    interval = stats.ttest_1samp([0, 0.1], 0).confidence_interval()
    assert (row.optimizer, row.pairs, row.unsolved) == ("quick", 4, 2)
    assert [row["mean"], row.low, row.high, row.most] == pytest.approx([0.05, *interval, 0.1])


def test_with_one_model_the_interval_is_over_its_seeds():
    values = {"x": [10, 12, 11], "y": [11, 15, 13]}
    runs = [run("a", name, (1, v), seed=i) for name in values for i, v in enumerate(values[name])]
    row = summaries.paired(pd.DataFrame(runs), relative=False).iloc[0]
    interval = stats.ttest_rel(values["y"], values["x"]).confidence_interval()
    assert (row.low, row.high) == pytest.approx(tuple(interval))


@pytest.mark.parametrize("name", summaries.__all__)
def test_every_summary_takes_a_table_with_no_run_or_only_failures(table, name):
    summary = getattr(summaries, name)
    assert summary(table[:0]).empty
    assert list(summary(table[table.status == "failed"])) == list(summary(table))


def test_wrong_names_get_a_remedy(table):
    with pytest.raises(oi.InputError, match='Did you mean "quick"'):
        summaries.paired(table, baseline="quik")
    with pytest.raises(oi.InputError, match='no column "history"'):
        summaries.convergence(table.drop(columns="history"))
