"""`dual-index` against the best capped dual index, on the cases of Böttcher, Asikis and Fragkos.

    python -m studies.literature.dual_sourcing [--holdout 2048] [--quick]

One node has backorders, a fast source with a unit cost, and a slow one with none (INFORMS Journal
on Computing, 2023). Costs are for one period in steady operation, on the hold-out.
"""

import csv

import optinv as oi
from studies.common import CASES, print_header, print_row, read_flags


def published_rows() -> list[dict[str, float]]:
    with (CASES / "dual_sourcing.csv").open() as file:
        return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def model_for(row: dict[str, float], holdout: int = 2048) -> oi.Model:
    demand = oi.Discrete(list(range(int(row["demand_max"]) + 1)))
    costs = {key: row[key] for key in ("holding_cost", "shortage_cost")}
    return oi.Model(
        sources=["fast", "slow"],
        nodes=[oi.Node("shop", demand=demand, **costs)],
        links=[
            oi.Link("fast", "shop", lead_time=0, share=0, unit_cost=row["fast_unit_cost"]),
            oi.Link("slow", "shop", lead_time=int(row["slow_lead_time"])),
        ],
        unmet_demand="backordered",
        run="steady",
        horizon=2000,
        holdout_scenarios=holdout,
    )


def tuned(row: dict[str, float], holdout: int) -> oi.Result:
    model = model_for(row, holdout)
    return oi.optimize(oi.Problem(model, oi.DualIndex(), oi.Cost()), max_evaluations=3000)


def main() -> None:
    options = read_flags(__doc__, {"holdout": 256}, holdout=2048)
    titles = "Slow lead time", "Unit cost", "Shortage cost", "Most demand"
    print_header(*titles, "Best capped dual index", "`dual-index`", "Above, %")
    for row in published_rows()[: 1 if options.quick else None]:
        found = tuned(row, options.holdout).holdout
        cost, best = found.cost / found.periods, row["best_capped_dual_index"]
        keys = "slow_lead_time", "fast_unit_cost", "shortage_cost", "demand_max"
        print_row(
            *(f"{row[k]:g}" for k in keys), best, f"{cost:.4f}", f"{100 * (cost / best - 1):.2f}"
        )


if __name__ == "__main__":
    main()
