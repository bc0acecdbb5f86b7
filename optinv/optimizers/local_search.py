"""Improve the best point by small moves: one parameter at a time, then the good ones together."""

from collections.abc import Iterator

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.evaluation.scores import Scores
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.restarts import Stagnation

# Work for one batch of trial moves: about a second. See `Problem.work`.
_WORK_PER_BATCH = 2e10
_FEWEST_MOVES, _MOST_MOVES, _MOST_PAIRS = 64, 1024, 4096

# A real parameter's smallest move, as a share of its range.
_REAL_UNIT = 1e-3


def local_search(evaluator: Evaluator, rng: np.random.Generator, reach: float = 0.0) -> None:
    """Until no move gains. Moves begin at `reach`, a share of the range, and halve to one unit."""
    space = evaluator.space
    span = space.upper - space.lower
    unit = np.where(space.is_whole, 1.0, _REAL_UNIT * span)
    while True:
        sizes = np.maximum(unit, space.rounded(reach * span))
        stagnation = Stagnation(evaluator)
        while not stagnation.rounds:
            _sweep(evaluator, rng, sizes)
            stagnation.end_round()
        if (sizes <= unit).all():
            return
        reach /= 2


def _sweep(evaluator: Evaluator, rng: np.random.Generator, sizes: Floats) -> None:
    """Try every parameter up and down, in batches that each start from the best so far."""
    space = evaluator.space
    affordable = int(_WORK_PER_BATCH / evaluator.problem.work)
    batch = int(np.clip(affordable, _FEWEST_MOVES, _MOST_MOVES))
    shuffled = rng.permutation(len(space))
    for chosen in np.array_split(shuffled, -(-2 * len(space) // batch)):
        centre, before = evaluator.best, evaluator.best_scores
        columns, signs = np.repeat(chosen, 2), np.tile([1.0, -1.0], len(chosen))
        ends = centre[columns] + signs * sizes[columns]
        shifts = np.clip(ends, space.lower[columns], space.upper[columns]) - centre[columns]
        columns, shifts = columns[shifts != 0], shifts[shifts != 0]
        moves = np.zeros((len(columns), len(space)))
        moves[np.arange(len(columns)), columns] = shifts
        after = evaluator.evaluate(space.snap(centre + moves))
        together = [moves[members].sum(axis=0) for members in _promising_sets(before, after)]
        if len(moves) ** 2 // 2 <= min(affordable, _MOST_PAIRS):
            first, second = np.triu_indices(len(moves), 1)
            together += list(moves[first] + moves[second])
        if together:
            evaluator.evaluate(space.snap(centre + np.array(together)))


def _promising_sets(before: Scores, after: Scores) -> Iterator[Ints]:
    """The moves that save most for the service they cost, with the cheapest that buy it back."""
    dearer = np.nan_to_num(after.loss - before.loss)
    slack = np.nan_to_num(after.slack - before.slack)
    # Only the targets that these moves could break count as service.
    service = slack[:, before.slack[0] + np.minimum(slack, 0).sum(axis=0) < 0].sum(axis=1)
    saving = np.flatnonzero(dearer < 0)
    saving = saving[np.argsort(dearer[saving] / np.maximum(-service[saving], 1e-15))]
    buying = np.flatnonzero((dearer >= 0) & (service > 0))
    buying = buying[np.argsort(dearer[buying] / service[buying])]
    bought = np.cumsum([np.zeros(slack.shape[1]), *slack[buying]], axis=0)
    for count in np.unique(np.geomspace(1, len(saving) + 1, 12).round().astype(int) - 1):
        is_enough = (before.slack + slack[saving[:count]].sum(axis=0) + bought >= 0).all(axis=1)
        needed = int(is_enough.argmax()) if is_enough.any() else len(buying)
        # Moves interact, so the prediction may fall a little short.
        for taken in sorted({needed, min(len(buying), 1 + needed * 5 // 4)}):
            members = np.concatenate([saving[:count], buying[:taken]])
            if len(members) > 1 and (dearer[members].sum() < 0 or not before.feasible[0]):
                yield members
