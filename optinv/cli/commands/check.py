"""`optinv check`."""

from collections.abc import Iterator

import typer

import optinv as oi
from optinv.cli import options
from optinv.cli.invocation import Invocation
from optinv.errors import show


def check(
    context: typer.Context,
    model: options.ModelPath,
    item: options.Item = None,
    run: options.Run = None,
    scenarios: options.Scenarios = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Read a model, and show what was understood."""
    with Invocation(context) as call:
        from optinv.cli.understood import understood
        from optinv.files.models.model_file import read_model_file
        from optinv.model.cautions import cautions
        from optinv.show.terminal.model import model_page

        file = read_model_file(model, run=run)

        def usable_items() -> Iterator[oi.Model]:
            for name in file.items:
                with call.going_on(f"item {show(name)}"):
                    yield file.model(name)

        with call.working():
            if item is None and len(file.items) > 1:
                found = understood(file, file.network, usable_items(), scenarios, seed)
            else:
                found = understood(file, file.model(item), None, scenarios, seed)
        for caution in cautions(file.network):
            if not caution.ignores_input:  # the others were given as the file was read
                call.warn(caution.text)
        call.show(found, model_page(found))
