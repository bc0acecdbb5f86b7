"""An optimiser's gap to the proved and best-known values of the reference cases.

    python studies/known_optima.py [FOLDER ...] [--optimizer auto] [--time-limit 10] [--quick]

A folder holds a `model.toml` and an `expected.json`; by default, those in `tests/cases`. A gap
below 0 beats the best-known value.
"""

import argparse
import json
import warnings
from pathlib import Path

import optinv as oi
from optinv.plugins import load_optimizer, load_policy

CASES = sorted(path.parent for path in Path(__file__).parents[1].glob("tests/cases/*/model.toml"))


def measure(folder: Path, optimizer: oi.Optimizer, time_limit: float, seed: int) -> None:
    model = oi.load_model(folder / "model.toml")
    for row in json.loads((folder / "expected.json").read_text())["optima"]:
        others = {"cost": oi.Cost(), "fitness": oi.Fitness()}
        objective = others.get(row["objective"]) or oi.Service(row["target_fill_rate"])
        problem = oi.Problem(model, load_policy(row["policy"]), objective)
        result = oi.optimize(problem, optimizer, time_limit=time_limit, seed=seed)
        gap = (result.value / row["value"] - 1) * (-1 if objective.maximize else 1)
        print(
            f"{folder.name:12}{row['policy']} {objective.kind:8}{objective.target or '':<5}"
            f"{'proved' if row['proved_by'] else 'known':7}{gap:+8.3%} {result.status} "
            f"{result.seconds:5.1f} s",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=CASES)
    parser.add_argument("--optimizer", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="a short run, to try the script")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", oi.RangeWarning)
    time_limit = 0.1 if arguments.quick else arguments.time_limit
    for folder in arguments.folders:
        measure(folder, load_optimizer(arguments.optimizer), time_limit, arguments.seed)


if __name__ == "__main__":
    main()
