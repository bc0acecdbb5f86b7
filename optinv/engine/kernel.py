"""Compile a program to machine code, and keep it: in memory and on disk."""

import contextlib
import ctypes
import hashlib
import math
import os
import platform
import tempfile
import threading
import weakref
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from optinv.arrays import Floats
from optinv.engine.codegen import LANES, Shape, llvm_module
from optinv.engine.lowering import Lowering
from optinv.program.collector import collector_paused
from optinv.program.instructions import Program

_FILES_KEPT = 200
_DIGEST_BYTES = 32

# The small code model reaches each number without first loading its address. Elsewhere it is not
# safe: on Windows, llvmlite writes the ELF that its JIT needs only under its default.
_IS_SMALL = os.name != "nt" and platform.machine() == "x86_64"
_TARGET_OPTIONS = {"jit": True} | ({"reloc": "pic", "codemodel": "small"} if _IS_SMALL else {})

# Past this many steps, the processor's caches set the speed. Plain code in short functions, on
# vectors of the processor's own width, then runs as fast, and compiles in a third of the time.
_MANY_STEPS, _SHORT_FUNCTION = 30_000, 200

# The entries of a kernel's handle.
START, PERIOD, SUMS, FIRST_PARAMETER = range(4)

_compiling = threading.Lock()


class Kernel:
    """A program's machine code. `handle` is all that a driver needs to run it.

    It holds the addresses of `start` and `period`, the number of sums, and the first parameter's
    slot. The addresses are valid while this object lives.
    """

    @collector_paused()
    def __init__(self, program: Program, *, shared_inputs: bool) -> None:
        lowering = Lowering(program)
        is_plain = len(lowering.period.steps) > _MANY_STEPS
        shape = Shape(_own_width(), _SHORT_FUNCTION) if is_plain else Shape()
        text, numbers = llvm_module(lowering, shape, shared_inputs=shared_inputs)
        self._engine, addresses = loaded(text, numbers, ["start", "period"], is_plain=is_plain)
        # Were the engine collected in a cycle, LLVM's context might go first, and crash it.
        weakref.finalize(self, id, self._engine).atexit = False
        self.slots = lowering.slots
        self.sums = lowering.sums
        self.handle = np.array([*addresses, self.sums, lowering.first_parameter], dtype=np.int64)


def lane_array(*shape: int) -> Floats:
    """An empty array of shape (*shape, LANES), aligned as the kernels require."""
    size = LANES * math.prod(shape)
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(*shape, LANES)


def loaded(
    text: str, numbers: list[float], functions: list[str], *, is_plain: bool = False
) -> tuple[Any, list[int]]:
    """A module's engine, and the addresses of its functions, which are valid while that lives."""
    with _compiling:
        engine = _loaded(text, np.array(numbers, float).tobytes(), 0 if is_plain else 2)
        return engine, [engine.get_function_address(name) for name in functions]


@lru_cache(maxsize=32)
def _loaded(text: str, numbers: bytes, level: int) -> Any:
    context = llvm.create_context()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), _target_machine(level))
    engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(text, level)))
    engine.finalize_object()
    if numbers:
        ctypes.memmove(engine.get_global_value_address("numbers"), numbers, len(numbers))
    return engine


@lru_cache(maxsize=32)
def _object_code(text: str, level: int) -> bytes:
    compiler = llvmlite.__version__, llvm.llvm_version_info, level, _TARGET_OPTIONS
    key = f"{compiler} {llvm.get_process_triple()} {_processor()}\n{text}"
    path = _cache_folder() / f"{hashlib.sha256(key.encode()).hexdigest()}.kernel"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            with contextlib.suppress(OSError):
                os.utime(path)  # so that it is the last to be removed
            return stored[_DIGEST_BYTES:]
    module = llvm.parse_assembly(text, llvm.create_context())
    code: bytes = _target_machine(level).emit_object(module)
    with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
        _store(path, hashlib.sha256(code).digest() + code)
    return code


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".kernel", delete=False) as file:
        file.write(content)
    Path(file.name).replace(path)
    files = [entry for entry in os.scandir(path.parent) if entry.name.endswith(".kernel")]
    for old in sorted(files, key=lambda entry: -entry.stat().st_mtime)[_FILES_KEPT:]:
        Path(old).unlink()


def _cache_folder() -> Path:
    return Path(os.environ.get("OPTINV_CACHE_DIR") or platformdirs.user_cache_dir("optinv"))


@cache
def _processor() -> tuple[str, str]:
    """Name and features: this machine's, unless NUMBA_CPU_NAME or NUMBA_CPU_FEATURES is set."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = ""
        if name is None:
            with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system
                features = llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def _own_width() -> int:
    """How many numbers a vector register holds."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _target_machine(level: int) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=level, **_TARGET_OPTIONS)
