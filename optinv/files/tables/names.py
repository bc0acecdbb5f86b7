"""Tidy the text of a cell, and find the name that it means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from optinv.errors import nearest, show

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\ufeff\u200b\u200e\u200f]")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]+")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")


def tidy(text: str) -> str:
    """Without outer spaces and invisible characters, and with accents joined to their letters."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _CONTROLS.sub(" ", _INVISIBLE.sub("", text))).strip()


def natural(text: str) -> tuple[str, str]:
    """A sort key that puts "2" before "10", so that the order of the rows does not matter."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text), text


def hint(text: str, known: Iterable[str]) -> str:
    """A question to append to a message, if there is a name to ask about."""
    return f" Did you mean {show(name)}?" if (name := nearest(text, known)) else ""


def _folded(name: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", tidy(name)).casefold().split())
    return _LEADING_ZEROS.sub("", plain)


class Names:
    """Known names. A spelling that differs only in letter case, in spacing, or in the leading
    zeros that a spreadsheet drops, still finds its name, provided that it fits only one.
    """

    def __init__(self, names: Iterable[object] = ()) -> None:
        self._exact = {name: name for name in names if isinstance(name, str)}
        self._tidied = {tidy(name): name for name in self._exact}
        self._folded = defaultdict(list)
        for name in self._exact:
            self._folded[_folded(name)].append(name)

    @property
    def all(self) -> list[str]:
        return list(self._exact)

    def find(self, text: str) -> str | None:
        if name := self._exact.get(text) or self._tidied.get(text):
            return name
        fitting = self._folded.get(_folded(text), [])
        return fitting[0] if len(fitting) == 1 else None
