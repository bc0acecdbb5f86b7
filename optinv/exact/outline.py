"""An objective, its limits and the targets, as linear conditions on the totals of a program."""

from dataclasses import replace

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import HOLDING_COST, TOTALS, UNMET
from optinv.errors import UnsupportedProblemError, listing
from optinv.evaluation.problem import Problem
from optinv.objectives.contract import FILL_RATE_TOLERANCE, overridden
from optinv.objectives.forms import Form, Plane, Power
from optinv.objectives.formula import Totals
from optinv.program.instructions import Op
from optinv.program.recorder import Recorder

# What rounding may take from a limit's figure, as a share of its size.
_ROUNDING = 1e-14


def form_of(problem: Problem, candidate: Floats | None = None) -> Form:
    """With no `candidate`, nothing is simulated unless some total is fixed by the demand."""
    program, aim = problem.program, problem.aim
    roots = program.names[TOTALS]
    moving = [k for k, root in enumerate(roots) if k <= UNMET or program.tunable[root]]
    if candidate is None and len(moving) == len(roots):
        totals = Totals.of_runs(np.zeros((1, len(aim.demand), len(roots))), aim.demand)
    else:
        totals = aim.totals_at(problem.space.start if candidate is None else candidate, 1)
    return Form(aim.formula, moving, totals)


def powers_of(problem: Problem, form: Form) -> list[Power] | None:
    """Of the holding cost and the unmet demand, if the value is to be the most of their product."""
    return form.powers((HOLDING_COST, UNMET)) if problem.objective.maximize else None


def require_known_form(problem: Problem, subject: str) -> None:
    form, objective = form_of(problem), problem.objective
    curvature = form.curvature[form.formula.root].times(-1.0 if objective.maximize else 1.0)
    if not curvature.is_convex and not powers_of(problem, form):
        raise UnsupportedProblemError(
            f"{subject} takes a loss that is convex in the totals, as with means, variances and "
            f"tail means, and {type(objective).__qualname__} has another form: it overrides "
            f'{listing(overridden(objective))}. Use "grid" for a proof, or "auto" for a search.'
        )


def target_allowances(problem: Problem) -> Floats:
    """The most that each total may be, summed over the scenarios, if the targets are to be met."""
    allowed = np.full(len(problem.program.names[TOTALS]), np.inf)
    for target in problem.targets:
        share = 1 - target.fill_rate + FILL_RATE_TOLERANCE
        allowed[target.total] = share * (target.demand or 1.0)
    return allowed


class Outline:
    """The loss is at least `offset` + `weights` · totals, or else minus the product of `powers`.

    No loss is below `floor`, and a point that meets all conditions has totals within `allowances`.
    A convex figure stands as its tangent at `candidate`, and a limit on any other is left to the
    simulator. A plane with a weight below 0, or one for each scenario, becomes a further total of
    `program`, which reads its weights from further `inputs`.
    """

    def __init__(self, problem: Problem, candidate: Floats) -> None:
        form, self._roots = form_of(problem, candidate), list(problem.program.names[TOTALS])
        self.program, self.inputs = problem.program, problem.scenarios.inputs
        self._recorder, self.scenarios = Recorder.resumed(self.program), len(self.inputs)
        self._recorder.nonnegative.update(self._roots[: UNMET + 1])
        allowed = dict(enumerate(target_allowances(problem)))
        for each in form.formula.conditions:
            if plane := form.plane_below(each.position, each.sign):
                room = each.sign * each.bound - plane.offset + FILL_RATE_TOLERANCE * each.scale
                room += _ROUNDING * (abs(plane.offset) + each.scale)
                for total, weight in self._weights(plane, alone=True).items():
                    allowed[total] = min(allowed.get(total, np.inf), room / weight)
        self.powers, weights = powers_of(problem, form), {}
        self.offset, self.floor = 0.0, -1.0
        if not self.powers:
            plane = form.plane_below(form.formula.root, -1.0 if problem.objective.maximize else 1.0)
            assert plane is not None
            self.offset, weights = plane.offset, self._weights(plane, alone=False)
            is_floored = all(self._roots[k] in self._recorder.nonnegative for k in weights)
            self.floor = self.offset if is_floored else -np.inf
        numbers = range(len(self._roots))
        self.weights = np.array([weights.get(k, 0.0) for k in numbers])
        self.allowances = np.array([allowed.get(k, np.inf) for k in numbers])
        if len(self._roots) > len(self.program.names[TOTALS]):
            names = {**self.program.names, TOTALS: tuple(self._roots)}
            self.program = replace(self._recorder.so_far(), names=names).pruned(names)

    def _weights(self, plane: Plane, *, alone: bool) -> dict[int, float]:
        """Weights above 0 on some totals; with `alone`, on one."""
        recorder, used = self._recorder, np.flatnonzero(plane.weights.any(axis=0)).tolist()
        is_even = (plane.weights == plane.weights[0]).all(axis=0)
        if is_even.all() and plane.weights.min() >= 0 and not (alone and used[1:]):
            return {k: float(plane.weights[0, k]) for k in used}
        terms = []
        for k in used:
            weights = plane.weights[:, k]
            if is_even[k]:
                terms.append((float(weights[0]), self._roots[k]))
                continue
            read = recorder.read(Op.INPUT, self.inputs.shape[2])
            recorder.nonnegative.update([read] if weights.min() >= 0 else [])
            column = np.broadcast_to(weights[:, np.newaxis], self.inputs.shape[:2])
            self.inputs = np.dstack([self.inputs, column])
            terms.append((1.0, recorder.apply(Op.PRODUCT, read, self._roots[k])))
        self._roots.append(recorder.sum(terms))
        return {len(self._roots) - 1: 1.0}
