"""The errors and warnings that users see, and the wording that they share."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_FAULTS_SHOWN = 50


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input: where it is, and the value, rule and remedy.

    A fault in a model's nodes or links carries the `table` and the zero-based `entries`, so that
    a file reader can replace `place` with the file's own row numbers.
    """

    message: str
    place: str = ""
    table: str = ""
    entries: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """The input cannot be used. The message has a line for each fault, up to 50.

    Attributes:
        faults: Everything that was found wrong. Each has a `message`, and a `place` that may be
            empty.
    """

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_FAULTS_SHOWN]]
        if len(self.faults) > _FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - _FAULTS_SHOWN} more faults.")
        return "\n".join(lines)


class UnsupportedProblemError(InputError):
    """An optimiser cannot take this problem. The message names one that can."""


class PolicyError(InputError):
    """A policy breaks the contract. The message says what to write instead."""


class OptinvWarning(UserWarning):
    """The base of every warning that optinv gives."""


class TimeLimitWarning(OptinvWarning):
    """Work that cannot be cut short is expected to take longer than the time limit."""


class InputWarning(OptinvWarning):
    """The input was usable, but something in it was corrected or ignored."""


class RangeWarning(OptinvWarning):
    """An answer sits on the upper end of its range, so a wider range may hold a better one."""


def refusal(place: object, message: str) -> InputError:
    return InputError(Fault(message, str(place)))


def raise_faults(faults: Iterable[Fault | str]) -> None:
    """Raise one error with all the faults, if there are any."""
    if found := list(faults):
        raise InputError(*found)


def show(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, str):
        return f'"{value}"' if len(value) <= 60 else f'"{value[:57]}..."'
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:60]


def listing(words: Sequence[object], *, most: int = 8, last: str = "and") -> str:
    """`a, b and c`, cut short after `most` words."""
    shown = [str(word) for word in words[:most]]
    if len(words) > most:
        shown.append(f"{len(words) - most} more")
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def nearest(text: str, known: Iterable[str]) -> str | None:
    """The known name that `text` may be a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(text[:100].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggest(name: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choice."""
    options = list({option.casefold(): option for option in known}.values())
    if (meant := nearest(str(name), options)) is not None:
        return f"Did you mean {show(meant)}?"
    if not options:
        return "Remove it."
    return f"Use {listing([show(option) for option in options], most=12, last='or')}."
