"""`optinv compare`."""

from typing import Annotated, Any

import typer

import optinv as oi
from optinv.cli import choices, exact, options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.cli.outputs import save_runs
from optinv.show.terminal.runs import comparison_page
from optinv.show.terminal.wording import saved_in


def compare(
    context: typer.Context,
    model: options.ModelPath,
    policies: options.Policies = "cbs,nbs",
    optimizers: options.Optimizers = "auto",
    seeds: Annotated[int, flag("--seeds", "N", "Runs of each, seeded from --seed upwards.")] = 1,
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
    clairvoyant: options.Clairvoyant = False,
    optimal: options.Optimal = False,
    output: options.Output = None,
    report: options.Report = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Set policies and optimisers side by side.

    All run on the same scenarios, one after another, and the limits hold for each run.
    """
    with Invocation(context) as call:
        from optinv.files.models.model_file import read_model_file
        from optinv.study.comparison import run_comparison

        names = choices.split("--policies", policies), choices.split("--optimizers", optimizers)
        file = read_model_file(model, run=run)
        chosen_policies, methods, goal, network, files = choices.load_plugins(
            file.model(item), *names, call.flags
        )
        call.check_outputs([*file.inputs, *files])
        with call.working() as bar:
            problem = oi.Problem(network, chosen_policies[0], goal, scenarios=scenarios, seed=seed)
            best = exact.best_of_any_form(call, problem) if optimal else None
            bound: dict[str, Any] = (
                exact.clairvoyant_bound(call, problem, time_limit) if clairvoyant else {}
            )
            comparison = run_comparison(
                problem,
                methods,
                policies=chosen_policies,
                seeds=range(seed, seed + seeds),
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                threads=threads,
                progress=bar.of_runs,
            )
            leaders = comparison.best().items()
            bound |= exact.distances(call, best, ((comparison.problems[k], r) for k, r in leaders))
        call.interrupted = comparison.interrupted
        if comparison.results:
            call.target_missed = not any(result.feasible for result in comparison.results)
            saved = call.save(output, lambda path: save_runs(comparison, path))
            page = comparison_page(comparison, saved_in(saved), **bound)
            call.show(comparison.to_dict() | bound, page)
            call.save(report, lambda path: oi.save_report(comparison, path))
