"""Solve the MILP of one box, and hold what it finds against the simulator."""

from collections.abc import Iterator

import numpy as np

from optinv.arrays import Floats
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.incumbent import Incumbent
from optinv.exact.outline import Outline
from optinv.optimizers.evaluator import Evaluator
from optinv.results.result import PROOF_TOLERANCE

# Halving a box also tightens its big-M values. That gains more than further nodes of the solver's
# search, further points cut off, or any point cut off while the bound is not near the best loss.
_MOST_NODES, _MOST_CUTS, _NEAR = 100, 4, 0.02

# The solver stops this share of the remaining time early, to leave time for a replay.
_TIME_TO_REPLAY = 0.02

_STEPS_INWARD = np.array([0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-4, 1e-2, 1.0])


def replay(evaluator: Evaluator, points: Floats, corners: Floats) -> None:
    """Simulate the points at which relaxations were best, each within its (lower, upper) box.

    They lie on the very edge of the targets, so their neighbours on the safer side are tried too.
    """
    space, lower, upper = evaluator.space, corners[:, 0], corners[:, 1]
    points = np.where(np.isfinite(points), points, lower)
    tried = [points, np.where(space.is_whole, np.ceil(points - 1e-6), upper)]
    if not space.is_whole.all():
        tried += [points + step * (upper - points) for step in _STEPS_INWARD[1:]]
        tried += [points + step * (corners.mean(axis=1) - points) for step in _STEPS_INWARD[1:]]
    if len(points):
        evaluator.evaluate(np.clip(tried, lower, upper).reshape(-1, len(space)))


def solve_box(
    evaluator: Evaluator, outline: Outline, bounds: BoxBounds, box: Floats, solver: str
) -> Iterator[float]:
    """After each solve, a bound on the loss of the points in the box that beat the best one.

    The MILP may be a relaxation, whose answer does worse in the simulator. That point has then
    been seen, so it is cut off, and the MILP is solved again.
    """
    from optinv.exact.milp.formulation import Formulation
    from optinv.exact.milp.scaling import scaled_matrix
    from optinv.exact.milp.solvers import solve

    problem, account, checkpoint = evaluator.problem, evaluator.details, evaluator.checkpoint
    if (records := bounds.ranges(box, checkpoint)) is None:
        return
    milp = Formulation(problem, bounds, box, records, checkpoint)
    account["binaries"] += milp.binaries
    excluded: list[Floats] = []
    while True:
        # The best point stays feasible, which puts the solver to a test wherever the box holds it.
        incumbent, best = (
            Incumbent(outline, evaluator.best_scores, gain=-PROOF_TOLERANCE),
            evaluator.best,
        )
        milp.set_goal(incumbent.goal)
        matrix = scaled_matrix(milp.writer.model, milp.writer.variables, checkpoint)
        seconds = (1 - _TIME_TO_REPLAY) * evaluator.seconds_left
        outcome = solve(matrix, solver, seconds, _MOST_NODES, checkpoint)
        account["milp_solves"] += 1
        account["milp_nodes"] += outcome.nodes
        bound = incumbent.least_loss(np.array([outcome.bound]), np.zeros((1, len(milp.sums))))[0]
        holds_best = ((box[0] <= best) & (best <= box[1])).all()
        is_witness = holds_best and not any(np.array_equal(best, point) for point in excluded)
        if is_witness and bound > incumbent.wanted:
            return
        yield float(bound)
        if outcome.stopped_by:
            raise outcome.stopped_by
        if outcome.values is None:
            return
        point = np.clip(outcome.values[: len(problem.space)], *box)
        replay(evaluator, point[np.newaxis], box[np.newaxis])
        incumbent = Incumbent(outline, evaluator.best_scores)
        is_near = incumbent.loss - _NEAR * abs(incumbent.loss) <= bound < incumbent.closing
        is_whole = (problem.space.is_whole | (box[0] == box[1])).all()
        if not (outcome.finished and is_near and is_whole and len(excluded) < _MOST_CUTS):
            return
        excluded.append(np.clip(np.rint(point), *box))
        milp.exclude(excluded[-1])
