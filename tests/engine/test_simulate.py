import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import optinv as oi
from optinv.engine import compiled, kernel, simulate
from optinv.engine.threads import in_parallel
from optinv.evaluation.findings import networked
from tests.builders import POLICIES, varied_mesh


def figures(problem, candidates, threads=1):
    scores = problem.evaluate(candidates, threads=threads)
    return np.array([scores.cost, scores.holding_cost, scores.fill_rate])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("scenarios", [1, 3, 8, 21])
def test_no_bit_depends_on_threads_lanes_or_chunks(policy, scenarios, monkeypatch):
    problem = oi.Problem(varied_mesh(scenarios), POLICIES[policy], scenarios=scenarios)
    candidates = problem.space.sample(np.random.default_rng(0), 43)
    one_by_one = np.hstack([figures(problem, candidate) for candidate in candidates])
    monkeypatch.setattr(simulate, "_WORK_PER_THREAD", 1)
    for threads in (1, 2, 5):
        assert_array_equal(figures(problem, candidates, threads), one_by_one)
    monkeypatch.setattr(simulate, "_CHUNK_CELLS", 1)
    assert_array_equal(figures(problem, np.asfortranarray(candidates), 2), one_by_one)


@pytest.mark.parametrize(("seed", "width", "paths"), [(0, 8, 8), (1, 4, 1), (2, 2, 9), (3, 4, 8)])
def test_the_plain_code_of_a_large_program_gives_the_same_figures(seed, width, paths, monkeypatch):
    whole, cut = (oi.Problem(varied_mesh(seed), scenarios=paths) for _ in range(2))
    candidates = whole.space.sample(np.random.default_rng(seed), 5)
    expected = figures(whole, candidates), whole.value_and_gradient(candidates[0])[1]
    monkeypatch.setattr(kernel, "_MANY_STEPS", 0)
    monkeypatch.setattr(kernel, "_SHORT_FUNCTION", 7)
    monkeypatch.setattr(kernel, "_own_width", lambda: width)
    assert_array_equal(figures(cut, candidates), expected[0])
    assert_array_equal(cut.value_and_gradient(candidates[0])[1], expected[1])


def test_a_large_program_searches_on_the_kernel_of_its_report(monkeypatch):
    monkeypatch.setattr(networked, "_MOST_INSTRUCTIONS", 0)
    lean, large = (oi.Problem(varied_mesh(3), scenarios=8) for _ in range(2))
    candidates = lean.space.sample(np.random.default_rng(0), 5)
    expected = figures(lean, candidates), oi.simulate(lean, candidates[0])
    monkeypatch.setattr(compiled, "_LARGE", 0)
    assert_array_equal(figures(large, candidates), expected[0])
    monkeypatch.setattr(simulate, "Kernel", None)
    assert oi.simulate(large, candidates[0]) == expected[1]


def test_memory_does_not_grow_with_candidates_times_scenarios():
    problem = oi.Problem(oi.random_mesh(2, 1, 1, horizon=3), scenarios=1024)
    problem.evaluate([1, 1])
    peaks = []
    for count in (500, 5000):
        candidates = np.ones((count, 2))
        tracemalloc.start()
        problem.evaluate(candidates, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_one_problem_can_be_evaluated_from_several_threads():
    problem = oi.Problem(varied_mesh(1), scenarios=16)
    batches = [problem.space.sample(np.random.default_rng(seed), 200) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda batch: figures(problem, batch, 2), batches))
    assert_array_equal(together, [figures(problem, batch) for batch in batches])


def test_an_error_in_a_worker_thread_reaches_the_caller():
    def work(first, last):
        if last == 100:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        in_parallel(work, 100, 3)


def test_code_for_a_processor_without_wide_vectors_gives_the_same_figures():
    script = """
import optinv as oi
from optinv.engine import kernel
kernel._processor = lambda: ("generic", "")
problem = oi.Problem(oi.random_mesh(6, 2, 3), oi.ReorderQuantity(), scenarios=9)
print(problem.evaluate(problem.space.upper // 3).cost[0])
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    problem = oi.Problem(oi.random_mesh(6, 2, 3), oi.ReorderQuantity(), scenarios=9)
    assert_allclose(float(printed), problem.evaluate(problem.space.upper // 3).cost, rtol=1e-10)
