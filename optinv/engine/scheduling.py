"""Order a routine's steps so that few values are alive at once, and most stay in registers."""

from collections.abc import Sequence

from optinv.engine.lowering import LOADS, Step


def schedule(steps: Sequence[Step]) -> list[int]:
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
