"""Tune one network for many items, each on its own demand."""

import contextlib
import tempfile
from collections.abc import Mapping
from pathlib import Path

from optinv.checks.validation import SWITCH, instance_of, whole
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.optimizers.contract import Optimizer
from optinv.planning.refitting import holds_history_out, refitted, with_whole_history
from optinv.policies.contract import Policy
from optinv.results.result import Result
from optinv.saving import StrPath
from optinv.study.runner import Study, TallyCallback, results_by_model, run_study
from optinv.workers.overruns import overruns_told_once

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
    refit: bool = False,
) -> dict[str, Result | str]:
    """Tune each item on its own demand, as a `Study` with one run for each.

    Args:
        items: A model for each item, such as `load_items` returns.
        policy: None stands for `NetworkedBaseStock()`.
        optimizer: None stands for `Auto()`.
        objective: None stands for each model's own.
        scenarios: How many demand paths to search on. None leaves that to each model.
        seed: Draws the scenarios, and seeds the optimiser.
        time_limit: Seconds for each item, as for `optimize`.
        max_evaluations: For each item, as for `optimize`.
        threads: The most threads for each item.
        folder: Each item is saved here as it ends, and a second call tunes only those that are
            missing or have changed. None keeps nothing.
        workers: As for `run_study`.
        scheduler: As for `run_study`.
        progress: As for `run_study`.
        refit: Tune each item once more on its whole history, as `refit` does.

    Returns:
        For each item, its result or the text of its error. Ctrl-C returns too, and each item that
            is left then has a text which says that it was not finished.
    """
    instance_of(Mapping, "a mapping such as load_items(path)").require("items", items)
    whole().require("seed", seed)
    SWITCH.require("refit", refit)

    def tuned(models: Mapping[str, Model], where: StrPath) -> dict[str, Result | str]:
        study = Study(
            models,
            *(None if value is None else [value] for value in (policy, optimizer, objective)),  # type: ignore[arg-type]
            seeds=[seed],
            scenarios=scenarios,
            scenario_seed=seed,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            threads=threads,
            name="items",
        )
        tally = run_study(study, where, workers=workers, scheduler=scheduler, progress=progress)
        found = results_by_model(tally)
        return {item: found.get(str(item)) or UNFINISHED for item in models}

    with overruns_told_once(), contextlib.ExitStack() as stack:
        if folder is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="optinv-"))
        results = tuned(items, folder)
        tested = {k: r for k, r in results.items() if refit and isinstance(r, Result)}
        again = {k: with_whole_history(items[k]) for k in tested if holds_history_out(items[k])}
        if again and UNFINISHED not in results.values():
            for item, last in tuned(again, Path(folder, "refit")).items():
                results[item] = refitted(tested[item], last) if isinstance(last, Result) else last
        return results
