"""`nbs` and `cbs` with waiting requests, against the optimum of chains of four stages.

    python -m studies.literature.clark_scarf [--holdout 2048] [--quick]

The cases are those of Alvo et al., and their optima come from the Clark–Scarf recursion. Under
`cbs` a node learns of demand a period late, so every lead time but the market's is a period
shorter. Costs are for one period in steady operation, on the hold-out.
"""

import csv
from dataclasses import dataclass
from typing import Any

import optinv as oi
from studies.common import CASES, print_header, print_row, read_flags


@dataclass(frozen=True)
class RealLevels(oi.Reparametrized):
    def parameters(self, problem: oi.Setting) -> dict[str, Any]:
        return {"level": oi.Real(0, problem.full_service_levels)}

    def expand(self, problem: oi.Setting, params: Any) -> dict[str, Any]:
        return {}


def published_rows() -> list[dict[str, list[float]]]:
    with (CASES / "serial.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [{key: list(map(float, cell.split())) for key, cell in row.items()} for row in rows]


def chain(row: dict[str, list[float]], policy: str, holdout: int) -> oi.Model:
    """The lists run from the market upward."""
    names = [f"stage {number}" for number in range(1, len(row["lead_times"]) + 1)]
    market = {"shortage_cost": row["shortage_cost"][0], "demand": oi.Normal(5, 2)}
    stages = list(enumerate(zip(names, row["holding_costs"], row["lead_times"], strict=True)))
    return oi.Model(
        sources=["plant"],
        nodes=[
            oi.Node(name, holding_cost=h, **({} if i else market)) for i, (name, h, _) in stages
        ],
        links=[
            oi.Link([*names, "plant"][i + 1], name, lead_time=time - (i > 0 and policy == "cbs"))
            for i, (name, _, time) in stages
        ],
        unmet_demand="backordered",
        unmet_requests="backordered",
        run="steady",
        horizon=2000,
        holdout_scenarios=holdout,
    )


def tuned_cost(row: dict[str, list[float]], name: str, holdout: int, *, whole: bool) -> float:
    policy = oi.load_policy(name) if whole else RealLevels(oi.load_policy(name))
    problem = oi.Problem(chain(row, name, holdout), policy, oi.Cost())
    found = oi.optimize(problem, max_evaluations=3000).holdout
    return found.cost / found.periods


def main() -> None:
    options = read_flags(__doc__, {"holdout": 256}, holdout=2048)
    ways = [(name, whole) for whole in (True, False) for name in ("nbs", "cbs")]
    titles = (f"`{name}`{', real levels' * (not whole)}: above, %" for name, whole in ways)
    print_header("Lead times", "Shortage cost", "Optimum", *titles)
    for row in published_rows()[: 1 if options.quick else None]:
        [best], times = row["optimal_policy"], " ".join(f"{time:g}" for time in row["lead_times"])
        costs = (tuned_cost(row, name, options.holdout, whole=whole) for name, whole in ways)
        above = (f"{100 * (cost / best - 1):.2f}" for cost in costs)
        print_row(times, f"{row['shortage_cost'][0]:g}", best, *above)


if __name__ == "__main__":
    main()
