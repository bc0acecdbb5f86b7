"""How fast the manual's own policy runs from a file outside the package, against built-in `cbs`.

    python -m studies.benchmarks.custom_policy [--quick]

Both run on the 15-node mesh in turn, on one thread. A speed is candidates for each second of
processor time, at its best over the rounds.
"""

import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import optinv as oi
from studies.common import MODELS, ROOT, print_header, print_row, read_flags

BUDGETS = {"ga": 3000, "optuna": 200, "cmaes": 3000, "gradient": 300}


def from_the_manual(load: Callable[..., Any], spec: str) -> Any:
    """A plug-in whose file the guides print."""
    file, guides = spec.partition(":")[0], (ROOT / "docs" / "guides").glob("custom-*.md")
    pages = "".join(page.read_text(encoding="utf-8") for page in guides)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, file).write_text(re.search(rf"# {file}\n(.*?)```", pages, re.S)[1])
        return load(spec, folder=folder)


def simulate(problem: oi.Problem, count: int) -> int:
    return len(problem.evaluate(problem.space.sample(np.random.default_rng(0), count), threads=1))


def search(name: str, problem: oi.Problem, count: int) -> int:
    return oi.optimize(
        problem, oi.load_optimizer(name), max_evaluations=count, threads=1
    ).evaluations


def speed(work: Callable[[oi.Problem, int], int], problem: oi.Problem, count: int) -> float:
    began = time.process_time()
    return work(problem, count) / (time.process_time() - began)


def main() -> None:
    quick = read_flags(__doc__, {}).quick
    model = oi.load_model(MODELS / "mesh15.toml")
    damped = from_the_manual(oi.load_policy, "damped.py:Damped")
    problems = [oi.Problem(model, policy) for policy in (oi.BaseStock(), damped)]
    jobs = {"simulator alone": (simulate, 2000)}
    jobs |= {name: (partial(search, name), count) for name, count in BUDGETS.items()}
    print_header("Run by", "`cbs`, candidates a second", "From a file", "Ratio")
    for name, (work, count) in jobs.items():
        with threadpool_limits(1):
            rounds = [
                [speed(work, problem, 10 if quick else count) for problem in problems]
                for _ in range(1 if quick else 5)
            ]
        built_in, own = np.max(rounds, axis=0)
        print_row(name, f"{built_in:,.0f}", f"{own:,.0f}", f"{own / built_in:.0%}")


if __name__ == "__main__":
    main()
