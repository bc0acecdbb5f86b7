"""What `milp` proves in a given time, and the gap that it leaves where it cannot.

    python studies/exact_frontier.py cases [--names mesh3 mesh5] [--time-limit 60]
    python studies/exact_frontier.py meshes [--nodes 6 7 8] [--seeds 0 1] [--acyclic] [--policy nbs]
    python studies/exact_frontier.py --quick

`cases` runs every row of the reference cases against its expected value. `meshes` runs random
meshes with two suppliers a node, over 50 periods, at full service.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import optinv as oi
from optinv.plugins import load_policy

CASES = Path(__file__).parents[1] / "tests" / "cases"

# A label, the problem, and the best value known for it.
Row = tuple[str, oi.Problem, float | None]


def case_rows(names: list[str]) -> Iterator[Row]:
    for name in names:
        model = oi.load_model(CASES / name / "model.toml")
        for row in json.loads((CASES / name / "expected.json").read_text())["optima"]:
            kinds = {"cost": oi.Cost(), "fitness": oi.Fitness()}
            objective = kinds.get(row["objective"]) or oi.Service(row["target_fill_rate"])
            yield name, oi.Problem(model, load_policy(row["policy"]), objective), row["value"]


def mesh_rows(options: argparse.Namespace, horizon: int) -> Iterator[Row]:
    for nodes in options.nodes:
        for seed in options.seeds:
            mesh = oi.random_mesh(nodes, 2, 2, acyclic=options.acyclic, seed=seed, horizon=horizon)
            policy = load_policy(options.policy)
            yield mesh.name, oi.Problem(mesh, policy, oi.Service(1.0), scenarios=1), None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", nargs="?", choices=["cases", "meshes"], default="cases")
    parser.add_argument("--names", nargs="+", default=["mesh3", "mesh3-costs", "mesh5"])
    parser.add_argument("--rows", nargs="+", type=int, help="only these, counted from 0")
    parser.add_argument("--nodes", nargs="+", type=int, default=[6, 7, 8])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--acyclic", action="store_true")
    parser.add_argument("--policy", default="nbs")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", oi.RangeWarning)
    rows = list(case_rows(options.names) if options.part == "cases" else mesh_rows(options, 50))
    if options.quick:
        options.nodes = [3]
        rows = [rows[0], *mesh_rows(options, horizon=10)]
    oi.milp_model(next(case_rows(["mesh3"]))[1], lower=[0, 0, 0], upper=[0, 0, 0])  # compile now

    print(
        "model        policy objective status          value  over known      gap    boxes "
        "solves seconds  processor"
    )
    for number in options.rows or range(len(rows)):
        (label, problem, known), began = rows[number], time.process_time()
        limits = {"time_limit": options.time_limit, "threads": options.threads}
        result = oi.optimize(problem, oi.MILP(), **limits)
        aim = problem.objective.target or problem.objective.kind
        over = f"{result.value / known - 1:+.0e}" if known else ""
        gap = "" if result.gap is None else f"{result.gap:.2%}"
        print(
            f"{label:12} {result.policy:6} {aim:<9} {result.status:8} {result.value:12.6g} "
            f"{over:>11} {gap:>8} {result.details['boxes']:8} {result.details['milp_solves']:6} "
            f"{result.seconds:7.1f} {time.process_time() - began:10.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
