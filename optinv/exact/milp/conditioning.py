"""Whether a solver can take an exported model as it stands.

The export keeps the model's own units, and a solver's tolerances are absolute: about 1e-6 on a row,
and on a binary that a big-M then multiplies.
"""

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, TOTALS
from optinv.errors import UnsupportedProblemError
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.workspace import SCALE
from optinv.exact.milp.formulation import NARROW, Formulation

# For the quantities in the rows, and for the costs of a unit: (least, most, most / least).
_EXACT_QUANTITIES, _EXACT_COSTS = (1e-2, 1e6, 1e4), (1e-3, 1e9, 1e5)

# With a larger number in its rows, a solver's optimum is not even a bound.
_LARGEST = 1e9

_REMEDY = 'Narrow the ranges with lower and upper, shorten the horizon, or run the optimiser "milp"'


def require_ranges(bounds: BoxBounds, box: Floats) -> Floats:
    if (records := bounds.ranges(box)) is None:
        raise UnsupportedProblemError(
            "The MILP cannot be written: over this range of parameters, no limit was found for the "
            f"rule's values. {_REMEDY}."
        )
    return records


def well_scaled(milp: Formulation) -> bool:
    """Whether tolerances cannot move the optimum. A model that no solver could take is refused."""
    if milp.largest_number > _LARGEST:
        raise UnsupportedProblemError(
            f"The MILP would hold the number {milp.largest_number:.3g}, and solvers go wrong above "
            f"{_LARGEST:g}. {_REMEDY}; if the quantities are that large, count in larger units."
        )
    program = milp.program
    operands = {i for kink in milp.open_kinks for i in program.instructions[kink].operands}
    records = milp.records[:, :, sorted(operands | milp.open_kinks)]
    peaks = np.abs(records[..., :SCALE]).max(axis=(0, 1, 3))
    finest = peaks[peaks > NARROW * records[..., SCALE].max(axis=(0, 1))].min(
        initial=milp.finest_step
    )
    rates = np.abs([w for w in program.expanded([program.names[TOTALS][COST]]).values() if w])
    return _within(finest, milp.largest_number, _EXACT_QUANTITIES) and _within(
        rates.min(initial=np.inf), rates.max(initial=0.0), _EXACT_COSTS
    )


def _within(least: float, most: float, limits: tuple[float, float, float]) -> bool:
    return bool(least >= limits[0] and most <= min(limits[1], limits[2] * least))
