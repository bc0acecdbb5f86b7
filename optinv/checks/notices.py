"""Warnings about the input, which are also kept, so that a result can carry them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from optinv.errors import InputWarning

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("notices", default=())


def notify(message: str, *, stacklevel: int) -> None:
    """Give an `InputWarning`. `stacklevel` counts from the caller, as in `warnings.warn`."""
    for notices in _collectors.get():
        notices.append(message)
    warnings.warn(message, InputWarning, stacklevel=stacklevel + 1)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """The messages that `notify` gets within the block, whatever the warning filters are."""
    notices: list[str] = []
    token = _collectors.set((*_collectors.get(), notices))
    try:
        yield notices
    finally:
        _collectors.reset(token)
