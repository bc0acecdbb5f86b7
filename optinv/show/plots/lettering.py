"""Other people's names in a figure: always plain text, cut to fit, in a font that has them."""

import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FONT_SIZE = 9.0
SMALL_FONT_SIZE = 8.0

# In ems, for a character that the measuring font lacks: an ideograph, or the box in its place.
_UNKNOWN_WIDTH = 1.15
_LONGEST_NAME = 200
_DIRECTION_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """In points, in DejaVu Sans: the fonts that a browser puts in its place are narrower."""
    return size * sum(map(_advance, text))


def fitted(name: str, points: float, size: float = FONT_SIZE) -> str:
    """`name` on one line, without its middle if it is wider than `points`: ends tell most."""
    name = " ".join("".join(c if _is_shown(c) else " " for c in name).split())
    if len(name) <= _LONGEST_NAME and text_width(name, size) <= points:
        return name
    for kept in range(min(len(name) - 1, _LONGEST_NAME), 1, -1):
        short = f"{name[: (kept + 1) // 2]}…{name[-(kept // 2) :]}"
        if text_width(short, size) <= points:
            return short
    return f"{name[:1]}…"


def keep_literal(figure: Figure) -> None:
    """Keep mathtext and TeX from the figure's texts, and add fonts for the scripts in them."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)
        lacking = {c for c in text.get_text() if not _measuring_font().get_char_index(ord(c))}
        if families := {family for c in lacking if (family := _family_with(c))}:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(families)])


def _is_shown(character: str) -> bool:
    return (
        unicodedata.category(character) not in ("Cc", "Cs")
        and unicodedata.bidirectional(character) not in _DIRECTION_CONTROLS
        and character not in "\ufffe\uffff"
    )


@cache
def _measuring_font() -> FT2Font:
    font = FT2Font(font_manager.findfont("DejaVu Sans"))
    font.set_size(100, 72)
    return font


@cache
def _advance(character: str) -> float:
    font = _measuring_font()
    if not font.get_char_index(ord(character)):
        return _UNKNOWN_WIDTH
    glyph, em_space = (font.load_char(ord(c)) for c in (character, "\N{EM SPACE}"))
    return glyph.linearHoriAdvance / em_space.linearHoriAdvance


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, codes in _installed() if ord(character) in codes), None)


@cache
def _installed() -> list[tuple[str, frozenset[int]]]:
    """Each upright font family, sans-serif first, with the characters that it has."""
    files = {
        entry.name: entry.fname
        for entry in font_manager.fontManager.ttflist
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    }
    found = []
    for name in sorted(files, key=lambda name: ("Sans" not in name, name)):
        try:
            found.append((name, frozenset(FT2Font(files[name]).get_charmap())))
        except (OSError, RuntimeError):  # removed since Matplotlib listed it, or a bitmap font
            continue
    return found
