"""What a study is: a grid of models, policies, optimisers, objectives and seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from optinv.engine.threads import MAX_THREADS
from optinv.errors import Fault, InputError, raise_faults
from optinv.files.output import StrPath
from optinv.limits import MAX_SCENARIOS
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.rules import NAME, Rule, field_faults, number, ruled, settle_whole_fields, whole
from optinv.study.axes import Axis, Seeds, labelled, seed_list
from optinv.study.series import default_optimizer

if TYPE_CHECKING:
    import pandas as pd

BY_MODEL = "by-model"
_SCENARIO_SEED = Rule(
    lambda value: whole().holds(value) or (isinstance(value, str) and value == BY_MODEL),
    f'a whole number, 0 or more, or "{BY_MODEL}"',
)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Every combination is one run. Each axis is one value, a list, or a mapping from labels.

    By default the policy is networked base stock, the optimiser `Auto`, and the objective each
    model's own. A mapping of models is read one model at a time, so it may make them on demand.

    `seeds`, a count or a list, are the optimisers'. The runs of a model share its scenarios, which
    `scenario_seed` draws; "by-model" gives each model a seed of its own, made from its label. The
    limits and `threads` hold for each run. `inputs` are the files that the study was read from.
    """

    models: Axis[Model]
    policies: Axis[Policy] | None = None
    optimizers: Axis[Optimizer] | None = None
    objectives: Axis[Objective] | None = None
    _: KW_ONLY
    seeds: Seeds = 1
    scenarios: int | None = ruled(whole(1, MAX_SCENARIOS), None)
    scenario_seed: int | Literal["by-model"] = ruled(_SCENARIO_SEED, 0)
    time_limit: float | None = ruled(number(0, above=True), None)
    max_evaluations: int | None = ruled(whole(1), None)
    threads: int = ruled(whole(1, MAX_THREADS), 1)
    name: str = ruled(NAME, "study")
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        policies = NetworkedBaseStock() if self.policies is None else self.policies
        optimizers = default_optimizer() if self.optimizers is None else self.optimizers
        settled: dict[str, Any] = {
            "policies": lambda: labelled("policies", policies, Policy),
            "optimizers": lambda: labelled("optimizers", optimizers, Optimizer),
            "seeds": lambda: seed_list(self.seeds),
        }
        if not (isinstance(self.models, Mapping) and self.models):
            settled["models"] = lambda: labelled("models", self.models, Model)
        if self.objectives is not None:
            settled["objectives"] = lambda: labelled("objectives", self.objectives, Objective)
        faults = list(map(Fault, field_faults(self)))
        for name, settle in settled.items():
            try:
                object.__setattr__(self, name, settle())
            except InputError as error:
                faults += error.faults
        raise_faults(faults)
        settle_whole_fields(self)

    def __len__(self) -> int:
        """The number of runs."""
        axes: Any = self.models, self.policies, self.optimizers, self.objectives, self.seeds
        return math.prod(len(axis) for axis in axes if axis is not None)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self):,} runs>"

    def run(
        self,
        folder: StrPath,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        retry_failed: bool = False,
    ) -> "pd.DataFrame":
        """Do what `folder` lacks, as `run_study` does, and return the table. Ctrl-C is raised."""
        from optinv.study.runner import run_study

        tally = run_study(
            self, folder, workers=workers, scheduler=scheduler, retry_failed=retry_failed
        )
        if tally.interrupted:
            raise KeyboardInterrupt
        return tally.save_table()
