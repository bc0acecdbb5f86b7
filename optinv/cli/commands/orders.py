"""`optinv orders`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import optinv as oi
from optinv.cli import options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.files.output import TABLE_SUFFIXES, write_sheets
from optinv.results.result import RESULT_FORMAT
from optinv.saving import write_text
from optinv.show.terminal.orders import orders_page
from optinv.show.terminal.wording import saved_in

_COLUMNS = "item", "from", "to", "quantity"


def orders(
    context: typer.Context,
    model: options.ModelPath,
    params: options.Params,
    stock: Annotated[
        Path, flag("--stock", "FILE", "A table of node and on_hand; item, on_order and backlog.")
    ],
    policy: options.StoredPolicy = None,
    settings: options.Settings = None,
    item: options.Item = None,
    whole: Annotated[bool, typer.Option("--whole", help="Round to whole units.")] = False,
    output: Annotated[
        Path | None, flag("--output", "FILE", "Save the orders: .csv, .xlsx or .json.")
    ] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Say what to order from whom today.

    Today is the period after the model's last sales. Without --item, every item is covered.
    """
    with Invocation(context) as call:
        from optinv.cli.stored import Stored, chosen_models
        from optinv.files.models.model_file import read_model_file
        from optinv.files.results.result_file import json_text
        from optinv.files.stock_table import read_stock

        file = read_model_file(model)
        models = chosen_models(file, item, call.going_on)
        stored = Stored(params, models)
        runs = stored.each(call, lambda name: stored.as_tuned(name, policy, call.flags))
        if not runs:
            return
        call.check_outputs([*file.inputs, params, stock, *stored.plugin_files])
        counted = read_stock(stock, {name: models[name] for name in runs}, is_all=item is None)
        rows: list[tuple[Any, ...]] = []
        with call.working():
            for name, make in runs.items():
                with call.going_on(stored.subject(name)):
                    for supplier, customer, x in oi.orders(*make(), counted[name]):
                        if amount := int(x + 0.5) if whole or x.is_integer() else x:
                            rows.append((name, supplier, customer, amount))
        if call.has_failed and not rows:
            return
        records = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        document = {"format": RESULT_FORMAT, "orders": records}

        def save(path: Path) -> None:
            if path.suffix.lower() in TABLE_SUFFIXES:
                write_sheets({"orders": [row[None in models :] for row in (_COLUMNS, *rows)]}, path)
            else:
                write_text(path, json_text(document))

        saved = call.save(output, save)
        first = models[next(iter(runs))]
        call.show(document, orders_page(file.network.name, first, rows, saved_in(saved)))
