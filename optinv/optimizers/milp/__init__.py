"""Prove parameters optimal: bound boxes of them, and solve a MILP of what that leaves."""

from optinv.optimizers.milp.clairvoyant import clairvoyant_bound
from optinv.optimizers.milp.export import milp_model
from optinv.optimizers.milp.optimizer import MILP

__all__ = ["MILP", "clairvoyant_bound", "milp_model"]
