"""Say where in a user's own code something went wrong."""

import contextlib
import inspect
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from optinv.checks.notices import notify
from optinv.errors import Fault, InputError

_PACKAGE = Path(__file__).parents[1]


@contextlib.contextmanager
def located(kind: type[InputError] = InputError) -> Iterator[None]:
    """Raise what the user's code raises as `kind`, with its file and line.

    The original stays as the cause. An error that never passed through such code is left alone.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        if not (place := _place(error)):
            raise
        if isinstance(error, InputError):
            faults = (replace(fault, place=fault.place or place) for fault in error.faults)
            raise type(error)(*faults) from error
        text = error.msg if isinstance(error, SyntaxError) else str(error)
        raise kind(Fault(f"{type(error).__name__}: {text}".removesuffix(": "), place)) from error


def place_of(method: Callable[..., object]) -> str:
    """Where a user's method begins, for a fault in what it returned."""
    code = getattr(method, "__code__", None)
    if code is None or Path(code.co_filename).is_relative_to(_PACKAGE):
        return ""
    return f"{_short(code.co_filename)}, line {code.co_firstlineno}"


@contextlib.contextmanager
def returned_by(method: Callable[..., object], kind: type[InputError]) -> Iterator[None]:
    """As `located`, for a block that calls a user's method and then checks what it returned."""
    try:
        with located(kind):
            yield
    except InputError as error:
        if not (place := place_of(method)) or all(fault.place for fault in error.faults):
            raise
        faults = (replace(fault, place=fault.place or place) for fault in error.faults)
        raise kind(*faults) from error.__cause__
    except TypeError as error:
        name = getattr(method, "__name__", "")
        if not (place := place_of(method)) or f"{name}() " not in str(error):
            raise
        wanted = _inherited(getattr(method, "__self__", None), name)
        raise kind(Fault(f"{error}; define it as {name}({wanted}).", place)) from error


def warn_of_misspelt_hooks(plugin: object, hooks: Sequence[str]) -> None:
    """Of a user's own members that look like a hook which is left as it was inherited."""
    users = [kind for kind in type(plugin).__mro__ if not is_ours(kind)]
    own = {key for kind in users for key in vars(kind) if not key.startswith("_")}
    settings = getattr(plugin, "__dataclass_fields__", {})
    for key in sorted(own - {*hooks} - settings.keys()):
        for hook in get_close_matches(key, [hook for hook in hooks if hook not in own], 1, 0.75):
            name = type(plugin).__qualname__
            notify(f"{name} has {key}, which no search reads. Did you mean {hook}?", stacklevel=4)


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("optinv.")


def _inherited(plugin: object, name: str) -> str:
    """The arguments of a method, as the contract has it."""
    ours = (kind for kind in type(plugin).__mro__ if is_ours(kind) and hasattr(kind, name))
    return next((", ".join(inspect.signature(getattr(k, name)).parameters) for k in ours), "...")


def _place(error: BaseException) -> str:
    """The last line reached in the first file outside optinv: later files are its libraries."""
    if isinstance(error, SyntaxError) and error.filename and Path(error.filename).is_file():
        return f"{_short(error.filename)}, line {error.lineno or 1}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE)
        and not frame.filename.startswith(("<frozen", "<string>"))
    ]
    if not frames:
        return ""
    last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    return f"{_short(last.filename)}, line {last.lineno}"


def _short(filename: str) -> str:
    path = Path(filename)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
