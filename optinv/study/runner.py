"""Run what a study's folder lacks, and save each run as it ends."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from optinv.checks.limits import MAX_WORKERS
from optinv.checks.validation import FLAG, NAME, Validator, instance_of, whole
from optinv.engine.threads import thread_count
from optinv.errors import raise_faults
from optinv.files.output import write_table
from optinv.results.result import Result
from optinv.saving import StrPath, check_output
from optinv.study.changes import warn_of_replaced_runs, warn_of_shared_state
from optinv.study.design import Design
from optinv.study.folder import StudyFolder
from optinv.study.jobs import Entry, Finished, Job, Outcome, in_this_process, on_workers
from optinv.study.plan import Plan
from optinv.study.table import FLAT_COLUMNS, runs_table
from optinv.workers.choice import require_one_kind, start_workers
from optinv.workers.overruns import overruns_told_once

if TYPE_CHECKING:
    import pandas as pd

MAX_RUNS = 100_000_000

_ADDRESS = Validator(NAME.holds, 'an address, such as "tcp://127.0.0.1:8786"')


@dataclass(frozen=True, eq=False, repr=False)
class Study(Design):
    """A grid of runs: one for each model, policy, optimiser, objective and seed.

    Each of the first four fields is one value, a list, or a mapping from labels of your own. `len`
    counts the runs.

    Attributes:
        models: The networks. A mapping is read one model at a time, so it may make them on demand.
        policies: None stands for `NetworkedBaseStock()`.
        optimizers: None stands for `Auto()`.
        objectives: None stands for each model's own.
        seeds: The optimisers' seeds: a list, or a count that stands for those from 0 on.
        scenarios: How many demand paths to search on. None leaves that to each model.
        scenario_seed: Draws the scenarios, which all runs of a model share. "by-model" gives each
            model a seed of its own, made from its label.
        time_limit: Seconds for each run, as for `optimize`.
        max_evaluations: For each run, as for `optimize`.
        threads: The most threads for each run.
        name: The study's name, which its folder records.
        inputs: The files that the study was read from. Its table is never written over one.

    Raises:
        InputError: A field cannot be used. All such faults are reported together.
    """

    def run(
        self,
        folder: StrPath,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        retry_failed: bool = False,
    ) -> "pd.DataFrame":
        """Do the runs that `folder` lacks, and return the table, which is also saved as runs.csv.

        The arguments are those of `run_study`, and the table is that of `Tally.table`. Ctrl-C
        raises `KeyboardInterrupt`; the finished runs stay in the folder.
        """
        tally = run_study(
            self, folder, workers=workers, scheduler=scheduler, retry_failed=retry_failed
        )
        if tally.interrupted:
            raise KeyboardInterrupt
        return tally.save_table()


@dataclass
class Tally:
    """How far a study has come: what `run_study` returns. Its methods read the study's folder.

    Attributes:
        total: The number of runs in the study.
        reused: How many of them were found in the folder.
        ran: How many were made by this call.
        failed: How many of those two kinds ended in an error.
        interrupted: Whether Ctrl-C ended the call early.
    """

    _entries: list[Entry] = field(repr=False)
    _folder: StudyFolder = field(repr=False)
    total: int
    reused: int = 0
    ran: int = 0
    failed: int = 0
    interrupted: bool = False

    def table(self) -> "pd.DataFrame":
        """A row for each finished run, which is what `optinv.study.summaries` works on.

        `model`, `policy`, `optimizer`, `objective` and `seed` are the run's place in the grid. Most
        other columns are fields of its `Result`. `cost`, `holding_cost` and `fill_rate` are on the
        search scenarios, and stand again with `holdout_` before them. A run that raised an error
        has the `status` "failed", and the text in `error`.
        """
        return runs_table(self._folder, self._entries)

    def results(self) -> Iterator[Result | str | None]:
        """Each run in turn: its result, the text of its error, or None if it is not finished."""
        for entry in self._entries:
            found = self._folder.load(entry.key)
            yield found.error if isinstance(found, Outcome) else found
        yield from itertools.repeat(None, self.total - len(self._entries))  # Ctrl-C while planning

    def save_table(self) -> "pd.DataFrame":
        """Return the `table`, and write its plain columns to runs.csv in the folder."""
        table = self.table()
        write_table(table[list(FLAT_COLUMNS)], self._folder.table_file)
        return table


TallyCallback: TypeAlias = Callable[[Tally], None]


def results_by_model(tally: Tally) -> dict[str, Result | str | None]:
    """`results` of a study with one run for each model, by the model's label."""
    return dict(zip((entry.model for entry in tally._entries), tally.results(), strict=False))


