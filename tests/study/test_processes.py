import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass

import psutil
import pytest

import optinv as oi

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")

# No `if __name__ == "__main__"`: a worker must not run this again.
SCRIPT = """
import sys
import optinv as oi

tally = oi.run_study(oi.load_study("study.toml"), "out", workers=int(sys.argv[1]))
print(tally.reused, tally.ran, tally.interrupted)
"""


@pytest.fixture
def start(project):
    started = []

    def runner(workers):
        (project.folder / "script.py").write_text(SCRIPT)
        process = subprocess.Popen(
            [sys.executable, "script.py", str(workers)],
            cwd=project.folder,
            env=os.environ | {"SIGNALS": str(project.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield runner
    for process in started:
        with process:
            process.kill()


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_study_killed_again_and_again_ends_as_an_unbroken_one(project, start, unbroken, timeless):
    saved = set()
    for seed, workers in [(2, 1), (6, 2), (9, 1), (None, 1)]:
        (project.folder / "starts").unlink(missing_ok=True)
        (hold := project.folder / f"hold-{seed}").touch()
        runner = start(workers)
        if seed is None:
            assert runner.communicate()[0].split() == [
                str(len(saved)),
                str(12 - len(saved)),
                "False",
            ]
        else:
            project.wait_until(lambda seed=seed: seed in dict(project.starts()))
            runner.kill()
            project.wait_until(lambda: all(is_gone(pid) for _, pid in project.starts()))
        hold.unlink()
        assert not saved & set(dict(project.starts()))
        saved = set(oi.load_runs(project.output).seed)
        assert saved
        assert seed not in saved
    assert timeless(oi.load_runs(project.output)) == unbroken


def test_two_runners_share_one_folder(project, start, unbroken, timeless):
    (hold := project.folder / "hold-0").touch()
    runners = [start(1), start(1)]
    project.wait_until(lambda: len(project.starts()) == 2)
    hold.unlink()
    assert [runner.wait() for runner in runners] == [0, 0]
    assert timeless(oi.load_runs(project.output)) == unbroken
    assert len(list(project.output.glob("runs/*/*"))) == 12


def test_ctrl_c_stops_the_workers_and_keeps_what_is_finished(project, start):
    (project.folder / "hold-3").touch()
    runner = start(2)
    project.wait_until(lambda: len(list(project.output.glob("runs/*/*.json"))) == 11)
    os.killpg(runner.pid, signal.SIGINT)
    assert runner.communicate()[0].split()[2:] == ["True"]
    assert all(is_gone(pid) for _, pid in project.starts())
    assert set(oi.load_runs(project.output).seed) == set(range(12)) - {3}


@dataclass(frozen=True)
class Inspects(oi.Optimizer):
    crashes: bool = False

    def search(self, evaluator, rng):
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_info

        print("a plug-in may print")
        if self.crashes:
            os._exit(7)
        blas = max(library["num_threads"] for library in threadpool_info())
        evaluator.details.update(threads=[evaluator.threads, blas], process=os.getpid())


def test_a_crash_costs_only_its_own_run_and_each_worker_has_one_thread(mesh, tmp_path):
    study = oi.Study(mesh, optimizers=[Inspects(crashes=True), Inspects()])
    crashed, fine = study.run(tmp_path, workers=2).itertuples()
    assert crashed.status == "failed"
    assert "exit code 7" in crashed.error
    assert fine.details["threads"] == [1, 1]
    assert fine.details["process"] != os.getpid()


def test_one_worker_is_this_process_on_one_thread(mesh, tmp_path):
    table = oi.Study(mesh, optimizers=Inspects()).run(tmp_path, workers=1)
    assert table.details[0] == {"threads": [1, 1], "process": os.getpid()}


def test_a_plugin_that_cannot_travel_is_refused_clearly(mesh, tmp_path):
    optimizer = Inspects(crashes=False)
    object.__setattr__(optimizer, "_lock", threading.Lock())
    study = oi.Study(mesh, optimizers=optimizer)
    with pytest.raises(oi.InputError, match=r"cannot be sent to a worker.*use one worker"):
        study.run(tmp_path, workers=2)
    assert list(study.run(tmp_path, workers=1).status) == ["feasible"]


def test_workers_that_cannot_start_stop_the_study(mesh, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with pytest.raises(oi.InputError, match="A worker process could not be started"):
        oi.Study(mesh).run(tmp_path, workers=2)
    assert oi.load_runs(tmp_path).empty
