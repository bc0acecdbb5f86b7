"""How often tuned levels meet their target on fresh demand, with and without `confidence`.

    python -m studies.validation.confidence [--quick]

The true fill rate of each answer is taken from 200,000 paths that no run has seen.
"""

from dataclasses import replace

import optinv as oi
from studies.common import MODELS, print_header, print_row, read_flags

MODEL = oi.load_model(MODELS / "mesh3.toml")
TARGET = 0.95


def main() -> None:
    options = read_flags(__doc__, {"runs": 2}, runs=100)
    runs, paths = options.runs, 1000 if options.quick else 200_000
    model = replace(MODEL, holdout_scenarios=0)
    fresh = oi.Problem(model, objective=oi.Service(TARGET), scenarios=paths, seed=runs)
    print_header(
        "Search scenarios", "Confidence", "Runs that meet 95%", "Mean true fill rate", "Mean cost"
    )
    for scenarios in (8, 128):
        for confidence in (None, 0.95):
            objective = oi.Service(TARGET, confidence)
            answers = []
            for seed in range(runs):
                problem = oi.Problem(model, objective=objective, scenarios=scenarios, seed=seed)
                result = oi.optimize(problem, max_evaluations=3000, seed=seed)
                answers.append(fresh.to_candidate(result.params))
            true = fresh.evaluate(answers)
            met, means = (
                f"{true.feasible.sum()} of {runs}",
                (true.fill_rate.mean(), true.cost.mean()),
            )
            print_row(scenarios, confidence or "none", met, f"{means[0]:.2%}", f"{means[1]:,.0f}")


if __name__ == "__main__":
    main()
