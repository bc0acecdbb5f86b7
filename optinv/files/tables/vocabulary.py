"""What a header says: the role of its column, and its unit."""

import re
import unicodedata
from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from optinv.model.units import DIMENSIONS, read_unit

_BRACKET = r"\s*[(\[]([^()\[\]]*)[)\]]\s*$"
_UNIT = re.compile(rf"{_BRACKET}|\s*%\s*$|[\s_](?:in[\s_])?(?:days|weeks|months)$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+|[/%$€£¥₹]")
# Where a header such as LEADTIMEDAYS joins a unit to its name.
_JOINED = re.compile(
    r"^(annual|yearly|monthly|weekly|daily)(?=[a-z]{3})"
    r"|(?<=[a-z]{2})(?:(in)?(days|weeks|wks|months|hours)|(per)(day|week|month|year))$"
)
# Words that change a unit in a way that is not converted. They must not pass as part of a name.
_SCALES = {"%", "pct", "percent", "cent", "cents", "k", "thousands", "work", "working", "business"}
_SCALES |= {"wd", "bd", "workdays", "workingdays", "arbeitstage", "werktage"}
_LONGEST_COMPOUND = 48


def header_key(header: str) -> str:
    """`Lead Time (weeks)`, `lead_time` and `LeadTime` all give `leadtime`."""
    plain = unicodedata.normalize("NFKD", _UNIT.sub("", header[:200].casefold()))
    return "".join(filter(str.isalnum, plain))


def header_words(header: str) -> list[str]:
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", header[:200]))
    return [word.casefold() for word in _WORD.findall(plain)]


def split_unit(header: str) -> tuple[str, str]:
    """The key of a header's name, and its unit: in brackets, after "per", or among its words."""
    header = re.sub(r"(?i)(?<=[\s_])p\.? ?a\.?$", "per year", header[:200])
    bracket = re.search(_BRACKET, header)
    words = header_words(header[: bracket.start()] if bracket else header)
    words = [part for word in words for part in _JOINED.split(word) if part]
    cut = next((i for i, word in enumerate(words) if word in ("per", "/")), len(words))
    marked = [_is_unit_word(word) for word in words[:cut]]
    name = [
        word
        for word, is_unit, before_unit in zip(words, marked, [*marked[1:], False], strict=False)
        if not is_unit and not (word == "in" and before_unit)
    ]
    unit = [word for word, is_unit in zip(words, marked, strict=False) if is_unit] + words[cut:]
    return "".join(name), " ".join([*unit, bracket[1] if bracket else ""]).strip()


def _is_unit_word(word: str) -> bool:
    unit = read_unit(word)
    is_span = bool(unit.spans) and word not in ("period", "h", "y", "an")
    return is_span or bool(unit.currencies) or word in _SCALES


class Words:
    """Headers that are made of these words alone, joined or apart, with at least one head."""

    def __init__(self, heads: str = "", beside: str = "") -> None:
        self.heads, self.beside = heads.split(), beside.split()

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        any_word = "|".join(self.heads + self.beside)
        return re.compile(f"(?:{any_word})*?(?:{'|'.join(self.heads)})(?:{any_word})*")

    def make_up(self, key: str) -> bool:
        is_likely = len(key) <= _LONGEST_COMPOUND and any(head in key for head in self.heads)
        return is_likely and bool(self._pattern.fullmatch(key))

    def occur_in(self, header: str) -> bool:
        """Whether a head stands anywhere in the header. A short one must be a word of its own."""
        words = header_words(header)
        joined = "".join(words)
        return any(head in (joined if len(head) > 4 else words) for head in self.heads)


class Role(NamedTuple):
    """A column's other `names`, the likeliest first; and words for headers that are not listed."""

    names: str = ""
    compound: Words = Words()
    vague: Words = Words()


class Tier(IntEnum):
    LISTED = 0
    COMPOUND = 1
    VAGUE = 2


class Fit(NamedTuple):
    """How well a header fits a role: the least is the best."""

    tier: Tier
    rank: int
    role: str


class Vocabulary:
    def __init__(self, roles: Mapping[str, Role | str]) -> None:
        self.roles = {name: Role(r) if isinstance(r, str) else r for name, r in roles.items()}
        self._listed = {
            header_key(name): Fit(Tier.LISTED, rank, role)
            for role, spellings in self.roles.items()
            for rank, name in enumerate([role, *spellings.names.split()])
        }
        self._has_units = not self.roles.keys().isdisjoint(DIMENSIONS)

    def fit(self, header: str) -> Fit | None:
        if (found := self._fit(header_key(header))) or not self._has_units:
            return found
        found = self._fit(split_unit(header)[0])
        return found if found and found.role in DIMENSIONS else None

    def role(self, header: str) -> str | None:
        return found.role if (found := self.fit(header)) else None

    def _fit(self, key: str) -> Fit | None:
        if key in self._listed or not key.isalpha():
            return self._listed.get(key)
        for tier in (Tier.COMPOUND, Tier.VAGUE):
            for role, spellings in self.roles.items():
                if (spellings.vague if tier is Tier.VAGUE else spellings.compound).make_up(key):
                    return Fit(tier, 0, role)
        return None
