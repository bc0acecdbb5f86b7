"""The command line. Nothing heavy is imported until a command runs, so that `--help` is quick."""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Sequence

from optinv.cli.exit_codes import ExitCode

_SECONDS_TO_EXIT = 2.0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its exit code."""
    began = time.perf_counter()
    try:
        from optinv.cli.app import app

        app(arguments, prog_name="optinv", obj=began)
    except SystemExit as ended:
        return int(ended.code or 0)
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    return ExitCode.DONE


def as_program() -> int:
    """`main`, in a process that is the command's alone."""
    # Searching the imported modules for cycles takes a seventh of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    code = main()
    # All is saved, but Python waits for any thread that still compiles. Ctrl-C ends that wait.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if code == ExitCode.INTERRUPTED:
        deadline = threading.Timer(_SECONDS_TO_EXIT, os._exit, [code])
        deadline.daemon = True
        deadline.start()
    return code
