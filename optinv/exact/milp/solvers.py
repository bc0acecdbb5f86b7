"""Hand a matrix to HiGHS, or to another solver that Pyomo knows, and read what it proved."""

import logging
import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from scipy import sparse

from optinv.arrays import Floats
from optinv.errors import UnsupportedProblemError, show
from optinv.exact.milp.duality import bound_from, is_infeasible, tolerance_of
from optinv.exact.milp.linear import Linear, Writer
from optinv.exact.milp.scaling import Matrix
from optinv.exact.support import HIGHS

_POLL_SECONDS = 0.05

# HiGHS does not look for a request to stop during its first LP. It is not awaited longer than this.
_PATIENCE_SECONDS = 0.5

# By this much every scaled row may be broken, before it is believed that the rows cannot hold.
_ROOM = 1e-6

_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # its search is serial anyway, and the answer must not depend on the threads
    "mip_rel_gap": 1e-8,  # the default, 1e-4, is no proof
    "mip_abs_gap": 0.0,
    # The simulator supplies the solutions, and the models are small: these only cost time.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class Outcome(NamedTuple):
    """`bound` on the least objective: +∞ if the rows cannot hold, and −∞ if nothing is known.

    `values` are the variables of the best solution found. `stopped_by` is an exception that was
    held back, so that the caller can first keep the rest.
    """

    bound: float = -math.inf
    values: Floats | None = None
    finished: bool = False
    nodes: int = 0
    stopped_by: BaseException | None = None


def solve(
    matrix: Matrix, solver: str, seconds: float, nodes: int, checkpoint: Callable[[], None]
) -> Outcome:
    """In the units of the model that the matrix came from. Only HiGHS keeps to `nodes`."""
    if solver == HIGHS and matrix.is_whole.any():
        outcome = _with_highs_twice(matrix, seconds, nodes, checkpoint)
    elif solver == HIGHS:
        outcome = _with_highs(matrix, {"time_limit": float(seconds)}, checkpoint)
    else:
        outcome = _through_pyomo(matrix, solver, seconds)
    values = None if outcome.values is None else matrix.origin + matrix.unit * outcome.values
    return outcome._replace(bound=outcome.bound * matrix.cost_unit, values=values)


def _with_highs_twice(
    matrix: Matrix, seconds: float, nodes: int, checkpoint: Callable[[], None]
) -> Outcome:
    """A MILP solver's bound can be wrong. Two different routes to it are seldom wrong together."""
    options = {"time_limit": seconds / 2, "mip_max_nodes": nodes}
    first = _with_highs(matrix, {**options, "presolve": "off"}, checkpoint)
    if first.stopped_by:
        return first._replace(bound=-math.inf)
    if first.bound == math.inf:  # both routes can lose a solution that has no room around it
        matrix = matrix._replace(row_low=matrix.row_low - _ROOM, row_high=matrix.row_high + _ROOM)
    second = _with_highs(matrix, {**options, "random_seed": 1}, checkpoint)
    lower = min(first, second, key=lambda outcome: outcome.bound)
    return lower._replace(nodes=first.nodes + second.nodes, stopped_by=second.stopped_by)


def _with_highs(matrix: Matrix, options: dict[str, Any], checkpoint: Callable[[], None]) -> Outcome:
    """Pyomo's own interface takes over the process's output while it solves, and loses Ctrl-C."""
    highs = highspy.Highs()
    for option, value in (_OPTIONS | options).items():
        highs.setOptionValue(option, value)
    if highs.passModel(_highs_model(matrix)) == highspy.HighsStatus.kError:
        return Outcome()
    cancelled, done = threading.Event(), threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))

    outcomes = [Outcome()]

    def run() -> None:
        try:
            highs.run()
            outcomes.append(_read(highs, matrix))  # asking for a ray may solve again
        finally:
            done.set()

    # A new thread also gets a new scheduler, so any that the caller set up for HiGHS is left alone.
    threading.Thread(target=run, name="optinv-highs", daemon=True).start()
    try:
        while not done.wait(_POLL_SECONDS):
            checkpoint()
    except BaseException as stop:
        cancelled.set()
        done.wait(_PATIENCE_SECONDS)
        return outcomes[-1]._replace(stopped_by=stop)
    return outcomes[-1]


