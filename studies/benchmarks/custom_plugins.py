"""How fast the manual's plug-ins run from files of their own, against built-ins of like size.

    python -m studies.benchmarks.custom_plugins [--quick]

Each pair runs on a 15-node mesh in turn, on one thread. A speed is candidates for each second of
processor time, at its best over the rounds. The size is the instructions of a period.
"""

from dataclasses import replace

import numpy as np

import optinv as oi
from studies.benchmarks.custom_policy import from_the_manual, simulate, speed
from studies.common import print_header, print_row, read_flags


def pairs() -> dict[str, tuple[str, oi.Problem, oi.Problem]]:
    """For each plug-in: the name of the built-in, and the problem under that and under its own."""
    mesh = oi.random_mesh(15, 5, 2)
    costs = np.random.default_rng(0).uniform(2, 20, len(mesh.nodes))
    nodes = [
        replace(node, shortage_cost=cost) for node, cost in zip(mesh.nodes, costs, strict=True)
    ]
    mesh = replace(mesh, nodes=nodes)

    def problem(
        policy: oi.Policy, objective: oi.Objective | None = None, **changes: object
    ) -> oi.Problem:
        return oi.Problem(replace(mesh, **changes), policy, objective)

    cbs, risk = oi.BaseStock(), from_the_manual(oi.load_objective, "risk.py:MeanVariance")
    regimes = from_the_manual(oi.load_demand, "regimes.py:Regimes")
    surge, seasonal, by_cost = (
        from_the_manual(oi.load_policy, spec)
        for spec in ("surge.py:BaseSurge", "seasonal.py:Seasonal", "dearest.py:DearestFirst")
    )
    joint = oi.JointDemand(autocorrelation=0.6)
    return {
        "Mean plus variance": ("`cvar`", problem(cbs, oi.CVaR()), problem(cbs, risk)),
        "Markov-modulated demand": (
            "`joint`",
            problem(cbs, demand=joint),
            problem(cbs, demand=regimes),
        ),
        "Base-surge": ("`dual-index`", problem(oi.DualIndex()), problem(surge)),
        "Seasonal level": ("`capped`", problem(oi.CappedBaseStock()), problem(seasonal)),
        "Allocation by shortage cost": (
            "`priority`",
            problem(cbs, rationing="priority"),
            problem(by_cost),
        ),
    }


def main() -> None:
    quick = read_flags(__doc__, {}).quick
    print_header(
        "Plug-in", "Against", "Sizes", "Built-in, candidates a second", "From a file", "Ratio"
    )
    for name, (built_in, *problems) in pairs().items():
        rounds = [
            [speed(simulate, problem, 10 if quick else 2000) for problem in problems]
            for _ in range(1 if quick else 7)
        ]
        theirs, own = np.max(rounds, axis=0)
        sizes = " and ".join(str(len(problem.program.instructions)) for problem in problems)
        print_row(name, built_in, sizes, f"{theirs:,.0f}", f"{own:,.0f}", f"{own / theirs:.0%}")


if __name__ == "__main__":
    main()
