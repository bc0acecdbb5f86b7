"""The LP behind the clairvoyant bound, read off the same recorded period as the MILP."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from optinv.dynamics import COST, record_period
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.preparation import prepared
from optinv.exact.milp.linear import Linear, Writer, weighted
from optinv.exact.milp.objective import state_objective
from optinv.exact.milp.scaling import scaled_matrix
from optinv.exact.milp.solvers import solve
from optinv.exact.milp.unrolling import Place, Unrolling
from optinv.exact.outline import Outline
from optinv.exact.support import HIGHS
from optinv.policies.contract import Policy, State
from optinv.policies.parameters import Parameter, Real
from optinv.policies.setting import Setting
from optinv.policies.space import Params, SearchSpace
from optinv.program.instructions import Op, compute


class _FreeOrders(Policy):
    """Two placeholders. The LP gives "order" a new variable in every period."""

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        return {"opening stock": Real(0, 1, per_node=True), "order": Real(0, 1, per_link=True)}

    def order(self, state: State, params: Params) -> Any:
        return params["order"]

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        return params["opening stock"]


class _PerfectInformation(Unrolling):
    """A minimum may fall short of its operands, and a supplier may split its stock as it likes.

    Order costs, least orders and multiples are left out. Each of these only adds freedom.
    """

    def __init__(self, problem: Problem) -> None:
        lots: dict[str, Any] = {"min_order": 0.0, "order_multiple": None}
        model = replace(
            problem.model,
            nodes=[replace(n, order_cost=0.0, max_level=None, **lots) for n in problem.model.nodes],
            links=[replace(link, **lots) for link in problem.model.links],
            rationing="proportional",
        )
        policy, setting = _FreeOrders(), Setting(model, problem.scenarios)
        space = SearchSpace(model, policy.parameters(setting))
        super().__init__(prepared(record_period(policy, setting, space)), Writer(model.name))
        self._opening = [
            self.writer.variable("opening", name, 0.0, None) for name in model.node_names
        ]

    def parameter(self, place: Place, column: int) -> Linear:
        if column < len(self._opening):
            return self._opening[column]
        return self.writer.variable("order", place, 0.0, None)

    def limits(self, place: Place) -> tuple[float, None]:
        return 0.0, None

    def operation(self, place: Place, values: list[Linear]) -> Linear:
        op, positions, *_ = self.program.instructions[place[2]]
        operands = [values[position] for position in positions]
        if not any(operand.terms for operand in operands):
            return Linear(compute(op, *(operand.constant for operand in operands[:3])))
        if op is Op.SELECT:  # on the period, or on a drawn lead time
            return operands[1] if operands[0].constant > 0 else operands[2]
        amount = self.writer.variable("amount", place, 0.0, None)
        for number, most in enumerate(operands if op is Op.MIN else operands[:1]):
            self.writer.row("at_most", (*place, number), 0.0, most - amount)
        if len(operands) > 3:
            rest = operands[2] - weighted((1.0, other) for other in operands[3:])
            self.writer.row("conservation", place, 0.0, rest - amount, 0.0)
        return amount


def least_loss_with_known_demand(problem: Problem, seconds_left: Callable[[], float]) -> float:
    """The least loss; NaN if the solver fails. `seconds_left` raises when there are none."""

    def checkpoint() -> None:
        seconds_left()

    lp = _PerfectInformation(problem)
    writer, scenarios = lp.writer, problem.scenarios
    runs = lp.totals(scenarios.inputs, scenarios.warmup, checkpoint)
    quantities = len(writer.variables)
    if (
        not problem.objective.value_is_cost
        or problem.objective.maximize
        or problem.aim.formula.conditions
    ):
        for number, run in enumerate(runs):  # a lower cost need not be better there
            run[COST] += writer.variable("costs_left_out", number, 0.0, None)
    state_objective(writer, problem, runs)
    units = np.full(len(writer.variables), np.nan)
    units[:quantities] = _usual_quantity(problem)
    matrix = scaled_matrix(writer.model, writer.variables, checkpoint, units)
    outcome = solve(matrix, HIGHS, seconds_left(), 1, checkpoint)
    if outcome.stopped_by:
        raise outcome.stopped_by
    if not outcome.finished:
        checkpoint()
        return math.nan
    outline = Outline(problem, problem.space.start)
    if outline.powers and outcome.bound < math.inf:
        return -math.exp(-max(0.0, outcome.bound))
    return max(outline.floor, outcome.bound)


def _usual_quantity(problem: Problem) -> float:
    """Midway, by ratio, between the smallest and the largest market's peak demand."""
    peaks = problem.setting.peak_demand[problem.setting.peak_demand > 0]
    return math.sqrt(peaks.min() * peaks.max()) if len(peaks) else 1.0
