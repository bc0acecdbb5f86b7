"""How far the two genetic algorithms end from the proved optimum, on random meshes.

    python -m studies.benchmarks.ga_vs_exact [--meshes 6] [--time-limit 60] [--quick]

Each size has `--meshes` meshes of 50 periods, which take their turns of the policies and of the
objectives. Those of 3 nodes may have cycles; from 6 nodes on, the target is full service. All
optimisers work on the same scenarios, with their default settings. A mesh that is not proved in
time stays in the table, and its distances are from the best value that any of the three found.
"""

import statistics

import optinv as oi
from studies.common import compile_the_bounds, print_header, print_row, problem_labels, read_flags

SIZES = [(3, 1), (3, 128), (4, 1), (4, 8), (5, 1), (6, 1), (7, 1), (8, 1)]  # nodes, scenarios
POLICIES = (oi.BaseStock(), oi.NetworkedBaseStock())
OBJECTIVES = (oi.Service(1.0), oi.Service(0.95), oi.Fitness())
PRESETS = (oi.PaperGA(), oi.GA())


def problem_for(nodes: int, scenarios: int, seed: int, horizon: int) -> oi.Problem:
    mesh = oi.random_mesh(nodes, 2, 2, acyclic=nodes > 3, seed=seed, horizon=horizon)
    objective = OBJECTIVES[seed // 2 % 3 if nodes < 6 else 0]
    return oi.Problem(mesh, POLICIES[seed % 2], objective, scenarios=scenarios, seed=seed)


def distances(problem: oi.Problem, exact: oi.Result, found: list[oi.Result]) -> list[float]:
    """From the best value; infinite for an answer that misses the target."""
    values = [result.value for result in (exact, *found) if result.feasible]
    best = (max if problem.objective.maximize else min)(values, default=1.0)
    return [abs(each.value / best - 1) if each.feasible else float("inf") for each in found]


def main() -> None:
    options = read_flags(__doc__, {"meshes": 2}, meshes=6, time_limit=60.0)
    sizes, horizon, budget = (SIZES[:1], 8, 2_000) if options.quick else (SIZES, 50, None)
    names = [preset.name for preset in PRESETS]
    compile_the_bounds()
    print_header("Nodes", "Scenarios", "Mesh", "Policy", "Objective", "Value", "Gap", *names)
    summary = []
    for size in sizes:
        gaps, rows = [], []
        for seed in range(options.meshes):
            problem = problem_for(*size, seed, horizon)
            exact = oi.optimize(problem, oi.MILP(), time_limit=options.time_limit)
            found = [oi.optimize(problem, ga, seed=seed, max_evaluations=budget) for ga in PRESETS]
            rows.append(distances(problem, exact, found))
            gap = "no answer" if exact.gap is None else f"{exact.gap:.0%}"
            gaps += [] if exact.status == "optimal" else [gap]
            labels = *size, seed, *problem_labels(problem), f"{exact.value:.6g}"
            verdict = "proved" if exact.status == "optimal" else gap
            print_row(*labels, verdict, *(f"{distance:.3%}" for distance in rows[-1]))
        spread = (
            f"{statistics.median(own):.2%} ({max(own):.2%})" for own in zip(*rows, strict=True)
        )
        summary.append((*size, f"{len(rows) - len(gaps)} of {len(rows)}", ", ".join(gaps), *spread))
    print_header("Nodes", "Scenarios", "Proved", "Other gaps", *(f"`{name}`" for name in names))
    for row in summary:
        print_row(*row)


if __name__ == "__main__":
    main()
