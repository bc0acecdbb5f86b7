"""The contract that every `Demand` keeps."""

from collections.abc import Sequence

import numpy as np

from optinv.arrays import Floats
from optinv.model.demand.contract import Demand, drawn
from optinv.model.demand.distributions import Gamma, Poisson
from optinv.model.parts import Node
from optinv.testing.checks import (
    as_failure,
    global_random_state,
    pickled_copy,
    require,
    run_all,
    snapshot,
)

# Paths of one call count as tied if they share so much more than those of different calls do.
_CALLS, _PATHS, _TIED = 64, 16, 3.0


class DemandContract:
    """The tests that every `Demand` must pass.

    Subclass this as `TestSomething` for pytest to collect, and set `demand`. Without a test runner,
    call `check_demand`.

    Attributes:
        demand: The demand to test.
    """

    demand: Demand

    def nodes(self) -> Sequence[Node]:
        """The markets to draw for: its own, or else three with distributions. Override at will."""
        if names := self.demand.markets:
            return [Node(name) for name in names]
        own = Poisson(3), Gamma(2, 10), Poisson(20)
        return [Node(f"market {number}", demand=each) for number, each in enumerate(own, 1)]

    def test_draws_any_size(self) -> None:
        """It gives finite demand, 0 or more, in the shape that is asked for."""
        with as_failure(self.demand):
            self.demand.check(self.nodes())
        for size in ((1, 1), (3, 2), (2, 7), (1, 5000)):
            self._paths(0, size)

    def test_draws_on_the_given_generator_alone(self) -> None:
        """One seed gives the same paths each time, and leaves other generators alone."""
        before, paths = global_random_state(), self._paths(1)
        require(
            np.array_equal(paths, self._paths(1)) and global_random_state() == before,
            "It draws on another source of random numbers; use the rng that sample is given.",
        )

    def test_paths_are_independent(self) -> None:
        """The paths of one call share no draw, on which every interval rests."""
        means = np.array(
            [self._paths(seed, (_PATHS, 4)).mean(axis=(1, 2)) for seed in range(_CALLS)]
        )
        between, within = _PATHS * means.mean(axis=1).var(ddof=1), means.var(axis=1, ddof=1).mean()
        require(
            between <= _TIED * within + 1e-18 * means.max() ** 2,
            "The paths of one call move together; draw everything anew for each scenario.",
        )

    def test_keeps_no_state(self) -> None:
        """Drawing does not change the object."""
        before = snapshot(self.demand)
        self._paths(2)
        require(snapshot(self.demand) == before, "Drawing changed it; keep state inside sample.")

    def test_reaches_a_worker(self) -> None:
        """It can be pickled, and its copy draws the same paths."""
        there = self._paths(3, demand=pickled_copy(self.demand))
        require(np.array_equal(there, self._paths(3)), "A pickled copy draws other paths.")

    def _paths(
        self, seed: int, size: tuple[int, int] = (4, 30), demand: Demand | None = None
    ) -> Floats:
        with as_failure(self.demand):
            return drawn(demand or self.demand, np.random.default_rng(seed), size, self.nodes())


def check_demand(demand: Demand) -> None:
    """Run all the tests of `DemandContract` on `demand`, with no test runner.

    Raises:
        AssertionError: Some tests fail. The message lists each.
    """
    contract = DemandContract()
    contract.demand = demand
    run_all(contract)
