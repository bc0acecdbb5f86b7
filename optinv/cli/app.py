"""The list of commands."""

from typing import Annotated

import typer

import optinv
from optinv.cli.commands.check import check
from optinv.cli.commands.compare import compare
from optinv.cli.commands.example import example
from optinv.cli.commands.frontier import frontier
from optinv.cli.commands.generate import generate
from optinv.cli.commands.optimize import optimize
from optinv.cli.commands.orders import orders
from optinv.cli.commands.simulate import simulate
from optinv.cli.commands.study import study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help never cuts a flag's name, and reads no markup in an error
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done, 2 bad input, 3 target not met, 130 interrupted.",
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"optinv {optinv.__version__}")
        raise typer.Exit


@app.callback()
def _optinv(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Find, prove and compare stock levels for distribution networks of any shape.

    \b
    To begin:
      optinv example mesh5
      optinv optimize mesh5.toml
    """


for command in (check, simulate, optimize, orders, compare, frontier, study, generate, example):
    app.command()(command)
