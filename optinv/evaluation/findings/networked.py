"""Whether levels need a rule that sees the whole network, which no ordinary system runs."""

from collections.abc import Iterator, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS, UNMET, record_period
from optinv.engine.simulate import Simulator
from optinv.evaluation.problem import Problem
from optinv.formatting import percent
from optinv.model.scenarios import Sample
from optinv.policies.base_stock import BaseStock
from optinv.policies.parameters import Real
from optinv.policies.space import LEVEL, SearchSpace
from optinv.program.instructions import Op, Program
from optinv.program.simplify import simplified
from optinv.results.records import Finding, warning

# Past this, compiling a second policy would take seconds.
_MOST_INSTRUCTIONS = 5000
PATHS = 128
_MATERIAL_LOSS = 0.005

_REMEDY = "For an ordinary order-up-to system, tune with --policy cbs."

_ordinary: WeakKeyDictionary[Program, Simulator | None] = WeakKeyDictionary()


def networked_findings(
    problem: Problem, candidate: Floats, params: Mapping[str, Any], sample: Sample, threads: int
) -> Iterator[Finding]:
    """Run the levels under classical base stock, on the first of the reported scenarios."""
    if not isinstance(params.get(LEVEL), Mapping) or not _is_networked(problem.program):
        return
    if (ordinary := ordinary_simulator(problem)) is None:
        text = "These levels are for a networked rule, and were not tried under another."
        yield Finding("networked_levels", "neutral", f"{text} {_REMEDY}")
        return
    levels = np.maximum(0.0, [params[LEVEL][name] for name in problem.model.node_names])
    unmet, demand = np.zeros(2), 0.0
    for paths in sample.first(PATHS).batches():
        runs = (problem.simulator(TOTALS), candidate), (ordinary, levels)
        unmet += [rule.by_scenario(row, paths, threads)[:, UNMET].sum() for rule, row in runs]
        demand += paths.counted_demand().sum()
    own, typed_in = 1 - unmet / (demand or 1.0)
    if own - typed_in > _MATERIAL_LOSS:
        text = (
            "These levels only work under a networked rule, in which a node also orders for the "
            "nodes that it supplies. Where each node just orders up to its level, they serve about "
            f"{percent(typed_in)}, which is {100 * (own - typed_in):.1f} points less."
        )
        yield warning("networked_levels", f"{text} {_REMEDY}")


def ordinary_simulator(problem: Problem) -> Simulator | None:
    """Classical base stock on the same model; None where that is needless, or slow to compile."""
    program, setting, policy = problem.program, problem.setting, BaseStock()
    if program not in _ordinary:
        _ordinary[program] = None
        if len(program.instructions) <= _MOST_INSTRUCTIONS and _is_networked(program):
            # Nothing is searched, and the policy's own range may be past the limit on parameters.
            space = SearchSpace(problem.model, {LEVEL: Real(0, 1, per_node=True)})
            recorded = record_period(policy, setting, space)
            _ordinary[program] = Simulator(simplified(recorded, [TOTALS]), [TOTALS])
    return _ordinary[program]


def _is_networked(program: Program) -> bool:
    """Whether the orders of two nodes read the same state."""
    reader: dict[int, int] = {}
    reads_state: list[bool] = []
    for op, operands, *_ in program.instructions:
        reads_state.append(op is Op.DELAYED or any(reads_state[i] for i in operands))
    for node, order in enumerate(program.names["order"]):
        pending = [order]
        while pending:
            if not reads_state[position := pending.pop()] or reader.get(position) == node:
                continue
            if reader.setdefault(position, node) != node:
                return True
            pending += program.instructions[position].operands
    return False
