"""A digest of all that an object is, its user's code included, that is the same in any process.

A pickle would not do: it names code without its content, and its bytes vary from run to run.
"""

import contextlib
import copyreg
import dataclasses
import dis
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, GeneratorType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from optinv.checks.user_code import is_ours
from optinv.first_release import FIRST_MODULES, added_fields, first_fields

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
# Windows keeps the compiled modules apart.
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")), Path(sys.base_exec_prefix, "DLLs")

# What Python keeps in a class beside its behaviour. Some of it appears only with use.
_BOOKKEEPING = frozenset(
    [
        *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__"),
        *("__firstlineno__", "__slotnames__", "_abc_impl"),
        *("__dataclass_fields__", "__dataclass_params__"),
    ]
)


class Fingerprint(NamedTuple):
    """`modules` are the user's own that the object needs, which no other machine will have."""

    digest: str
    modules: frozenset[str]


def state_digest(value: object) -> str:
    """For noticing a change within this process, which an edit to a source file is not."""
    return fingerprint(value, sources=False).digest


def fingerprint(value: object, *, sources: bool = True) -> Fingerprint:
    reader = _Reader(sources)
    reader.add(value)
    return Fingerprint(reader.hash.hexdigest(), frozenset(reader.modules - {"__main__"}))


class _Reader:
    def __init__(self, sources: bool) -> None:
        self._sources = sources
        self.hash = hashlib.blake2b(digest_size=16)
        self.modules: set[str] = set()
        self._open: list[int] = []
        self._code: dict[int, tuple[int, object]] = {}  # holds the object, so its id stays its own

    def add(self, value: Any) -> None:
        kind = type(value)
        if kind in _ATOMS:
            self.hash.update(f"{value!r},".encode())
        elif id(value) in self._code:
            self.hash.update(f"code {self._code[id(value)][0]},".encode())
        elif id(value) in self._open:
            self.hash.update(f"cycle {self._open.index(id(value))},".encode())
        elif kind is np.ndarray and not value.dtype.hasobject:
            self.hash.update(f"array {value.dtype} {value.shape}".encode())
            self.hash.update(value.tobytes())
        else:
            if isinstance(value, type | FunctionType | ModuleType):
                self._code[id(value)] = len(self._code), value
            self._open.append(id(value))
            self.hash.update(f"{kind.__name__}(".encode())
            for part in self._parts(value):
                self.add(part)
            self.hash.update(b")")
            self._open.pop()

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (list, tuple):
            yield from value
        elif kind in (dict, MappingProxyType):
            yield from value.items()
        elif kind in (set, frozenset):
            members = sorted(fingerprint(member, sources=self._sources) for member in value)
            self.modules.update(*(member.modules for member in members))
            yield from (member.digest for member in members)
        elif isinstance(value, type | FunctionType):
            yield from self._definition(value)
        elif isinstance(value, ModuleType):
            yield self._origin(value.__name__)
            if _is_users(value.__name__):
                yield {name: v for name, v in vars(value).items() if not name.startswith("__")}
        elif kind is CodeType:
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif kind is GeneratorType:
            yield value.gi_code
            if frame := value.gi_frame:
                yield frame.f_lasti, dict(frame.f_locals)
        elif kind is property:
            yield value.fget
        elif dataclasses.is_dataclass(value) and is_ours(kind):
            yield kind.__qualname__  # its fields alone: cached properties come and go
            yield from (getattr(value, name) for name in first_fields(value))
            yield from sorted(added_fields(value).items())
        elif hasattr(kind, "__get__") and hasattr(value, "__wrapped__"):
            yield value.__wrapped__  # static and class methods, caches, compiled functions
        else:
            yield kind
            yield from _state(value)

    def _definition(self, value: Any) -> Iterator[Any]:
        """Installed code by its name and version; the user's own by what it does."""
        yield value.__qualname__
        yield self._origin(FIRST_MODULES.get(value.__module__, value.__module__))
        if not _is_users(value.__module__) and "<" not in value.__qualname__:
            return
        if isinstance(value, type):
            yield value.__bases__
            yield {name: v for name, v in vars(value).items() if name not in _BOOKKEEPING}
            return
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__, vars(value))
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                yield cell.cell_contents
        for step in _instructions(value.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in value.__globals__:
                yield value.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME" and self._sources:
                yield _imported_source(step.argval)

    def _origin(self, module: str | None) -> tuple[object, ...]:
        """A script's own text is left out, so that it can ask for more runs and keep the old."""
        top = (module or "").partition(".")[0]
        if (
            module is None
            or not self._sources
            or top in ("optinv", "__main__")
            or _is_standard(module)
        ):
            return (module,)
        source = _source_digest(_file(module))
        if _is_users(module):
            self.modules.add(module)
            return (source,)
        return module, source, str(getattr(sys.modules.get(top), "__version__", None))


def _state(value: Any) -> Iterator[Any]:
    """What `pickle` would keep. Locks, files and the like have nothing to keep."""
    reduce: Any = copyreg.dispatch_table.get(type(value), lambda v: v.__reduce_ex__(4))
    try:
        reduced = reduce(value)
    except Exception:
        return
    for part in [reduced] if isinstance(reduced, str) else reduced:
        yield list(part) if isinstance(part, Iterator) else part


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported_source(module: str) -> str | None:
    """For an import inside a function, which need not have happened yet."""
    if module.partition(".")[0] != "optinv":
        with contextlib.suppress(ImportError, ValueError):
            if (spec := importlib.util.find_spec(module)) and spec.origin:
                return _source_digest(Path(spec.origin))
    return None


def _file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file else None


def _is_installed(file: Path) -> bool:
    return "site-packages" in file.parts or "dist-packages" in file.parts


def _is_standard(module: str) -> bool:
    if (file := _file(module)) is None:
        return module.partition(".")[0] in sys.stdlib_module_names
    return any(map(file.is_relative_to, _STANDARD_LIBRARY)) and not _is_installed(file)


def _is_users(module: str | None) -> bool:
    if module is None or module == "__main__":
        return True
    if module.partition(".")[0] == "optinv" or _is_standard(module):
        return False
    return (file := _file(module)) is None or not _is_installed(file)


def _source_digest(file: Path | None) -> str | None:
    if file and file.suffix == ".py":
        with contextlib.suppress(OSError):
            return hashlib.blake2b(file.read_bytes(), digest_size=16).hexdigest()
    return None
