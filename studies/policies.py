"""Rank the seven built-in policies by their figures on the hold-out.

    python -m studies.policies [MODEL ...] [--run steady] [--max-evaluations N] [--quick]

With no model it takes the 15-node mesh. Each policy is tuned by `auto` on the same scenarios and
with the same budget. Differences are against the leader, path by path, with 95% intervals where
the hold-out gives them.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import optinv as oi
from studies.common import BY_GIVEN_SHARES, MODELS, print_header, print_row, read_flags


def difference(row: dict[str, Any], name: str, unit: float) -> str:
    mean, low, high = (100 * row[name + end] / unit for end in ("", "_low", "_high"))
    return f"{mean:+.2f}" if math.isnan(low) else f"{mean:+.2f} ({low:+.2f} to {high:+.2f})"


def report(path: Path, run: str | None, budget: int, scenarios: int | None) -> None:
    model = oi.load_model(path)
    comparison = oi.run_comparison(
        oi.Problem(replace(model, run=run or model.run), scenarios=scenarios),
        policies=[oi.load_policy(name) for name in BY_GIVEN_SHARES],
        max_evaluations=budget,
        threads=1,
    )
    rows, best = comparison.ranking().to_dict("records"), comparison.best()
    print(f"\n{path}")
    print_header(
        "Policy",
        "Search cost",
        "Hold-out cost",
        "Above the leader, %",
        "Fill rate",
        "Against the leader, points",
        "Evaluations",
    )
    for row in rows:
        result = best[row["policy"]]
        print_row(
            f"`{row['policy']}`",
            f"{result.search.cost:,.0f}",
            f"{row['cost']:,.0f}",
            difference(row, "difference", rows[0]["value"]),
            f"{row['fill_rate']:.2%}",
            difference(row, "fill_rate_difference", 1),
            f"{result.evaluations:,}",
        )


def main() -> None:
    quick = {"max_evaluations": 100, "scenarios": 1}
    options = read_flags(
        __doc__, quick, [MODELS / "mesh15.toml"], run=str, max_evaluations=100_000, scenarios=int
    )
    for path in options.paths:
        report(path, options.run, options.max_evaluations, options.scenarios)


if __name__ == "__main__":
    main()
