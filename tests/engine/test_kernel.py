import subprocess
import sys

import pytest

import optinv as oi
from optinv.engine import kernel


@pytest.fixture
def cost(monkeypatch):
    """Compile anew, with the cache in a given folder, and evaluate."""
    monkeypatch.setattr(kernel, "_SLOW_COMPILATION", 0)

    def run(folder, nodes=3):
        monkeypatch.setenv("OPTINV_CACHE_DIR", str(folder))
        kernel._loaded.cache_clear()
        return oi.Problem(oi.random_mesh(nodes, 1, 2), scenarios=1).evaluate([90] * nodes).cost[0]

    return run


def test_stored_code_is_used_and_not_written_again(cost, tmp_path):
    first = cost(tmp_path)
    (stored,) = tmp_path.iterdir()
    written = stored.stat().st_ino
    assert cost(tmp_path) == first
    assert stored.stat().st_ino == written


def test_damaged_code_is_never_run(cost, tmp_path):
    first = cost(tmp_path)
    (stored,) = tmp_path.iterdir()
    whole = stored.read_bytes()
    stored.write_bytes(whole[:-100])
    assert cost(tmp_path) == first
    assert stored.read_bytes() == whole


def test_a_cache_that_cannot_be_written_only_costs_time(cost, tmp_path):
    (tmp_path / "file").touch()
    assert cost(tmp_path / "file" / "cache") == cost(tmp_path)


def test_the_cache_keeps_only_its_newest_files(cost, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_FILES_KEPT", 2)
    for nodes in (2, 3, 4):
        cost(tmp_path, nodes)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_kernel_that_is_collected_in_a_cycle_does_not_crash():
    code = """
import gc, optinv as oi
from optinv.engine import kernel
for seed in range(3):
    problem = oi.Problem(oi.random_mesh(2, 1, 1, seed=seed), scenarios=1)
    problem.evaluate(problem.space.start)
    problem.itself = problem
    kernel._loaded.cache_clear()
    del problem
    gc.collect()
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
