"""What an optimiser is: frozen settings, and one method."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from optinv.checks.validation import Validated
from optinv.evaluation.problem import Problem
from optinv.optimizers.evaluator import Evaluator


class Optimizer(Validated, ABC):
    """A method of search. Subclass this with `search`.

    As a frozen dataclass, its fields are its settings. Keep the state of a run inside `search`. The
    built-in ones raise `InputError` for a setting that is out of range.

    Attributes:
        default_time_limit: Seconds, where the caller sets neither of the limits of `optimize`.
    """

    # Seconds, where the caller gives neither a time limit nor a number of evaluations.
    default_time_limit: ClassVar[float] = 60.0

    @property
    def name(self) -> str:
        """What results call the optimiser."""
        return type(self).__name__

    def check(self, problem: Problem) -> None:
        """Refuse a problem that this optimiser cannot take, before any work. By default none.

        Raises:
            UnsupportedProblemError: It cannot take the problem. The message names one that can.
        """
        return

    def compile_ahead(self, problem: Problem) -> None:
        """Do the work that only the first of several searches would pay for. By default none.

        It is called off the clock, after `check`: by a comparison once for each problem, and by a
        study before each run. A lone `optimize` does not call it, nor do runs that only
        `max_evaluations` limits, so `search` must work without it.
        """
        return

    @abstractmethod
    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        """Hand candidates to `evaluator.evaluate`, drawing on `rng` alone for randomness.

        The evaluator keeps the best point, and ends the search by an exception when the budget
        is spent. A search that ends by itself may return the reason, such as "converged".
        """
