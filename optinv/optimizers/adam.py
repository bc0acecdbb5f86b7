"""Adam's running means, which turn slopes of any size into steps of about 1."""

import numpy as np

from optinv.arrays import Floats


class Adam:
    """The means of the slope and of its square keep these shares of themselves in each step."""

    def __init__(self, momentum: float, scale_memory: float) -> None:
        self._momentum, self._scale_memory = momentum, scale_memory
        self._mean = self._square = np.zeros(1)
        self._steps = 0

    @property
    def usual_slope(self) -> Floats:
        """The root of the mean square so far."""
        return np.sqrt(self._square / (1 - self._scale_memory**self._steps))

    def direction(self, slope: Floats) -> Floats:
        """Take in one more slope. A part of it that is not finite counts as 0."""
        slope = np.where(np.isfinite(slope), slope, 0.0)
        self._steps += 1
        self._mean = self._mean + (1 - self._momentum) * (slope - self._mean)
        self._square = self._square + (1 - self._scale_memory) * (slope * slope - self._square)
        return self._mean / (1 - self._momentum**self._steps) / (self.usual_slope + 1e-300)
