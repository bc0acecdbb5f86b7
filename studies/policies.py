"""Rank the seven built-in policies by their figures on the hold-out.

    python studies/policies.py [MODEL ...] [--run steady] [--max-evaluations N] [--quick]

With no model it takes the 15-node mesh. Each policy is tuned by `auto` on the same scenarios and
with the same budget. Differences are against the leader, path by path, with 95% intervals where
several paths are held out.
"""

import argparse
import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import optinv as oi
from optinv.plugins import POLICIES

MESH = Path(__file__).parents[1] / "models" / "mesh15.toml"


def difference(row: dict[str, Any], name: str, unit: float) -> str:
    mean, low, high = (100 * row[name + end] / unit for end in ("", "_low", "_high"))
    return f"{mean:+.2f}" if math.isnan(low) else f"{mean:+.2f} ({low:+.2f} to {high:+.2f})"


def report(path: Path, run: str | None, budget: int, scenarios: int | None) -> None:
    model = oi.load_model(path)
    comparison = oi.run_comparison(
        oi.Problem(replace(model, run=run or model.run), scenarios=scenarios),
        policies=[oi.load_policy(name) for name in POLICIES],
        max_evaluations=budget,
        threads=1,
    )
    rows, best = comparison.ranking().to_dict("records"), comparison.best()
    print(
        f"\n{path}\n\n| Policy | Search cost | Hold-out cost | Above the leader, % "
        "| Fill rate | Against the leader, points | Evaluations |\n" + "|---" * 7 + "|"
    )
    for row in rows:
        result = best[row["policy"]]
        print(
            f"| `{row['policy']}` | {result.search.cost:,.0f} | {row['cost']:,.0f} "
            f"| {difference(row, 'difference', rows[0]['value'])} | {row['fill_rate']:.2%} "
            f"| {difference(row, 'fill_rate_difference', 1)} | {result.evaluations:,} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", type=Path, default=[MESH])
    parser.add_argument("--run", choices=("finite", "steady"))
    parser.add_argument("--max-evaluations", type=int, default=100_000)
    parser.add_argument("--quick", action="store_true", help="tiny runs, to try the script")
    args = parser.parse_args()
    warnings.simplefilter("ignore", oi.RangeWarning)
    for path in args.models:
        report(path, args.run, *((100, 1) if args.quick else (args.max_evaluations, None)))


if __name__ == "__main__":
    main()
