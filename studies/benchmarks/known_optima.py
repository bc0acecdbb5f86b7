"""An optimiser's distance from the proved and best-known values of the reference cases.

    python -m studies.benchmarks.known_optima [FOLDER ...] [--optimizer auto] [--sampler NAME]
        [--time-limit 10] [--threads N] [--row N] [--quick]

A folder holds a `model.toml` and an `expected.json`; by default, those in `tests/cases`. `--row`
picks one of their rows, counted from 0, and `--sampler` is Optuna's. A distance below 0 beats the
best-known value. The gap is the optimiser's own, from the bound that it proved.
"""

import optinv as oi
from studies.common import (
    CASES,
    compile_the_bounds,
    print_header,
    print_row,
    problem_labels,
    read_flags,
    reference_cases,
)


def main() -> None:
    options = read_flags(
        __doc__,
        {"paths": [CASES / "mesh3"], "row": 0, "optimizer": "milp", "time_limit": 120.0},
        sorted(path.parent for path in CASES.glob("*/model.toml")),
        optimizer="auto",
        sampler=str,
        time_limit=10.0,
        seed=0,
        threads=int,
        row=int,
    )
    optimizer = oi.load_optimizer(
        options.optimizer, options.sampler and {"sampler": options.sampler}
    )
    limits = {key: vars(options)[key] for key in ("time_limit", "seed", "threads")}
    if isinstance(optimizer, oi.MILP):
        compile_the_bounds()
    cases = list(reference_cases(options.paths))
    print_header(
        "Case",
        "Policy",
        "Objective",
        "Against",
        "Distance",
        "Status",
        "Gap",
        "Evaluations",
        "Seconds",
    )
    for case in cases if options.row is None else [cases[options.row]]:
        result = oi.optimize(case.problem, optimizer, **limits)
        against = "proved" if case.is_proved else "best known"
        gap = "" if result.gap is None else f"{result.gap:.2%}"
        found = (
            f"{case.gap(result):z.3%}",
            result.status,
            gap,
            f"{result.evaluations:,}",
            f"{result.seconds:.1f}",
        )
        print_row(case.name, *problem_labels(case.problem), against, *found)


if __name__ == "__main__":
    main()
