"""`optinv study`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

import optinv as oi
from optinv.cli import options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.results.result import RESULT_FORMAT
from optinv.show.terminal.runs import study_page


def study(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A study: .toml.", readable=False)],
    folder: Annotated[Path, flag("--output", "DIR", "The folder that keeps the finished runs.")],
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Also repeat the runs that failed earlier.")
    ] = False,
    run: options.Run = None,
    scenarios: options.Scenarios = None,
    time_limit: options.TimeLimit = None,
    max_evaluations: options.MaxEvaluations = None,
    threads: options.Threads = None,
    report: options.Report = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a grid of searches, and summarise it.

    Each run is saved as it ends, and the same command again does only what is missing.
    The run, scenarios, limits and threads that are given here replace those of the file.
    """
    with Invocation(context) as call:
        from optinv.study.runner import run_study
        from optinv.study.study_file import load_study
        from optinv.study.summaries import overview

        given: dict[str, Any] = {
            "scenarios": scenarios,
            "time_limit": time_limit,
            "max_evaluations": max_evaluations,
            "threads": threads,
        }
        changes = {key: value for key, value in given.items() if value is not None}
        plan = dataclasses.replace(load_study(file, run=run), **changes)
        call.check_outputs(plan.inputs, folder="--output")
        with call.working() as bar:
            tally = run_study(
                plan,
                folder,
                workers=workers,
                scheduler=scheduler,
                retry_failed=retry_failed,
                progress=bar.of_tally,
            )
        call.interrupted = tally.interrupted
        if not tally.ran + tally.reused:
            return
        table = tally.table()
        call.save(folder / "runs.csv", lambda _: tally.save_table())
        if tally.failed:
            first = table[table.status == "failed"].iloc[0]
            message = (
                f"{tally.failed:,} of {tally.total:,} runs failed. The first, of "
                f"{first.optimizer} on {first.policy}: {first.error}"
            )
            if tally.failed < tally.total:
                call.warn(message)
            else:
                call.fail(str(file), message)
        summary = overview(table)
        counts = {key: getattr(tally, key) for key in ("total", "ran", "reused", "failed")}
        document = {"format": RESULT_FORMAT, "study": plan.name, **counts}
        document |= {"overview": summary.to_dict("records"), "runs": table.to_dict("records")}
        call.show(document, study_page(plan.name, tally, summary))
        call.save(report, lambda path: oi.save_report(tally, path, title=plan.name))
