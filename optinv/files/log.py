"""What a reader finds on its way, kept so that all of it can be told at once."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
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
    asides: list[str] = field(default_factory=list)  # warnings that concern one item alone
    in_own_words: Callable[[str], str] = str  # for a file that is not TOML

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
        for notice in dict.fromkeys(self.notices + self.asides):
            notify(self.in_own_words(notice), stacklevel=4)
        raise_faults(dict.fromkeys(reworded(fault, self.in_own_words) for fault in self.faults))


def reworded(fault: Fault, in_own_words: Callable[[str], str]) -> Fault:
    return replace(fault, message=in_own_words(fault.message))
