"""Open an input file, and find its encoding."""

import codecs
import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from optinv.checks.limits import MAX_FILE_BYTES
from optinv.errors import refusal, show
from optinv.files.log import Log
from optinv.files.tables.names import hint
from optinv.files.tables.table_settings import WHERE_TO_SET

_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_PAGES = (*_LATIN_PAGES, *_OTHER_PAGES)
_EVERYDAY_PART = {"gbk": "gb2312", "cp949": "euc_kr"}  # in full, these accept almost any bytes
_FOREIGN_CELL = re.compile(rb'(?<![^,;\t\r\n"])[^,;\t\r\n"\x80-\xff]*[\x80-\xff][^,;\t\r\n"]*')


@contextlib.contextmanager
def open_input(path: Path, log: Log, limit: int = MAX_FILE_BYTES) -> Iterator[BinaryIO]:
    """An ordinary file of a tolerable size, with every failure to read it put into words."""
    try:
        if not path.exists():
            raise refusal(path, f"there is no such file. {_nearest_file(path)}")
        if not path.is_file():
            kind = "a folder" if path.is_dir() else "a device or a pipe"
            raise refusal(path, f"this is {kind}; give the name of a file.")
        if (size := path.stat().st_size) > limit:
            raise refusal(
                path, f"the file has {size:,} bytes; the limit is {limit:,}. Split it up."
            )
        if size == 0:
            raise refusal(path, "the file is empty; save or export it again.")
        log.inputs.append(path)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise refusal(path, f"cannot be read: {reason}. Check its name and rights.") from error


def _nearest_file(path: Path) -> str:
    if not str(path).isprintable():
        return 'In TOML a backslash starts an escape: write paths with "/".'
    neighbours = path.parent.iterdir() if path.parent.is_dir() else ()
    return f"Check its name and folder.{hint(path.name, [other.name for other in neighbours])}"


def read_text(path: Path, log: Log, limit: int = MAX_FILE_BYTES) -> str:
    """A whole text file, with "\\n" for every line end."""
    with open_input(path, log, limit) as file:
        encoding = find_encoding(file, str(path), log, remedy="save the file as UTF-8")
        return re.sub(r"\r+\n?", "\n", file.read().decode(encoding))


def find_encoding(
    file: BinaryIO,
    place: str,
    log: Log,
    *,
    stated: str | None = None,
    names: Sequence[str] = (),
    remedy: str = f'save it as UTF-8, or set encoding = "cp1250" (say) {WHERE_TO_SET}',
) -> str:
    """An encoding that decodes the whole file, which is left at its start.

    No file says which code page it is in. Without a `stated` one, the expected `names` decide;
    failing that, the likeliest is taken, with a notice that shows what it makes of the text.
    """
    head = file.read(4096)
    marked = _marked_encoding(head)
    if not marked and (b"\0\0\0" in head[:16] or re.search(rb"[\x01-\x08]", head)):
        raise refusal(place, "this is not a text file; save it as text in UTF-8.")
    if (offset := _first_bad_byte(file, marked or "utf-8")) is None:
        return marked or "utf-8"
    encoding = marked or stated
    if not encoding and (sample := _foreign_cells(file, offset)):
        encoding = _page_of_names(sample, names)
        if not encoding and (encoding := _likeliest_page(sample)):
            example = show(sample[0].decode(encoding))
            message = f"not UTF-8; read as {encoding}, which gives {example}. If wrong, {remedy}."
            log.notice(place, message)
    if encoding and (offset := _first_bad_byte(file, encoding)) is None:
        return encoding
    file.seek(0)
    line = 1 + sum(
        file.read(min(_CHUNK, offset - start)).count(b"\n") for start in range(0, offset, _CHUNK)
    )
    raise refusal(
        f"{place}, line {line}",
        f"the byte 0x{file.read(1).hex()} is not in the encoding of the rest, "
        f"{encoding or 'UTF-8'}; type that character again, or {remedy}.",
    )


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_bad_byte(file: BinaryIO, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    file.seek(0)
    try:
        while chunk := file.read(_CHUNK):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return max(0, file.tell() - len(error.object) + error.start)
    except UnicodeError:
        return 0
    finally:
        file.seek(0)
    return None


def _foreign_cells(file: BinaryIO, offset: int) -> list[bytes]:
    """Cells near `offset` that are not UTF-8; none if they are strays in a file that is."""
    file.seek(max(0, offset - _CHUNK // 2))
    block = file.read(_CHUNK)
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(block)))[:1000]
    foreign = [cell for cell in cells if _decoded([cell], "utf-8") is None]
    if len(block) == _CHUNK and len(foreign) > 1:
        foreign.pop()  # it may be cut in the middle of a character
    return foreign if 2 * len(foreign) > len(cells) else []


def _decoded(cells: list[bytes], encoding: str) -> str | None:
    try:
        return b"\n".join(cells).decode(encoding)
    except UnicodeDecodeError:
        return None


def _page_of_names(cells: list[bytes], names: Sequence[str]) -> str | None:
    expected = {name.casefold() for name in names if not name.isascii()}

    def hits(page: str) -> int:
        found = (_decoded(cells, page) or "").casefold().split("\n")
        return len(expected.intersection(map(str.strip, found)))

    best = max((*_PAGES, "mac-roman", "cp850"), key=hits)
    return best if hits(best) else None


def _likeliest_page(cells: list[bytes]) -> str | None:
    """Statistics need more text than a few names give, so the shape of the words comes first."""
    joined = b"\n".join(cells)
    readable = {page: text for page in _PAGES if (text := _decoded(cells, page))}
    plausible = [
        page
        for page, text in readable.items()
        if _looks_like_words(text) and _decoded(cells, _EVERYDAY_PART.get(page, page))
    ]
    # Accents stand among plain letters; other scripts come in runs.
    latin = [page for page in plausible if page in _LATIN_PAGES]
    if latin and not re.search(rb"[\x80-\xff]{4}", joined):
        return latin[0]
    pages = [page for page in plausible if page not in latin] or list(readable)
    for page in ("cp1251", "cp1253"):
        if page in pages and readable[page].istitle():
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(joined * (1 + 200 // len(joined)), cp_isolation=pages).best()
    return best.encoding if best and _decoded(cells, best.encoding) else next(iter(pages), None)


def _looks_like_words(text: str) -> bool:
    """In the wrong code page, letters turn into symbols, and capitals land inside words."""
    return all(c.isascii() or c.isalpha() or c in "\xa0€°–—‘’“”" for c in text) and not any(
        first.islower() and second.isupper() and not second.isascii()
        for first, second in itertools.pairwise(text)
    )
