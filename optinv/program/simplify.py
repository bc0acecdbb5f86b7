"""Rewrite a program so that it runs in fewer machine instructions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import TypeAlias

from optinv.program.collector import collector_paused
from optinv.program.instructions import Op, Program
from optinv.program.recorder import Recorder

Terms: TypeAlias = list[tuple[float, int]]

# Makes the copy of the instruction at a position, given the copies so far; None to copy it as is.
Rewrite: TypeAlias = Callable[[Recorder, int, dict[int, int]], int | None]


@collector_paused()
def simplified(program: Program, core: Sequence[str]) -> Program:
    """The same program with no PORTION, with nested sums merged and common factors drawn out.

    Only what the `core` names need decides how a sum is arranged. So a run that also records
    other names rounds in the same way, and gives the same totals to the last bit.
    """
    program = _without_portions(program)
    program = _with_merged_sums(program, _single_use(program, core))
    return _with_factored_sums(program, _single_use(program, core))


def replay(
    program: Program, rewrite: Rewrite | None = None, skip: frozenset[int] = frozenset()
) -> tuple[Recorder, dict[int, int]]:
    """Copy a program into a new recorder. Also returns where each instruction went."""
    recorder = Recorder(program.parameters)
    moved: dict[int, int] = {}
    delayed = {}
    for old, (op, operands, weights, constant, column) in enumerate(program.instructions):
        if old in skip:
            continue
        if rewrite and (new := rewrite(recorder, old, moved)) is not None:
            moved[old] = new
        elif op is Op.CONSTANT:
            moved[old] = recorder.constant(constant)
        elif op is Op.DELAYED:
            delay = program.delays[column]
            moved[old] = recorder.delayed(delay.lag, moved[delay.initial])
            delayed[moved[old]] = delay.value
        elif op is Op.SUM:
            terms = zip(weights, map(moved.__getitem__, operands), strict=True)
            moved[old] = recorder.sum(terms, constant)
        elif op is Op.ENTRY:
            moved[old] = recorder.entry(weights, moved[operands[0]])
        elif operands:
            moved[old] = recorder.apply(op, *map(moved.__getitem__, operands))
        else:
            moved[old] = recorder.read(op, column)
    for position, value in delayed.items():
        recorder.feed(position, moved[value])
    return recorder, moved


def _rewritten(program: Program, rewrite: Rewrite, skip: frozenset[int] = frozenset()) -> Program:
    recorder, moved = replay(program, rewrite, skip)
    return recorder.finish({name: [moved[i] for i in old] for name, old in program.names.items()})


def _single_use(program: Program, core: Sequence[str]) -> set[int]:
    """The changing instructions that the core reads exactly once."""
    roots = [root for name in core for root in program.names[name]]
    uses = Counter([*roots, *(delay.value for delay in program.delays)])
    for position in program.needed_for(roots):
        uses.update(program.instructions[position].operands)
    return {i for i, count in uses.items() if count == 1 and not program.steady[i]}


def _without_portions(program: Program) -> Program:
    def rewrite(recorder: Recorder, old: int, moved: dict[int, int]) -> int | None:
        if program.instructions[old].op is not Op.PORTION:
            return None
        part, whole, amount = (moved[operand] for operand in program.instructions[old].operands)
        return recorder.apply(Op.PRODUCT, part, recorder.apply(Op.RATIO, amount, whole))

    has_portions = any(step.op is Op.PORTION for step in program.instructions)
    return _rewritten(program, rewrite) if has_portions else program


def _with_merged_sums(program: Program, single_use: set[int]) -> Program:
    """a + (b + c) becomes one sum, where nothing else needs b + c."""
    instructions = program.instructions
    wanted = {root for roots in program.names.values() for root in roots}
    wanted.update(position for value, _, initial in program.delays for position in (value, initial))
    merged: dict[int, tuple[Terms, float]] = {}
    for position in reversed(range(len(instructions))):
        if instructions[position].op is not Op.SUM:
            wanted.update((position, *instructions[position].operands))
        elif position in wanted:
            terms, constant, pending = [], 0.0, [(1.0, position)]
            while pending:
                scale, term = pending.pop()
                op, operands, weights, offset, _ = instructions[term]
                if op is Op.SUM and (term == position or term in single_use):
                    constant += scale * offset
                    pending += [(scale * w, i) for w, i in zip(weights, operands, strict=True)][
                        ::-1
                    ]
                else:
                    terms.append((scale, term))
            merged[position] = terms, constant
            wanted.update(term for _, term in terms)

    def rewrite(recorder: Recorder, old: int, moved: dict[int, int]) -> int | None:
        if old not in merged:
            return None
        terms, constant = merged[old]
        return recorder.sum([(weight, moved[term]) for weight, term in terms], constant)

    return _rewritten(program, rewrite, frozenset(range(len(instructions))) - wanted)


def _with_factored_sums(program: Program, single_use: set[int]) -> Program:
    """Σ w·q·f becomes q · Σ w·f: one multiplication for all the links into a node."""
    instructions = program.instructions

    def rewrite(recorder: Recorder, old: int, moved: dict[int, int]) -> int | None:
        op, operands, weights, constant, _ = instructions[old]
        if op is not Op.SUM:
            return None
        products = {
            term: instructions[term].operands
            for term in operands
            if term in single_use and instructions[term].op is Op.PRODUCT
        }
        if len(products) < 2:
            return None
        shared = Counter(factor for factors in products.values() for factor in set(factors))
        terms: Terms = []
        by_factor: dict[int, Terms] = defaultdict(list)
        for weight, term in zip(weights, operands, strict=True):
            factors = sorted(products.get(term, ()), key=shared.__getitem__)
            if factors and shared[factors[1]] > 1:
                by_factor[moved[factors[1]]].append((weight, moved[factors[0]]))
            else:
                terms.append((weight, moved[term]))
        for factor, rest in by_factor.items():
            terms.append((1.0, recorder.apply(Op.PRODUCT, factor, recorder.sum(rest))))
        return recorder.sum(terms, constant)

    return _rewritten(program, rewrite)
