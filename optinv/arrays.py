"""Names for the array types in use."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def read_only(array: Floats) -> Floats:
    """Lock an array that is shared, so that no plug-in can change it by accident."""
    array.flags.writeable = False
    return array
