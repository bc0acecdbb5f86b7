"""How near each Optuna sampler comes to the best known answers of the reference cases.

    python studies/optuna_samplers.py [--samplers cmaes tpe] [--cases mesh3] [--rows 4] [--quick]

Each case has six rows: both base-stock policies, at fill rates of 100% and 95% and by the paper's
fitness. The gap is against the proved optimum, or else the best known value.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import optinv as oi

CASES = Path(__file__).parents[1] / "tests" / "cases"


def run(case: str, row: dict[str, Any], sampler: str, seconds: float) -> str:
    target = row["target_fill_rate"]
    objective = oi.Service(target) if target else oi.Fitness()
    model = oi.load_model(CASES / case / "model.toml")
    problem = oi.Problem(model, oi.load_policy(row["policy"]), objective)
    result = oi.optimize(problem, oi.Optuna(sampler=sampler), time_limit=seconds, threads=1)
    gap = (result.value / row["value"] - 1) * (-1 if objective.maximize else 1)
    cells = case, row["policy"], target or "fitness", sampler, f"{gap + 1e-12:.2%}"
    return f"| {' | '.join(map(str, cells))} | {result.evaluations} | {result.seconds:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samplers", nargs="+", default=["cmaes", "nsga2", "tpe", "qmc"])
    parser.add_argument("--cases", nargs="+", default=["mesh3", "mesh5", "mesh15"])
    parser.add_argument("--rows", nargs="+", type=int, default=range(6), choices=range(6))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--quick", action="store_true", help="one short run, to try the script")
    args = parser.parse_args()
    if args.quick:
        args.samplers, args.cases, args.rows, args.seconds = ["cmaes"], ["mesh3"], [4], 2
    warnings.simplefilter("ignore", oi.RangeWarning)
    print("| Case | Policy | Objective | Sampler | Gap | Trials | Seconds |\n" + "|---" * 7 + "|")
    for case in args.cases:
        rows = json.loads((CASES / case / "expected.json").read_text())["optima"]
        for index in args.rows:
            for sampler in args.samplers:
                print(run(case, rows[index], sampler, args.seconds), flush=True)


if __name__ == "__main__":
    main()
