"""Ctrl-C ends the search, but not the saving and printing of what was found."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_HELD_BACK = b"\nFinishing, so that the result is not lost. Press Ctrl-C again to give it up.\n"


class Interrupts:
    """The first Ctrl-C raises `KeyboardInterrupt`. After it, or after `protect`, it takes two."""

    def __init__(self) -> None:
        self.pressed = False
        self._is_protecting = False

    def protect(self) -> None:
        self._is_protecting = True

    def raise_if_pressed(self) -> None:
        """Python drops an exception that lands in a destructor or in a callback from C."""
        if self.pressed:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not is_ours or threading.current_thread() is not threading.main_thread():
            yield
            return
        report_dropped = sys.unraisablehook

        def report_others(dropped: Any) -> None:
            if dropped.exc_type is not KeyboardInterrupt:
                report_dropped(dropped)

        sys.unraisablehook = report_others
        signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = report_dropped

    def _handle(self, *_: object) -> None:
        self.pressed = True
        self._is_protecting = not self._is_protecting
        if self._is_protecting:
            raise KeyboardInterrupt
        with contextlib.suppress(OSError):
            os.write(2, _HELD_BACK)  # sys.stderr may be in the middle of a write
