"""Hold what the bounds say of random boxes against simulated points.

A wrong bound spoils a proof only if its box holds the optimum. Here every box is a close call.
"""

from typing import NamedTuple

import numpy as np

import optinv as oi
from optinv.dynamics import TOTALS
from optinv.exact.bounds.boxes import BoxBounds, Effort
from optinv.exact.bounds.relaxed_run import Goal
from optinv.policies.space import SearchSpace


class Tally(NamedTuple):
    wrong: int
    closed: int
    narrowed: int


def random_box(space: SearchSpace, rng: np.random.Generator) -> np.ndarray:
    """From a single point to the whole range, and mostly where stock is scarce."""
    span = space.upper - space.lower
    centre = space.lower + span * rng.uniform(0.1, 0.8, len(space))
    reach = span * rng.choice([0, 0.01, 0.05, 0.2, 1]) * rng.random(len(space))
    return space.snap([centre - reach, centre + reach])


def points_in(box: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """Half of them corners, where bounds are likeliest to fail."""
    shares = rng.random((count, box.shape[1]))
    shares[::2] = shares[::2].round()
    return np.rint(box[0] + shares * (box[1] - box[0]))


def totals_of(problem: oi.Problem, points: np.ndarray) -> np.ndarray:
    return problem.simulator(TOTALS).totals(points, problem.scenarios, 1).T


def try_boxes(
    problem: oi.Problem, bounds: BoxBounds, effort: Effort, count: int, rng: np.random.Generator
) -> Tally:
    wrong = closed = narrowed = 0
    for _ in range(count):
        points = points_in(box := random_box(problem.space, rng), rng, 200)
        if not np.isfinite(totals := totals_of(problem, points)).all():
            continue
        weights = rng.random(totals.shape[1]) * (rng.random(totals.shape[1]) < 0.7)
        allowed = np.full(len(weights), np.inf)
        allowed[2:] = np.quantile(totals[:, 2:], rng.choice([0, 0.1, 0.6]), axis=0)
        values, meets = totals @ weights, (totals <= allowed).all(axis=1)
        meets &= problem.aim.rows.hold(points)
        least = values[meets].min(initial=values.max())
        cutoff = least + abs(least) * rng.choice([-0.3, 1e-9, 0.05]) + 1e-200
        verdicts = bounds.judge(box[np.newaxis], Goal(weights, cutoff, allowed), effort)
        wanted, (lower, upper) = meets & (values < cutoff), verdicts.boxes[0]
        wrong += not (
            (values[wanted] >= verdicts.bound[0]).all()
            and (totals[wanted] >= verdicts.least[0]).all()
            and ((lower <= points[wanted]) & (points[wanted] <= upper)).all()
        )
        closed += verdicts.bound[0] >= cutoff
        narrowed += verdicts.bound[0] < cutoff and (verdicts.boxes[0] != box).any()
    return Tally(wrong, closed, narrowed)
