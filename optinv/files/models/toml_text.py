"""Read TOML as editors save it, and find the line on which something stands."""

import re
import tomllib
from typing import Any

from optinv.errors import refusal, show
from optinv.files.log import Log

_TYPOGRAPHY = str.maketrans({"\xa0": " ", "“": '"', "”": '"', "„": '"', "\ufeff": None})
# The parser's memory grows with the square of the parts of a key.
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_ENDLESS_KEY = re.compile(f"{_KEY_PART}(?:{_KEY_PART}){{200}}")
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|[][{}\n]""")


def parse_toml(text: str, place: str, log: Log) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise refusal(place, "a key has hundreds of dotted parts; this is not a model.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal(place, "its brackets are nested too deeply; this is not a model.") from None
    except ValueError as error:
        if (retyped := text.translate(_TYPOGRAPHY)) != text:
            content = parse_toml(retyped, place, log)
            log.notice(place, "curly quotes and no-break spaces were read as plain ones.")
            return content
        reason, _, position = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        found = re.match(r"line (\d+)", position)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()
        message = f"{show(line)} is not valid TOML: {reason[:200]}. {_syntax_remedy(line)}"
        raise refusal(f"{place}, line {number}", message) from None


def _syntax_remedy(line: str) -> str:
    if line.startswith("```"):
        return "This fence was copied from a page or a chat; remove it, and the one at the end."
    if "\\" in line:
        return 'Write paths with "/".'
    if re.search(r"=\s*\d+,\d|\d\s*%", line):
        return "Write numbers as in 0.6, with a decimal point."
    return "Check for a missing quote, comma or bracket, here and on the line before."


def key_line(text: str, key: str) -> int | None:
    """The line of `key` or `section.key`, where it is written in the usual way."""
    section, _, name = key.rpartition(".")
    heading = re.search(rf"^[ \t]*\[?{re.escape(section)}\b", text, re.M) if section else None
    pattern = re.compile(rf"^[ \t]*\[*{re.escape(name)}[ \t]*[]=]", re.M)
    found = pattern.search(text, heading.start() if heading else 0) or heading
    return text.count("\n", 0, found.start()) + 1 if found else None


def entry_lines(text: str, key: str) -> list[int]:
    """The line on which each table of the array `key` begins."""
    if not (array := re.search(rf"^[ \t]*{key}[ \t]*=[ \t]*\[", text, re.M)):
        heading = re.compile(rf"\s*\[\[\s*{key}\s*\]\]")
        return [number for number, line in enumerate(text.split("\n"), 1) if heading.match(line)]
    lines, line, depth = [], text.count("\n", 0, array.start()) + 1, 1
    for match in _TOKEN.finditer(text, array.end()):
        token = match[0]
        if token == "{" and depth == 1:
            lines.append(line)
        line += token == "\n"
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if depth == 0:
            break
    return lines
