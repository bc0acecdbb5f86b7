"""How much of networked base stock's saving is left in steady operation.

    python -m studies.opening_stock [--output opening-study] [--meshes 20] [--workers N] [--quick]

Both policies are tuned to a fill rate of 98% on the meshes of the paper's experiments, once on
the paper's run of 50 periods and once with run = "steady". All figures are the hold-out's.
"""

from pathlib import Path

import pandas as pd

import optinv as oi
from optinv.study.summaries import paired
from studies.common import print_header, print_row, read_flags

SHAPES = [(5, 2), (10, 4), (15, 2), (15, 4), (15, 6)]  # nodes, and suppliers of each
RUNS = ("finite", "steady")
POLICIES = {"cbs": oi.BaseStock(), "nbs": oi.NetworkedBaseStock()}


def compared(meshes: list[oi.Model], folder: Path, budget: int, workers: int | None) -> list[str]:
    """CBS's mean cost, the saving of NBS with its 95% interval, and how often CBS wins.

    The saving is a share of CBS's mean cost, since a single mesh may cost next to nothing.
    """
    study = oi.Study(
        meshes, POLICIES, scenarios=8, scenario_seed="by-model", max_evaluations=budget
    )
    runs: pd.DataFrame = study.run(folder, workers=workers)
    change = paired(runs, "policy", baseline="cbs", of="holdout_cost", relative=False).iloc[0]
    costs = runs.pivot(index="model", columns="policy", values="holdout_cost")
    mean, high, low = -change[["mean", "low", "high"]] / costs.cbs.mean()
    return [
        f"{costs.cbs.mean():,.0f}",
        f"{mean:.1%} ({low:.1%} to {high:.1%})",
        f"{(costs.cbs < costs.nbs).sum()} of {len(costs)}",
    ]


def main() -> None:
    quick = {"meshes": 2, "max_evaluations": 30, "workers": 1}
    options = read_flags(
        __doc__, quick, output=Path("opening-study"), meshes=20, max_evaluations=20_000, workers=int
    )
    shapes = [(3, 2)] if options.quick else SHAPES
    figures = [f"{figure}, {run}" for run in RUNS for figure in ("CBS cost", "Saving", "CBS wins")]
    print_header("N, C", "Meshes", *figures)
    for kind in ("cycles", "acyclic"):
        for nodes, suppliers in shapes:
            cells = [f"{nodes}, {suppliers}", kind]
            for run in RUNS:
                meshes = [
                    oi.random_mesh(
                        nodes, 5, suppliers, acyclic=kind == "acyclic", seed=seed, run=run
                    )
                    for seed in range(options.meshes)
                ]
                folder = options.output / f"{nodes}-{suppliers}-{kind}-{run}"
                cells += compared(meshes, folder, options.max_evaluations, options.workers)
            print_row(*cells)


if __name__ == "__main__":
    main()
