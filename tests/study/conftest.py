import sys
import time
from dataclasses import replace

import pytest

import optinv as oi


@pytest.fixture(scope="session")
def mesh():
    """Three nodes, small enough for a run to take milliseconds."""
    model = oi.random_mesh(3, 2, 2, horizon=20, seed=1)
    return replace(model, search_scenarios=4, holdout_scenarios=64)


@pytest.fixture(scope="session")
def problem(mesh):
    return oi.Problem(mesh, oi.NetworkedBaseStock(), oi.Service(0.95))


PLUGINS = """
import os, time
from pathlib import Path

import optinv as oi
from sizes import BATCH


class Damped(oi.BaseStock):
    name = "damped"

    def order(self, state, params):
        return 0.9 * (params["level"] - state.position)


class Logged(oi.Optimizer):
    '''Random search. It notes each start, and the run with the seed in `hold` waits there.'''

    def search(self, evaluator, rng):
        seed = rng.bit_generator.seed_seq.entropy
        if signals := os.environ.get("SIGNALS"):
            with Path(signals, "starts").open("a") as log:
                log.write(f"{seed} {os.getpid()}\\n")
            while Path(signals, f"hold-{seed}").exists():
                time.sleep(0.01)
        evaluator.evaluate(evaluator.space.sample(rng, BATCH))
"""

STUDY = """
policies = ["plugins.py:Damped"]
optimizers = ["plugins.py:Logged"]
models = ["mesh.toml"]
seeds = 12
max_evaluations = 100
"""


class Project:
    """A user's folder: a study of 12 runs, with its own policy and optimiser."""

    def __init__(self, folder, mesh):
        self.folder, self.file, self.output = folder, folder / "study.toml", folder / "out"
        folder.mkdir(exist_ok=True)
        oi.save_model(mesh, folder / "mesh.toml")
        (folder / "plugins.py").write_text(PLUGINS)
        (folder / "sizes.py").write_text("BATCH = 40\n")
        self.file.write_text(STUDY)

    def starts(self, signals=None):
        """(seed, process id) of each run that was begun."""
        log = (signals or self.folder) / "starts"
        lines = log.read_text().splitlines() if log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)


@pytest.fixture
def project(tmp_path, mesh):
    yield Project(tmp_path / "project", mesh)
    sys.modules.pop("sizes", None)


@pytest.fixture(scope="session")
def timeless():
    """A study's table without what the clock decides, in a form that `==` compares."""

    def rows(table):
        history = [[{**point, "seconds": 0} for point in points] for points in table.history]
        return table.assign(seconds=0, history=history).to_json(double_precision=15)

    return rows


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory, mesh, timeless):
    """The project's study, run in this process with nothing in its way."""
    project = Project(tmp_path_factory.mktemp("unbroken"), mesh)
    table = oi.load_study(project.file).run(project.output, workers=1)
    sys.modules.pop("sizes")
    assert list(table.status) == ["feasible"] * 12
    assert table.value.nunique() > 6
    return timeless(table)
