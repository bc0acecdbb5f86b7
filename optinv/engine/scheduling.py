"""Order a routine's steps so that few values are alive at once, and most stay in registers."""

from collections.abc import Sequence

from optinv.engine.lowering import LOADS, Operand, Step

# A loaded value serves steps this close together. Later ones load it again.
_NEARBY = 16


def schedule(steps: Sequence[Step]) -> list[Step]:
    """The steps as they should run, with their operands renumbered.

    A value that can be loaded again is: to keep it would take a register, or else a spill.
    """
    order = [position for position in _ordered(steps) if steps[position].kind not in LOADS]
    last_use = {
        i: rank for rank, step in enumerate(order) for i in steps[step].operands if type(i) is int
    }
    scheduled: list[Step] = []
    moved: dict[int, int] = {}
    overwritten = set()

    def fetched(operand: Operand) -> Operand:
        if not isinstance(operand, int):
            return operand
        is_stale = len(scheduled) - moved.get(operand, -_NEARBY) >= _NEARBY
        if steps[operand].kind in LOADS and is_stale and operand not in overwritten:
            moved[operand] = len(scheduled)
            scheduled.append(steps[operand])
        return moved[operand]

    for rank, position in enumerate(order):
        kind, operands, slot, lag = steps[position]
        if kind == "store" and len(operands) > 1:
            operands, old_value = operands[:1], int(operands[1])
            if last_use[old_value] > rank:
                fetched(old_value)
                overwritten.add(old_value)
        operands = tuple(map(fetched, operands))
        moved[position] = len(scheduled)
        scheduled.append(Step(kind, operands, slot, lag))
    return scheduled


def _ordered(steps: Sequence[Step]) -> list[int]:
    """Depth first from each store, but any step that frees a register goes as soon as it can.

    Steps that no store needs are left out.
    """
    operands = [[i for i in step.operands if isinstance(i, int)] for step in steps]
    is_load = [step.kind in LOADS for step in steps]
    is_store = [step.kind in ("store", "output") for step in steps]
    readers: list[set[int]] = [set() for _ in steps]
    for position in reversed(range(len(steps))):
        if is_store[position] or readers[position]:
            for operand in operands[position]:
                readers[operand].add(position)

    order: list[int] = []
    done = [False] * len(steps)

    def frees_a_register(position: int) -> bool:
        needs = operands[position]
        return all(done[i] or is_load[i] for i in needs) and any(
            done[i] and len(readers[i]) == 1 for i in needs
        )

    for root in (position for position in range(len(steps)) if is_store[position]):
        pending = [root]
        while pending:
            position = pending[-1]
            if done[position]:
                pending.pop()
            elif waiting := [i for i in operands[position] if not done[i]]:
                pending.append(min(waiting, key=is_load.__getitem__))  # load at the last moment
            else:
                pending.pop()
                done[position] = True
                order.append(position)
                nearby = set(readers[position])
                for operand in operands[position]:
                    readers[operand].discard(position)
                    if len(readers[operand]) == 1:
                        nearby |= readers[operand]
                pending += [
                    i
                    for i in sorted(nearby)
                    if frees_a_register(i) or (is_store[i] and steps[i].operands[0] == position)
                ]
    return order
