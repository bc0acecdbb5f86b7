"""How much of networked base stock's saving is left in steady operation.

    python studies/opening_stock.py [--output opening-study] [--meshes 20] [--workers N] [--quick]

Both policies are tuned to a fill rate of 98% on the meshes of the paper's experiments, once on
the paper's run of 50 periods and once with run = "steady". All figures are the hold-out's.
"""

import argparse
from pathlib import Path

import pandas as pd

import optinv as oi
from optinv.study.summaries import paired

SHAPES = [(5, 2), (10, 4), (15, 2), (15, 4), (15, 6)]  # nodes, and suppliers of each
POLICIES = {"cbs": oi.BaseStock(), "nbs": oi.NetworkedBaseStock()}


def compared(meshes: list[oi.Model], folder: Path, budget: int, workers: int | None) -> list[str]:
    """The saving of NBS with its 95% interval, how often CBS wins, and the service of each."""
    study = oi.Study(
        meshes, POLICIES, scenarios=8, scenario_seed="by-model", max_evaluations=budget
    )
    runs: pd.DataFrame = study.run(folder, workers=workers)
    change = paired(runs, "policy", baseline="cbs", of="holdout_cost").iloc[0]
    costs = runs.pivot(index="model", columns="policy", values="holdout_cost")
    return [
        f"{-change['mean']:.1%} ({-change['high']:.1%} to {-change['low']:.1%})",
        f"{(costs.cbs < costs.nbs).sum()} of {len(costs)}",
        "{cbs:.2%}, {nbs:.2%}".format(**runs.groupby("policy").holdout_fill_rate.mean()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("opening-study"))
    parser.add_argument("--meshes", type=int, default=20, help="of each shape and kind")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="two tiny meshes, hardly tuned")
    options = parser.parse_args()
    shapes, count, budget, workers = SHAPES, options.meshes, 20_000, options.workers
    if options.quick:
        shapes, count, budget, workers = [(3, 2)], 2, 30, workers or 1
    print("| N, C | Meshes |" + " Saving | CBS wins | Fill rates |" * 2 + "\n" + "|---" * 8 + "|")
    for kind in ("cycles", "acyclic"):
        for nodes, suppliers in shapes:
            cells = [f"{nodes}, {suppliers}", kind]
            for run in ("finite", "steady"):
                meshes = [
                    oi.random_mesh(
                        nodes, 5, suppliers, acyclic=kind == "acyclic", seed=seed, run=run
                    )
                    for seed in range(count)
                ]
                folder = options.output / f"{nodes}-{suppliers}-{kind}-{run}"
                cells += compared(meshes, folder, budget, workers)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
