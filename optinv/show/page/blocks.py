"""What a page is made of. All of it is plain text, which the template escapes, but for the SVG."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

from optinv.results.records import Tone
from optinv.show.plots.canvas import WIDTH

# A table is folded past the first number of rows, and cut short past the second.
_OPEN_ROWS, _MOST_ROWS = 30, 5000

# Scaled to a phone, a laptop's figure would have 5-pixel text, so each is drawn for both.
_PHONE_WIDTH = 3.4
_PHONE_CHARACTERS, _NAME_CHARACTERS = 39, 11


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str = ""


class Check(NamedTuple):
    """One reason to trust the answer, or not to."""

    tone: Tone
    title: str
    text: str


@dataclass(frozen=True)
class Table:
    """A header and its rows. The first `words` columns hold text, and the others numbers."""

    rows: Sequence[Sequence[str]]
    title: str = ""
    words: int = 1
    folded: bool = False
    remark: str = ""

    @property
    def body(self) -> Sequence[Sequence[str]]:
        return self.rows[1 : 1 + _MOST_ROWS]

    @property
    def left_out(self) -> int:
        return len(self.rows) - 1 - len(self.body)

    @property
    def stacks(self) -> bool:
        """Whether a phone is too narrow for it, even with its cells wrapped at their spaces."""
        numbers = list(zip(*self.rows, strict=True))[self.words :]
        widths = (max(map(len, " ".join(column).split()), default=0) + 1 for column in numbers)
        return _NAME_CHARACTERS * self.words + sum(widths) > _PHONE_CHARACTERS

    @property
    def is_folded(self) -> bool:
        return self.folded or len(self.body) > _OPEN_ROWS


@dataclass(frozen=True)
class Picture:
    """`draw` takes the `width` in inches, as every plot does."""

    draw: Callable[..., Figure]
    caption: str

    def svg(self, name: str, *, phone: bool) -> Markup:
        """The figure as an element of the page, whose ids `name` keeps apart from the others'."""
        # Text stays text, for the browser's fonts. A page looks the same under any matplotlibrc.
        settings = {"svg.fonttype": "none", "svg.hashsalt": f"{name}/{phone}"}
        buffer = io.StringIO()
        with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            figure = self.draw(width=_PHONE_WIDTH if phone else WIDTH)
            figure.savefig(buffer, format="svg", dpi=160, transparent=True)
        return Markup(_trimmed(buffer.getvalue()))


Block: TypeAlias = str | Table | Picture


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Page:
    """The `first` sections stand before the checks. `about` says how to run it again."""

    kind: str
    title: str
    answer: str
    tiles: Sequence[Tile] = ()
    first: Sequence[Section] = ()
    checks: Sequence[Check] = ()
    sections: Sequence[Section] = ()
    about: dict[str, str] = field(default_factory=dict)


def _trimmed(svg: str) -> str:
    """Without what a page has no use for. Each pattern opens a tag, so that none matches a name."""
    view = re.search(r'<svg [^>]*(viewBox="[^"]*")', svg)
    assert view is not None
    body = svg[svg.index("</style>") + len("</style>") :]
    body = re.sub(r'<(g|image)([^>]*?) id="[^"]*"', r"<\1\2", body)
    body = re.sub(r"<(?:path|use|rect|text)\s[^>]*>", lambda tag: _compact(tag[0]), body)
    return f"<svg {view[1]}><defs>" + re.sub(r">\s*\n\s*<", "><", body)


def _compact(tag: str) -> str:
    tag = re.sub(r"font-family: [^;]*?(; |(?=\"))", "", re.sub(r"\s+", " ", tag))
    return re.sub(r"(\.\d\d)\d+", r"\1", tag)
