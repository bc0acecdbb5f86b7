"""The five experiments of Ignaciuk and Wieczorek (2019), on random meshes, beside their figures.

    python -m studies.literature.paper [--output paper-study] [--meshes 20] [--workers N] [--quick]

Tables go to standard output; the runs and two figures go into the output folder. Stop it at any
time: the same command goes on from there.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import optinv as oi
from optinv.study.summaries import paired
from studies.common import print_table, read_flags

POLICIES = {"cbs": oi.BaseStock(), "nbs": oi.NetworkedBaseStock()}
KINDS = ("cycles", "acyclic")
LATE = 25  # the period from which the opening stock no longer matters

# Nodes, suppliers of each, and markets; then the paper's saving, where its text gives one.
SETTINGS = {
    "size N=5": (5, 2, 5, 0.09),
    "size N=10": (10, 4, 10, 0.20),
    "size N=15": (15, 5, 15, 0.26),
    "market 5": (15, 5, 5, 0.23),
    "market 10": (15, 5, 10, 0.21),
    "market 15": (15, 5, 15, 0.27),
    "density C=2": (15, 2, 15, 0.33),
    "density C=4": (15, 4, 15, 0.45),
    "density C=6": (15, 6, 15, None),
}
METHODS = {
    "paper's GA": ("ga-paper", "fitness"),
    "converged": ("auto", "fitness"),
    "converged, no lost sale": ("auto", "100%"),
}


def meshes(settings: dict[str, tuple], count: int) -> pd.DataFrame:
    """A row for each mesh of each setting. Settings that coincide share their labels, and runs."""
    rows = []
    for setting, (nodes, suppliers, markets, _) in settings.items():
        for kind, seed in ((kind, seed) for kind in KINDS for seed in range(count)):
            shape = {"markets": markets, "acyclic": kind == "acyclic", "seed": seed}
            label = f"N={nodes} C={suppliers} markets={markets} {kind} {seed}"
            rows.append((setting, kind, label, oi.random_mesh(nodes, 5, suppliers, **shape)))
    return pd.DataFrame(rows, columns=["setting", "kind", "model", "mesh"])


def studies(design: pd.DataFrame, budget: int | None) -> dict[str, oi.Study]:
    """As in the paper, each mesh is tuned on one path of demand."""

    def models(setting: str = "") -> dict[str, oi.Model]:
        return design[design.setting.str.startswith(setting)].set_index("model").mesh.to_dict()

    def targets(*rates: float) -> dict[str, oi.Objective]:
        return {f"{rate:.0%}": oi.Service(rate) for rate in rates}

    fitness = {"fitness": oi.Fitness()}
    common = oi.Study(models(), POLICIES, objectives=fitness, scenarios=1, scenario_seed="by-model")
    papers = replace(common, optimizers=oi.PaperGA(), max_evaluations=budget or 1_000_000)
    auto = replace(common, optimizers=oi.Auto(), max_evaluations=budget or 60_000)
    curve = replace(auto, models=models("density"), max_evaluations=budget or 20_000)
    sample = dict(list(models("density C=4").items())[:12])  # the paper's GA is ten times slower
    return {
        "fitness-paper": papers,
        "converged": replace(auto, objectives=fitness | targets(1.0)),
        "service-auto": replace(curve, objectives=targets(0.5, 0.7, 0.9, 0.98)),
        "service-paper": replace(papers, models=sample, objectives=targets(0.5, 0.7, 0.9)),
    }


def saving(runs: pd.DataFrame, of: str = "holding_cost") -> pd.Series:
    """1 − NBS / CBS over the meshes: the mean, its 95% interval and the range."""
    change = paired(runs, "policy", baseline="cbs", of=of).iloc[0]
    names = {"mean": "mean", "low": "high", "high": "low", "least": "most", "most": "least"}
    return pd.Series({name: -change[opposite] for name, opposite in names.items()})


def savings(runs: pd.DataFrame) -> pd.Series:
    found, by_policy = saving(runs), runs.pivot(index="model", columns="policy")
    costs, levels = by_policy["holding_cost"], by_policy["params"]
    lower = [
        pd.Series(nbs["level"]) < pd.Series(cbs["level"])
        for cbs, nbs in zip(levels.cbs, levels.nbs, strict=True)
    ]
    return pd.Series(
        {
            "CBS cost": f"{costs.cbs.mean():,.0f}",
            "NBS cost": f"{costs.nbs.mean():,.0f}",
            "saving": "{mean:.0%} ({low:.0%} to {high:.0%})".format(**found),
            "range": "{least:.0%} to {most:.0%}".format(**found),
            "CBS wins": f"{(costs.cbs < costs.nbs).sum()} of {len(costs)}",
            "lower levels": f"{pd.concat(lower).mean():.0%}",
            "fill rate": "{cbs:.2%}, {nbs:.2%}".format(**by_policy["fill_rate"].mean()),
            "fresh": "{cbs:.2%}, {nbs:.2%}".format(**by_policy["holdout_fill_rate"].mean()),
        }
    )


def late_figures(run: pd.Series) -> pd.Series:
    """On fresh demand. A bullwhip ratio is the variance of orders over that of market demand."""
    model = run.mesh
    problem = oi.Problem(model, POLICIES[run.policy], scenarios=1, seed=run.scenario_seed)
    paths = oi.trajectory(problem, run.params, holdout=True, scenarios=64, threads=1)
    demand, orders = paths.demand[:, LATE:], paths.order[:, LATE:]
    bought = paths.shipment[:, LATE:, [link.supplier in model.sources for link in model.links]]
    return pd.Series(
        {
            "at nodes": orders.var(axis=0).sum() / demand.var(axis=0).sum(),
            "at sources": bought.sum(axis=2).var(axis=0).sum()
            / demand.sum(axis=2).var(axis=0).sum(),
            "stock": paths.stock[:, LATE:].mean(),
        }
    )


def bullwhip(runs: pd.DataFrame) -> pd.Series:
    runs = runs.join(runs.apply(late_figures, axis=1))
    ratios = runs.groupby("policy")[["at nodes", "at sources"]].mean()
    row = {place: "{cbs:.2f}, {nbs:.2f}".format(**ratios[place]) for place in ratios}
    late = "{mean:.0%} ({low:.0%} to {high:.0%})".format(**saving(runs, "stock"))
    return pd.Series(row | {f"saving from period {LATE}": late})


def draw(found: pd.DataFrame, x: str, series: str, path: Path, papers: bool = False) -> None:
    """Dots are means, thick bars their intervals, and thin bars the range over the meshes."""
    figure, ticks = Figure((10, 4), layout="constrained"), list(found[x].unique())
    for axes, kind in zip(figure.subplots(1, 2, sharey=True), KINDS, strict=True):
        for index, label in enumerate(found[series].unique()):
            own = found[(found.kind == kind) & (found[series] == label)]
            at = own[x].map(ticks.index).astype(float) + 0.2 * (
                index + 0.5 - found[series].nunique() / 2
            )
            axes.vlines(at, own.least, own.most, f"C{index}", lw=0.6)
            axes.vlines(at, own.low, own.high, f"C{index}", lw=2.5)
            axes.plot(at, own["mean"], "o", color=f"C{index}", label=label)
        if papers:
            axes.plot([SETTINGS[tick][3] for tick in ticks], "k*", ms=11, label="the paper")
        axes.axhline(0, color="grey", lw=0.8)
        axes.set_xticks(range(len(ticks)), [tick.replace(" ", "\n") for tick in ticks], size=8)
        axes.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
        axes.set(title=kind, xlabel="" if papers else "Target fill rate")
    figure.axes[0].set_ylabel("Saving of NBS over CBS")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}")
    print_table(table)


def summarise(runs: pd.DataFrame, by: list[str], summary: Callable[..., pd.Series]) -> pd.DataFrame:
    return runs.groupby([*by, "kind"], sort=False)[list(runs)].apply(summary).reset_index()


def report(runs: pd.DataFrame, folder: Path) -> None:
    by_method = {
        method: runs[(runs.optimizer == optimizer) & (runs.objective == objective)]
        for method, (optimizer, objective) in METHODS.items()
    }
    papers = {name: f"{row[3]:.0%}" for name, row in SETTINGS.items() if row[3]}
    for method, own in by_method.items():
        table = summarise(own, ["setting"], savings)
        table.insert(2, "paper", table.setting.map(papers))
        show(f"{method} (pairs are CBS, NBS)", table)
    full = by_method["converged, no lost sale"]
    show("Bullwhip ratios (CBS, NBS)", summarise(full, ["setting"], bullwhip))
    curve = runs[runs.setting.str.startswith("density") & (runs.objective != "fitness")]
    curve = curve.sort_values("objective", key=lambda s: s.str[:-1].astype(int), kind="stable")
    curve = curve.assign(series=curve.setting + ", " + curve.optimizer)
    show("Service", summarise(curve, ["series", "objective"], savings).iloc[:, :8])
    methods = pd.concat(by_method, names=["method"]).reset_index("method")
    found = summarise(methods, ["method", "setting"], saving)
    draw(found, "setting", "method", folder / "paper-savings.png", papers=True)
    found = summarise(curve, ["series", "objective"], saving)
    draw(found, "objective", "series", folder / "paper-service.png")


def main() -> None:
    quick = {"meshes": 2, "workers": 1}
    options = read_flags(__doc__, quick, output=Path("paper-study"), meshes=20, workers=int)
    design = meshes({"density C=4": (3, 4, 3, None)} if options.quick else SETTINGS, options.meshes)
    tables = [
        study.run(options.output / name, workers=options.workers)
        for name, study in studies(design, 30 if options.quick else None).items()
    ]
    report(design.merge(pd.concat(tables), on="model"), options.output)


if __name__ == "__main__":
    main()
