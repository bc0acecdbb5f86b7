"""How often tuned levels meet their target on fresh demand, with and without `confidence`.

    python studies/confidence.py [--quick]

The true fill rate of each answer is taken from 200,000 paths that no run has seen.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import optinv as oi

MODEL = oi.load_model(Path(__file__).parents[1] / "models" / "mesh3.toml")
TARGET = 0.95


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a short run, to try the script")
    runs, paths = (2, 1000) if parser.parse_args().quick else (100, 200_000)
    model = replace(MODEL, holdout_scenarios=0)
    fresh = oi.Problem(model, objective=oi.Service(TARGET), scenarios=paths, seed=runs)
    print(
        "| Search scenarios | Confidence | Runs that meet 95% | Mean true fill rate | Mean cost |"
    )
    print("|---" * 5 + "|")
    for scenarios in (8, 128):
        for confidence in (None, 0.95):
            objective = oi.Service(TARGET, confidence)
            answers = []
            for seed in range(runs):
                problem = oi.Problem(model, objective=objective, scenarios=scenarios, seed=seed)
                result = oi.optimize(problem, max_evaluations=3000, seed=seed)
                answers.append(fresh.to_candidate(result.params))
            true = fresh.evaluate(answers)
            print(
                f"| {scenarios} | {confidence or 'none'} | {true.feasible.sum()} of {runs} "
                f"| {true.fill_rate.mean():.2%} | {true.cost.mean():,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
