"""Write LLVM functions of loops, whole numbers and arrays as if they were Python."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from optinv.engine.codegen import LANES


@dataclass(frozen=True)
class Whole:
    """A whole number of the function. Division is for those that are not below 0."""

    function: "Function"
    name: str

    def __str__(self) -> str:
        return self.name

    def __add__(self, other: "Index") -> "Whole":
        return self._with("add", other)

    def __sub__(self, other: "Index") -> "Whole":
        return self._with("sub", other)

    def __mul__(self, other: "Index") -> "Whole":
        return self._with("mul", other)

    def __floordiv__(self, other: "Index") -> "Whole":
        return self._with("udiv", other)

    def at_most(self, other: "Index") -> "Whole":
        call = f"call i64 @llvm.smin.i64(i64 {self}, i64 {other})"
        return Whole(self.function, self.function.value(call))

    def _with(self, operation: str, other: "Index") -> "Whole":
        return Whole(self.function, self.function.value(f"{operation} i64 {self}, {other}"))


Index: TypeAlias = Whole | int


@dataclass(frozen=True)
class Array:
    """Numbers of 8 bytes. An entry is read and written as a float, or read as a `whole`."""

    function: "Function"
    name: str

    def __str__(self) -> str:
        return self.name

    def __getitem__(self, index: Index) -> str:
        return self.function.value(f"load double, ptr {self.after(index)}")

    def __setitem__(self, index: Index, value: str) -> None:
        self.function.write(f"store double {value}, ptr {self.after(index)}")

    def whole(self, index: Index) -> Whole:
        return Whole(self.function, self.function.value(f"load i64, ptr {self.after(index)}"))

    def after(self, count: Index) -> "Array":
        address = self.function.value(f"getelementptr double, ptr {self}, i64 {count}")
        return Array(self.function, address)

    def clear(self, slots: Whole) -> None:
        for slot in self.function.range(0, slots):
            address = self.after(slot * LANES)
            self.function.write(f"store <{LANES} x double> zeroinitializer, ptr {address}, align 8")


class Function:
    def __init__(self) -> None:
        self._lines, self._block = ["entry:"], "entry"

    def write(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self.write(f"{name} = {instruction}")
        return name

    def range(self, first: Index, last: Index) -> Iterator[Whole]:
        """For a `for`, whose body is written once, as the body of a loop."""
        loop, before = f"loop{len(self._lines)}", self._block
        self.write(
            f"br label %{loop}\n{loop}:\n"
            f"%{loop}.i = phi i64 [{first}, %{before}], [%{loop}.more, %{loop}.next]\n"
            f"%{loop}.on = icmp slt i64 %{loop}.i, {last}\n"
            f"br i1 %{loop}.on, label %{loop}.body, label %{loop}.end\n{loop}.body:"
        )
        self._block = f"{loop}.body"
        yield Whole(self, f"%{loop}.i")
        self.write(
            f"br label %{loop}.next\n{loop}.next:\n"
            f"%{loop}.more = add i64 %{loop}.i, 1\nbr label %{loop}\n{loop}.end:"
        )
        self._block = f"{loop}.end"

    def text(self, name: str, arguments: list[Array | Whole]) -> str:
        listed = ", ".join(f"{'ptr' if isinstance(a, Array) else 'i64'} {a}" for a in arguments)
        return "\n".join(
            [f"define void @{name}({listed}) nounwind {{", *self._lines, "ret void\n}"]
        )
