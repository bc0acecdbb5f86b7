"""How far the two genetic algorithms end from the proved optimum, on random small meshes.

    python -m studies.benchmarks.ga_vs_exact [--meshes 30] [--time-limit 120] [--quick]

Each mesh runs for 50 periods, and takes its turn of the policies and objectives. It has 3 nodes and
may have cycles; at full service, some have 5 nodes and no cycle. All optimisers work on the same
demand path, with their default settings. A mesh that is not proved in time is shown, and replaced.
"""

import statistics

import optinv as oi
from studies.common import print_header, print_row, problem_labels, read_flags

POLICIES = (oi.BaseStock(), oi.NetworkedBaseStock())
OBJECTIVES = (oi.Service(1.0), oi.Service(0.95), oi.Fitness())
PRESETS = (oi.PaperGA(), oi.GA())


def problem_for(seed: int, horizon: int) -> oi.Problem:
    objective = OBJECTIVES[seed // 2 % 3]
    is_larger = objective.target == 1 and seed // 6 % 2 == 1
    mesh = oi.random_mesh(
        5 if is_larger else 3, 2, 2, acyclic=is_larger, seed=seed, horizon=horizon
    )
    return oi.Problem(mesh, POLICIES[seed % 2], objective, scenarios=1, seed=seed)


def excess(found: oi.Result, exact: oi.Result) -> float:
    """Relative to the optimum; infinite for an answer that misses the target."""
    return abs(found.value / exact.value - 1) if found.feasible else float("inf")


def main() -> None:
    options = read_flags(__doc__, {"meshes": 2}, meshes=30, time_limit=120.0)
    meshes, (horizon, budget) = options.meshes, (8, 2_000) if options.quick else (50, None)
    runs: dict[str, list[tuple[float, oi.Result]]] = {"milp": [], **{ga.name: [] for ga in PRESETS}}
    print_header("Mesh", "Nodes", "Policy", "Objective", "Optimum", *(ga.name for ga in PRESETS))
    for seed in range(2 * meshes):
        if len(runs["milp"]) == meshes:
            break
        problem = problem_for(seed, horizon)
        exact = oi.optimize(problem, oi.MILP(), time_limit=options.time_limit)
        labels = seed, len(problem.model.nodes), *problem_labels(problem)
        if exact.status != "optimal":
            print_row(*labels, f"not proved: {exact.status}, with a gap of {exact.gap}")
            continue
        found = [oi.optimize(problem, ga, seed=seed, max_evaluations=budget) for ga in PRESETS]
        for result in (exact, *found):
            runs[result.optimizer].append((excess(result, exact), result))
        gaps = (f"{excess(result, exact):.3%}" for result in found)
        print_row(*labels, f"{exact.value:.6g}", *gaps)

    print_header("Optimiser", "Optimal", "Median gap", "Mean gap", "Worst gap", "Median seconds")
    for name, scored in runs.items():
        if scored:
            gaps, results = zip(*scored, strict=True)
            optimal = f"{sum(gap <= 1e-6 for gap in gaps)} of {len(gaps)}"
            spread = (f"{of(gaps):.3%}" for of in (statistics.median, statistics.fmean, max))
            seconds = statistics.median(result.seconds for result in results)
            print_row(name, optimal, *spread, f"{seconds:.2f}")


if __name__ == "__main__":
    main()
