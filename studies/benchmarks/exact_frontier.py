"""What `milp` proves in a given time on random meshes, and the gap that it leaves where it cannot.

    python -m studies.benchmarks.exact_frontier [--nodes 6 7 8] [--seeds 0 1] [--acyclic] [--quick]

Each node has two suppliers, and the target is full service on one path of demand.
"""

import optinv as oi
from studies.common import (
    print_header,
    print_row,
    read_flags,
)


def main() -> None:
    options = read_flags(
        __doc__,
        {"nodes": [3], "horizon": 10},
        nodes=[6, 7, 8],
        seeds=[0],
        acyclic=False,
        policy="nbs",
        horizon=50,
        time_limit=60.0,
        threads=int,
    )
    policy, limits = (
        oi.load_policy(options.policy),
        {"time_limit": options.time_limit, "threads": options.threads},
    )
    oi.milp_model(oi.Problem(oi.random_mesh(1, 1, 1, horizon=2), scenarios=1))  # compile now
    print_header("Nodes", "Seed", "Status", "Cost", "Gap", "Boxes", "Solves", "Seconds")
    for nodes in options.nodes:
        for seed in options.seeds:
            shape = {"acyclic": options.acyclic, "seed": seed, "horizon": options.horizon}
            mesh = oi.random_mesh(nodes, 2, 2, **shape)
            result = oi.optimize(
                oi.Problem(mesh, policy, oi.Service(1.0), scenarios=1), oi.MILP(), **limits
            )
            gap = "" if result.gap is None else f"{result.gap:.2%}"
            work = (
                f"{result.details['boxes']:,}",
                result.details["milp_solves"],
                f"{result.seconds:.1f}",
            )
            print_row(nodes, seed, result.status, f"{result.value:,.1f}", gap, *work)


if __name__ == "__main__":
    main()
