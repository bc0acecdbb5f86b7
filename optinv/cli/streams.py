"""Standard output and standard error, whatever they are connected to."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, TextIO, cast

from optinv.show.terminal.layout import Layout, Line

if TYPE_CHECKING:
    from rich.console import Console


class Stream:
    """Writing never raises. `failure` holds the error, unless the reader had only gone away."""

    def __init__(self, file: TextIO | None) -> None:
        self._file = file or io.StringIO()
        self.failure: OSError | None = None
        self.encoding = getattr(file, "encoding", None) or "utf-8"
        self.layout = Layout(self.console.width if self.isatty() else None, self.encoding)

    @cached_property
    def console(self) -> "Console":
        from rich.console import Console

        return Console(file=cast(TextIO, self), force_terminal=self.isatty())

    def show(self, lines: Iterable[Line]) -> None:
        if not self.isatty():  # without colours, Rich is not worth its import
            self.write("\n".join(line.text for line in lines) + "\n")
            return
        from rich.text import Text

        text = Text("\n").join(Text(line.text, line.style) for line in lines)
        self.console.print(text, soft_wrap=True)

    def say(self, kind: str, message: str, style: str = "") -> None:
        """A message under a word such as "error". Each of its lines starts a new one."""
        first = f"{kind}: " if kind else ""
        parts = (
            part for line in message.split("\n") for part in self.layout.wrapped(line, first, "  ")
        )
        self.show(Line(part, style) for part in parts)

    def is_same_as(self, other: "Stream") -> bool:
        with contextlib.suppress(OSError, ValueError):
            own, others = os.fstat(self.fileno()), os.fstat(other.fileno())
            if own.st_ino:
                return os.path.samestat(own, others)
            return self.isatty() and other.isatty()  # Windows numbers no console and no pipe
        return False

    # What Rich needs of a file.

    def write(self, text: str) -> None:
        try:
            self._file.write(text)
            self._file.flush()
        except OSError as error:
            is_closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
            is_gone = isinstance(error, BrokenPipeError) or is_closed_on_windows
            self.failure = None if is_gone else error
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self.fileno())  # or Python fails again as it exits

    def flush(self) -> None:
        """Each write is flushed already."""

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()


@contextlib.contextmanager
def reserved_stdout() -> Iterator[TextIO | None]:
    """Standard output, for the caller alone.

    Meanwhile, what a plug-in, a solver or a worker process prints goes to standard error.
    """
    stdout = sys.stdout
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        if stdout is sys.__stdout__ and stdout is not None and sys.__stderr__ is not None:
            stdout.flush()
            stdout = stack.enter_context(os.fdopen(os.dup(1), "w", encoding=stdout.encoding))
            stack.callback(os.dup2, stdout.fileno(), 1)
            os.dup2(2, 1)
        yield stdout
