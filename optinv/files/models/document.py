"""A model file's content, in one shape whether it came as TOML or as a workbook."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from optinv.checks.limits import MAX_LINKS, MAX_NODES, MAX_TOML_BYTES
from optinv.checks.validation import field_validators
from optinv.errors import listing, refusal, show
from optinv.files.log import Log
from optinv.files.models.entries import Entries, link_entries, node_entries
from optinv.files.models.toml_text import entry_lines, key_line, parse_toml
from optinv.files.tables.table import Expected, Table, read_table
from optinv.files.tables.table_settings import TableSettings
from optinv.files.tables.text import read_text
from optinv.model.demand.joint import JointDemand

# The keys of [demand] that are about distributions, and need no file.
JOINT_KEYS = field_validators(JointDemand)


class Document(ABC):
    """`content` has the keys of a TOML model file. The subclasses know where each one stands."""

    content: dict[str, Any]

    def __init__(self, path: Path, log: Log) -> None:
        self.path, self.log = path, log

    @abstractmethod
    def place(self, key: str) -> str:
        """Where `key` or `section.key` is written."""

    @abstractmethod
    def table(self, expected: Expected, settings: TableSettings) -> Table | None:
        """The table of nodes, links or demand; None for demand where there is none."""

    def entries(self, expected: Expected, settings: TableSettings) -> Entries:
        table = self.table(expected, settings)
        assert table is not None
        return (node_entries if expected.subject == "nodes" else link_entries)(table, self.log)

    def sources(self, suppliers: Sequence[Any]) -> Any:
        return self.content.get("sources", [])


class TomlDocument(Document):
    def __init__(self, path: Path, log: Log) -> None:
        super().__init__(path, log)
        self._text = read_text(path, log, MAX_TOML_BYTES)
        for key, noun, limit in (("name", "nodes", MAX_NODES), ("from", "links", MAX_LINKS)):
            # Counted before parsing, which would take seconds.
            if self._text.count(key) > limit + 1 and (
                len(re.findall(rf"{key}[ \t]*=", self._text)) > limit + 1
            ):
                raise refusal(path, f"there are over {limit:,} {noun}, the limit. Split it up.")
        self.content = parse_toml(self._text, str(path), log)

    def place(self, key: str) -> str:
        line = key_line(self._text, key)
        return f"{self.path}, line {line}" if line else str(self.path)

    def table(self, expected: Expected, settings: TableSettings) -> Table | None:
        key, name = expected.subject, self.content.get(expected.subject)
        if key == "demand":
            if not isinstance(name, dict) or (name and name.keys() <= JOINT_KEYS.keys()):
                return None
            key, name = "demand.file", name.get("file")
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            short = key.removeprefix("demand.")
            raise refusal(
                self.place(key),
                f"{key} is {'missing' if name is None else show(name)}; name a table, as in "
                f'{short} = "{expected.subject}.csv"'
                + ("." if "." in key else f", or list them, as in {key} = [{{ ... }}, {{ ... }}]."),
            )
        path = self.path.parent / name.replace("\\", "/")
        return read_table(path, expected, settings, self.log)

    def entries(self, expected: Expected, settings: TableSettings) -> Entries:
        key = expected.subject
        records = self.content.get(key)
        if not isinstance(records, list):
            return super().entries(expected, settings)
        for record in records:
            if not isinstance(record, dict):
                example = 'name = "hub"' if key == "nodes" else 'from = "plant", to = "hub", ...'
                message = f"{key} holds {show(record)}; write each as {{ {example} }}."
                raise refusal(self.place(key), message)
        return Entries(records, self._entry_place(key, len(records)))

    def _entry_place(self, key: str, count: int) -> Callable[[Sequence[int]], str]:
        find_lines = cache(lambda: entry_lines(self._text, key))

        def place(entries: Sequence[int]) -> str:
            lines = find_lines()
            if len(set(lines)) == count:
                numbers, nouns = [lines[entry] for entry in entries], ("line", "lines")
            else:
                numbers, nouns = (
                    [entry + 1 for entry in entries],
                    (f"{key}, entry", f"{key}, entries"),
                )
            return f"{self.path}, {nouns[len(numbers) > 1]} {listing(numbers, most=5)}"

        return place
