"""Write a program as LLVM code on vectors of float64, one run in each lane.

The module has two functions, `start` and `period`, both `(memory, inputs, outputs, t)`. Nothing is
reordered or approximated, and LLVM splits the vectors to suit the machine. The program's numbers
are read from the global `numbers`, so models that differ only in those share their machine code.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from optinv.engine.lowering import Lowering, Step
from optinv.engine.scheduling import schedule

LANES = 8


class Shape(NamedTuple):
    """Each function runs up to `steps` steps on `width` of the lanes.

    LLVM's time grows faster than the length of a function, so a long routine is cut into several.
    """

    width: int = LANES
    steps: int = 1000


# N stands for the width of the shape.
_V, _I, _SLOT = "<N x double>", "<N x i64>", f"[{LANES} x double]"
_ARGUMENTS = "ptr noalias %memory, ptr noalias %inputs, ptr noalias %outputs, i64 %t"
_BASES = {"input": "%inputs", "output": "%outputs", "entry": "@numbers"}
_SPREAD = (
    f"%{{r}}.1 = insertelement {_V} poison, double %{{r}}.0, i64 0\n"
    f"%{{r}} = shufflevector {_V} %{{r}}.1, {_V} poison, <N x i32> zeroinitializer"
)
_NUMBER = (
    "%{r}.0 = load volatile double, ptr getelementptr (double, ptr @numbers, i64 {0})\n" + _SPREAD
)
# Volatile, so that LLVM neither merges the loads that were repeated on purpose, nor spends half of
# a large compilation on reordering the stores.
_LOAD = f"%{{r}} = load volatile {_V}, ptr %{{r}}.at"
_STORE = f"store volatile {_V} {{0}}, ptr %{{r}}.at"


def _call(name: str, *operands: str) -> str:
    arguments = ", ".join(f"{_V} {operand}" for operand in operands)
    return f"%{{r}} = call {_V} @llvm.{name}.vNf64({arguments})"


def _choice(test: str, then: str, otherwise: str) -> str:
    return (
        f"%{{r}}.if = fcmp {test}\n"
        f"%{{r}} = select <N x i1> %{{r}}.if, {_V} {then}, {_V} {otherwise}"
    )


_TEMPLATES = {
    "load": _LOAD,
    "input": _LOAD,
    "shared input": "%{r}.0 = load volatile double, ptr %{r}.at\n" + _SPREAD,
    "period": "%{r}.0 = sitofp i64 %t to double\n" + _SPREAD,
    "store": _STORE,
    "output": _STORE,
    "add": f"%{{r}} = fadd {_V} {{0}}, {{1}}",
    "subtract": f"%{{r}} = fsub {_V} {{0}}, {{1}}",
    "product": f"%{{r}} = fmul {_V} {{0}}, {{1}}",
    "multiply_add": _call("fmuladd", "{0}", "{1}", "{2}"),
    "multiply_subtract": f"%{{r}}.0 = fneg {_V} {{0}}\n" + _call("fmuladd", "%{r}.0", "{1}", "{2}"),
    "min": _choice(f"olt {_V} {{0}}, {{1}}", "{0}", "{1}"),
    "max": _choice(f"ogt {_V} {{0}}, {{1}}", "{0}", "{1}"),
    "select": _choice(f"ogt {_V} {{0}}, zeroinitializer", "{1}", "{2}"),
    "ratio": f"%{{r}}.0 = fdiv {_V} {{0}}, {{1}}\n"
    + _choice(f"une {_V} {{1}}, zeroinitializer", "%{r}.0", "zeroinitializer"),
    "floor": _call("floor", "{0}"),
    "entry": f"%{{r}}.0 = fptosi {_V} {{0}} to {_I}\n"
    f"%{{r}}.1 = getelementptr double, ptr %{{r}}.at, {_I} %{{r}}.0\n"
    f"%{{r}} = call {_V} @llvm.masked.gather.vNf64.vNp0(<N x ptr> %{{r}}.1, "
    f"i32 8, <N x i1> splat (i1 true), {_V} poison)",
    # Adding 2⁵² puts a whole number into the low bits, and taking it away reads them as one.
    "power_of_two": f"%{{r}}.0 = fadd {_V} {{0}}, splat (double {2**52 + 1023}.0)\n"
    f"%{{r}}.1 = bitcast {_V} %{{r}}.0 to {_I}\n"
    f"%{{r}}.2 = shl {_I} %{{r}}.1, splat (i64 52)\n"
    f"%{{r}} = bitcast {_I} %{{r}}.2 to {_V}",
    "exponent": f"%{{r}}.0 = bitcast {_V} {{0}} to {_I}\n"
    f"%{{r}}.1 = lshr {_I} %{{r}}.0, splat (i64 52)\n"
    f"%{{r}}.2 = or {_I} %{{r}}.1, splat (i64 {(1023 + 52) << 52})\n"
    f"%{{r}}.3 = bitcast {_I} %{{r}}.2 to {_V}\n"
    f"%{{r}} = fsub {_V} %{{r}}.3, splat (double {2**52 + 1023}.0)",
    "root": f"%{{r}}.0 = call {_V} @llvm.sqrt.vNf64({_V} {{0}})\n"
    + _choice(f"ogt {_V} {{0}}, zeroinitializer", "%{r}.0", "zeroinitializer"),
}
# Without alignstack, every spilled vector straddles two cache lines: a third of the speed.
_FOOTER = f"""
declare {_V} @llvm.fmuladd.vNf64({_V}, {_V}, {_V})
declare {_V} @llvm.floor.vNf64({_V})
declare {_V} @llvm.sqrt.vNf64({_V})
declare {_V} @llvm.masked.gather.vNf64.vNp0(<N x ptr>, i32, <N x i1>, {_V})
attributes #0 = {{
  nounwind noinline alignstack=64
  "tune-cpu"="generic" "min-legal-vector-width"="512" "prefer-vector-width"="512"
}}
"""


def llvm_module(
    lowering: Lowering, shape: Shape, *, shared_inputs: bool
) -> tuple[str, list[float]]:
    """The module's text, and its `numbers`. With `shared_inputs`, all lanes read the same scenario.

    Reserves further slots in `lowering`, for the values that cross between functions.
    """
    routines = {"start": lowering.start, "period": lowering.period}
    numbers = [number for table in lowering.tables for number in table]
    code = partial(_code, shared=shared_inputs, numbers=numbers)
    lines: list[str] = []
    for name, routine in routines.items():
        steps = schedule(routine.steps)
        lines += _functions(name, steps, shape.steps, lowering, code)
        lines += _caller(name, len(steps), shape, shared_inputs)
    table = f"@numbers = dso_local global [{len(numbers) + 1} x double] zeroinitializer"
    text = "\n".join([*lines, table, _FOOTER])
    return text.replace("<N x", f"<{shape.width} x").replace("vN", f"v{shape.width}"), numbers


def _functions(
    name: str, steps: list[Step], size: int, lowering: Lowering, code: Callable[[str, Step], str]
) -> Iterator[str]:
    crossing = {i for at, step in enumerate(steps) for i in _inputs(step) if i // size < at // size}
    parked = {position: lowering.reserve() for position in sorted(crossing)}
    for first in range(0, len(steps), size):
        yield f"define internal void @{name}{first}({_ARGUMENTS}) #0 {{"
        fetched = set()
        for position, step in enumerate(steps[first : first + size], first):
            for operand in _inputs(step):
                if operand < first and operand not in fetched:
                    fetched.add(operand)
                    yield code(f"v{operand}", Step("load", slot=parked[operand]))
            yield code(f"v{position}", step)
            if position in parked:
                yield code(f"p{position}", Step("store", (position,), parked[position]))
        yield "ret void\n}"


def _caller(name: str, steps: int, shape: Shape, shared: bool) -> Iterator[str]:
    """Runs each function on all lanes before the next, while its code is in the cache."""
    yield f"define void @{name}({_ARGUMENTS}) #0 {{"
    lanes = range(0, LANES, shape.width)
    for lane in lanes:
        for array in ("memory", "inputs", "outputs"):
            skipped = 0 if shared and array == "inputs" else lane
            yield f"%{array}{lane} = getelementptr double, ptr %{array}, i64 {skipped}"
    for first in range(0, steps, shape.steps):
        for lane in lanes:
            arrays = f"ptr %memory{lane}, ptr %inputs{lane}, ptr %outputs{lane}"
            yield f"tail call void @{name}{first}({arrays}, i64 %t)"
    yield "ret void\n}"


def _inputs(step: Step) -> list[int]:
    return [operand for operand in step.operands if isinstance(operand, int)]


def _code(name: str, step: Step, shared: bool, numbers: list[float]) -> str:
    kind = "shared input" if shared and step.kind == "input" else step.kind
    template, lines, operands = _TEMPLATES[kind], [], []
    for operand in step.operands:
        if isinstance(operand, int):
            operands.append(f"%v{operand}")
        elif operand in (0, 1):
            operands.append(f"splat (double {operand:.1f})")
        else:
            operands.append(f"%n{len(numbers)}")
            lines.append(_NUMBER.format(len(numbers), r=f"n{len(numbers)}"))
            numbers.append(operand)
    if ".at" in template:
        base = _BASES.get(step.kind, "%memory")
        element = "double" if kind in ("shared input", "entry") else _SLOT
        if step.lag > 1:
            lines.append(f"%{name}.turn = urem i64 %t, {step.lag}")
            lines.append(f"%{name}.ring = getelementptr {element}, ptr {base}, i64 %{name}.turn")
            base = f"%{name}.ring"
        lines.append(f"%{name}.at = getelementptr {element}, ptr {base}, i64 {step.slot}")
    return "\n".join([*lines, template.format(*operands, r=name)])
