"""What an optimiser is: frozen settings, and one method."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from optinv.checks.validation import Validated
from optinv.evaluation.problem import Problem
from optinv.optimizers.evaluator import Evaluator


class Optimizer(Validated, ABC):
    """Subclass this with `search`. As a frozen dataclass, its fields are its settings."""

    # Seconds, where the caller gives neither a time limit nor a number of evaluations.
    default_time_limit: ClassVar[float] = 60.0

    @property
    def name(self) -> str:
        """What results call the optimiser."""
        return type(self).__name__

    def check(self, problem: Problem) -> None:
        """Raise `UnsupportedProblemError`, naming an optimiser that fits, before any work."""
        return

    @abstractmethod
    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        """Hand candidates to `evaluator.evaluate`, drawing on `rng` alone for randomness.

        The evaluator keeps the best point, and ends the search by an exception when the budget
        is spent. A search that ends by itself may return the reason, such as "converged".
        """
