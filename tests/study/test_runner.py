import errno
import os
from dataclasses import dataclass, replace

import pandas as pd
import pytest

import optinv as oi


@dataclass(frozen=True)
class Fails(oi.Optimizer):
    error: type = ZeroDivisionError

    def search(self, evaluator, rng):
        raise self.error("no luck")


class Counts(oi.Optimizer):
    runs = 0

    def search(self, evaluator, rng):
        self.runs += 1
        return f"run {self.runs}"


@pytest.fixture
def study(mesh):
    return oi.Study(mesh, optimizers=oi.PaperGA(), seeds=3, max_evaluations=60)


def run(study, folder, **options):
    return oi.run_study(study, folder, workers=1, **options)


def test_each_row_of_the_grid_is_the_run_that_optimize_gives(mesh, tmp_path):
    other = replace(mesh, warmup=3, name="warm")
    policies = [oi.BaseStock(), oi.NetworkedBaseStock()]
    aims = {"low": oi.Service(0.7), "fit": oi.Fitness()}
    settings = {"seeds": [3, 8], "scenarios": 2, "scenario_seed": 5, "max_evaluations": 80}
    table = oi.Study([mesh, other], policies, oi.GA(), aims, **settings).run(tmp_path, workers=1)
    rows = table.set_index(["model", "policy", "objective", "seed"])
    problem = oi.Problem(other, policies[0], aims["fit"], scenarios=2, seed=5)
    alone = oi.optimize(problem, oi.GA(), seed=8, max_evaluations=80)
    row = rows.loc["warm", "cbs", "fit", 8]
    assert len(set(rows.index)) == 16
    assert (row.value, row.holdout_cost, row.maximize) == (alone.value, alone.holdout.cost, True)
    assert (row.params, row.versions, row.settings) == (
        alone.params,
        alone.versions,
        alone.settings,
    )
    assert [point["value"] for point in row.history] == [point.value for point in alone.history]
    assert list(pd.read_csv(tmp_path / "runs.csv").value) == pytest.approx(list(table.value))


def test_a_second_run_does_only_what_is_missing(study, tmp_path):
    first = run(study, tmp_path).table()
    more = replace(study, seeds=5, optimizers={"renamed": oi.PaperGA()}, name="other")
    tally = run(more, tmp_path)
    assert (tally.total, tally.reused, tally.ran) == (5, 3, 2)
    assert list(tally.table().seconds[:3]) == list(first.seconds)
    assert set(oi.load_runs(tmp_path).optimizer) == {"renamed"}


@pytest.mark.parametrize(
    "change",
    [
        {"policies": oi.BaseStock()},
        {"optimizers": oi.PaperGA(mutation=0.5)},
        {"objectives": oi.Service(0.9)},
        {"seeds": [7, 8, 9]},
        {"scenarios": 2},
        {"scenario_seed": 1},
        {"scenario_seed": "by-model"},
        {"time_limit": 100},
        {"max_evaluations": 61},
        {"threads": 2},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*made again")
def test_a_changed_setting_is_never_served_an_old_result(study, tmp_path, change):
    run(study, tmp_path)
    assert run(replace(study, **change), tmp_path).reused == 0
    assert run(study, tmp_path).reused == 3


@pytest.mark.filterwarnings("ignore:.*made again")
def test_a_changed_model_or_version_is_run_again(study, mesh, tmp_path, monkeypatch):
    run(study, tmp_path)
    dearer = replace(mesh, nodes=[replace(mesh.nodes[0], holding_cost=2), *mesh.nodes[1:]])
    changed = run(replace(study, models=dearer), tmp_path)
    assert changed.reused == 0
    assert list(oi.load_runs(tmp_path).key) == list(changed.table().key)
    monkeypatch.setattr(oi, "__version__", "99")
    assert run(study, tmp_path).reused == 0


@pytest.mark.filterwarnings("ignore:.*made again")
def test_a_changed_plugin_is_run_again(project):
    run(oi.load_study(project.file), project.output)
    assert run(oi.load_study(project.file), project.output).ran == 0
    source = project.folder / "plugins.py"
    source.write_text(source.read_text().replace("0.9 *", "0.8 *"))
    assert run(oi.load_study(project.file), project.output).reused == 0


def test_a_failed_run_stays_in_the_table_until_it_is_retried(study, tmp_path):
    study = replace(study, optimizers=[Fails(), oi.PaperGA()], seeds=1)
    table = run(study, tmp_path).table()
    assert list(table.status) == ["failed", "feasible"]
    assert "ZeroDivisionError: no luck" in table.error[0]
    again, retried = run(study, tmp_path), run(study, tmp_path, retry_failed=True)
    assert (again.ran, again.failed, retried.ran, retried.failed) == (0, 1, 1, 1)


def test_a_failure_that_may_be_the_machines_is_tried_again_next_time(study, tmp_path):
    study = replace(study, optimizers=Fails(MemoryError))
    assert [run(study, tmp_path).ran for _ in range(2)] == [3, 3]


def test_no_run_sees_what_another_left_in_its_optimiser(study, tmp_path):
    assert set(run(replace(study, optimizers=Counts()), tmp_path).table().stop_reason) == {"run 1"}


def test_an_interrupted_search_is_not_saved_as_finished(study, tmp_path):
    study = replace(study, optimizers=[oi.PaperGA(), Fails(KeyboardInterrupt)])
    tally = run(study, tmp_path)
    assert (tally.interrupted, tally.ran, len(tally.table())) == (True, 1, 1)
    with pytest.raises(KeyboardInterrupt):
        study.run(tmp_path, workers=1)


def test_a_full_disk_is_a_clear_error_and_loses_nothing(study, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk(tally):
        if tally.ran == 2:
            monkeypatch.setattr(os, "fsync", full)

    with pytest.raises(oi.InputError, match="the disk is full"):
        run(study, tmp_path, progress=fill_the_disk)
    with pytest.raises(oi.InputError, match="the disk is full"):
        run(study, tmp_path)
    assert list(oi.load_runs(tmp_path).seed) == [0, 1]
    monkeypatch.undo()
    assert run(study, tmp_path).ran == 1


def test_all_bad_settings_are_reported_together(mesh):
    with pytest.raises(oi.InputError) as caught:
        oi.Study([], ["nbs"], seeds=0.5, time_limit=0, scenario_seed="each")
    assert len(caught.value.faults) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers is 0"),
        ({"scheduler": 8786}, "it must be an address"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:8786"}, "Both workers and scheduler"),
    ],
)
def test_bad_options_are_named(study, tmp_path, options, message):
    with pytest.raises(oi.InputError, match=message):
        study.run(tmp_path, **options)
