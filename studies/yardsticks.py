"""How far is each policy from the best of any form, or from a trained network?

    python -m studies.yardsticks [--part PART ...] [--alvo FOLDER] [--seconds 600] [--quick]

optimum: `optimal_policy` against the published optima. lost-sales: `neural` on Zipkin's Poisson
cases. networks: `neural` on the two networks of Alvo et al., whose `stores.csv` and
`two-warehouse-links.csv` are in --alvo. table: all policies beside both yardsticks.
"""

import csv
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import optinv as oi
from optinv.plugins import POLICIES
from studies.common import MODELS, print_header, print_row, read_flags
from studies.literature import dual_sourcing, zheng_federgruen, zipkin


def published() -> Iterator[tuple[str, oi.Model, float]]:
    for row in zipkin.published_rows():
        name = f"Zipkin, {row['demand']}, lead time {row['lead_time']}"
        yield name, zipkin.model_for(row), float(row["optimal_policy"])
    for row in zheng_federgruen.published_rows():
        yield "Zheng and Federgruen", zheng_federgruen.problem_for(row).model, float(row["cost"])
    for row in dual_sourcing.published_rows():
        name = f"Two suppliers, lead time {row['slow_lead_time']:g}"
        yield name, dual_sourcing.model_for(row), row["optimal_policy"]


def optimum(quick: bool) -> None:
    print_header("Cases", "Count", "Largest error", "As a share", "Most states", "Most seconds")
    found: dict[str, list[tuple[float, ...]]] = {}
    for name, model, cost in list(published())[: 1 if quick else None]:
        began = time.perf_counter()
        best = oi.optimal_policy(model)
        error, seconds = abs(best.cost - cost), time.perf_counter() - began
        found.setdefault(name, []).append((error, error / cost, best.states, seconds))
    for name, rows in found.items():
        error, share, states, seconds = np.max(rows, axis=0)
        print_row(
            name, len(rows), f"{error:.4f}", f"{share:.3%}", f"{states:,.0f}", f"{seconds:.1f}"
        )


def steady(model: oi.Model, **changes: object) -> oi.Model:
    return replace(model, run="steady", warmup=0, objective=oi.Cost(), **changes)


def cost_of(result: oi.Simulation) -> float:
    return result.holdout.cost / result.holdout.periods


def lost_sales(quick: bool) -> None:
    """Against the best policy on the same hold-out, so that its luck cancels."""
    print_header("Shortage cost", "Lead time", "Optimum", "`capped` above, %", "`neural` above, %")
    for row in zipkin.published_rows()[: 1 if quick else 16]:
        model = steady(zipkin.model_for(row, 128 if quick else 2048), horizon=400)
        best = oi.optimal_policy(model)
        least = cost_of(oi.simulate(oi.Problem(model, best.policy), best.params))
        budget = {"max_evaluations": 600} if quick else {"time_limit": 60}
        runs = (
            oi.optimize(oi.Problem(model, p), **budget) for p in (oi.CappedBaseStock(), oi.Neural())
        )
        above = (f"{100 * (cost_of(run) / least - 1):.2f}" for run in runs)
        print_row(row["shortage_cost"], row["lead_time"], f"{best.cost:.3f}", *above)


def alvo_network(folder: Path, warehouses: int) -> oi.Model:
    stores = list(csv.DictReader((folder / "stores.csv").read_text().splitlines()))
    lanes = list(csv.DictReader((folder / "two-warehouse-links.csv").read_text().splitlines()))
    if warehouses == 1:
        lanes = [
            {
                "from": "w0",
                "to": s["store"],
                "lead_time": s["lead_time_one_warehouse"],
                "unit_cost": 0,
            }
            for s in stores
        ]
    depots = [oi.Node(f"w{k}", holding_cost=(0.3, 0.4)[k]) for k in range(warehouses)]
    links = [oi.Link("source", depot.name, lead_time=3) for depot in depots]
    for lane in lanes:  # each store's share goes to its cheapest warehouse
        costs = [float(other["unit_cost"]) for other in lanes if other["to"] == lane["to"]]
        terms = {"lead_time": int(lane["lead_time"]), "unit_cost": float(lane["unit_cost"])}
        share = float(terms["unit_cost"] == min(costs))
        links.append(oi.Link(lane["from"], lane["to"], share=share, **terms))
    shops = [
        oi.Node(
            s["store"],
            demand=oi.Normal(float(s["demand_mean"]), float(s["demand_sd"])),
            **{key: float(s[key]) for key in ("holding_cost", "shortage_cost")},
        )
        for s in stores
    ]
    demand = oi.JointDemand(correlation=0.5)
    model = oi.Model(
        sources=["source"], nodes=depots + shops, links=links, demand=demand, run="steady"
    )
    return steady(model)


def networks(folder: Path, seconds: float) -> None:
    print_header("Warehouses", "`capped-nbs`", "`neural`", "Its 95% interval")
    for warehouses in (2, 1):
        model = alvo_network(folder, warehouses)
        policies = oi.CappedNetworkedBaseStock(), oi.Neural()
        runs = [oi.optimize(oi.Problem(model, p), time_limit=seconds) for p in policies]
        ends = np.divide(runs[1].holdout.intervals["cost"], 10 * runs[1].holdout.periods)
        print_row(
            warehouses, *(f"{cost_of(r) / 10:.3f}" for r in runs), "{:.3f} to {:.3f}".format(*ends)
        )


def table(quick: bool) -> None:
    models = {
        "Lost sales": steady(zipkin.model_for(zipkin.published_rows()[7], 1024), horizon=400),
        "Order cost": steady(
            zheng_federgruen.problem_for({"poisson_mean": "10"}).model, horizon=400
        ),
        "Two suppliers": steady(
            dual_sourcing.model_for(dual_sourcing.published_rows()[14], 1024), horizon=400
        ),
        "`mesh15`": replace(oi.load_model(MODELS / "mesh15.toml"), run="steady"),
    }
    models = dict(list(models.items())[: 1 if quick else None])
    print_header("Policy", *models)

    def cell(model: oi.Model, name: str) -> str:
        is_large = len(model.nodes) > 1
        problem = oi.Problem(model, oi.load_policy(name))
        found = oi.optimize(problem, max_evaluations=600 if quick else 10_000)
        return f"{cost_of(found):.2f}" + f" ({found.holdout.fill_rate:.2%})" * is_large

    def best(model: oi.Model) -> str:
        if len(model.nodes) > 1:
            return "too large"
        found = oi.optimal_policy(model)
        return f"{cost_of(oi.simulate(oi.Problem(model, found.policy), found.params)):.2f}"

    print_row("The best of any form", *map(best, models.values()))
    for name in ["cbs", "neural"] if quick else POLICIES:
        print_row(f"`{name}`", *(cell(model, name) for model in models.values()))


def main() -> None:
    parts = ["optimum", "lost-sales", "networks", "table"]
    options = read_flags(__doc__, {}, part=parts, alvo=Path, seconds=600.0)
    if "optimum" in options.part:
        optimum(options.quick)
    if "lost-sales" in options.part:
        lost_sales(options.quick)
    if "networks" in options.part and options.alvo:
        networks(options.alvo, options.seconds)
    if "table" in options.part:
        table(options.quick)


if __name__ == "__main__":
    main()
