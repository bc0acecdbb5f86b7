"""What is measured in a period beyond its costs: for an objective, and for the cycle service."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.user_code import returned_by
from optinv.dynamics.order_terms import since_review
from optinv.dynamics.period import scenario_inputs
from optinv.dynamics.totals import COST, HOLDING_COST, SHORT_CYCLES, TOTALS, UNMET
from optinv.errors import InputError, show
from optinv.model.network import Model
from optinv.objectives.contract import Objective
from optinv.objectives.period import Period
from optinv.objectives.runs import DEMAND, Measure
from optinv.policies.setting import Setting
from optinv.program.instructions import Op, Program
from optinv.program.memory import Memory
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in
from optinv.program.values import ByLink, Value, Vector, concatenate, maximum, where

BUILT_IN_MEASURES = {
    name: Measure((column,))
    for name, column in {
        "cost": COST,
        "holding_cost": HOLDING_COST,
        "unmet": UNMET,
        "demand": DEMAND,
    }.items()
}


def with_measures(
    program: Program, setting: Setting, objective: Objective, warmup: int
) -> tuple[Program, dict[str, Measure], bool]:
    """The program with the objective's measures among its totals, and where each of them is.

    Lastly, whether any of them depends on the length of the warm-up.
    """
    recorder, model = Recorder.resumed(program), setting.model
    named, memory = _values(recorder, program), Memory(recorder, len(model.nodes))
    t = Value(recorder, recorder.read(Op.PERIOD))
    ends, short_cycles = _cycles(model, recorder, named)
    period = Period(
        **{name: named[name] for name in ("order", "arrivals", "sales", "unmet", "stock")},
        backlog=named["backlog"],
        demand=scenario_inputs(model, recorder)[0],
        shipment=ByLink(named["shipment"]),
        cost=named[TOTALS][COST],
        holding_cost=named[TOTALS][HOLDING_COST],
        cycles=ends,
        short_cycles=short_cycles,
        number=t,
        problem=setting,
        _warmup=warmup,
        _memory=memory,
    )
    totals, measures = list(program.names[TOTALS]), dict(BUILT_IN_MEASURES)
    with returned_by(objective.measure, InputError):
        if not isinstance(found := objective.measure(period), Mapping):
            raise InputError(
                f"measure() returned {show(found)}; return a dict of values by name, such as "
                '{"stock": period.stock.sum()}.'
            )
        for name, values in found.items():
            if name in (*BUILT_IN_MEASURES, "fill_rate") or not isinstance(name, str):
                raise InputError(f"measure() returned {show(name)}, which is taken; rename it.")
            measures[name] = _placed(recorder, values, totals)
    is_timed = "elapsed" in vars(period)
    return recorder.finish({**program.names, TOTALS: totals}), measures, is_timed


def with_short_cycles(program: Program, model: Model) -> Program:
    recorder = Recorder.resumed(program)
    _, short_cycles = _cycles(model, recorder, _values(recorder, program))
    positions = tuple(position_in(recorder, item) for item in short_cycles)
    return replace(recorder.so_far(), names={**program.names, SHORT_CYCLES: positions})


def cycles_counted(model: Model, warmup: int, periods: int) -> Floats:
    """For each node, the review cycles that end in the counted periods."""
    first, length = model.node_values("review_offset"), model.node_values("review_period")
    return np.asarray((periods - first) // length - (warmup - first) // length)


def _values(recorder: Recorder, program: Program) -> dict[str, Vector]:
    def value(position: int) -> Any:
        known = recorder.known(position)
        return Value(recorder, position) if known is None else known

    return {name: Vector(map(value, positions)) for name, positions in program.names.items()}


def _cycles(model: Model, recorder: Recorder, named: dict[str, Vector]) -> tuple[Vector, Vector]:
    """For each market, 1 where a review cycle ends; and 1 where one ends that had a shortage."""
    short = named["backlog" if model.unmet_demand == "backordered" else "unmet"]
    t = Value(recorder, recorder.read(Op.PERIOD))
    ends: list[Any] = [0.0] * len(model.nodes)
    failed = ends.copy()
    for i in model.markets:
        node, was_short = model.nodes[i], short[i] > 0
        ends[i] = since_review(node, t + 1) < 0.5
        if node.review_period > 1:
            earlier, keep = Memory(recorder, 1).carried()
            was_short = maximum(was_short, earlier)
            keep(where(ends[i], 0.0, was_short))
        failed[i] = where(ends[i], was_short, 0.0)
    return Vector(ends), Vector(failed)


def _placed(recorder: Recorder, values: Any, totals: list[int]) -> Measure:
    """Add the entries that can change to `totals`."""
    entries: list[int | float] = []
    for item in concatenate([values]):
        if isinstance(item, Value):
            totals.append(position_in(recorder, item))
        entries.append(len(totals) - 1 if isinstance(item, Value) else float(item))
    is_single = isinstance(values, Value) or not (isinstance(values, Vector) or np.iterable(values))
    kind = None if is_single else ByLink if isinstance(values, ByLink) else Vector
    return Measure(tuple(entries), kind)
