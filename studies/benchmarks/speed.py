"""The simulator's speed, as ratios measured side by side in one run.

    python -m studies.benchmarks.speed [--large MODEL.toml] [--quick]

Each timing is the best of several, taken in turn with its rivals. The rows of JAX and stockpyl need
`pip install ".[benchmark]"`. Without --large, the large network is a random one of 2,025 nodes.
"""

import importlib.util
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import optinv as oi
from optinv.dynamics import TOTALS
from optinv.engine.lowering import SUMS, Lowering
from optinv.engine.scheduling import schedule
from optinv.program.simplify import simplified
from studies.benchmarks.batched_numpy import BatchedNumpy
from studies.common import MODELS, read_flags

MESH15 = oi.load_model(MODELS / "mesh15.toml")
POLICIES = (oi.BaseStock(), oi.NetworkedBaseStock())
BATCHES = (10, 64, 256, 512, 1024, 4096)
HAS_JAX = importlib.util.find_spec("jax") is not None
Job = Callable[[], object]


class Bench:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def best(self, *jobs: Job) -> np.ndarray:
        """The shortest time of each job, after one run to compile and warm it."""
        for job in jobs:
            job()
        times, end = [], time.perf_counter() + self.seconds
        while len(times) < 2 or time.perf_counter() < end:
            times.append([seconds_of(job) for job in jobs])
        return np.min(times, axis=0)

    def against_arrays(self, policy: oi.Policy) -> None:
        problem = oi.Problem(MESH15, policy, scenarios=1)
        numpy = BatchedNumpy(MESH15, problem.scenarios.demand[0], networked=policy.name == "nbs")
        rivals: dict[str, Any] = {"NumPy": numpy}
        if HAS_JAX:
            from studies.benchmarks.scanned_jax import ScannedJax

            rivals["JAX"] = ScannedJax(numpy)
        batches = [candidates(problem, count) for count in BATCHES]
        ours = problem.evaluate(batches[1])
        for rival in rivals.values():
            np.testing.assert_allclose(
                rival.evaluate(batches[1]), [ours.cost, ours.fill_rate], 1e-9
            )
        runs = [partial(problem.evaluate, threads=1), *(each.evaluate for each in rivals.values())]
        # Run twice in a row, the second finds its code and data in the cache, as in a search.
        jobs = [partial(run, batch) for run in runs for batch in batches for _ in range(2)]
        times = self.best(*jobs)[1::2].reshape(len(runs), -1)
        own, *others = np.array(BATCHES) * node_periods(problem) / times
        for name, rates in zip(rivals, others, strict=True):
            say(f"{policy.name}, large batch, against {name} at its best", own[-1], rates.max())
            say(f"{policy.name}, 10 candidates, against {name}", own[0], rates[0])
        limit = vector_rate(self) * len(MESH15.nodes) / multiplications(problem)
        say(f"{policy.name}, against {multiplications(problem)} products at peak", own[-1], limit)
        if HAS_JAX:
            self._gradient_against(rivals["JAX"], oi.Problem(MESH15, policy))

    def _gradient_against(self, jax: Any, problem: oi.Problem) -> None:
        point = 0.3 * problem.space.upper
        theirs = partial(jax.gradient, point, problem.scenarios.demand.transpose(1, 2, 0).copy())
        ours = partial(problem.value_and_gradient, point, of="holding_cost", threads=1)
        np.testing.assert_allclose(theirs(), ours()[1], 1e-6)
        rates = node_periods(problem) / self.best(ours, ours, theirs, theirs)[1::2]
        say(f"{problem.policy.name}, a gradient on 128 scenarios, against JAX", *rates)

    def against_stockpyl(self) -> None:
        from stockpyl.sim import simulation
        from stockpyl.supply_chain_network import network_from_edges

        edges, shops = [((child - 1) // 2, child) for child in range(1, 15)], range(7, 15)
        demand = oi.Poisson(50)
        tree = oi.Model(
            sources=["plant"],
            nodes=[oi.Node(str(i), demand=demand if i in shops else None) for i in range(15)],
            links=[oi.Link(str(a), str(b), lead_time=2) for a, b in [("plant", 0), *edges]],
            horizon=50,
            unmet_demand="backordered",
        )
        problem = oi.Problem(tree, oi.BaseStock(), scenarios=1)
        network = network_from_edges(
            edges,
            local_holding_cost=1,
            shipment_lead_time=2,
            demand_type=dict.fromkeys(shops, "P"),
            mean=dict.fromkeys(shops, 50),
            policy_type="BS",
            base_stock_level=dict(enumerate(problem.space.upper)),
        )
        rival = partial(simulation, network, 50, progress_bar=False, consistency_checks="N")
        ours, theirs = self.best(evaluation(problem, 4096), rival)
        say("15-node tree, against stockpyl", 4096 * 750 / ours, 750 / theirs)

    def two_threads(self) -> None:
        problem = oi.Problem(MESH15)
        alone = evaluation(problem, 512)
        with ThreadPoolExecutor(1) as other:

            def apart() -> None:
                """Nothing is shared or handed over, so this is the most that the cores give."""
                second = other.submit(alone)
                alone()
                second.result()

            one, two, both = self.best(alone, evaluation(problem, 512, threads=2), apart)
        work = 512 * node_periods(problem)
        say("two threads, against one", work / two, work / one)
        say("two searches side by side, against one", 2 * work / both, work / one)

    def by_size(self, large: oi.Model) -> None:
        per_link = []
        for model in (MESH15, large):
            cbs, nbs = (oi.Problem(model, policy, scenarios=32) for policy in POLICIES)
            count = max(1, 1000 // len(model.nodes))
            point = candidates(nbs, 1)
            gradient = partial(nbs.value_and_gradient, point, threads=1)
            jobs = evaluation(cbs, count), evaluation(nbs, count), evaluation(nbs, 1), gradient
            classical, networked, one, slopes = self.best(*jobs)
            print(f"{len(model.nodes)} nodes: NBS takes {networked / classical:.2f}× CBS's time")
            print(f"{len(model.nodes)} nodes: a gradient takes {slopes / one:.1f} simulations")
            per_link.append(networked / (count * len(model.links) * model.periods))
        print(f"time per link and period, large against small: {per_link[1] / per_link[0]:.2f}×")

    def ten_times(self) -> None:
        base = oi.Problem(MESH15, scenarios=16)
        times = self.best(
            evaluation(base, 64),
            evaluation(oi.Problem(replace(MESH15, horizon=500), scenarios=16), 64),
            evaluation(oi.Problem(MESH15, scenarios=160), 64),
            evaluation(base, 640),
        )
        for what, seconds in zip(("horizon", "scenarios", "candidates"), times[1:], strict=True):
            print(f"ten times the {what}: {seconds / times[0]:.1f}× the time")

    def paper_ga(self, generations: int) -> None:
        optimizer = oi.PaperGA(generations=generations, patience=generations)
        run = partial(oi.optimize, oi.Problem(MESH15, scenarios=1), optimizer, threads=1)
        print(f"ga-paper, all {generations:,} generations: {self.best(run)[0]:.2f} s")


@contextmanager
def one_core() -> Iterator[None]:
    """JAX has no setting for its threads, but those that start in here stay on the one core."""
    if not hasattr(os, "sched_setaffinity"):
        print("This system cannot keep JAX to one core, so it may use all")
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds_of(job: Job) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def candidates(problem: oi.Problem, count: int) -> np.ndarray:
    shares = np.random.default_rng(0).uniform(0.1, 1, (count, len(problem.space)))
    return np.round(shares * problem.space.upper)


def evaluation(problem: oi.Problem, count: int, threads: int = 1) -> Job:
    return partial(problem.evaluate, candidates(problem, count), threads=threads)


def node_periods(problem: oi.Problem) -> int:
    return len(problem.model.nodes) * problem.scenarios.periods * len(problem.scenarios)


def multiplications(problem: oi.Problem) -> int:
    """In one period. Additions, minima and moves can run beside them, so these set the limit."""
    program = simplified(problem.program, [TOTALS])
    steps = schedule(Lowering(program.pruned({SUMS: program.names[TOTALS]})).period.steps)
    return sum(step.kind.startswith(("multiply", "product", "ratio")) for step in steps)


def vector_rate(bench: Bench) -> float:
    """Fused multiply-adds a second on one core, from BLAS's matrix product."""
    matrix = np.ones((768, 768))
    return 768**3 / bench.best(partial(np.matmul, matrix, matrix))[0]


def say(what: str, ours: float, theirs: float) -> None:
    rates = f"{ours / 1e6:,.0f} against {theirs / 1e6:,.4g} million node-periods a second"
    print(f"{what}: {ours / theirs:,.2f}× ({rates})", flush=True)


def main() -> None:
    arguments = read_flags(__doc__, {}, large=Path)
    bench = Bench(0 if arguments.quick else 4)
    with threadpool_limits(1):
        with one_core():
            for policy in POLICIES:
                bench.against_arrays(policy)
        if not HAS_JAX:
            print("JAX is not installed, so its rows are left out")
        if importlib.util.find_spec("stockpyl"):
            bench.against_stockpyl()
        else:
            print("stockpyl is not installed, so its row is left out")
        bench.two_threads()
        bench.ten_times()
        bench.paper_ga(100 if arguments.quick else 10_000)
        if arguments.large:
            bench.by_size(oi.load_model(arguments.large))
        else:
            bench.by_size(oi.random_mesh(30 if arguments.quick else 2025, acyclic=True))


if __name__ == "__main__":
    main()
