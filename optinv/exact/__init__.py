"""Proofs: the exact optimiser, the Pyomo model for modellers, and the clairvoyant bound."""
