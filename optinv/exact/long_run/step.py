"""The recorded period as a plain function: from a state, the orders and the demand, to the next."""

from typing import Any

import numpy as np

from optinv.dynamics import COST, TOTALS, record_period
from optinv.dynamics.order_terms import placed_orders
from optinv.engine.kernel import Kernel
from optinv.engine.lowering import OUTPUTS
from optinv.exact.long_run.coordinates import coordinates, phases
from optinv.model.network import Model
from optinv.model.scenarios import Scenarios
from optinv.policies.contract import Policy, State
from optinv.policies.parameters import Parameter, Real
from optinv.policies.setting import Setting
from optinv.policies.space import Params, SearchSpace
from optinv.program.functions import remainder
from optinv.program.instructions import Op, Program
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in
from optinv.program.simplify import simplified
from optinv.program.values import ByLink, Value, Vector, nonnegative

_KEY, _ORDER, _POSITION = "key", "placed", "position after"


class _Free(Policy):
    """Its orders are inputs, after the demand."""

    keeps_max_level = True  # the caller has said that it is ignored

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        return {"nothing": Real(0, 0)}

    def order(self, state: State, params: Params) -> Any:
        model, recorder = state.problem.model, state.period.recorder
        columns = range(len(model.markets), len(model.markets) + len(model.links))
        return ByLink(nonnegative(Value(recorder, recorder.read(Op.INPUT, k)) for k in columns))


class Step:
    """The kernel's inputs are the demand, the orders, and then the `cells` of the state.

    Its outputs are the cost; each node's order, and its position after that; the next state's
    coordinates; and the next state's cells. The last cell is the period.
    """

    def __init__(self, model: Model) -> None:
        program, recorder = _recorded(model), Recorder(0)
        first = len(model.markets) + len(model.links)
        self.cells = sum(delay.lag for delay in program.delays) + 1
        cells = [recorder.read(Op.INPUT, first + i) for i in range(self.cells)]
        now = _copied(program, recorder, cells)
        following, at = [], 0
        for delay in program.delays:  # the oldest comes first
            following += [*cells[at + 1 : at + delay.lag], now[delay.value]]
            at += delay.lag
        # Past every review_offset, and then round and round.
        cycle, period = phases(model), Value(recorder, cells[-1])
        offset = cycle * (1 + int(model.node_values("review_offset").max()) // cycle)
        following.append(position_in(recorder, remainder(period + 1, cycle) + offset))
        after = _copied(program, recorder, following)
        outputs = [
            now[program.names[TOTALS][COST]],
            *(now[i] for name in (_ORDER, _POSITION) for i in program.names[name]),
            *(after[i] for i in program.names[_KEY]),
            *following,
        ]
        self.coordinates, self.opening = len(program.names[_KEY]), np.zeros(self.cells)
        self.opening[-1] = offset
        self.kernel = Kernel(
            simplified(recorder.finish({OUTPUTS: outputs}), [OUTPUTS]), shared_inputs=False
        )


def _recorded(model: Model) -> Program:
    def name_values(state: State, wish: Vector) -> tuple[Vector, dict[str, Vector]]:
        order = placed_orders(state.problem, wish, state.period)[0]
        return wish, {_KEY: coordinates(state), _ORDER: order, _POSITION: state.position + order}

    setting = Setting(model, Scenarios(np.zeros((1, 1, len(model.markets))), len(model.markets), 0))
    space = SearchSpace(model, _Free().parameters(setting))
    program = record_period(_Free(), setting, space, steer=name_values)
    names = {name: program.names[name] for name in (_KEY, _ORDER, _POSITION)}
    return program.pruned(names | {TOTALS: program.names[TOTALS][: COST + 1]})


def _copied(program: Program, recorder: Recorder, cells: list[int]) -> list[int]:
    """Where each instruction is, in a copy that reads these cells in place of its delays."""
    starts, moved = np.cumsum([0, *(delay.lag for delay in program.delays)]), list[int]()
    for op, operands, weights, constant, column in program.instructions:
        own = [moved[operand] for operand in operands]
        if op in (Op.DELAYED, Op.PERIOD):
            moved.append(cells[starts[column] if op is Op.DELAYED else -1])
        elif op in (Op.SUM, Op.CONSTANT):
            moved.append(recorder.sum(zip(weights, own, strict=True), constant))
        else:
            moved.append(recorder.apply(op, *own) if own else recorder.read(op, column))
    return moved
