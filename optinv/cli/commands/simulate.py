"""`optinv simulate`."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

import optinv as oi
from optinv.checks.notices import collected_notices
from optinv.cli import choices, options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.files.output import write_table
from optinv.results.records import warning
from optinv.show.terminal.result import result_page
from optinv.show.terminal.wording import PIPE_FOR_ALL


def simulate(
    context: typer.Context,
    model: options.ModelPath,
    params: options.Params,
    policy: options.StoredPolicy = None,
    settings: options.Settings = None,
    item: options.Item = None,
    run: options.Run = None,
    demand: options.Demand = None,
    objective: options.Objective = None,
    fill_rate: options.FillRate = None,
    scenarios: options.Scenarios = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    trajectory: Annotated[
        Path | None,
        flag("--trajectory", "FILE", "Save every period of the search scenarios: .csv or .xlsx."),
    ] = None,
    output: options.Output = None,
    report: options.Report = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Run given levels, and show their cost and service."""
    with Invocation(context) as call:
        from optinv.files.models.model_file import read_model_file
        from optinv.files.results.result_file import read_params
        from optinv.results.provenance import plain

        file = read_model_file(model, run=run)
        network = file.model(item)
        with collected_notices() as notices:
            stored = read_params(params, item=item, nodes=network.node_names)
        spec, stored_settings = choices.stored_policy(stored, params, policy)
        [chosen_policy], _, goal, network, files = choices.load_plugins(
            network, [spec], [], call.flags, stored_settings
        )
        call.check_outputs([*file.inputs, params, *files])
        if message := choices.other_policy(stored, params, chosen_policy):
            notices.append(message)
            call.warn(notices[-1])
        if (tuned_on := stored.settings.get("demand")) and tuned_on != plain(network.demand):
            notices.append(
                f"{params} was made under other demand than this run's: "
                f"{dumps(tuned_on)}. To run it under that, give --demand and --set."
            )
            call.warn(notices[-1])
        with call.working():
            problem = oi.Problem(network, chosen_policy, goal, scenarios=scenarios, seed=seed)
            with collected_notices() as unused:
                candidate = choices.stored_candidate(problem, stored, params)
            result = oi.simulate(problem, candidate, threads=threads)
        about_params = (warning("input", notice) for notice in (*notices, *unused))
        result = result.with_findings([*result.findings, *about_params])

        def save_trajectory(path: Path) -> None:
            periods = oi.trajectory(problem, candidate, threads=threads)
            write_table(periods.to_frame(), path, sheet="trajectory")

        call.save(output, lambda path: oi.save_result(result, path))
        call.show(result.to_dict(), result_page(result, rest=PIPE_FOR_ALL))
        call.save(trajectory, save_trajectory)
        call.save(report, lambda path: oi.save_report(result, path, problem=problem))
