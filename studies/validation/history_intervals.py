"""Whether the 95% claims on a short history hold for the process that made it.

    python -m studies.validation.history_intervals [--histories 100] [--quick]

One shop is tuned to a fill rate of 95% on each of many histories of 104 periods. The truth is
its figure on 5,000 further histories of the same process.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal, stats

import optinv as oi
from studies.common import print_header, print_row, read_flags

TARGET, PERIODS = 0.95, 104
Process = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def independent(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    return rng.gamma(2, 10, size)


def autocorrelated(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    """The same gamma, through a Gaussian series whose neighbours correlate at 0.5."""
    shocks = rng.normal(0, 0.75**0.5, (size[0], size[1] + 30))
    series = signal.lfilter([1], [1, -0.5], shocks)[:, 30:]
    return stats.gamma.ppf(stats.norm.cdf(series), 2, scale=10)


def intermittent(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    return independent(rng, size) * (rng.random(size) >= 0.7)


PROCESSES: dict[str, Process] = {
    "independent": independent,
    "autocorrelated": autocorrelated,
    "70% zeros": intermittent,
}
SAMPLINGS: dict[str, dict[str, Any]] = {
    "bootstrap, 25% held out": {"sampling": "bootstrap", "holdout": 0.25},
    "bootstrap, none held out": {"sampling": "bootstrap"},
    "replay, 25% held out": {"holdout": 0.25},
}


def shop(demand: np.ndarray, policy: oi.Policy, objective: oi.Objective, **how: Any) -> oi.Problem:
    model = oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop")],
        links=[oi.Link("plant", "shop", lead_time=1)],
        history=oi.History(demand[..., np.newaxis], ["shop"], **how),
        run="steady",
        search_scenarios=16 if "sampling" in how else 128,
    )
    return oi.Problem(model, policy, objective)


def trial(process: Process, how: dict[str, Any], histories: int, seed: int = 0) -> dict[str, float]:
    """Counts over the histories, and the mean true figures with and without confidence."""
    rng, policy, objective = np.random.default_rng(seed), oi.BaseStock(), oi.Service(TARGET)
    known = shop(process(rng, (50 * histories, PERIODS)), policy, objective)
    truth = known.evaluate(np.arange(1500)[:, np.newaxis])
    true_cost = truth.cost / (known.scenarios.periods - known.scenarios.warmup)
    counts = dict.fromkeys(("fill rate", "cost", "no interval", "met plainly", "met", "refused"), 0)
    pairs = []
    for demand in process(rng, (histories, PERIODS)):
        problem = shop(demand, policy, objective, **how)
        plain = oi.optimize(problem, oi.Grid(), threads=1)
        level = plain.params["level"]["shop"]
        counts["met plainly"] += truth.fill_rate[level] >= TARGET
        if intervals := plain.holdout.intervals:
            low, high = intervals["fill_rate"]
            counts["fill rate"] += low <= truth.fill_rate[level] <= high
            low, high = np.divide(intervals["cost"], plain.holdout.periods)
            counts["cost"] += low <= true_cost[level] <= high
        else:
            counts["no interval"] += 1
        try:
            sure = problem.with_objective(oi.Service(TARGET, confidence=0.95))
            secured = oi.optimize(sure, oi.Grid(), threads=1).params["level"]["shop"]
        except oi.InputError:
            counts["refused"] += 1
            continue
        counts["met"] += truth.fill_rate[secured] >= TARGET
        pairs.append((true_cost[secured] / true_cost[level] - 1, truth.fill_rate[secured]))
    margin, served = np.mean(pairs, axis=0) if pairs else (np.nan, np.nan)
    return counts | {"margin": margin, "served": served}


def main() -> None:
    options = read_flags(__doc__, {"histories": 1}, histories=100, seed=0)
    print_header(
        *("Process", "Sampling", "Fill rate covered", "Cost covered", "No interval"),
        *("Target met, plainly", "With confidence", "Refused", "True fill rate", "Extra cost"),
    )
    for name, process in PROCESSES.items():
        for sampling, how in SAMPLINGS.items():
            *counts, margin, served = trial(process, how, options.histories, options.seed).values()
            means = ("", "") if np.isnan(margin) else (f"{served:.1%}", f"{margin:.0%}")
            print_row(name, sampling, *counts, *means)


if __name__ == "__main__":
    main()
