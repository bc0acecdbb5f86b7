"""A model file's content, in one shape whether it came as TOML or as a workbook."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from optinv.checks.limits import MAX_LINKS, MAX_NODES, MAX_TOML_BYTES
from optinv.checks.validation import field_validators
from optinv.errors import listing, refusal, show
from optinv.files.log import Log
from optinv.files.models.entries import Entries, unknown_key
from optinv.files.models.table_entries import link_entries, node_entries
from optinv.files.models.toml_text import entry_lines, key_line, parse_toml
from optinv.files.tables.columns import Naming
from optinv.files.tables.names import Names
from optinv.files.tables.table import Expected, Table, read_table
from optinv.files.tables.table_settings import TableSettings
from optinv.files.tables.text import read_text
from optinv.model.demand.joint import JointDemand

# The keys of [demand] that are about distributions, and need no file.
JOINT_KEYS = field_validators(JointDemand)
_TABLE_KEYS = ("file", "columns", "units")


class Document(ABC):
    """`content` has the keys of a TOML model file. The subclasses know where each one stands."""

    content: dict[str, Any]

    def __init__(self, path: Path, log: Log) -> None:
        self.path, self.log = path, log

    @abstractmethod
    def place(self, key: str) -> str:
        """Where `key` or `section.key` is written."""

    @abstractmethod
    def _table(self, expected: Expected, settings: TableSettings) -> Table | None: ...

    @abstractmethod
    def _where_to_name(self, subject: str) -> Naming:
        """How the user is told to name the columns of a table."""

    @staticmethod
    def in_own_words(message: str) -> str:
        """Messages speak of TOML's sections. Another kind of file may have other words."""
        return message

    def table(self, expected: Expected, settings: TableSettings) -> tuple[Table | None, Naming]:
        """The table of nodes, links or demand, and what is said of it. Demand may have none."""
        stated = self.content.get(expected.subject)
        stated = stated if isinstance(stated, dict) else {}
        columns, units = (stated.get(key, {}) for key in ("columns", "units"))
        for key, value, kinds, example in (
            ("columns", columns, (str, int), 'item = "Part no"'),
            ("units", units, (str,), 'lead_time = "days"'),
        ):
            if not isinstance(value, dict) or any(
                type(name) not in kinds or (type(name) is int and name < 1)
                for name in value.values()
            ):
                message = f"{key} is {show(value)}; write it as in {key} = {{ {example} }}."
                raise refusal(self.place(f"{expected.subject}.{key}"), message)
        naming = replace(self._where_to_name(expected.subject), columns=columns, units=units)
        return self._table(replace(expected, headers=Names(columns.values())), settings), naming

    def entries(self, expected: Expected, settings: TableSettings) -> Entries:
        table, naming = self.table(expected, settings)
        assert table is not None
        read = node_entries if expected.subject == "nodes" else link_entries
        return read(table, naming, self.log)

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

    def _where_to_name(self, subject: str) -> Naming:
        if subject == "demand":
            return Naming(lead="write under [demand]: ")
        stated = self.content.get(subject)
        file = json.dumps(
            str(stated.get("file") if isinstance(stated, dict) else stated), ensure_ascii=False
        )
        return Naming(lead=f"write: {subject} = {{ file = {file}, ", tail=" }", is_one_line=True)

    def _table(self, expected: Expected, settings: TableSettings) -> Table | None:
        key, name = expected.subject, self.content.get(expected.subject)
        if key == "demand" and (
            not isinstance(name, dict) or (name and name.keys() <= JOINT_KEYS.keys())
        ):
            return None
        if isinstance(name, dict):
            for other in name if key != "demand" else ():
                if other not in _TABLE_KEYS:
                    self.log.fault(self.place(f"{key}.{other}"), unknown_key(other, _TABLE_KEYS))
            key, name = f"{key}.file", name.get("file")
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            short = key.rpartition(".")[2]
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
        return Entries(records, _Lines(self.path, self._text, key, len(records)), is_table=False)


@dataclass(frozen=True)
class _Lines:
    path: Path
    text: str
    array: str
    count: int

    @cached_property
    def _numbers(self) -> list[int]:
        return entry_lines(self.text, self.array)

    def __call__(self, entries: Sequence[int], key: str = "") -> str:
        if len(set(self._numbers)) == self.count:
            numbers, nouns = [self._numbers[entry] for entry in entries], ("line", "lines")
        else:
            numbers = [entry + 1 for entry in entries]
            nouns = f"{self.array}, entry", f"{self.array}, entries"
        return f"{self.path}, {nouns[len(numbers) > 1]} {listing(numbers, most=5)}"
