"""`optinv optimize`, for one model or for each of many items."""

from pathlib import Path
from typing import Annotated, Any

import typer

import optinv as oi
from optinv.cli import choices, exact, options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.errors import listing, show
from optinv.show.terminal.result import result_page
from optinv.show.terminal.runs import items_page
from optinv.show.terminal.wording import saved_in


def optimize(
    context: typer.Context,
    model: options.ModelPath,
    policy: options.Policy = "nbs",
    optimizer: options.Optimizer = "auto",
    settings: options.Settings = None,
    item: options.Item = None,
    run: options.Run = None,
    demand: options.Demand = None,
    objective: options.Objective = None,
    fill_rate: options.FillRate = None,
    confidence: options.Confidence = None,
    scenarios: options.Scenarios = None,
    time_limit: options.TimeLimit = None,
    max_evaluations: options.MaxEvaluations = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        Path | None,
        flag("--resume", "DIR", "Keep finished items, or a proof, and go on from it."),
    ] = None,
    baseline: Annotated[
        Path | None, flag("--baseline", "FILE", "Today's levels, to set against the tuned ones.")
    ] = None,
    baseline_policy: Annotated[
        str | None,
        flag("--baseline-policy", "NAME", "Their policy, if the file names none; cbs for an ERP."),
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="After the test, tune again on the whole history.")
    ] = False,
    clairvoyant: options.Clairvoyant = False,
    optimal: options.Optimal = False,
    write_milp: Annotated[
        Path | None, flag("--write-milp", "FILE", "Save the MILP before the search: .lp or .mps.")
    ] = None,
    output: options.Output = None,
    report: options.Report = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Find the best levels.

    Where the demand table has several items and --item names none, each is tuned on its own.
    Ctrl-C prints and saves the best so far.
    """
    with Invocation(context) as call:
        from optinv.files.models.model_file import read_model_file
        from optinv.planning.refitting import NOTHING_HELD_OUT, holds_history_out

        if baseline:
            from optinv.cli.today import Today

        file = read_model_file(model, run=run)
        is_many = item is None and len(file.items) > 1
        [chosen_policy], [method], goal, network, files = choices.load_plugins(
            file.network if is_many else file.model(item), [policy], [optimizer], call.flags
        )
        files += [baseline] if baseline else []
        call.check_outputs([*file.inputs, *files], folder="--resume" if is_many else None)
        budget: dict[str, Any] = {"time_limit": time_limit, "max_evaluations": max_evaluations}
        if refit and not holds_history_out(network):
            call.ignore("--refit", why=f"adds nothing: {NOTHING_HELD_OUT}")
            refit = False

        def problem_of(model: oi.Model) -> oi.Problem:
            return oi.Problem(model, chosen_policy, goal, scenarios=scenarios, seed=seed)

        if is_many:
            from optinv.study.items import optimize_items

            call.refuse(
                "--clairvoyant",
                "--optimal",
                "--write-milp",
                "--demand",
                why="takes one item; add --item.",
            )
            with call.working() as bar:
                today = Today(call, file, None, problem_of) if baseline else None
                results = optimize_items(
                    file.models,
                    chosen_policy,
                    method,
                    goal,
                    scenarios=scenarios,
                    seed=seed,
                    threads=threads or 1,
                    folder=resume,
                    workers=workers,
                    scheduler=scheduler,
                    progress=bar.of_tally,
                    refit=refit,
                    **budget,
                )
                results = today.added_to_all(results) if today else results
            _deliver_items(call, network.name, results, output, report)
            return

        method = exact.spread_and_saved(
            call, method, workers=workers, scheduler=scheduler, resume=resume
        )
        with call.working() as bar:
            with call.preparing(time_limit):
                problem = problem_of(network)
            today = Today(call, file, item, lambda _: problem) if baseline else None
            loading = call.seconds
            if write_milp:
                exact.write_milp(call, problem, write_milp)
            best = exact.best_of_any_form(call, problem) if optimal else None
            bound: dict[str, Any] = (
                exact.clairvoyant_bound(call, problem, time_limit) if clairvoyant else {}
            )
            budget |= {"seed": seed, "threads": threads, "progress": bar.of_search}
            result = oi.optimize(problem, method, **budget, seconds_spent=loading)
            if refit and result.stop_reason != "interrupted":
                result = oi.refit(result, problem, exact.not_saved(method), **budget)
            result = today.added_to(result) if today else result
            bound |= exact.distances(call, best, [(problem, result)])
        call.interrupted = result.stop_reason == "interrupted"
        call.target_missed = not result.feasible
        saved = call.save(output, lambda path: oi.save_result(result, path))
        page = result_page(result, rest=saved_in(saved), **bound)
        call.show(result.to_dict() | bound, page)
        call.save(report, lambda path: oi.save_report(result, path, problem=problem))


def _deliver_items(
    call: Invocation,
    name: str,
    results: "dict[str, oi.Result | str]",
    output: Path | None,
    report: Path | None,
) -> None:
    from optinv.files.results.result_file import items_document, save_item_results
    from optinv.study.items import UNFINISHED

    unfinished = sum(result == UNFINISHED for result in results.values())
    call.interrupted = unfinished > 0
    failed: dict[str, list[str]] = {}
    for item, result in results.items():
        if not isinstance(result, str):
            call.target_missed |= not result.feasible
        elif result != UNFINISHED:
            failed.setdefault(result, []).append(show(item))
    for error, items in failed.items():
        call.fail(f"item{'s' * (len(items) > 1)} {listing(items, most=3)}", error)
    if all(isinstance(result, str) for result in results.values()):
        return  # an earlier file is worth more than one without a result
    saved = call.save(output, lambda path: save_item_results(results, path))
    call.show(items_document(results), items_page(name, results, saved_in(saved), unfinished))
    call.save(report, lambda path: oi.save_report(results, path))