def run_study(
    study: Study,
    folder: StrPath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: TallyCallback | None = None,
) -> Tally:
    """Do the runs of a study that a folder lacks, and save each as it ends.

    A run that raises an error is saved as failed, and the rest go on. Each model is looked up once.
    Ctrl-C returns, with `interrupted` set.

    Args:
        study: The grid of runs.
        folder: Where the runs are kept. One is reused only if its model, settings and code are the
            same.
        workers: How many local processes to use; 1 means this process. None stands for as many as
            fill the cores, at the study's `threads` each.
        scheduler: The address of a Dask cluster to use in place of `workers`, such as
            `tcp://10.0.0.1:8786`. None runs on this machine.
        retry_failed: Make the failed runs again. Otherwise they stay failed, unless the machine may
            have been the cause.
        progress: Called with the `Tally` before the first run, and after each.

    Raises:
        InputError: Both `workers` and `scheduler` are given, or the folder cannot be used.
    """
    raise_faults(
        [
            *instance_of(Study, "a Study, or load_study(path)").faults("study", study),
            *whole(1, MAX_WORKERS).or_none().faults("workers", workers),
            *_ADDRESS.or_none().faults("scheduler", scheduler),
            *FLAG.faults("retry_failed", retry_failed),
        ]
    )
    require_one_kind(workers, scheduler)
    whole(1, MAX_RUNS).require("The number of runs", len(study))
    store = StudyFolder(folder)
    tally, report = Tally([], store, len(study)), progress or (lambda _: None)
    wanted: list[Entry] = []
    kept_failures: list[bool] = []

    def kept(entry: Entry) -> Result | Outcome | None:
        found = store.load(entry.key)
        return None if isinstance(found, Outcome) and (retry_failed or found.transient) else found

    def is_wanted(entry: Entry) -> bool:
        tally._entries.append(entry)
        if (found := kept(entry)) is None:
            wanted.append(entry)
        else:
            kept_failures.append(isinstance(found, Outcome))
        return found is None

    def count(found: Result | Outcome, *, is_new: bool) -> None:
        tally.ran, tally.reused = tally.ran + is_new, tally.reused + (not is_new)
        tally.failed += isinstance(found, Outcome) and found.error is not None
        report(tally)

    def missing(plan: Plan) -> Iterator[Job]:
        for job in plan.jobs():
            if (found := kept(job.entry)) is None:
                yield job
            else:  # another runner has done it meanwhile
                count(found, is_new=False)

    try:
        earlier = store.open()
        check_output(store.table_file, inputs=study.inputs)
        with store.scratch_file() as spool:
            plan = Plan(study, spool)
            store.begin(study.name, plan.read(is_wanted))
            tally.reused, tally.failed = len(kept_failures), sum(kept_failures)
            warn_of_replaced_runs(store, earlier, wanted)
            report(tally)
            performed = _performed(missing(plan), study.threads, workers, scheduler)
            with overruns_told_once(), contextlib.closing(performed):
                for entry, outcome in performed:
                    store.save(entry, outcome)
                    count(outcome, is_new=True)
            warn_of_shared_state(plan.snapshots())
    except KeyboardInterrupt:
        tally.interrupted = True
    return tally


def _performed(
    jobs: Iterator[Job], threads: int, workers: int | None, scheduler: str | None
) -> Finished:
    if (first := next(jobs, None)) is None:
        return  # a finished study needs no workers, and no cluster
    jobs = itertools.chain([first], jobs)
    if workers is None:
        workers = max(1, thread_count(None) // threads)
    others = start_workers(workers, scheduler, threads, "The finished runs are kept")
    yield from in_this_process(jobs, threads) if others is None else on_workers(jobs, others)
