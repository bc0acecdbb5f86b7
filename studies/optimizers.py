"""Every optimiser at equal wall time, on meshes of 3 to 100 nodes, against the best that is known.

    python -m studies.optimizers [--output optimizer-study] [--seconds 1] [--workers N] [--quick]

Tables go to standard output; the runs and two figures go into the output folder. Run it on a quiet
machine. Stop it at any time: the same command goes on from there.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd

import optinv as oi
from optinv.study.summaries import gaps, overview
from studies.common import print_table, read_flags

OPTIMIZERS = [
    *(oi.Auto(), oi.GA(), oi.PaperGA(), oi.CMAES()),
    *(oi.Gradient(), oi.Optuna(), oi.Grid(), oi.MILP()),
]
SIZES = [(3, 1), (5, 1), (15, 1), (15, 32), (40, 32), (100, 32)]  # nodes, search scenarios
PROVABLE = 5  # nodes


def mesh(nodes: int, scenarios: int) -> oi.Model:
    model = oi.random_mesh(nodes, sources=5, suppliers=min(4, 1 + nodes // 3), seed=nodes)
    name = f"{nodes} nodes × {scenarios}"
    return replace(model, name=name, search_scenarios=scenarios, holdout_scenarios=0)


def excess(runs: pd.DataFrame) -> str:
    """The median over the seeds, and the worst."""
    if (runs.status == "failed").all():
        return "refused"
    return f"{runs.excess.median():.2%} ({runs.excess.max():.2%})".replace("inf%", "unsolved")


def main() -> None:
    quick = {"seconds": 0.1, "seeds": 1, "workers": 1}
    options = read_flags(
        __doc__, quick, output=Path("optimizer-study"), seconds=1.0, seeds=10, workers=int
    )
    models = [mesh(*size) for size in (SIZES[:1] if options.quick else SIZES)]
    race = oi.Study(
        models,
        oi.NetworkedBaseStock(),
        OPTIMIZERS,
        oi.Service(0.98),
        seeds=options.seeds,
        time_limit=options.seconds,
    )
    # The yardsticks: a proof where one is in reach, and a long search everywhere.
    small = [model for model in models if len(model.nodes) <= PROVABLE]
    once = replace(race, seeds=[options.seeds])
    proofs = replace(once, models=small, optimizers={"proof": oi.MILP()})
    searches = replace(once, optimizers={"long search": oi.Auto()})
    studies = {
        "proofs": replace(proofs, time_limit=options.seconds * (1 if options.quick else 60)),
        "searches": replace(searches, time_limit=options.seconds * 10),
        "race": race,
    }
    tables = [s.run(options.output / name, workers=options.workers) for name, s in studies.items()]

    runs = gaps(pd.concat(tables, ignore_index=True))
    best = runs.groupby("model", sort=False)[["reference", "proved"]].first()
    print_table(best.round(1).reset_index())
    raced = runs[runs.optimizer.isin(race.optimizers)]
    for cell in (excess, lambda own: f"{own.seconds.median():.1f} s".replace("nan s", "")):
        cells = raced.groupby(["optimizer", "model"], sort=False)[list(runs)].apply(cell)
        print_table(cells.unstack().loc[list(race.optimizers), list(race.models)].reset_index())
    shares = overview(runs, "optimizer").set_index("optimizer").loc[list(race.optimizers)]
    print_table(shares.solved.map("{:.0%}".format).rename("within 1%").reset_index())
    for name, plot in [("convergence", oi.plot_study), ("profile", oi.plot_profile)]:
        plot(raced).savefig(options.output / f"optimizers-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
