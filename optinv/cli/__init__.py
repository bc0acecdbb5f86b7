"""The command line. Nothing heavy is imported until a command runs, so that `--help` is quick."""

from collections.abc import Sequence

from optinv.cli.exit_codes import ExitCode


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its exit code."""
    try:
        from optinv.cli.app import app

        app(arguments, prog_name="optinv")
    except SystemExit as ended:
        return int(ended.code or 0)
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    return ExitCode.DONE
