"""Contract tests for plug-ins. They need no test runner, and pytest and unittest collect them.

    class TestMine(OptimizerContract):
        optimizer = Mine()

`check_optimizer(Mine())` and its like run the same tests from any script.
"""

from optinv.testing.demand import DemandContract, check_demand
from optinv.testing.objectives import ObjectiveContract, check_objective
from optinv.testing.optimizers import OptimizerContract, check_optimizer
from optinv.testing.policies import PolicyContract, check_policy

__all__ = [
    "DemandContract",
    "ObjectiveContract",
    "OptimizerContract",
    "PolicyContract",
    "check_demand",
    "check_objective",
    "check_optimizer",
    "check_policy",
]
