"""A `TimeLimitWarning` reaches the user once, however many runs give it, and wherever they run."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from optinv.errors import TimeLimitWarning

# Taken now: the threads of a Dask worker would else wrap each other's hooks without end.
_SHOW_ON_A_WORKER = warnings.showwarning


@contextmanager
def overruns_told_once() -> Iterator[None]:
    """Those that differ only in their seconds count as one."""
    show, told = warnings.showwarning, set[str]()

    def show_once(message: Warning | str, *details: Any, **named: Any) -> None:
        if isinstance(message, TimeLimitWarning):
            if (wording := re.sub(r"\d", "", str(message))) in told:
                return
            told.add(wording)
        show(message, *details, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show_once
        yield


@contextmanager
def overruns_held_back() -> Iterator[list[str]]:
    """On a worker: their texts, to be sent to the process that the user sees."""
    held: list[str] = []

    def hold(message: Warning | str, *details: Any, **named: Any) -> None:
        if isinstance(message, TimeLimitWarning):
            held.append(str(message))
        else:
            _SHOW_ON_A_WORKER(message, *details, **named)

    with warnings.catch_warnings(action="always", category=TimeLimitWarning):
        warnings.showwarning = hold
        yield held
