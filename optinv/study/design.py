"""What a study is: a grid of models, policies, optimisers, objectives and seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

from optinv.checks.limits import MAX_SCENARIOS
from optinv.checks.validation import (
    NAME,
    Validator,
    coerce_whole_fields,
    field_faults,
    number,
    validated,
    whole,
)
from optinv.engine.threads import MAX_THREADS
from optinv.errors import Fault, InputError, raise_faults
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.optimizers.auto import Auto
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.study.axes import Axis, Seeds, labelled, seed_list

BY_MODEL = "by-model"
_SCENARIO_SEED = Validator(
    lambda value: whole().holds(value) or (isinstance(value, str) and value == BY_MODEL),
    f'a whole number, 0 or more, or "{BY_MODEL}"',
)


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The fields of a `Study`, which describes them, checked and labelled."""

    models: Axis[Model]
    policies: Axis[Policy] | None = None
    optimizers: Axis[Optimizer] | None = None
    objectives: Axis[Objective] | None = None
    _: KW_ONLY
    seeds: Seeds = 1
    scenarios: int | None = validated(whole(1, MAX_SCENARIOS), None)
    scenario_seed: int | Literal["by-model"] = validated(_SCENARIO_SEED, 0)
    time_limit: float | None = validated(number(0, above=True), None)
    max_evaluations: int | None = validated(whole(1), None)
    threads: int = validated(whole(1, MAX_THREADS), 1)
    name: str = validated(NAME, "study")
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        policies = NetworkedBaseStock() if self.policies is None else self.policies
        optimizers = Auto() if self.optimizers is None else self.optimizers
        makers: dict[str, Any] = {
            "policies": lambda: labelled("policies", policies, Policy),
            "optimizers": lambda: labelled("optimizers", optimizers, Optimizer),
            "seeds": lambda: seed_list(self.seeds),
        }
        if not (isinstance(self.models, Mapping) and self.models):
            makers["models"] = lambda: labelled("models", self.models, Model)
        if self.objectives is not None:
            makers["objectives"] = lambda: labelled("objectives", self.objectives, Objective)
        faults = list(map(Fault, field_faults(self)))
        for name, make in makers.items():
            try:
                object.__setattr__(self, name, make())
            except InputError as error:
                faults += error.faults
        raise_faults(faults)
        coerce_whole_fields(self)

    def __len__(self) -> int:
        """The number of runs."""
        axes: Any = self.models, self.policies, self.optimizers, self.objectives, self.seeds
        return math.prod(len(axis) for axis in axes if axis is not None)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self):,} runs>"
