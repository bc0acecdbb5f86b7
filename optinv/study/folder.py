"""A study's folder: `plan.jsonl` lists its runs, and `runs/` has a JSON file for each finished one.

Every file appears whole or not at all, and none is ever edited, so no lock is needed.
"""

import contextlib
import errno
import itertools
import json
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from optinv.errors import InputError, refusal
from optinv.results.result import Result
from optinv.saving import StrPath, atomic_file, check_output, write_text
from optinv.study.jobs import Entry, Outcome

STUDY_FORMAT = 1
_KIND = "optinv study"
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


class StudyFolder:
    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.plan_file, self.table_file = self.path / "plan.jsonl", self.path / "runs.csv"

    def open(self) -> list[Entry]:
        """Make the folder if need be, and return the runs of the study that it has now."""
        self._make(self.path)
        if self.plan_file.exists():
            entries = self.entries()
            earlier = list(itertools.islice(entries, 1))  # refuses a file that is not ours
            with contextlib.suppress(InputError):  # damage further down is about to be replaced
                earlier.extend(entries)
            return earlier
        if self.table_file.exists() and not (self.path / "runs").is_dir():
            message = "this is no study's table, and would be overwritten; choose another folder."
            raise refusal(self.table_file, message)
        return []

    @contextlib.contextmanager
    def scratch_file(self) -> Iterator[IO[bytes]]:
        """It vanishes with the process. The system's own place for such files may be memory."""
        check_output(self.plan_file)
        file = tempfile.TemporaryFile(dir=self.path)  # noqa: SIM115
        try:
            yield file
        finally:
            with contextlib.suppress(OSError):  # a full disk has been reported by the write
                file.close()

    def begin(self, name: str, entries: Iterable[Entry]) -> None:
        """Make this the folder's current study. The runs of earlier ones stay."""
        with atomic_file(self.plan_file) as file:
            file.write(_line({"format": STUDY_FORMAT, "kind": _KIND, "name": name}).encode())
            for entry in entries:
                file.write(_line(entry._asdict()).encode())

    def entries(self) -> Iterator[Entry]:
        """The runs of the current study, finished or not."""
        try:
            with self.plan_file.open("rb") as file:
                head = json.loads(file.readline())
                if head["kind"] != _KIND:
                    raise ValueError
                _require_known(head, self.plan_file)
                for line in file:
                    stated = json.loads(line)
                    yield Entry(*(stated[name] for name in Entry._fields))
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError):
            message = f"there is no {self.plan_file.name} here; give the folder that a study wrote."
            raise refusal(self.path, message) from None
        except OSError as error:
            raise _unreadable(self.plan_file, error) from error
        except _DAMAGE:
            raise refusal(
                self.plan_file,
                "this is not a study's plan, or it is damaged. Move it away and run the study "
                "again; its finished runs are kept.",
            ) from None

    def load(self, key: str) -> Result | Outcome | None:
        """A run's result, or its failure. A damaged file counts as missing, so it is made again."""
        path = self._file(key)
        try:
            record = json.loads(path.read_bytes())
            _require_known(record, path)
            if record["run"]["key"] != key:
                return None
            if record["result"] is not None:
                return Result.from_dict(record["result"])
            return Outcome(None, str(record["error"]), record["traceback"], record["transient"])
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError, *_DAMAGE):
            return None
        except OSError as error:
            raise _unreadable(path, error) from error

    def save(self, entry: Entry, outcome: Outcome) -> None:
        """A result that another runner has saved meanwhile stands."""
        if not isinstance(self.load(entry.key), Result):
            path = self._file(entry.key)
            self._make(path.parent)
            record = {"format": STUDY_FORMAT, "run": entry._asdict(), **outcome._asdict()}
            write_text(path, _line(record))

    def _file(self, key: str) -> Path:
        return self.path / "runs" / key[:2] / f"{key}.json"

    def _make(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise refusal(folder, "this is a file; a study needs a folder.") from None
        except OSError as error:
            raise refusal(
                folder,
                f"this folder cannot be made: {_reason(error)}. Any finished runs are kept; mend "
                "that and run the study again, or choose another folder.",
            ) from error


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":")) + "\n"


def _require_known(record: dict[str, Any], path: Path) -> None:
    if record["format"] > STUDY_FORMAT:
        message = f"format is {record['format']}, and this optinv reads up to {STUDY_FORMAT}"
        raise refusal(path, f"{message}; upgrade it.")


def _reason(error: OSError) -> str:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    return "the disk is full" if full else (error.strerror or str(error)).lower()


def _unreadable(path: Path, error: OSError) -> InputError:
    return refusal(path, f"cannot be read: {_reason(error)}.")
