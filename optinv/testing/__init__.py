"""Contract tests for plug-ins. They need no test runner, and pytest and unittest collect them.

    class TestMine(OptimizerContract):
        optimizer = Mine()

`check_optimizer(Mine())` and `check_policy(Mine())` run the same tests from any script.
"""

from optinv.testing.optimizers import OptimizerContract, check_optimizer
from optinv.testing.policies import PolicyContract, check_policy

__all__ = ["OptimizerContract", "PolicyContract", "check_optimizer", "check_policy"]
