"""What HiGHS adds to a proof, and how far SCIP gets alone, at 3, 5 and 8 nodes.

    python -m studies.benchmarks.highs_and_scip [--time-limit 120] [--quick]

All run on one thread, with networked base stock on one scenario. SCIP gets the quadratic model of
the whole range, and the best known cost as its cutoff. It needs `pip install ".[benchmark]"`.
"""

import optinv as oi
from studies.common import MODELS, compile_the_bounds, print_header, print_row, read_flags
from studies.validation.scip import solve_with_scip

# The share of the cutoff within which a box's bound must be for HiGHS to get it.
WAYS = {"Without HiGHS": 0.0, "HiGHS within 1%": 0.01, "HiGHS on every box": 0.999}


def problems(quick: bool) -> list[oi.Problem]:
    if quick:
        return [oi.Problem(oi.random_mesh(2, 1, 1, horizon=6), scenarios=1)]
    small = [oi.load_model(MODELS / f"mesh{nodes}.toml") for nodes in (3, 5)]
    large = oi.Problem(oi.random_mesh(8, 2, 2, acyclic=True), None, oi.Service(1), scenarios=1)
    return [*(oi.Problem(model, scenarios=1) for model in small), large]


def main() -> None:
    options = read_flags(__doc__, {}, time_limit=120.0)
    compile_the_bounds()
    print_header("Nodes", "Way", "Gap", "Boxes", "LPs", "Closed by them", "Seconds")
    for problem in problems(options.quick):
        nodes, best = len(problem.model.nodes), float("inf")
        for way, share in WAYS.items():
            milp = oi.MILP(lp_within=share)
            result = oi.optimize(problem, milp, time_limit=options.time_limit, threads=1)
            counts = (
                f"{result.details[key]:,}" for key in ("boxes", "lp_solves", "lp_boxes_closed")
            )
            gap = "proved" if result.status == "optimal" else f"{result.gap:.0%}"
            print_row(nodes, way, gap, *counts, f"{result.seconds:.1f}")
            best = min(best, result.value)
        scip = solve_with_scip(problem, options.time_limit, cutoff=best * (1 + 1e-4))
        is_proved = scip.status in ("optimal", "gaplimit")
        gap = "proved" if is_proved else f"{1 - max(0, scip.bound) / best:.0%}"
        print_row(nodes, "SCIP alone", gap, f"{scip.nodes:,}", "", "", f"{scip.seconds:.1f}")


if __name__ == "__main__":
    main()
