"""A whole model in one workbook: sheets for nodes, links, demand and settings."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from optinv.checks.limits import MAX_NODES
from optinv.errors import InputError, listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.models.document import JOINT_KEYS, Document
from optinv.files.models.toml_text import parse_toml
from optinv.files.tables.columns import Columns, Naming
from optinv.files.tables.headers import SETTING_COLUMNS, SHEETS
from optinv.files.tables.names import Names, hint
from optinv.files.tables.number_lists import read_list
from optinv.files.tables.numbers import fraction, readings
from optinv.files.tables.table import Expected, Table, find_table
from optinv.files.tables.table_settings import TableSettings
from optinv.files.tables.vocabulary import header_key
from optinv.files.tables.workbook import Workbook


class Setting(NamedTuple):
    key: str  # in a TOML model file
    note: str


SETTINGS = {
    "sources": Setting("sources", "Suppliers with unlimited stock: a row each, or with commas."),
    "period": Setting("period", "day, week or month. Units and dated sales are brought to it."),
    "run": Setting("run", "steady: regular operation. finite: one run that opens fully stocked."),
    "horizon": Setting(
        "horizon", "Periods in a run. Leave it empty to use the whole demand sheet."
    ),
    "warmup": Setting("warmup", "Periods at the start that do not count in the figures."),
    "objective": Setting(
        "objective.kind", "service, cost, cvar, cycle_service, budget or fitness."
    ),
    "fill_rate": Setting("objective.fill_rate", "service: the share of demand to meet, as 98%."),
    "confidence": Setting("objective.confidence", "service: how surely it holds on fresh demand."),
    "alpha": Setting("objective.alpha", "fitness: the weight of holding cost."),
    "beta": Setting("objective.beta", "fitness: the weight of the fill rate."),
    "tail": Setting("objective.tail", "cvar: the worst share of the scenarios, as 10%."),
    "level": Setting("objective.level", "cycle_service: the share of cycles with no shortage."),
    "max_holding_cost": Setting("objective.max_holding_cost", "budget: the most for one period."),
    "rationing": Setting(
        "rationing", "A node that is short: proportional, priority or equal_cover."
    ),
    "unmet_demand": Setting("unmet_demand", "lost, or backordered."),
    "unmet_requests": Setting("unmet_requests", "Between nodes: cancelled, or backordered."),
    "correlation": Setting("demand.correlation", "Distributions: between markets, from -1 to 1."),
    "autocorrelation": Setting("demand.autocorrelation", "Distributions: from period to period."),
    "season": Setting("demand.season", "Distributions: repeating factors, as 0.8; 1; 1.2."),
    "search_scenarios": Setting("scenarios.search", "Demand paths to search on."),
    "holdout_scenarios": Setting("scenarios.holdout", "Fresh paths to score the answer on."),
    "sampling": Setting("demand.sampling", "Demand sheet: replay it, or bootstrap from it."),
    "holdout": Setting("demand.holdout", "Demand sheet: the last share, kept to score the answer."),
    "holdout_by": Setting(
        "demand.holdout_by", "Demand sheet: period, or path for whole scenarios."
    ),
    "block_length": Setting("demand.block_length", "bootstrap: the periods in a block."),
    "skip_unknown_nodes": Setting("demand.skip_unknown_nodes", "Demand sheet: true or false."),
    "node": Setting("demand.node", "Demand sheet with no node column: whose sales these are."),
    "across": Setting("demand.across", "Demand sheet: its columns are nodes, or items."),
    "returns": Setting("demand.returns", "Demand sheet: zero, or net to set them against sales."),
    "sign": Setting("demand.sign", "Demand sheet: negative, if sales are written as in a ledger."),
    "only": Setting("demand.only", 'Demand sheet: the rows to keep, as Version = "Actual".'),
    "start": Setting("demand.start", "Demand sheet: table, or launch for each item's first sale."),
    "columns": Setting("demand.columns", 'Demand sheet: your headers, as quantity = "Shipped".'),
    "node_columns": Setting("nodes.columns", 'Nodes sheet: your headers, as name = "Plant".'),
    "link_columns": Setting("links.columns", 'Links sheet: your headers, as from = "Origin DC".'),
    "node_units": Setting("nodes.units", 'Nodes sheet: as holding_cost = "per year".'),
    "link_units": Setting("links.units", 'Links sheet: as lead_time = "days".'),
    "decimal": Setting("tables.decimal", "For numbers typed as text: a point or a comma."),
    "date_order": Setting("tables.date_order", "For dates typed as text: dmy, mdy or ymd."),
    "name": Setting("name", "The model's name in reports; by default, the file's."),
    "format": Setting("format", "The version of this layout."),
}
_BY_SPELLING = {
    header_key(spelling): setting.key
    for name, setting in SETTINGS.items()
    for spelling in (name, setting.key)
} | {"source": "sources", "demandperiod": "period"}
_BY_KEY = {setting.key: name for name, setting in SETTINGS.items() if "." in setting.key}
_A_KEY = re.compile(rf"^(?:{'|'.join(map(re.escape, _BY_KEY))})\b")
_A_SECTION = re.compile(r"under \[(?:demand|tables|objective|scenarios)\]")
_A_LINE = re.compile(r"(\w+) *= *(.+)")
_QUOTED = re.compile(r'["“]([^"]*)["”]')
_NAMES = ("name", "demand.node")


class WorkbookDocument(Document):
    def __init__(self, path: Path, book: Workbook, log: Log) -> None:
        super().__init__(path, log)
        self._book = book
        self._places: dict[str, str] = {}
        self._sheets: dict[str, str] = {}
        self.content = {}
        for sheet in book.sheets:
            role = SHEETS.role(sheet)
            if role is None:
                guess = hint(sheet, SHEETS.roles)
                log.notice(str(path), f"the sheet {show(sheet)} is ignored.{guess}")
            elif self._sheets.setdefault(role, sheet) != sheet:
                both = f"{show(self._sheets[role])} and {show(sheet)}"
                raise refusal(path, f"the sheets {both} both hold the {role}; rename one.")
        if missing := [show(s) for s in ("nodes", "links", "settings") if s not in self._sheets]:
            raise refusal(
                path,
                f"there is no sheet {listing(missing, last='or')}; it has "
                f"{listing([show(sheet) for sheet in book.sheets])}. "
                "`optinv example workbook` writes one to fill in.",
            )
        table = self._table(
            Expected("settings", SETTING_COLUMNS, most_rows=MAX_NODES), TableSettings()
        )
        assert table is not None
        self._settings_place = table.place
        self._read_settings(table)

    def place(self, key: str) -> str:
        return self._places.get(key, self._settings_place)

    @staticmethod
    def in_own_words(message: str) -> str:
        message = _A_KEY.sub(lambda key: _BY_KEY[key[0]], message)
        return _A_SECTION.sub("on the settings sheet", message)

    def _where_to_name(self, subject: str) -> Naming:
        prefix = {"nodes": "node_", "links": "link_"}.get(subject, "")
        return Naming(lead=f"write on the settings sheet: {prefix}")

    def _table(self, expected: Expected, settings: TableSettings) -> Table | None:
        optional, table = expected.subject == "demand", None
        if expected.subject in self._sheets:
            grid = self._book.grid(self._sheets[expected.subject], expected.most_rows)
            if len(grid.cells) or not optional:
                table = find_table(grid, expected, settings, self.log)
        if not optional or (table and len(table.cells)):
            return table
        for key in sorted(self.content.get("demand", {}).keys() - JOINT_KEYS.keys()):
            self.log.notice(
                self.place(f"demand.{key}"), f"{key} is ignored, as there are no sales."
            )
        return None

    def sources(self, suppliers: Sequence[Any]) -> list[str]:
        """A cell lists several sources, unless the links know its whole text as one name."""
        known = Names(suppliers)
        return [
            name.strip()
            for cell in self.content.get("sources", [])
            for name in ([cell] if known.find(cell) else re.split("[,;]", cell))
            if name.strip()
        ]

    def _read_settings(self, table: Table) -> None:
        columns = Columns(table, SETTING_COLUMNS)
        for role in ("setting", "value"):
            columns.guess(role)
            columns.require(role)
        columns.report(Log())  # the other columns are the user's notes
        roles = columns.taken
        for row, codes in enumerate(table.cells):
            name, text = (table.text(codes[roles[role]]) for role in ("setting", "value"))
            cell, place = table.values[codes[roles["value"]]], table.at([row], roles["value"])
            line = _A_LINE.fullmatch(text or name)
            if line and (not text or header_key(line[1]) == header_key(name)):  # pasted whole
                name, text = line[1], line[2]
            if quoted := _QUOTED.fullmatch(text):
                text = quoted[1]
            cell = text if isinstance(cell, str) else cell
            key = _BY_SPELLING.get(header_key(name))
            if not text:
                continue
            if key is None:
                place = table.at([row], roles["setting"])
                self.log.fault(place, f"{show(name)} is not a setting. {suggest(name, SETTINGS)}")
            elif key == "sources":
                self.content.setdefault(key, []).append(text)
                self._places.setdefault(key, place)
            elif key in self._places:
                self.log.fault(place, f"{show(name)} is set twice; keep one.")
            else:
                self._places[key] = place
                section, _, leaf = key.rpartition(".")
                within = self.content.setdefault(section, {}) if section else self.content
                within[leaf] = text if key in _NAMES else _value(cell)
                if leaf in ("columns", "units", "only"):
                    within[leaf] = self._pairs(text, place)
                elif key == "demand.season" or (key == "demand.correlation" and "|" in text):
                    within[leaf] = read_list(text)

    def _pairs(self, text: str, place: str) -> Any:
        try:
            return parse_toml(f"pairs = {{ {text.strip('{} ')} }}", place, self.log)["pairs"]
        except InputError:
            example = 'from = "Origin DC", to = "Store"'
            self.log.fault(place, f"{show(text)} is not understood; write pairs, as in {example}.")
            return {}


def _value(cell: str | float) -> Any:
    """A setting that was typed as text, as TOML would give it."""
    if not isinstance(cell, str):
        return cell
    if cell.endswith("%") and not math.isnan(fraction(cell)):
        return fraction(cell)
    if len(numbers := {x for x in readings([cell]).ravel().tolist() if not math.isnan(x)}) == 1:
        return numbers.pop()
    word = cell.casefold()
    return {"true": True, "yes": True, "false": False, "no": False}.get(word, word)
