"""Hold all that the exact code claims against exhaustive search, on random problems.

    python -m studies.validation.milp_vs_grid [--count 10000] [--first 0] [--log FILE]
        [--extensions] [--quick]

Each problem gets `milp`, with or without presolve, warm start and HiGHS's LPs; and the export,
which HiGHS solves if it is exact.
The bounds of ten random boxes are held against simulated points.
Some also get the clairvoyant bound, or a solve of an export that is not.
One problem in ten is tiny, and the rest come from `generators/wide.py`. With --extensions, all come
from `generators/extensions.py`.
--seconds is the limit for `milp`. With --log, each seed's verdicts are kept as a line of JSON,
and a second run goes on from there.
"""

import json
import math
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

import optinv as oi
from optinv.exact.bounds.boxes import Effort
from optinv.exact.support import box_bounds
from optinv.objectives import words_for
from studies.common import compile_the_bounds, print_header, print_row, read_flags
from studies.validation.box_claims import try_boxes
from studies.validation.generators.extensions import open_problem
from studies.validation.generators.tiny import extended_problem, plain_problem
from studies.validation.generators.wide import wide_problem

# Every verdict that contradicts the grid begins with this.
WRONG = "WRONG"

# The share by which a bound may pass the optimum, and an export's optimum differ from it.
_BOUND_TOLERANCE, _EXPORT_TOLERANCE = 1e-12, 1e-5


def random_problem(seed: int) -> oi.Problem:
    if seed % 10:
        return wide_problem(seed)
    return (extended_problem if seed % 20 else plain_problem)(seed // 20)


def agree(found: oi.Result, truth: oi.Result) -> bool:
    is_close = math.isclose(found.value, truth.value, rel_tol=1e-6)
    return found.status == truth.status and (is_close or truth.status == "infeasible")


def is_beyond(bound: float, truth: oi.Result, tolerance: float, floor: float = 0.0) -> bool:
    """Whether a bound shuts out the grid's best point."""
    sign = -1 if words_for(truth.objective).maximize else 1
    return truth.feasible and sign * (bound - truth.value) > tolerance * (abs(truth.value) + floor)


def milp_verdict(problem: oi.Problem, truth: oi.Result, milp: oi.MILP, seconds: float) -> str:
    found = oi.optimize(problem, milp, threads=1, time_limit=seconds)
    bounds = [step.bound for step in (*found.history, found) if step.bound is not None]
    if "disproved" in found.details or any(is_beyond(b, truth, _BOUND_TOLERANCE) for b in bounds):
        return f"{WRONG} bound"
    if found.status in ("optimal", "infeasible"):
        return "proved" if agree(found, truth) else f"{WRONG} status"
    return "gap"


def export_verdict(problem: oi.Problem, truth: oi.Result, seconds: float, solve_any: bool) -> str:
    model = oi.milp_model(problem)
    if not (model.is_exact or solve_any):
        return "not exact"
    solved = Highs().solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=seconds if model.is_exact else seconds / 5,
        rel_gap=1e-7,
        abs_gap=0,
    )
    ending, bound = solved.termination_condition.name, solved.objective_bound
    is_solved = ending in ("convergenceCriteriaSatisfied", "provenInfeasible")
    sign = -1 if problem.objective.maximize else 1
    best = math.inf if solved.incumbent_objective is None else sign * solved.incumbent_objective
    if ending == "provenInfeasible":
        bound = -math.inf if problem.objective.maximize else math.inf
    if bound is not None and isinstance(problem.objective, oi.Fitness):
        bound = math.exp(min(bound, 0.0))
    floor = _cost_of_one_unit(problem)
    is_too_high = bound is not None and is_beyond(bound, truth, _EXPORT_TOLERANCE, floor)
    if not model.is_exact:
        return "not exact, solver past the optimum" if is_too_high else "not exact, solver below it"
    least = sign * truth.value - _EXPORT_TOLERANCE * (abs(truth.value) + floor)
    least = least if truth.feasible else math.inf
    if is_too_high or best < least:
        return f"{WRONG} optimum"
    return "exact, solved" if is_solved else "exact, unsolved"


