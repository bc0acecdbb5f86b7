"""What the first release had, so that the keys of stored studies stay valid.

A fingerprint takes a record's first fields as it always has, and an added one only off its default.
It names a class or a function by the module that held it then.
"""

import dataclasses
from typing import Any

import numpy as np

from optinv.checks.user_code import is_ours

# As in the first release. Never edit this: a new field or class needs no entry.
_FIRST_FIELDS = {
    "Model": "sources nodes links horizon warmup rationing unmet_demand history search_scenarios "
    "holdout_scenarios objective name",
    "Node": "name holding_cost shortage_cost demand initial_stock max_level min_fill_rate "
    "order_cost min_order order_multiple review_period",
    "Link": "supplier customer lead_time share unit_cost capacity",
    "History": "values nodes sampling holdout block_length labels",
    "Gamma": "shape scale",
    "Poisson": "mean",
    "Geometric": "mean",
    "NegativeBinomial": "mean sd",
    "Normal": "mean sd",
    "Uniform": "low high",
    "Constant": "value",
    "Service": "fill_rate confidence",
    "Fitness": "alpha beta",
    "Parameter": "low high start per_node groups fixed",
    "Reparametrized": "policy",
    "SafetyFactors": "policy groups step whole",
    "ScaledLevels": "policy groups step whole",
    "CMAES": "population sigma patience",
    "GA": "population tournament patience",
    "PaperGA": "population mutation generations patience",
    "Gradient": "steps step_size",
    "Grid": "max_points",
    "MILP": "presolve warm_start solver constraints",
    "Optuna": "sampler batch storage study_name",
}

# For all that a user's policy, optimiser, objective or distribution may extend or call.
FIRST_MODULES = {
    f"optinv.{now}": f"optinv.{then}"
    for now, then in {
        "evaluation.problem": "problem",
        "evaluation.scores": "scores",
        "evaluation.simulation": "simulation",
        "evaluation.trajectories": "trajectories",
        "exact.clairvoyant": "optimizers.milp.clairvoyant",
        "exact.export": "optimizers.milp.export",
        "exact.optimizer": "optimizers.milp.optimizer",
        "files.models.model_file": "files.model_file",
        "files.results.result_file": "files.result_file",
        "model.demand.distributions": "model.distributions",
        "model.demand.history": "model.history",
        "objectives.contract": "objectives",
        "objectives.cost": "objectives",
        "objectives.fitness": "objectives",
        "objectives.service": "objectives",
        "results.records": "result",
        "results.result": "result",
    }.items()
}


def first_fields(record: Any) -> list[str]:
    ours = (kind.__name__ for kind in type(record).__mro__ if is_ours(kind))
    return next((_FIRST_FIELDS[name].split() for name in ours if name in _FIRST_FIELDS), [])


def added_fields(record: Any) -> dict[str, Any]:
    """Those that are off their defaults, and can change a run."""
    first = first_fields(record)
    added = [field for field in dataclasses.fields(record) if field.name not in first]
    added = [field for field in added if field.metadata.get("affects_runs", True)]
    values = {field: getattr(record, field.name) for field in added}
    return {field.name: value for field, value in values.items() if not _is_default(field, value)}


def _is_default(field: "dataclasses.Field[Any]", value: Any) -> bool:
    factory = field.default_factory
    same = value == (field.default if factory is dataclasses.MISSING else factory())
    return isinstance(same, bool | np.bool_) and bool(same)  # an array compares cell by cell
