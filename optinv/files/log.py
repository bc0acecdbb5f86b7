"""What a reader finds on its way, kept so that all of it can be told at once."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from optinv.checks.notices import notify
from optinv.errors import Fault, InputError, raise_faults


@dataclass
class Log:
    """`faults` stop the reading, `notices` become warnings, and `notes` say what was understood."""

    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)

    def fault(self, place: str, message: str) -> None:
        self.faults.append(Fault(message, place))

    def notice(self, place: str, message: str) -> None:
        self.notices.append(f"{place}: {message}")

    def note(self, place: str, message: str) -> None:
        self.notes.append(f"{place}: {message}")

    @contextlib.contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        """Keep the faults of a step that fails, and go on. Those without a place get `place`."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.fault(fault.place or place, fault.message)

    def report(self) -> None:
        """Warn of each notice, then raise all the faults together."""
        for notice in dict.fromkeys(self.notices):
            notify(notice, stacklevel=4)
        raise_faults(dict.fromkeys(self.faults))
