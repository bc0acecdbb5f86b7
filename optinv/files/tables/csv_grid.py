"""Read delimited text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO, TextIO

from optinv.checks.limits import MAX_TABLE_CELLS
from optinv.errors import refusal
from optinv.files.tables.grid import Grid, build_grid
from optinv.files.tables.names import tidy

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}

_LONGEST_LINE = 4_000_000
_SAMPLE = 1 << 16
_END = "\x01end of file\x01"


def read_csv(
    file: BinaryIO,
    place: str,
    encoding: str,
    header_score: Callable[[Sequence[str]], float],
    most_rows: int,
) -> Grid:
    """The delimiter is the one that a `sep=` line states, or else gives the best header."""
    _check_cell_count(file, place)
    with io.TextIOWrapper(file, encoding) as text:
        sample = text.read(_SAMPLE)
        text.seek(0)
        if stated := re.match(r'"?sep=([,;\t|])', sample, re.I):
            delimiter = stated[1]
        else:
            delimiter = max(DELIMITERS, key=lambda option: _fit(sample, option, header_score))
        return build_grid(_rows(text, place, delimiter), place, delimiter, most_rows)


def _check_cell_count(file: BinaryIO, place: str) -> None:
    """Counting separators takes a fraction of the time that parsing up to the limit would."""
    if file.seek(0, io.SEEK_END) > MAX_TABLE_CELLS:
        file.seek(0)
        others = bytes(set(range(256)) - set(b",;\t|\n"))
        separators = 0
        while chunk := file.read(1 << 20):
            separators += len(chunk.translate(None, others))
            if separators > MAX_TABLE_CELLS:
                message = f"there are over {MAX_TABLE_CELLS:,} cells, the limit. Split it up."
                raise refusal(place, message)
    file.seek(0)


def _fit(
    sample: str, delimiter: str, header_score: Callable[[Sequence[str]], float]
) -> tuple[float, int]:
    reader = csv.reader(sample.split("\n"), delimiter=delimiter, skipinitialspace=True)
    rows = list(itertools.islice(filter(any, reader), 50))
    split = Counter(len(row) for row in rows if len(row) > 1)
    score = max((header_score([tidy(cell) for cell in row]) for row in rows), default=0)
    return score, max(split.values(), default=0)


def _blocks_of_lines(text: TextIO, place: str) -> Iterator[Iterable[str]]:
    while block := text.read(_SAMPLE):
        if len(rest := text.readline(_LONGEST_LINE)) == _LONGEST_LINE:
            raise refusal(place, f"a line is over {_LONGEST_LINE:,} characters; is it a table?")
        yield io.StringIO(block + rest)
    yield [_END]  # comes back as a row of its own, unless a quote is still open


def _rows(text: TextIO, place: str, delimiter: str) -> Iterator[list[str]]:
    lines = itertools.chain.from_iterable(_blocks_of_lines(text, place))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    complete = 0
    try:
        previous = next(reader)
        for row in reader:
            yield previous
            previous, complete = row, complete + 1
        if previous == [_END]:
            return
    except csv.Error:
        complete += reader.line_num > 1
    raise refusal(
        f"{place}, row {complete + 1}",
        'a cell runs on without end; close the quote (") that opens it, or remove it.',
    )
