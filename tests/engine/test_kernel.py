import os
import subprocess
import sys

import pytest

import optinv as oi
from optinv.engine import kernel
from tests.builders import by_hand


@pytest.fixture
def cost(monkeypatch):
    """Compile anew, with the cache in a given folder, and evaluate."""
    oi.Problem(oi.random_mesh(1, 1, 1), scenarios=1).evaluate([0])  # the loops are compiled once

    def run(folder, nodes=3):
        monkeypatch.setenv("OPTINV_CACHE_DIR", str(folder))
        kernel._loaded.cache_clear()
        kernel._object_code.cache_clear()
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


def test_code_that_is_used_again_outlasts_newer_code(cost, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_FILES_KEPT", 2)
    cost(tmp_path, 2)
    (used,) = tmp_path.iterdir()
    cost(tmp_path, 3)
    for file in tmp_path.iterdir():
        os.utime(file, (0, 0) if file == used else (1, 1))
    cost(tmp_path, 2)
    cost(tmp_path, 4)
    assert used.exists()


def test_models_that_differ_only_in_their_numbers_share_their_code_and_keep_their_figures():
    def problem(holding_cost):
        nodes = {"shop": {"holding_cost": holding_cost}}
        return oi.Problem(by_hand([("plant", "shop", 1.0, 1)], {"shop": [3.0, 3.0]}, nodes))

    first, second = problem(0.25), problem(7.5)
    cheap = first.evaluate([10]).cost[0]
    compiled = kernel._object_code.cache_info().misses
    assert second.evaluate([10]).cost[0] == 30 * cheap > 0
    assert kernel._object_code.cache_info().misses == compiled
    assert first.evaluate([10]).cost[0] == cheap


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


def test_a_plain_search_imports_neither_numba_nor_scipy_nor_pandas():
    code = """
import sys, optinv as oi
oi.optimize(oi.Problem(oi.random_mesh(3, 2, 2)), max_evaluations=200)
sys.exit(" ".join({"numba", "scipy", "pandas"} & {*sys.modules}) or None)
"""
    ran = subprocess.run([sys.executable, "-c", code], check=False, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


@pytest.mark.skipif(not kernel._IS_SMALL, reason="this is one of the other systems")
def test_the_code_model_of_other_systems_gives_the_same_figures(cost, tmp_path, monkeypatch):
    usual = cost(tmp_path)
    monkeypatch.setattr(kernel, "_TARGET_OPTIONS", {"jit": True})
    assert cost(tmp_path) == usual
    assert len(list(tmp_path.iterdir())) == 2
