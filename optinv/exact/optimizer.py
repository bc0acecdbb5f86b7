"""The exact optimiser."""

import math
import os
import warnings
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optinv.checks.limits import MAX_WORKERS
from optinv.checks.validation import FLAG, NAME, Validator, is_number, validated, whole
from optinv.engine.jit import is_yet_to_be_cached
from optinv.errors import InputError, TimeLimitWarning
from optinv.evaluation.constraints import A_FUNCTION, Constraints, Rows
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.boxes import BY_INTERVALS, FEW_ROUNDS, BoxBounds, Effort
from optinv.exact.bounds.sweep import sweep
from optinv.exact.incumbent import LEAST_GAIN
from optinv.exact.outline import Outline
from optinv.exact.search.branch_and_bound import COUNTS, TIMES, Method, timed
from optinv.exact.search.judge import Judge
from optinv.exact.search.proof import Proof
from optinv.exact.search.saved import SavedProof
from optinv.exact.support import (
    HIGHS,
    box_bounds,
    fits_a_milp,
    require_boundable,
    require_piecewise_linear,
    require_writable,
    subject_of,
)
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import warm_start
from optinv.policies.space import SearchSpace
from optinv.workers.choice import require_one_kind, start_workers

_SHARE = Validator(lambda value: is_number(value) and 0 <= value < 1, "a share from 0 to below 1")
_FOLDER = Validator(lambda value: isinstance(value, str | os.PathLike), "the path of a folder")

# The warm start gets at most this share of the budget, and this many evaluations for each pair
# of parameters.
_WARM_SHARE, _WARM_EVALUATIONS = 0.2, 1_000

# Where a point is no longer a whole number, only an LP's precision can close the last boxes.
_LP_WITHIN_FOR_REALS = 1e-3

# A batch is about this many seconds of one core, and from two packs to so many boxes.
_SECONDS_PER_BATCH, _MOST_BOXES_A_BATCH = 1.0, 128

# A mean over this many scenarios has so clear an optimum that narrower ranges save few boxes.
_MANY_SCENARIOS = 8

# With time for fewer boxes than this, ranges come from intervals alone, which is far quicker.
_FEWEST_BOXES = 10

_FIRST_SECONDS = 15
_FIRST_USE = (
    f'The first use of "milp" after installing compiles for up to {_FIRST_SECONDS} s, so the time '
    "limit may leave none for a proof. Python waits for the compiler before it exits."
)
_NOT_READY = (
    "The search ended before the proof could begin. The bounds are compiled first, which takes a "
    "moment, and some seconds on the first run after installing; run it again, or for longer."
)


