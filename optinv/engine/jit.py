"""How functions are compiled with Numba, and how their cached code is kept fresh.

Numba stamps a cache with the function's own file alone, though the machine code also holds every
function and constant that it uses. So the cache's files are named after all of those sources.
"""

import hashlib
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"(?:from|import) (optinv[\w.]*)(?: import (\([^)]*\)|.*))?")

_COMPILE = """
import gc, importlib, pickle, sys
gc.disable()
sys.path[:] = sys.argv[1:]
module, name, signature = pickle.load(sys.stdin.buffer)
getattr(importlib.import_module(module), name).compile(signature)
"""


class _Cache(FunctionCache):  # type: ignore[misc]
    """A file that is damaged, or cannot be written, only costs time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*arguments)


def compiled(function: Function) -> Function:
    """Compile on first use, free of the GIL, and keep the result on disk where that is safe."""
    # No sources to read, no folder to write to, or a Numba that names its files in another way.
    with suppress(OSError, RuntimeError, AttributeError):
        digest = sources_digest(function.__module__)
        function.__qualname__ += f"_{digest}"
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher._cache = _Cache(function)
        if digest in dispatcher._cache._impl.filename_base:
            _remove_outdated(Path(dispatcher.stats.cache_path), function.__module__, digest)
            return cast(Function, dispatcher)
    return cast(Function, numba.njit(**_OPTIONS)(function))


@contextmanager
def compiling_elsewhere(function: Any, *arguments: Any) -> Iterator[None]:
    """Have another process fill the cache for this call meanwhile, since Numba uses one core.

    If that fails, the call just compiles as usual.
    """
    child = None
    if (os.cpu_count() or 1) > 1 and is_yet_to_be_cached(function):
        signature = tuple(map(numba.typeof, arguments))
        task = pickle.dumps((function.__module__, function.__name__, signature))
        command = [sys.executable, "-P", "-c", _COMPILE, *map(str, sys.path)]
        with suppress(OSError):
            child = subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
            assert child.stdin
            with child.stdin:
                child.stdin.write(task)
    try:
        yield
    except KeyboardInterrupt:
        if child:
            child.kill()
        raise
    finally:
        if child:
            child.wait()


def is_yet_to_be_cached(function: Any) -> bool:
    if function.signatures or not (folder := function.stats.cache_path):
        return False
    return not any(Path(folder).glob(f"*{function.py_func.__qualname__}*.nbi"))


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, function: Any, memory: Any, inputs: Any, outputs: Any, t: Any) -> Any:
    """Call one of a kernel's functions. All arguments but `t` are addresses."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address = ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [address] * 3 + [ir.IntType(64)])
        pointers = [builder.inttoptr(argument, address) for argument in arguments[1:4]]
        builder.call(
            builder.inttoptr(arguments[0], signature.as_pointer()), [*pointers, arguments[4]]
        )

    return types.void(*[types.int64] * 5), generate


@cache
def sources_digest(module: str) -> str:
    """Of a module, all of the package that it imports however indirectly, and the compilers."""
    sources: dict[Path, bytes] = {}
    pending = [_ROOT.joinpath(*module.split(".")).with_suffix(".py")]
    while pending:
        if (path := pending.pop()) not in sources:
            sources[path] = path.read_bytes()
            pending += _imported_files(sources[path])
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for path in sorted(sources):
        digest.update(hashlib.sha256(sources[path]).digest())
    return digest.hexdigest()[:16]


def _imported_files(source: bytes) -> Iterator[Path]:
    for module, names in _IMPORT.findall(source):
        stem = _ROOT.joinpath(*module.decode().split("."))
        if stem.is_dir():
            members = (stem / f"{name.decode()}.py" for name in re.findall(rb"\w+", names))
            yield from filter(Path.exists, [stem / "__init__.py", *members])
        else:
            yield stem.with_suffix(".py")


@cache
def _remove_outdated(folder: Path, module: str, digest: str) -> None:
    for path in folder.glob(f"{module.rpartition('.')[2]}.*.nb[ic]"):
        if digest not in path.name:
            with suppress(OSError):
                path.unlink()
