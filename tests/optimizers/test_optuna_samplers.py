"""Every sampler that Optuna has, given as an object."""

import copy
import importlib.util
import pickle

import pytest
from optuna import samplers

import optinv as oi
from optinv.evaluation.fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

MODEL = oi.random_mesh(2, 1, 1, horizon=10)
GRID = {"level[n1]": list(range(0, 150, 20)), "level[n2]": list(range(0, 150, 20))}
MAKERS = {
    "BruteForceSampler": lambda: samplers.BruteForceSampler(seed=1),
    "CmaEsSampler": lambda: samplers.CmaEsSampler(seed=1),
    "GPSampler": lambda: samplers.GPSampler(seed=1),
    "GridSampler": lambda: samplers.GridSampler(GRID, seed=1),
    "NSGAIISampler": lambda: samplers.NSGAIISampler(population_size=6, seed=1),
    "NSGAIIISampler": lambda: samplers.NSGAIIISampler(population_size=6, seed=1),
    "PartialFixedSampler": lambda: samplers.PartialFixedSampler(
        {"level[n1]": 100}, samplers.NSGAIISampler(population_size=6, seed=1)
    ),
    "QMCSampler": lambda: samplers.QMCSampler(seed=1),
    "RandomSampler": lambda: samplers.RandomSampler(seed=1),
    "TPESampler": lambda: samplers.TPESampler(seed=1),
}


@pytest.fixture(scope="module")
def problem():
    return oi.Problem(MODEL, scenarios=2)


@pytest.fixture
def optimizers():
    has_torch = importlib.util.find_spec("torch")
    names = [name for name in MAKERS if has_torch or name != "GPSampler"]
    return {name: oi.Optuna(sampler=MAKERS[name]()) for name in names}


def test_none_is_left_out():
    concrete = {
        name for name in samplers.__all__ if name.endswith("Sampler") and name[:4] != "Base"
    }
    assert concrete == set(MAKERS)


@pytest.mark.filterwarnings("error::optinv.errors.OptinvWarning", "ignore::optinv.RangeWarning")
def test_each_gives_one_answer_alone_compared_and_in_workers(problem, optimizers, tmp_path):
    before = fingerprint(optimizers)
    alone = {k: oi.optimize(problem, v, max_evaluations=30).value for k, v in optimizers.items()}
    study = oi.Study(MODEL, optimizers=optimizers, scenarios=2, max_evaluations=30)
    for table in (
        oi.compare(problem, optimizers, seeds=2, max_evaluations=30),
        study.run(tmp_path / "one", workers=1),
        study.run(tmp_path / "two", workers=2),
    ):
        assert set(zip(table.optimizer, table.value, strict=True)) == set(alone.items())
    assert fingerprint(optimizers) == before
    assert oi.run_study(study, tmp_path / "two", workers=2).ran == 0


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_optimiser_whose_sampler_holds_a_lock_can_be_copied(problem, clone):
    original = oi.Optuna(sampler=MAKERS["NSGAIIISampler"]())
    first, second = (
        oi.optimize(problem, o, max_evaluations=30) for o in (original, clone(original))
    )
    assert (first.params, first.evaluations) == (second.params, 30)


def test_a_samplers_seed_counts_in_a_runs_key():
    keys = [fingerprint(oi.Optuna(sampler=samplers.NSGAIISampler(seed=s))) for s in (1, 1, 2)]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("sampler", ["gp", "GPSampler"])
def test_without_pytorch_the_gp_is_refused_before_the_search(problem, monkeypatch, sampler):
    optimizer = oi.Optuna(sampler=MAKERS[sampler]() if sampler in MAKERS else sampler)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(oi.UnsupportedProblemError, match="needs PyTorch"):
        optimizer.check(problem)
