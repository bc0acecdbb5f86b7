"""Models that are made on demand, and users' code that keeps state."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest

import optinv as oi

pytestmark = pytest.mark.filterwarnings("error", "ignore::optinv.errors.RangeWarning")


class Instances(Mapping):
    """Another model at each look-up, and another order at each walk."""

    def __init__(self):
        self.rng, self.labels, self.made = np.random.default_rng(0), ["first", "second"], {}

    def __iter__(self):
        self.labels = self.labels[::-1]
        return iter(self.labels)

    def __len__(self):
        return 2

    def __getitem__(self, label):
        model = oi.random_mesh(3, horizon=10, seed=int(self.rng.integers(1_000_000)))
        self.made.setdefault(label, []).append(model)
        return model


class Tiring(oi.BaseStock):
    def __init__(self):
        vars(self)["uses"] = itertools.count()

    def order(self, state, params):
        return 0.9 ** next(self.uses) * (params["level"] - state.position)


@dataclass(frozen=True)
class OwnDraws(oi.Distribution):
    source: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))

    def sample(self, rng, size):
        return self.source.uniform(0, 9, size)


class Counting(oi.Optimizer):
    def __init__(self, numbers):
        self.numbers = numbers

    def search(self, evaluator, rng):
        return f"run {next(self.numbers)}"


def with_demand(mesh, demand):
    return replace(mesh, nodes=[replace(node, demand=demand) for node in mesh.nodes])


def study_of(models, policies=None, optimizers=None, **settings):
    optimizers = optimizers or oi.GA()
    return oi.Study(models, policies, optimizers, scenarios=2, max_evaluations=50, **settings)


def alone(model):
    return oi.optimize(oi.Problem(model, scenarios=2), oi.GA(), max_evaluations=50).value


@pytest.mark.parametrize("workers", [1, 2])
def test_each_model_is_made_once_and_has_its_row(tmp_path, workers):
    models = Instances()
    tally = oi.run_study(study_of(models), tmp_path, workers=workers)
    tables = [tally.save_table(), oi.load_runs(tmp_path), pd.read_csv(tmp_path / "runs.csv")]
    expected = {label: alone(model) for label, (model,) in models.made.items()}
    assert len(set(expected.values())) == 2
    for table in tables:
        assert dict(zip(table.model, table.value, strict=True)) == pytest.approx(expected)
    assert [result.value for result in tally.results()] == list(tables[0].value)


def test_a_script_that_makes_the_same_models_resumes_and_other_models_are_announced(tmp_path):
    first = oi.run_study(study_of(Instances()), tmp_path, workers=1)
    values, study = list(first.table().value), study_of(Instances())
    assert oi.run_study(study, tmp_path, workers=1).reused == 2
    with pytest.warns(oi.OptinvWarning, match="2 finished runs are made again"):
        other = oi.run_study(study, tmp_path, workers=1)
    assert (other.ran, len(oi.load_runs(tmp_path))) == (2, 2)
    assert list(first.table().value) == values != list(other.table().value)


def test_each_item_gets_the_result_of_its_own_model():
    items = Instances()
    results = oi.optimize_items(items, None, oi.GA(), scenarios=2, max_evaluations=50, workers=1)
    expected = {label: alone(model) for label, (model,) in items.made.items()}
    assert {label: result.value for label, result in results.items()} == expected


def test_ctrl_c_while_models_are_made_keeps_the_earlier_plan(tmp_path):
    class Interrupted(Instances):
        def __getitem__(self, label):
            if self.made:
                raise KeyboardInterrupt
            return super().__getitem__(label)

    oi.run_study(study_of(Instances()), tmp_path, workers=1)
    tally = oi.run_study(study_of(Interrupted()), tmp_path, workers=1)
    assert (tally.interrupted, [bool(found) for found in tally.results()]) == (True, [True, False])
    assert len(oi.load_runs(tmp_path)) == 2


def test_state_in_an_object_reaches_no_other_run(mesh, tmp_path, timeless):
    aims = [oi.Service(0.8), oi.Service(0.9)]
    study = study_of(with_demand(mesh, OwnDraws()), Tiring(), objectives=aims, seeds=2)
    table = study.run(tmp_path / "one", workers=1)
    assert timeless(study.run(tmp_path / "two", workers=2)) == timeless(table)
    last = replace(study, objectives=aims[1], seeds=[1]).run(tmp_path / "last", workers=1)
    assert (last.value[0], last.holdout_cost[0]) == (table.value[3], table.holdout_cost[3])
    assert oi.run_study(study, tmp_path / "one", workers=1).reused == 4


def test_state_that_runs_share_loses_no_row_and_is_announced(mesh, tmp_path):
    study = study_of(mesh, optimizers=Counting(n for n in range(9)), seeds=2)
    with pytest.warns(oi.OptinvWarning, match='state changed in the optimiser "Counting"'):
        assert list(study.run(tmp_path, workers=1).stop_reason) == ["run 0", "run 1"]
    with pytest.warns(
        oi.OptinvWarning, match="state changed|2 finished runs are made again"
    ) as told:
        assert list(study.run(tmp_path, workers=1).stop_reason) == ["run 2", "run 3"]
    assert len(told) == 2


def test_a_class_that_counts_its_draws_loses_no_row_and_is_announced(mesh, tmp_path):
    class Counted(oi.Poisson):
        draws = 0

        def sample(self, rng, size):
            Counted.draws += 1
            return super().sample(rng, size)

    models = {name: with_demand(mesh, Counted(mean)) for name, mean in [("few", 2), ("many", 20)]}
    with pytest.warns(oi.OptinvWarning, match="state changed in the models' own code"):
        table = study_of(models).run(tmp_path, workers=1)
    assert list(table.key) == list(oi.load_runs(tmp_path).key)
    assert list(table.model) == ["few", "many"]


def test_a_comparison_keeps_its_rows_and_announces_state(mesh, problem):
    with pytest.warns(oi.OptinvWarning, match='"Counting" keeps state'):
        table = oi.compare(problem, Counting(itertools.count()), seeds=2)
    assert list(table.stop_reason) == ["run 0", "run 1"]
    unfair, policies = oi.Problem(with_demand(mesh, OwnDraws())), [oi.BaseStock(), oi.MinMax()]
    with pytest.warns(oi.OptinvWarning, match="The policies meet different demand"):
        table = oi.frontier(unfair, [0.9], policies=policies, max_evaluations=5)
    assert len(table) == 2


def test_editing_a_source_file_during_a_study_is_no_change_of_state(project):
    study, source = replace(oi.load_study(project.file), seeds=2), project.folder / "plugins.py"
    tally = oi.run_study(study, project.output, workers=1, progress=lambda _: source.write_text(""))
    assert list(tally.table().status) == ["feasible"] * 2
