"""Tune one network for many items, each on its own demand."""

import contextlib
import tempfile
from collections.abc import Mapping

from optinv.checks.validation import instance_of, whole
from optinv.files.output import StrPath
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.optimizers.contract import Optimizer
from optinv.policies.contract import Policy
from optinv.results.result import Result
from optinv.study.runner import Study, TallyCallback, results_by_model, run_study

UNFINISHED = "The run was interrupted before this item was finished."


def optimize_items(
    items: Mapping[str, Model],
    policy: Policy | None = None,
    optimizer: Optimizer | None = None,
    objective: Objective | None = None,
    *,
    scenarios: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int = 1,
    folder: StrPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: TallyCallback | None = None,
) -> dict[str, Result | str]:
    """Each item's result, or the text of its error. The limits hold for each item.

    `seed` draws the scenarios and seeds the optimiser. With a `folder`, each item is saved as it
    ends, and a second call tunes only those that are missing or have changed. Ctrl-C returns, with
    `UNFINISHED` for the items that are left.
    """
    instance_of(Mapping, "a mapping such as load_items(path)").require("items", items)
    whole().require("seed", seed)
    study = Study(
        items,
        *(None if value is None else [value] for value in (policy, optimizer, objective)),  # type: ignore[arg-type]
        seeds=[seed],
        scenarios=scenarios,
        scenario_seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        name="items",
    )
    with contextlib.ExitStack() as stack:
        if folder is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="optinv-"))
        tally = run_study(study, folder, workers=workers, scheduler=scheduler, progress=progress)
        found = results_by_model(tally)
        return {item: found.get(str(item)) or UNFINISHED for item in items}
