"""What the contracts share."""

import contextlib
import random
import warnings
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from optinv.errors import InputError, RangeWarning


def require(holds: object, message: str) -> None:
    """Like assert, which `python -O` would remove."""
    if not holds:
        raise AssertionError(message)


@contextlib.contextmanager
def as_failure(subject: object) -> Iterator[None]:
    """Where optinv refuses what the plug-in did, the test fails with that message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RangeWarning)
            yield
    except InputError as error:
        raise AssertionError(f"On {subject!r}: {error}") from error


def run_all(contract: object) -> None:
    """Run every test of a contract, and report all that fail at once."""
    failures = []
    for name in dir(contract):
        if name.startswith("test_"):
            try:
                getattr(contract, name)()
            except AssertionError as error:
                failures.append(f"{name}: {error}")
    require(not failures, "\n".join(failures))


def pickled_copy(plugin: Any) -> Any:
    try:
        return cloudpickle.loads(cloudpickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"It cannot be sent to a study's workers ({error}); keep only plain settings on it."
        ) from error


def snapshot(value: Any, depth: int = 3) -> Any:
    """What an object holds now, in a form that compares by value."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, dict):
        return {key: snapshot(item, depth) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [snapshot(item, depth) for item in value]
    if isinstance(value, np.random.Generator):
        return snapshot(dict(value.bit_generator.state))
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if hasattr(value, "__dict__") and not callable(value):
        return snapshot(vars(value), depth - 1) if depth else id(value)
    return repr(value)


def global_random_state() -> Any:
    return snapshot([random.getstate(), np.random.get_state()])  # noqa: NPY002
