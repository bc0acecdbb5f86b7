"""`optinv frontier`."""

from typing import Annotated

import typer

import optinv as oi
from optinv.cli import choices, options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.cli.outputs import save_runs
from optinv.show.terminal.runs import frontier_page
from optinv.show.terminal.wording import saved_in


def frontier(
    context: typer.Context,
    model: options.ModelPath,
    policies: options.Policies = "cbs,nbs",
    fill_rates: Annotated[
        str | None,
        flag(
            "--fill-rates", "X,Y", "The targets, such as 0.9,0.95; by default 7 from 0.8 to 0.995."
        ),
    ] = None,
    optimizer: options.Optimizer = "auto",
    settings: options.Settings = None,
    item: options.Item = None,
    run: options.Run = None,
    demand: options.Demand = None,
    confidence: options.Confidence = None,
    scenarios: options.Scenarios = None,
    time_limit: options.TimeLimit = None,
    max_evaluations: options.MaxEvaluations = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    output: options.Output = None,
    report: options.Report = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Trace the least cost against the fill rate.

    Each policy is tuned to each target, and the limits hold for each point.
    """
    with Invocation(context) as call:
        from optinv.files.models.model_file import read_model_file
        from optinv.study.tradeoff import run_frontier

        targets = None if fill_rates is None else choices.fill_rates(fill_rates)
        names, flags = (
            choices.split("--policies", policies),
            call.flags | {"--objective": "service"},
        )
        file = read_model_file(model, run=run)
        chosen_policies, [method], goal, network, files = choices.load_plugins(
            file.model(item), names, [optimizer], flags
        )
        call.check_outputs([*file.inputs, *files])
        with call.working() as bar:
            problem = oi.Problem(network, chosen_policies[0], goal, scenarios=scenarios, seed=seed)
            curve = run_frontier(
                problem,
                targets,
                policies=chosen_policies,
                optimizer=method,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                seed=seed,
                threads=threads,
                progress=bar.of_runs,
            )
        call.interrupted = curve.interrupted
        if curve.results:
            call.target_missed = not any(result.feasible for result in curve.results)
            saved = call.save(output, lambda path: save_runs(curve, path))
            call.show(curve.to_dict(), frontier_page(curve, saved_in(saved)))
            call.save(report, lambda path: oi.save_report(curve, path))
