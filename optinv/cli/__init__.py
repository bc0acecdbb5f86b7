"""The command line. Nothing heavy is imported until a command runs, so that `--help` is quick."""

import atexit
import gc
import time
from collections.abc import Sequence

from optinv.cli.exit_codes import ExitCode


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its exit code."""
    began = time.perf_counter()
    if arguments is None:  # the process is ours
        _collect_less_often()
    try:
        from optinv.cli.app import app

        app(arguments, prog_name="optinv", obj=began)
    except SystemExit as ended:
        return int(ended.code or 0)
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    return ExitCode.DONE


def _collect_less_often() -> None:
    """Searching the imported modules for cycles takes a seventh of a short command's time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
