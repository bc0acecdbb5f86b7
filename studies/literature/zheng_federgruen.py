"""Backorders and an order cost at one node: tuned `ss` against the known optimal costs.

    python -m studies.literature.zheng_federgruen [--quick]

The optimal pairs and costs are Zheng and Federgruen's (1991), as stockpyl's tests quote them:
Poisson demand, no lead time, holding cost 1, shortage cost 9, order cost 64. Ours are per period,
on the hold-out.
"""

import csv

import optinv as oi
from studies.common import CASES, print_header, print_row, read_flags

TABLE = CASES / "zheng_federgruen1991.csv"


def published_rows() -> list[dict[str, str]]:
    return list(csv.DictReader(TABLE.read_text().splitlines()))


def problem_for(row: dict[str, str]) -> oi.Problem:
    demand = oi.Poisson(float(row["poisson_mean"]))
    model = oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop", demand=demand, shortage_cost=9, order_cost=64)],
        links=[oi.Link("plant", "shop", lead_time=0)],
        unmet_demand="backordered",
        horizon=1100,
        warmup=100,
        search_scenarios=64,
    )
    return oi.Problem(model, oi.MinMax(), oi.Cost())


def tuned(row: dict[str, str]) -> tuple[float, int, int]:
    """The cost per period, s and S."""
    result = oi.optimize(problem_for(row), max_evaluations=5000, threads=1)
    low, high = (result.params[name]["shop"] for name in ("reorder_point", "level"))
    return result.holdout.cost / result.holdout.periods, low, high


def main() -> None:
    quick = read_flags(__doc__, {}).quick
    print_header("Mean demand", "Optimal (s, S)", "Optimal cost", "Tuned", "Cost", "Error")
    errors = []
    for row in published_rows()[: 1 if quick else None]:
        cost, low, high = tuned(row)
        errors.append(cost / float(row["cost"]) - 1)
        published = row["poisson_mean"], f"({row['s']}, {row['S']})", row["cost"]
        print_row(*published, (low, high), f"{cost:.3f}", f"{errors[-1]:+.2%}")
    print(f"\nss: at most {max(map(abs, errors)):.2%} from the optimal cost.")


if __name__ == "__main__":
    main()
