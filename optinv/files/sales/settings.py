"""What a model file may say of its table of sales."""

from dataclasses import dataclass
from typing import Literal

from optinv.checks.validation import FLAG, NAME, Validated, one_of, validated, whole
from optinv.model.demand.history import SHARE_HELD_OUT
from optinv.model.units import PERIOD_NAME, PeriodName


@dataclass(frozen=True)
class DemandSettings(Validated):
    """The `[demand]` table of a model file, but for the names of its file and columns."""

    sampling: Literal["replay", "bootstrap"] = validated(one_of("replay", "bootstrap"), "replay")
    holdout: float = validated(SHARE_HELD_OUT, 0.0)
    holdout_by: Literal["period", "path"] = validated(one_of("period", "path"), "period")
    block_length: int | None = validated(whole(1), None)
    period: PeriodName | None = validated(PERIOD_NAME, None)
    skip_unknown_nodes: bool = validated(FLAG, False)
    node: str | None = validated(NAME, None)
    across: Literal["nodes", "items"] = validated(one_of("nodes", "items"), "nodes")
    returns: Literal["zero", "net"] = validated(one_of("zero", "net"), "zero")
    start: Literal["table", "launch"] = validated(one_of("table", "launch"), "table")
