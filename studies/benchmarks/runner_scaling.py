"""What the study runner itself costs, and what a second worker gains.

    python -m studies.benchmarks.runner_scaling [--only overhead|workers] [--quick]

For the overhead, each size runs in a fresh process that hands tiny runs to two workers, so that
its processor time and peak memory are the runner's alone. The workers' ratio needs two idle cores.
"""

import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import optinv as oi
from studies.benchmarks.processes import in_fresh_process, peak_megabytes
from studies.common import print_header, print_row, read_flags


class Items(Mapping[str, oi.Model]):
    """One shop with 20 periods of sales for each item, made on demand as `load_items` does."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __getitem__(self, item: str) -> oi.Model:
        sales = np.random.default_rng(int(item)).poisson(5, (20, 1))
        return oi.Model(
            sources=["plant"],
            nodes=[oi.Node("shop")],
            links=[oi.Link("plant", "shop", lead_time=1)],
            history=oi.History(sales, ["shop"]),
        )

    def __iter__(self) -> Iterator[str]:
        return map(str, range(self._count))

    def __len__(self) -> int:
        return self._count


def overhead(runs: int, workers: int) -> list[str]:
    study = oi.Study(Items(runs), optimizers=oi.PaperGA(), max_evaluations=10)
    run_study, cells = oi.run_study, [f"{runs:,}"]
    with tempfile.TemporaryDirectory() as folder:
        for _ in ("first run", "resumed"):
            began = time.process_time()
            tally = run_study(study, folder, workers=workers)
            seconds = time.process_time() - began
            cells.append(f"{seconds:.2f} ({1e3 * seconds / runs:.2f} ms a run)")
        assert (tally.reused, tally.failed) == (runs, 0)
        cells.append(f"{peak_megabytes():.0f}")
        assert len(tally.table()) == runs
        stored = sum(file.stat().st_size for file in Path(folder).glob("runs/*/*"))
        cells += [f"{peak_megabytes():.0f}", f"{stored / runs / 1e3:.1f}"]
    return cells


def wall_seconds(study: oi.Study, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        assert not oi.run_study(study, folder, workers=workers).failed
        return time.perf_counter() - began


def main() -> None:
    options = read_flags(__doc__, {"runs": [20]}, only=str, runs=[1_000, 3_000, 10_000])
    if options.only != "workers":
        print_header(
            "Runs", "Runner's seconds", "To resume", "Peak MB", "With the table", "kB a run"
        )
        for runs in options.runs:
            print_row(*in_fresh_process(overhead, runs, 1 if options.quick else 2))
    if options.only != "overhead":
        seeds, budget = (2, 100) if options.quick else (120, 20_000)
        study = oi.Study(
            oi.random_mesh(15), optimizers=oi.GA(), seeds=seeds, scenarios=4, max_evaluations=budget
        )
        wall_seconds(replace(study, seeds=1), 1)  # compile once, for both
        one, two = wall_seconds(study, 1), wall_seconds(study, 2)
        print(
            f"\n{len(study)} runs: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f}×"
        )


if __name__ == "__main__":
    main()
