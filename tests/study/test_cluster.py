import json
import os
import socket
import subprocess
import sys
from collections import UserDict
from concurrent.futures import ThreadPoolExecutor

import pytest

import optinv as oi

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")

# Even without a dashboard, each process serves its health over HTTP.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A scheduler and its workers, in a folder that has none of the user's files."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        folder.mkdir()
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "at.json")

    @property
    def address(self):
        try:
            return json.loads((self.folder / "at.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    def add_worker(self):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", "."]
        self._start("worker", self.address, *options)

    def _start(self, *command):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *LOOPBACK],
            cwd=self.folder,
            env=os.environ | {"SIGNALS": str(self.folder)},
            stderr=subprocess.DEVNULL,
        )
        self.processes[process.pid] = process
        return process


@pytest.fixture
def cluster(tmp_path, project):
    cluster = Cluster(tmp_path / "cluster")
    try:
        project.wait_until(lambda: cluster.address)
        with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
            yield cluster
    finally:
        for process in cluster.processes.values():
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_unbroken_table(
    cluster, project, unbroken, timeless
):
    study = oi.load_study(project.file)
    (hold := cluster.folder / "hold-5").touch()

    def kill_the_worker_in_run_5():
        try:
            project.wait_until((project.output / "plan.jsonl").exists)
            for name in ("plugins.py", "sizes.py", "mesh.toml"):  # it all travels with the runs
                (project.folder / name).unlink()
            cluster.add_worker()
            project.wait_until(lambda: 5 in dict(project.starts(cluster.folder)))
            saved = set(oi.load_runs(project.output).seed)
            cluster.processes[dict(project.starts(cluster.folder))[5]].kill()
        finally:
            hold.unlink()
            cluster.add_worker()
        return saved

    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill_the_worker_in_run_5)
        with pytest.warns(oi.OptinvWarning, match="has no workers"):
            table = study.run(project.output, scheduler=cluster.address)
    seeds = [seed for seed, _ in project.starts(cluster.folder)]
    assert seeds.count(5) == 2
    assert {seeds.count(seed) for seed in killing.result()} == {1}
    assert timeless(table) == unbroken


@pytest.mark.filterwarnings("ignore:The scheduler at")
def test_models_that_differ_at_each_look_up_keep_their_rows(cluster, tmp_path):
    class Growing(UserDict):
        def __getitem__(self, label):
            sizes.append(len(sizes) + 2)
            return oi.random_mesh(sizes[-1], horizon=10)

    sizes = []
    cluster.add_worker()
    study = oi.Study(Growing(a=None, b=None), optimizers=oi.GA(), scenarios=2, max_evaluations=20)
    table = study.run(tmp_path / "out", scheduler=cluster.address)
    assert [len(params["level"]) for params in table.params] == list(table.nodes) == sizes == [2, 3]


@pytest.mark.filterwarnings("ignore:The scheduler at")
def test_another_version_and_a_lost_scheduler_stop_the_study(cluster, project, monkeypatch):
    cluster.add_worker()
    study = oi.load_study(project.file)
    with monkeypatch.context() as patch:
        patch.setattr(oi, "__version__", "0.0.1")
        with pytest.raises(oi.InputError, match=r"A Dask worker has optinv .* runs on 0\.0\.1"):
            study.run(project.output, scheduler=cluster.address)
        assert oi.load_runs(project.output).empty

    def lose_the_scheduler(tally):
        if tally.ran == 2:
            cluster.scheduler.kill()

    with pytest.raises(oi.InputError, match=r"was lost\. The finished runs are kept"):
        oi.run_study(study, project.output, scheduler=cluster.address, progress=lose_the_scheduler)
    assert set(oi.load_runs(project.output).status) == {"feasible"}


def test_an_address_without_a_scheduler_is_a_clear_error(mesh, tmp_path):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(oi.InputError, match="There is no Dask scheduler at"):
            oi.Study(mesh).run(tmp_path, scheduler=address)


def test_without_dask_the_error_names_the_extra(mesh, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(oi.InputError, match=r"pip install .*\[dask\]"):
        oi.Study(mesh).run(tmp_path, scheduler="tcp://127.0.0.1:8786")


@pytest.mark.filterwarnings("ignore:The scheduler at")
def test_a_cluster_bounds_the_boxes_of_a_proof(cluster, problem):
    cluster.add_worker()
    here, spread = (
        oi.optimize(problem, oi.MILP(scheduler=address), max_evaluations=10**6)
        for address in (None, cluster.address)
    )
    assert spread.status == "optimal"
    assert (spread.params, spread.details["boxes"]) == (here.params, here.details["boxes"])
