"""How far the two genetic algorithms end from the proved optimum, on random small meshes.

    python studies/ga_vs_exact.py [--meshes 30] [--time-limit 120] [--quick]

Each mesh runs for 50 periods, and takes its turn of the policies and objectives. It has 3 nodes and
may have cycles; at full service, some have 5 nodes and no cycle. All optimisers work on the same
demand path, with their default settings. A mesh that is not proved in time is shown, and replaced.
"""

import argparse
import statistics
import warnings

import optinv as oi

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
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--meshes", type=int, default=30)
    parser.add_argument("--time-limit", type=float, default=120, help="for each proof, in seconds")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", oi.RangeWarning)
    meshes, horizon, budget = (2, 8, 2_000) if options.quick else (options.meshes, 50, None)
    runs: dict[str, list[tuple[float, oi.Result]]] = {"milp": [], **{ga.name: [] for ga in PRESETS}}
    print(f"mesh nodes policy objective {'optimum':>12}", *(f"{ga.name:>9}" for ga in PRESETS))
    for seed in range(2 * meshes):
        if len(runs["milp"]) == meshes:
            break
        problem = problem_for(seed, horizon)
        exact = oi.optimize(problem, oi.MILP(), time_limit=options.time_limit)
        aim = problem.objective.target or problem.objective.kind
        line = f"{seed:4} {len(problem.model.nodes):5} {problem.policy.name:6} {aim:<9}"
        if exact.status != "optimal":
            print(line, f"not proved: {exact.status}, with a gap of {exact.gap}", flush=True)
            continue
        found = [oi.optimize(problem, ga, seed=seed, max_evaluations=budget) for ga in PRESETS]
        for result in (exact, *found):
            runs[result.optimizer].append((excess(result, exact), result))
        gaps = (f"{excess(result, exact):9.3%}" for result in found)
        print(line, f"{exact.value:12.6g}", *gaps, flush=True)

    print(f"\n{len(runs['milp'])} optima proved.")
    print("optimiser  optimal  median gap  mean gap  worst gap  median evaluations  median seconds")
    for name, scored in runs.items():
        if scored:
            gaps, results = zip(*scored, strict=True)
            print(
                f"{name:9} {sum(gap <= 1e-6 for gap in gaps):8} {statistics.median(gaps):11.3%} "
                f"{statistics.fmean(gaps):9.3%} {max(gaps):10.3%} "
                f"{statistics.median(result.evaluations for result in results):19,.0f} "
                f"{statistics.median(result.seconds for result in results):15.2f}"
            )


if __name__ == "__main__":
    main()
