"""What tuning the order shares saves on the paper's meshes, in steady operation.

    python -m studies.tuned_shares [--meshes 10] [--max-evaluations 20000] [--quick]

Each policy is tuned to a fill rate of 98%, and then goes on from that answer with its shares free.
Goods in transit are free, as in the paper, or cost half as much as stock. A saving is on the
hold-out: the mean over the meshes, with its 95% interval.
"""

from dataclasses import replace
from itertools import product

import numpy as np

import optinv as oi
from studies.common import mean_with_interval, print_header, print_row, read_flags, steady_mesh

SIZES = [(5, 2), (10, 4), (15, 2)]  # nodes, and suppliers of each
TRANSIT_COSTS = (0.0, 0.5)


def before_and_after(model: oi.Model, policy: oi.Policy, budget: int) -> list[oi.Figures]:
    problem = oi.Problem(model, policy, oi.Service(0.98), scenarios=16)
    given = oi.optimize(problem, max_evaluations=budget)
    free = problem.with_policy(oi.TunedShares(policy))
    start = {"split": free.to_params(free.space.start)["split"], **given.params}
    return [given.holdout, oi.optimize(free, max_evaluations=budget, start=start).holdout]


def main() -> None:
    quick = {"meshes": 2, "max_evaluations": 300}
    options = read_flags(__doc__, quick, meshes=10, max_evaluations=20_000)
    titles = "Cost a period, given shares", "Tuned shares", "Saving, %", "Fill rates"
    print_header("Nodes", "Suppliers", "Transit cost", "Policy", *titles)
    sizes = SIZES[:1] if options.quick else SIZES
    for (nodes, suppliers), charge, name in product(sizes, TRANSIT_COSTS, ("cbs", "nbs")):
        pairs = []
        for seed in range(options.meshes):
            mesh = steady_mesh(nodes, suppliers, seed)
            mesh = replace(mesh, links=[replace(link, transit_cost=charge) for link in mesh.links])
            pairs.append(before_and_after(mesh, oi.load_policy(name), options.max_evaluations))
        costs = np.array([[found.cost / found.periods for found in pair] for pair in pairs])
        rates = np.mean([[found.fill_rate for found in pair] for pair in pairs], axis=0)
        print_row(
            *(nodes, suppliers, charge, f"`{name}`", *(f"{cost:,.1f}" for cost in costs.mean(0))),
            mean_with_interval(100 * (1 - costs[:, 1] / costs[:, 0])),
            ", ".join(f"{rate:.2%}" for rate in rates),
        )


if __name__ == "__main__":
    main()
