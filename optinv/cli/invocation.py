"""What every command does around its own work: flags, warnings, output files, errors, exit code."""

import contextlib
import json
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import typer

from optinv.checks.limits import SHORTEST_TIME_LIMIT
from optinv.cli.exit_codes import ExitCode
from optinv.cli.interrupts import Interrupts
from optinv.cli.options import flag_faults, given_flags
from optinv.cli.outputs import check_outputs
from optinv.cli.progress import Bar, drawing
from optinv.cli.streams import Stream, reserved_stdout
from optinv.errors import Fault, InputError, OptinvWarning, RangeWarning, raise_faults
from optinv.show.terminal.layout import Page
from optinv.workers.overruns import overruns_told_once

_NO_MEMORY = "The memory ran out. Use fewer scenarios (--scenarios), or a shorter horizon."


class Invocation:
    """The block in which a command runs. It reads `--json`, `--quiet` and the output flags itself.

    Leaving it ends the command. An `InputError`, `interrupted` and `target_missed` decide how.
    """

    def __init__(self, context: typer.Context) -> None:
        self.interrupted = self.target_missed = False
        self.flags = given_flags(context)
        self._interrupts = Interrupts()
        self._faults: list[Fault] = []
        self.saved: list[Path] = []
        self._warned: set[str] = set()
        self._has_shown, self._began = False, context.obj or time.perf_counter()

    def __enter__(self) -> Self:
        self._err = Stream(sys.stderr)
        if faults := list(flag_faults(self.flags)):
            self._faults += map(Fault, faults)
            raise typer.Exit(self._conclude())
        with contextlib.ExitStack() as stack:
            self._out = Stream(stack.enter_context(reserved_stdout()))
            stack.enter_context(self._interrupts.watched())
            stack.enter_context(warnings.catch_warnings())
            warnings.showwarning = self.warn
            stack.enter_context(overruns_told_once())
            warnings.simplefilter("always", OptinvWarning)
            if self._out.is_same_as(self._err) and not self.flags.get("--json"):
                warnings.simplefilter("ignore", RangeWarning)  # the result's notes repeat it
            self._restore = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.interrupted |= self._interrupts.pressed or isinstance(error, KeyboardInterrupt)
        with self._restore:
            if isinstance(error, InputError):
                self._faults += error.faults
            elif isinstance(error, MemoryError):
                self._faults.append(Fault(_NO_MEMORY))
            elif error and not self.interrupted:  # in an import, Ctrl-C can become another error
                return
            raise typer.Exit(self._conclude())

    @property
    def seconds(self) -> float:
        """Since the command began."""
        return float(time.perf_counter() - self._began)

    @property
    def has_failed(self) -> bool:
        return bool(self._faults)

    def refuse(self, *flags: str, why: str) -> None:
        raise_faults(f"{flag} {why}" for flag in flags if self.flags.get(flag))

    def ignore(self, *flags: str, why: str) -> None:
        for flag in filter(self.flags.get, flags):
            self.warn(f"{flag} is ignored: it {why}")

    def check_outputs(self, inputs: Iterable[Path], *, folder: str | None = None) -> None:
        """Refuse the output flags' paths before the work. The flag `folder` names one for runs."""
        check_outputs(self.flags, list(inputs), folder)

    @contextlib.contextmanager
    def working(self) -> Iterator[Bar]:
        """Around the long part of a command. What follows it is protected from Ctrl-C."""
        self._interrupts.raise_if_pressed()
        is_watched = self._err.isatty() and not self.flags.get("--quiet")
        with drawing(self._err) if is_watched else contextlib.nullcontext(lambda *_: None) as draw:
            yield Bar(draw, self._interrupts)
            self._interrupts.protect()

    @contextlib.contextmanager
    def preparing(self, time_limit: float | None) -> Iterator[None]:
        """Around work that comes before the search can tell whether its time limit will hold."""
        message = "Preparing the model takes over half of the time limit, which may be overrun."
        patience = max(time_limit or 0.0, SHORTEST_TIME_LIMIT) / 2 - self.seconds
        timer = threading.Timer(min(patience, threading.TIMEOUT_MAX), self.warn, [message])
        if time_limit is not None:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()

    @contextlib.contextmanager
    def going_on(self, subject: str = "") -> Iterator[None]:
        """An `InputError` in this block does not stop the rest, and is told at the end."""
        try:
            yield
        except InputError as error:
            self.fail(subject, str(error))

    def fail(self, subject: str, message: str) -> None:
        self._faults += [Fault(line, subject) for line in message.split("\n")]

    def save(self, path: Path | None, write: Callable[[Path], object]) -> Path | None:
        """Returns `path` if there is one, and it was written."""
        if path is not None:
            with self.going_on():
                write(path)
                self.saved.append(path)
                return path
        return None

    def show(self, document: Mapping[str, Any], page: Page) -> None:
        """Print the result: `document` with `--json`, and else `page`."""
        if self.flags.get("--json"):
            from optinv.files.results.result_file import json_text

            # ASCII alone, so that it is valid in whatever encoding it is written and read.
            self._out.write(re.sub(r"[^\0-~]+", _json_escapes, json_text(document)))
        else:
            self._out.show(self._out.layout.lines(page))
        self._has_shown = True
        if failure := self._out.failure:
            reason = (failure.strerror or str(failure)).lower()
            self.fail("standard output", f"cannot be written: {reason}.")

    def warn(self, message: object, *_: object, **__: object) -> None:
        """Say it once. This also stands in for `warnings.showwarning`."""
        if str(message) not in self._warned and not self.flags.get("--quiet"):
            self._warned.add(str(message))
            self._err.say("warning", str(message), "yellow")

    def _conclude(self) -> ExitCode:
        saved = [] if self.flags.get("--quiet") else self.saved
        if self._has_shown and (saved or self._faults) and self._out.is_same_as(self._err):
            self._err.write("\n")
        for path in saved:
            self._err.say("", f"Saved {path}")
        if self._faults:
            self._err.say("error", str(InputError(*self._faults)), "red")
        if self.interrupted and not self._has_shown:
            self._err.say("", "Interrupted before there was a result to show.")
        if self.interrupted:
            return ExitCode.INTERRUPTED
        if self._faults:
            return ExitCode.BAD_INPUT
        return ExitCode.TARGET_MISSED if self.target_missed else ExitCode.DONE


def _json_escapes(found: re.Match[str]) -> str:
    return json.dumps(found[0])[1:-1]
