"""A result as a row of a table."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from optinv.results.account import cells_of
from optinv.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("cost", "holding_cost", "fill_rate")
NUMBER_COLUMNS = (
    *("value", "bound", "gap"),
    *_FIGURES,
    *(f"holdout_{name}" for name in _FIGURES),
    *("evaluations", "seconds"),
)
RUN_COLUMNS = ("policy", "optimizer", "seed", "status", "stop_reason", *NUMBER_COLUMNS)

# A larger array, such as a network's weights, is left to the result.
_MOST_CELLS = 100


def run_row(result: Result) -> dict[str, Any]:
    """The `RUN_COLUMNS`, with NaN for a figure that the run does not have."""
    row = {name: getattr(result, name, None) for name in RUN_COLUMNS}
    for name in _FIGURES:
        row[name] = getattr(result.search, name)
        row[f"holdout_{name}"] = getattr(result.holdout, name, None)
    return {name: math.nan if cell is None else cell for name, cell in row.items()}


def shares_bound(result: Result) -> bool:
    """Whether the run searched the problem as stated, so that one bound holds for all such runs.

    An optimiser's own constraints narrow the problem, and `confidence` gives each run its own
    margin on the target.
    """
    return not result.details.get("restricted") and "confidence" not in result.details


def flat_params(params: Mapping[str, Any]) -> dict[str, float]:
    """`{"level": {"hub": 283}}` as `{"level[hub]": 283}`."""
    flat: dict[str, float] = {}
    for name, values in params.items():
        if isinstance(values, Mapping):
            flat |= {f"{name}[{node}]": value for node, value in values.items()}
        elif isinstance(values, list):
            if len(cells := cells_of(values)) <= _MOST_CELLS:
                flat |= {name + cell: value for cell, value in cells.items()}
        else:
            flat[f"{name}[all]"] = values  # never bare, or it could hide a column such as "gap"
    return flat


def results_table(results: Iterable[Result], *, interrupted: bool) -> "pd.DataFrame":
    """A row for each result: its figures, then a column for each parameter."""
    import pandas as pd

    rows = [run_row(result) | flat_params(result.params) for result in results]
    table = pd.DataFrame(rows, columns=None if rows else RUN_COLUMNS)
    table.attrs["interrupted"] = interrupted
    return table
