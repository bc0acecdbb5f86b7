"""`optinv example`."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from optinv.cli import options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.errors import listing
from optinv.files.models.examples import copy_example, list_examples
from optinv.results.result import RESULT_FORMAT
from optinv.show.terminal.layout import Facts


def example(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The one to copy; without it, a list.")
    ] = None,
    folder: Annotated[
        Path | None, flag("--output", "DIR", "Copy into this folder, not the current one.")
    ] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """List the ready models, or copy one here."""
    with Invocation(context) as call:
        if name is None:
            call.refuse("--output", why="needs the name of an example to copy.")
            examples = list_examples()
            page = Facts(list(examples.items())), "Copy one here with: optinv example NAME"
            call.show({"format": RESULT_FORMAT, "examples": examples}, page)
            return
        files = [str(path) for path in copy_example(name, folder or Path())]
        quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        advice = f"Next: optinv optimize {quoted(files[:1])}"
        call.show({"format": RESULT_FORMAT, "files": files}, [f"Wrote {listing(files)}.", advice])