def _highs_model(matrix: Matrix) -> Any:
    model, kinds = highspy.HighsLp(), highspy.HighsVarType
    model.num_row_, model.num_col_ = matrix.rows.shape
    model.col_cost_, model.offset_ = matrix.costs, matrix.offset
    model.col_lower_, model.col_upper_ = np.zeros(len(matrix.high)), matrix.high
    model.row_lower_, model.row_upper_ = matrix.row_low, matrix.row_high
    entries = model.a_matrix_
    entries.format_ = highspy.MatrixFormat.kRowwise
    entries.start_, entries.index_ = matrix.rows.indptr, matrix.rows.indices
    entries.value_ = matrix.rows.data
    if matrix.is_whole.any():
        model.integrality_ = [kinds.kInteger if w else kinds.kContinuous for w in matrix.is_whole]
    return model


def _read(highs: Any, matrix: Matrix) -> Outcome:
    status, statuses, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    nodes = max(0, info.mip_node_count)
    is_linear = not matrix.is_whole.any()
    if status == statuses.kInfeasible:
        if is_linear and not is_infeasible(matrix, np.array(highs.getDualRay()[2])):
            return Outcome()
        return Outcome(math.inf, None, True, nodes)
    finished = status == statuses.kOptimal
    limits = statuses.kTimeLimit, statuses.kSolutionLimit, statuses.kInterrupt
    has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if has_solution else None
    bound = -math.inf
    if is_linear and finished:
        bound = bound_from(matrix, np.array(highs.getSolution().row_dual), values)
    elif not is_linear and (finished or status in limits) and math.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound - tolerance_of(matrix)
    return Outcome(bound, values, finished, nodes)


def _through_pyomo(matrix: Matrix, solver: str, seconds: float) -> Outcome:
    writer = Writer("scaled")
    for column, high in enumerate(matrix.high.tolist()):
        writer.variable("x", column, 0, high, whole=bool(matrix.is_whole[column]))
    rows = matrix.rows.tolil()
    for number, (columns, factors) in enumerate(zip(rows.rows, rows.data, strict=True)):
        body = Linear(0.0, dict(zip(columns, factors, strict=True)))
        writer.row(
            "row", number, float(matrix.row_low[number]), body, float(matrix.row_high[number])
        )
    costs = {column: cost for column, cost in enumerate(matrix.costs.tolist()) if cost}
    writer.set_objective(Linear(0.0, costs))  # some interfaces leave a constant out of the bound
    limit = {"timelimit": math.ceil(seconds)} if math.isfinite(seconds) else {}
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        results = pyo.SolverFactory(solver).solve(writer.model, load_solutions=False, **limit)
        ending, endings = results.solver.termination_condition, pyo.TerminationCondition
        if ending == endings.infeasible:
            return Outcome(math.inf, None, True)
        if ending not in (endings.optimal, endings.maxTimeLimit) or not len(results.solution):
            return Outcome()
        writer.model.solutions.load_from(results)
    values = np.array([variable.value or 0.0 for variable in writer.variables])
    bound = results.problem.lower_bound
    is_usable = isinstance(bound, float | int) and math.isfinite(bound)
    bound = min(bound, matrix.costs @ values) + matrix.offset if is_usable else -math.inf
    return Outcome(bound - tolerance_of(matrix), values, ending == endings.optimal)


def require_solver(solver: str) -> None:
    """Pyomo also knows solvers of other problems. Only a trial tells them apart."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        is_known = solver in pyo.SolverFactory
        is_there = is_known and pyo.SolverFactory(solver).available(exception_flag=False)
    if not is_there:
        raise UnsupportedProblemError(
            f"Pyomo finds no solver {show(solver)} on this machine. Install it, or use "
            f"{show(HIGHS)}."
        )
    # The most x + y with 2x + 2y ≤ 3 is 1 in whole numbers, and 1.5 in real ones.
    one, zero, row = np.ones(2), np.zeros(2), sparse.csr_array([[2.0, 2.0]])
    limits = np.array([-np.inf]), np.array([3.0])
    trial = Matrix(-one, 0.0, row, *limits, one, one > 0, zero, one, 1.0)
    try:
        values, reason = _through_pyomo(trial, solver, 60).values, "it did not find the optimum"
    except Exception as error:
        values, reason = None, f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    if values is None or not np.allclose(sorted(values), [0, 1], atol=1e-4):
        raise UnsupportedProblemError(
            f"The solver {show(solver)} failed on a MILP of two variables ({reason.rstrip('.')}). "
            f"Name one that takes whole numbers and a time limit, or use {show(HIGHS)}."
        )
