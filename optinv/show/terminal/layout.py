"""Lay out paragraphs and tables as lines of text, in which nothing is ever cut."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rich.cells import cell_len

# Control characters, line separators and the marks that turn the direction of writing.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_GAP = "  "
_ROWS_OF_A_LONG_TABLE = 20


class Line(NamedTuple):
    text: str
    style: str = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Facts:
    """Labels, each with a sentence beside it."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, set to the left; the others are set to the right.

    A header may have several lines. Where `rest` says how to see all the rows, a terminal gets
    only the first of a long table.
    """

    headers: Sequence[str | tuple[str, ...]]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    title: str = ""
    total: Sequence[str] | None = None
    rest: str = ""


Block: TypeAlias = str | Heading | Facts | Table
Page: TypeAlias = Iterable[Block]


@dataclass(frozen=True)
class Layout:
    """`width` is None for a file or a pipe, where each row and sentence keeps to one line."""

    width: int | None
    encoding: str

    def lines(self, page: Page) -> Iterator[Line]:
        for number, block in enumerate(page):
            if number:
                yield Line("")
            if isinstance(block, Table):
                yield from self._table(block)
            elif isinstance(block, Facts):
                yield from self._facts(block)
            elif isinstance(block, Heading):
                yield from (Line(line, "bold") for line in self.wrapped(block.text))
            else:
                yield from map(Line, self.wrapped(block))

    def safe(self, text: str) -> str:
        """With escapes for what would steer the terminal, or cannot be encoded for it."""
        text = _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
        return text.encode(self.encoding, "backslashreplace").decode(self.encoding)

    def wrapped(self, text: str, first: str = "", later: str = "") -> list[str]:
        """`first` and `later` stand before the first line and the others."""
        if self.width is None:
            return [first + self.safe(text)]
        return textwrap.wrap(
            self.safe(text),
            min(self.width, 100),
            initial_indent=first,
            subsequent_indent=later,
            break_long_words=False,
            break_on_hyphens=False,
        )

    def _facts(self, facts: Facts) -> Iterator[Line]:
        rows = [(self.safe(label) + _GAP, text) for label, text in facts.rows]
        indent = max((len(label) for label, _ in rows), default=0)
        for label, text in rows:
            yield from map(Line, self.wrapped(text, label.ljust(indent), " " * indent))

    def _table(self, table: Table) -> Iterator[Line]:
        is_cut = self.width and table.rest and len(table.rows) > 2 * _ROWS_OF_A_LONG_TABLE
        body = table.rows[:_ROWS_OF_A_LONG_TABLE] if is_cut else table.rows
        stacks = [(header,) if isinstance(header, str) else header for header in table.headers]
        depth = max(map(len, stacks))
        head = zip(*(("",) * (depth - len(stack)) + stack for stack in stacks), strict=True)
        foot = [table.total] if table.total else []
        grid = [[self.safe(cell) for cell in row] for row in (*head, *body, *foot)]
        widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]

        def line(row: Sequence[str], columns: Sequence[int], style: str = "") -> Line:
            cells = (_padded(row[i], widths[i], to_left=i < table.labels) for i in columns)
            return Line(_GAP.join(cells).rstrip(), style)

        rule = ["-" * width for width in widths]
        if table.title:
            yield from map(Line, self.wrapped(table.title))
        for number, columns in enumerate(self._column_groups(widths, table.labels)):
            if number:
                yield Line("")
            yield from (line(row, columns, "bold") for row in grid[:depth])
            yield line(rule, columns, "dim")
            yield from (line(row, columns) for row in grid[depth : depth + len(body)])
            if is_cut:
                more = f"... and {len(table.rows) - len(body):,} more. {table.rest}"
                yield from (Line(text, "dim") for text in self.wrapped(more))
            if foot:
                yield from (line(rule, columns, "dim"), line(grid[-1], columns))

    def _column_groups(self, widths: Sequence[int], labels: int) -> Iterator[list[int]]:
        """A table that is too wide goes on below, with its labels again."""
        group = list(range(labels))
        for column in range(labels, len(widths)):
            needed = sum(widths[i] + len(_GAP) for i in group) + widths[column]
            if self.width and needed > self.width and len(group) > labels:
                yield group
                group = list(range(labels))
            group.append(column)
        yield group


def _padded(text: str, width: int, *, to_left: bool) -> str:
    padding = " " * (width - cell_len(text))
    return text + padding if to_left else padding + text