def clairvoyant_verdict(problem: oi.Problem, truth: oi.Result) -> str:
    return f"{WRONG} bound" if is_beyond(oi.clairvoyant_bound(problem), truth, 1e-9) else "holds"


def boxes_verdict(problem: oi.Problem, milp: oi.MILP, seed: int) -> str:
    milp.check(problem)
    effort, rng = Effort(lp_within=milp.lp_within or 0.0), np.random.default_rng(seed)
    return (
        f"{WRONG} bound"
        if try_boxes(problem, box_bounds(problem), effort, 10, rng).wrong
        else "hold"
    )


def _cost_of_one_unit(problem: oi.Problem) -> float:
    """Of holding it for a period, where that is cheapest: a scale for optima of 0."""
    if isinstance(problem.objective, oi.Fitness):
        return 0.0
    if isinstance(problem.objective, oi.Budget):  # a fill rate of 0 is 1 − 1, with its rounding
        return 1e-9
    unit = min(1.0, problem.setting.peak_demand.max())
    return float(unit * problem.model.node_values("holding_cost").min())


def verdicts(seed: int, seconds: float, extensions: bool = False) -> dict[str, Any]:
    """`seconds` is the limit for `milp`; it is also that for the solver of an exact export."""
    problem = (open_problem if extensions else random_problem)(seed)
    truth = oi.optimize(problem, oi.Grid(), threads=1)
    milp = oi.MILP(presolve=seed % 3 > 0, warm_start=seed % 7 < 2)
    if milp.presolve and seed % 13 < 3:
        milp = replace(milp, lp_within=0.99)
    way = "HiGHS on every box" if milp.lp_within else "default" if milp.presolve else "no presolve"
    checks = {
        "ten boxes": lambda: boxes_verdict(problem, milp, seed),
        f"milp, {way}": lambda: milp_verdict(problem, truth, milp, seconds),
        "export": lambda: export_verdict(problem, truth, seconds, seed % 11 < 2),
    }
    if seed % 11 >= 8:
        checks["clairvoyant"] = lambda: clairvoyant_verdict(problem, truth)
    found = {"seed": seed, "grid": truth.status}
    for name, check in checks.items():
        try:
            found[name] = check()
        except oi.UnsupportedProblemError:
            found[name] = "refused"
        except Exception as error:  # a long run must go on, and count it
            found[name] = f"{WRONG} by {type(error).__name__}"
    return found


def is_wrong(found: dict[str, Any]) -> bool:
    return any(str(verdict).startswith(WRONG) for verdict in found.values())


def main() -> int:
    options = read_flags(
        __doc__, {"count": 3}, count=10_000, first=0, seconds=1.0, log=Path, extensions=False
    )
    warnings.simplefilter("ignore", oi.InputWarning)  # random input is often beside the point
    compile_the_bounds()
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    done = {found["seed"]: found for found in map(json.loads, lines)}
    seeds = range(options.first, options.first + options.count)
    for seed in seeds:
        if seed not in done:
            done[seed] = verdicts(seed, options.seconds, options.extensions)
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(done[seed]), file=log)
        if is_wrong(done[seed]):
            print(done[seed], flush=True)
    counts = Counter(pair for seed in seeds for pair in done[seed].items() if pair[0] != "seed")
    print_header("Check", "Verdict", "Problems", "Share")
    for (check, verdict), count in sorted(counts.items()):
        share = count / sum(check in done[seed] for seed in seeds)
        print_row(check, verdict, f"{count:,}", f"{share:.1%}")
    return int(any(is_wrong(done[seed]) for seed in seeds))


if __name__ == "__main__":
    sys.exit(main())
