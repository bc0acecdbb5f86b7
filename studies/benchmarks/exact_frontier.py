"""What `milp` proves in a given time, and what it leaves open where it cannot.

    python -m studies.benchmarks.exact_frontier [MODEL ...] [--nodes 5] [--seeds 0 1] [--acyclic]
        [--policies cbs nbs] [--fill-rates 0.9 1] [--scenarios 1 8] [--time-limit 60] [--quick]

With no model it takes random meshes with two sources, and two suppliers for each node.
"""

from itertools import product

import optinv as oi
from studies.common import compile_the_bounds, print_header, print_row, read_flags


def main() -> None:
    options = read_flags(
        __doc__,
        {"nodes": [3], "horizon": 10},
        [],
        nodes=[8],
        seeds=[0],
        acyclic=False,
        horizon=50,
        policies=["nbs"],
        fill_rates=[1.0],
        scenarios=[1],
        time_limit=60.0,
        threads=int,
    )
    models = [oi.load_model(path) for path in options.paths] or [
        oi.random_mesh(nodes, 2, 2, acyclic=options.acyclic, seed=seed, horizon=options.horizon)
        for nodes, seed in product(options.nodes, options.seeds)
    ]
    compile_the_bounds()
    titles = "Status", "Cost", "Gap", "Range open", "Radius", "Boxes", "Seconds"
    print_header("Model", "Policy", "Target", "Scenarios", *titles)
    grid = product(models, options.policies, options.fill_rates, options.scenarios)
    for model, policy, target, scenarios in grid:
        problem = oi.Problem(model, oi.load_policy(policy), oi.Service(target), scenarios=scenarios)
        result = oi.optimize(
            problem, oi.MILP(), time_limit=options.time_limit, threads=options.threads
        )
        details, gap = result.details, "" if result.gap is None else f"{result.gap:.1%}"
        print_row(
            *(model.name, policy, target, scenarios, result.status, f"{result.value:,.1f}", gap),
            *(f"{1 - details['closed_share']:.1e}", details.get("proved_radius", "")),
            *(f"{details['boxes']:,}", f"{result.seconds:.1f}"),
        )


if __name__ == "__main__":
    main()
