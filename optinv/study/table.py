"""The one tidy table of a study."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from optinv.results.result import Result
from optinv.saving import StrPath
from optinv.study.folder import StudyFolder
from optinv.study.jobs import Entry, Outcome
from optinv.study.rows import NUMBER_COLUMNS, RUN_COLUMNS, run_row, shares_bound

if TYPE_CHECKING:
    import pandas as pd

FLAT_COLUMNS = (
    *("model", "nodes", "objective"),
    *RUN_COLUMNS,
    *("error", "maximize", "bound_is_shared", "scenario_seed", "key"),
)
NESTED_COLUMNS = ("params", "history", "notes", "details", "settings", "versions", "findings")


def load_runs(folder: StrPath) -> "pd.DataFrame":
    """The table of the study that last ran in `folder`, as far as it has come.

    It has the columns of `Tally.table`, and may be read while the study runs.

    Raises:
        InputError: The folder holds no study, or cannot be read.
    """
    store = StudyFolder(folder)
    return runs_table(store, store.entries())


def runs_table(folder: StudyFolder, entries: Iterable[Entry]) -> "pd.DataFrame":
    """A row for each finished run, in the order of the plan. A failed one has its `error`."""
    import pandas as pd

    rows = [_row(entry, found) for entry in entries if (found := folder.load(entry.key))]
    table = pd.DataFrame(rows, columns=[*FLAT_COLUMNS, *NESTED_COLUMNS])
    return table.astype(dict.fromkeys(NUMBER_COLUMNS, float) | {"evaluations": "int64"})


def _row(entry: Entry, found: Result | Outcome) -> dict[str, Any]:
    if isinstance(found, Outcome):
        empty: dict[str, Any] = {"params": {}, "history": [], "notes": (), "details": {}}
        failed = {"status": "failed", "stop_reason": "error", "error": found.error}
        rest = {"evaluations": 0, "bound_is_shared": False, "settings": {}, "versions": {}}
        rest["findings"] = []
        return empty | failed | rest | entry._asdict()
    row = run_row(found) | {name: getattr(found, name) for name in NESTED_COLUMNS}
    row |= {"history": list(map(vars, found.history)), "bound_is_shared": shares_bound(found)}
    row["findings"] = list(map(vars, found.findings))
    return row | entry._asdict()
