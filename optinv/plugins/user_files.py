"""Import a user's Python file so that its classes can travel to other machines."""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from optinv.checks.user_code import located
from optinv.errors import Fault, InputError, suggest


def import_file(path: Path) -> ModuleType:
    """Run the file, once for each content that it has. It may import the modules beside it."""
    source = _source(path)
    path = path.resolve()
    digest = hashlib.blake2b(bytes(path) + source, digest_size=8).hexdigest()
    if (name := f"optinv_plugin_{digest}") in sys.modules:
        return sys.modules[name]
    module = ModuleType(name)
    module.__file__ = str(path)
    before = set(sys.modules)
    sys.modules[name] = module  # dataclasses look their module up there
    sys.path.append(str(path.parent))  # last, so that a file called random.py hides nothing
    try:
        with located():
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.reverse()
        sys.path.remove(str(path.parent))
        sys.path.reverse()
        _pickle_by_value([name, *(new for new in set(sys.modules) - before if _beside(new, path))])
    return module


def _source(path: Path) -> bytes:
    try:
        if path.is_file():
            source = path.read_bytes()
            if b"\0" in source:  # as PowerShell writes it
                raise InputError(Fault("this is not UTF-8 text; save it as UTF-8.", str(path)))
            return source
        others = [other.name for other in path.parent.glob("*.py") if other.is_file()]
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise InputError(Fault(f"cannot be read: {reason}.", str(path))) from error
    remedy = suggest(path.name, others) if others else "Check its name and folder."
    raise InputError(Fault(f"there is no such file. {remedy}", str(path)))


def _beside(module: str, path: Path) -> bool:
    """Whether a module was found in the file's own folder, where no worker will find it."""
    top = module.partition(".")[0]
    file = Path(getattr(sys.modules[module], "__file__", None) or "")
    is_there = file == path.with_name(f"{top}.py") or file.is_relative_to(path.parent / top)
    return is_there and top != "optinv"


def _pickle_by_value(modules: list[str]) -> None:
    import cloudpickle

    for name in modules:
        if name in sys.modules:
            cloudpickle.register_pickle_by_value(sys.modules[name])