@dataclass(frozen=True, kw_only=True)
class MILP(Optimizer):
    """Prove which parameters are best on the search scenarios, or else say how large the gap is.

    It is a branch and bound over boxes of parameters, on the linear relaxation of each box's MILP.

    Attributes:
        gap: Stop once the answer is proved to be within this share of the best. Boxes that cannot
            gain that much are dropped, which saves time throughout.
        resume: A folder in which the proof is saved every few seconds, and from which a later run
            on the same problem goes on. None saves nothing.
        workers: How many local processes bound boxes. None uses the run's threads.
        scheduler: The address of a Dask cluster that bounds boxes, in place of `workers`.
        constraints: As those of a `Problem`, and on top of them, but for this optimiser alone.
        warm_start: First find a good answer by evolution.
        lp_within: HiGHS solves the relaxation of each box whose bound is within this share of
            closing it. None stands for 0.001 with real parameters, and else for 0.
        presolve: Close boxes by their relaxations. Without it, the `solver` closes every box.
        solver: Solves the MILP of a box: HiGHS, or any solver that Pyomo knows.
    """

    name = "milp"
    default_time_limit = 120.0

    presolve: bool = validated(FLAG, True)
    warm_start: bool = validated(FLAG, True)
    solver: str = validated(NAME, HIGHS)
    constraints: Constraints | None = validated(A_FUNCTION, None)
    gap: float = validated(_SHARE, 0.0)
    lp_within: float | None = validated(_SHARE, None)
    resume: Path | None = validated(_FOLDER, None)
    workers: int | None = validated(whole(1, MAX_WORKERS), None)
    scheduler: str | None = validated(NAME, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_kind(self.workers, self.scheduler)
        needless = self.lp_within, self.workers, self.scheduler
        if not self.presolve and any(setting is not None for setting in needless):
            raise InputError(
                "lp_within, workers and scheduler serve the presolve; drop them, or turn it on."
            )

    def check(self, problem: Problem) -> None:
        require_boundable(problem)
        require_piecewise_linear(problem)
        if not self.presolve or self.solver != HIGHS:
            require_writable(problem)
        if self.solver != HIGHS:
            from optinv.exact.milp.solvers import require_solver

            require_solver(self.solver)
        Rows(problem.space, self.constraints)

    def compile_ahead(self, problem: Problem) -> None:
        box_bounds(problem).compile()

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        problem, account = evaluator.problem, evaluator.details
        if evaluator.seconds_left < _FIRST_SECONDS and is_yet_to_be_cached(sweep):
            warnings.warn(_FIRST_USE, TimeLimitWarning, stacklevel=3)
        own = Rows(problem.space, self.constraints)
        if len(own.matrix):
            evaluator.restrict(own.hold)
        account |= dict.fromkeys(COUNTS, 0) | dict.fromkeys(TIMES, 0.0)
        account |= {"open_boxes": 1, "closed_share": 0.0, "proved_radius": 0}
        saved = None if self.resume is None else SavedProof(self.resume, problem, own, self.gap)
        with ExitStack() as stack:
            kept = "The proof so far is saved" if self.resume else "With resume, a proof is saved"
            if (workers := start_workers(self.workers or 1, self.scheduler, 1, kept)) is not None:
                stack.enter_context(workers)
            if saved and saved.state:
                account["resumed_after_boxes"] = saved.state.counts["boxes"]
                evaluator.evaluate(saved.state.best)
            elif self.warm_start:
                with timed(account, "warm_start_seconds"), evaluator.stage(_WARM_SHARE):
                    warm_start(evaluator, rng, _warm_evaluations(evaluator.space))
            outline = Outline(problem, evaluator.best)
            subject = subject_of(problem, outline.inputs, own)
            judge = Judge(outline.program, subject, evaluator.threads, workers)
            stack.enter_context(closing(judge))
            # A hair less than the gap, so that rounding cannot leave the result's gap above it.
            gain = max(LEAST_GAIN, self.gap * (1 - 1e-9))
            if saved and saved.state:  # what it holds stands, even if no time is left to go on
                idle = Method(outline, judge, Effort(), 1, None, self.presolve)
                Proof(evaluator, idle, gain, saved).report()
            account["notes"] = [*account.get("notes", ()), _NOT_READY]
            bounds = judge.bounds(evaluator.checkpoint)
            account["notes"].remove(_NOT_READY)
            Proof(evaluator, self._method(evaluator, outline, judge, bounds), gain, saved).run()
        return "gap" if self.gap else "exhausted"

    def _method(
        self, evaluator: Evaluator, outline: Outline, judge: Judge, bounds: BoxBounds
    ) -> Method:
        space = evaluator.space
        has_reals = (~space.is_whole & (space.upper > space.lower)).any()
        lp_within = _LP_WITHIN_FOR_REALS * has_reals if self.lp_within is None else self.lp_within
        effort = Effort(lp_within=float(lp_within))
        if len(evaluator.problem.scenarios) >= _MANY_SCENARIOS:
            effort = effort._replace(rounds=FEW_ROUNDS)
        if _FEWEST_BOXES * bounds.seconds_for_a_box(effort) > evaluator.seconds_left:
            effort = effort._replace(rounds=BY_INTERVALS)
        boxes = min(_MOST_BOXES_A_BATCH, _SECONDS_PER_BATCH / bounds.seconds_for_a_box(effort))
        batch = max(2, int(boxes // bounds.pack_size)) * bounds.pack_size
        # A run that only evaluations limit must not depend on the cores.
        if evaluator.evaluations_left == math.inf:
            batch *= max(1, judge.slots // 2)
        # On whole parameters a MILP solve only costs time. Another solver is asked for, though.
        is_wanted = not self.presolve or self.solver != HIGHS
        uses_solver = is_wanted or (has_reals and fits_a_milp(evaluator.problem))
        solver = self.solver if uses_solver else None
        return Method(outline, judge, effort, batch if self.presolve else 1, solver, self.presolve)


def _warm_evaluations(space: SearchSpace) -> int:
    """More for more parameters, but never a large share of all the points that there are."""
    sides = np.where(space.is_whole, space.upper - space.lower + 1, np.inf)
    return int(min(_WARM_EVALUATIONS * len(space) ** 2, math.prod(sides.tolist()) / 10))
