"""Keep only the rows of an export that are sales."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optinv.errors import listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.tables.columns import Columns, inline_table
from optinv.files.tables.names import Names
from optinv.files.tables.table import Table
from optinv.formatting import counted

_PLANNED = re.compile(r"forecast|fcst|budget|prognose|\b(plan|planned|target|soll)\b", re.I)
_UNDONE = re.compile(r"cancel|refund|return|void|storn|retoure|credit (note|memo)", re.I)
_MOST_KINDS = 12


def selected(table: Table, only: Mapping[str, object], log: Log) -> Table:
    """The rows that have one of the given values in each of the given columns."""
    keep = np.ones(len(table.cells), bool)
    for name, wanted in only.items():
        if (header := Names(table.headers).find(name)) is None:
            remedy = suggest(name, filter(None, table.headers))
            raise refusal(table.place, f"only has {show(name)}, which is no column. {remedy}")
        codes, of = np.unique(table.cells[:, table.headers.index(header)], return_inverse=True)
        texts = table.texts(codes)
        values = [str(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
        held = {text.casefold() for text in texts}
        for value in (value for value in values if value.casefold() not in held):
            message = f"only asks for {show(value)} under {show(header)}, which no row has."
            raise refusal(table.place, f"{message} {suggest(value, texts[:1000])}")
        keep &= np.isin([text.casefold() for text in texts], [v.casefold() for v in values])[of]
    if not keep.any():
        raise refusal(table.place, "no row has all that only asks for; ask for less.")
    log.note(table.place, f"{counted(int((~keep).sum()), 'row')} left out by only.")
    rows = {name: getattr(table, name)[keep] for name in ("cells", "row_numbers", "widths")}
    return replace(table, **rows)


def check_kinds_of_row(columns: Columns, only: Mapping[str, object], log: Log) -> None:
    """A column that is otherwise ignored may say that some rows are plans, or were cancelled."""
    table, settled = columns.table, Names(only)
    for column in columns.first_free:
        header, kinds = table.headers[column], table.sample(column)
        if len(kinds) > _MOST_KINDS or settled.find(header) or columns.role(column):
            continue
        doubtful = [kind for kind in kinds if _PLANNED.search(kind) or _UNDONE.search(kind)]
        if not doubtful or not (sales := [kind for kind in kinds if kind not in doubtful]):
            continue
        line = f"only = {inline_table({**only, header: sales})}"
        message = (
            f"rows with {listing([show(kind) for kind in doubtful])} would count as sales. "
            f"To keep only others, write under [demand]: {line}"
        )
        place = f"{table.place}, column {table.column_name(column)}"
        if any(map(_PLANNED.search, doubtful)):
            raise refusal(place, message)
        log.notice(place, message.replace("would count", "count"))
