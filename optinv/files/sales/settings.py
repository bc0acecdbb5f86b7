"""What a model file may say of its table of sales."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from optinv.checks.validation import (
    FLAG,
    NAME,
    Validated,
    Validator,
    field_validators,
    one_of,
    validated,
)
from optinv.model.demand.history import History
from optinv.model.units import PeriodName


def _is_selection(stated: object) -> bool:
    return isinstance(stated, dict) and all(
        type(value) in (str, int)
        for values in stated.values()
        for value in (values if isinstance(values, list) and values else [values])
    )


_VALUES_BY_COLUMN = Validator(
    _is_selection, 'values by column, as in { Status = ["Open", "Done"] }'
)
_OF_HISTORY = field_validators(History)


@dataclass(frozen=True)
class DemandSettings(Validated):
    """The `[demand]` table of a model file, but for the names of its file and columns."""

    sampling: Literal["replay", "bootstrap"] = validated(_OF_HISTORY["sampling"], History.sampling)
    holdout: float = validated(_OF_HISTORY["holdout"], History.holdout)
    holdout_by: Literal["period", "path"] = validated(_OF_HISTORY["holdout_by"], History.holdout_by)
    block_length: int | None = validated(_OF_HISTORY["block_length"], History.block_length)
    period: PeriodName | None = validated(_OF_HISTORY["period"], History.period)
    skip_unknown_nodes: bool = validated(FLAG, False)
    node: str | None = validated(NAME, None)
    across: Literal["nodes", "items"] = validated(one_of("nodes", "items"), "nodes")
    returns: Literal["zero", "net"] = validated(one_of("zero", "net"), "zero")
    sign: Literal["positive", "negative"] | None = validated(one_of("positive", "negative"), None)
    only: Mapping[str, object] | None = validated(_VALUES_BY_COLUMN, None)
    start: Literal["table", "launch"] = validated(one_of("table", "launch"), "table")
