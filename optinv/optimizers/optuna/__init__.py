"""Optuna as a backend, by ask and tell."""

from optinv.optimizers.optuna.search import Optuna

__all__ = ["Optuna"]
