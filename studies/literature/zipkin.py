"""Lost sales at one node: tuned `cbs` and `capped` against Zipkin's published costs.

    python -m studies.literature.zipkin [--quick]

The costs are from Tables 3 and 4 of Zipkin, "Old and New Methods for Lost-Sales Inventory
Systems", Operations Research 56(5), 2008. Mean demand is 5 and the holding cost is 1. Ours are
per period, on the hold-out.
"""

import csv
import statistics

import optinv as oi
from studies.common import CASES, print_header, print_row, read_flags

TABLE = CASES / "zipkin2008.csv"


def published_rows() -> list[dict[str, str]]:
    return list(csv.DictReader(TABLE.read_text().splitlines()))


def model_for(row: dict[str, str], holdout: int = 4096) -> oi.Model:
    demand = oi.Poisson(5) if row["demand"] == "poisson" else oi.Geometric(5)
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop", demand=demand, shortage_cost=float(row["shortage_cost"]))],
        links=[oi.Link("plant", "shop", lead_time=int(row["lead_time"]))],
        horizon=2100,
        warmup=100,
        holdout_scenarios=holdout,
    )


def tuned(row: dict[str, str], policy: oi.Policy, holdout: int = 4096) -> tuple[float, list[int]]:
    """The cost per period, and the parameters."""
    model = model_for(row, holdout)
    result = oi.optimize(oi.Problem(model, policy, oi.Cost()), max_evaluations=1500, threads=1)
    params = [by_node["shop"] for by_node in result.params.values()]
    return result.holdout.cost / result.holdout.periods, params


def main() -> None:
    quick = read_flags(__doc__, {}).quick
    print_header(
        "Demand",
        "p",
        "Lead time",
        "Best base stock",
        "`cbs` (level)",
        "Error",
        "Optimal policy",
        "`capped` (level, cap)",
        "Gap",
    )
    errors, gaps, gains = [], [], []
    for row in published_rows()[: 1 if quick else None]:
        (plain, [level]), (capped, params) = (
            tuned(row, policy, 256 if quick else 4096)
            for policy in (oi.BaseStock(), oi.CappedBaseStock())
        )
        errors.append(plain / float(row["best_base_stock"]) - 1)
        gaps.append(capped / float(row["optimal_policy"]) - 1)
        gains.append(1 - capped / plain)
        print_row(
            *(row[key] for key in ("demand", "shortage_cost", "lead_time", "best_base_stock")),
            *(f"{plain:.3f} ({level})", f"{errors[-1]:+.2%}", row["optimal_policy"]),
            *(f"{capped:.3f} {tuple(params)}", f"{gaps[-1]:+.2%}"),
        )
    print(f"\ncbs: at most {max(map(abs, errors)):.2%} from the published best base stock.")
    print(f"capped: {min(gains):.2%} to {max(gains):.2%} cheaper than cbs.")
    print(f"capped: {statistics.mean(gaps):.2%} above the optimal policy, {max(gaps):.2%} at most.")


if __name__ == "__main__":
    main()
