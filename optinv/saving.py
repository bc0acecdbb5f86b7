"""Write files so that nothing is lost: whole or not at all, and never over an input."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from optinv.errors import listing, refusal

StrPath: TypeAlias = str | os.PathLike[str]


def check_output(
    path: StrPath, *, inputs: Iterable[StrPath] = (), suffixes: Collection[str] = ()
) -> Path:
    """Refuse a path that cannot be written, or that is one of `inputs`. Call it before the work."""
    path = Path(path)
    with _reporting(path):
        if suffixes and path.suffix.lower() not in suffixes:
            choice = listing(list(suffixes), last="or")
            raise refusal(path, f"the name must end in {choice}, which chooses the format.")
        if any(_same_file(path, Path(other)) for other in inputs):
            raise refusal(path, "this is an input, and would be overwritten; choose another name.")
        probe = _temporary_beside(_target(path))
        probe.touch(exist_ok=False)
        probe.unlink()
    return path


@contextlib.contextmanager
def atomic_file(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once all of it is on the disk, and not before."""
    path = Path(path)
    with _reporting(path):
        target = _target(path)
        temporary = _temporary_beside(target)
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_bytes(path: StrPath, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def write_text(path: StrPath, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def _target(path: Path) -> Path:
    """The file to replace: a symbolic link stays, and leads to the new content."""
    target = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a device or a pipe"
        raise refusal(path, f"this is {kind}; give the name of a file.")
    if not target.parent.is_dir():
        raise refusal(path, f"there is no folder {path.parent}; create it, or choose another.")
    if target.exists() and not os.access(target, os.W_OK):
        raise refusal(path, "this file is read-only; allow writing, or choose another name.")
    return target


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")


def _same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return os.path.realpath(path) == os.path.realpath(other)


@contextlib.contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            reason, remedy = "the disk is full", "Free some space, or write elsewhere"
        else:
            reason = (error.strerror or str(error)).lower()
            remedy = "Close it if another program has it open, or write elsewhere"
        message = f"cannot be written: {reason}. Any earlier file is as it was. {remedy}."
        raise refusal(path, message) from error
