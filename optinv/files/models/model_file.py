"""Read a model file, TOML or workbook, with all the tables that it names."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from optinv.checks.limits import MAX_HORIZON, MAX_LINKS, MAX_NODES
from optinv.errors import Fault, InputError, listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.models.document import Document, TomlDocument
from optinv.files.models.entries import Entries, make_links, make_nodes
from optinv.files.models.sales import Sales
from optinv.files.models.settings import Settings, read_settings
from optinv.files.models.workbook_document import WorkbookDocument
from optinv.files.tables.headers import DEMAND_COLUMNS, LINK_COLUMNS, NODE_COLUMNS
from optinv.files.tables.names import Names
from optinv.files.tables.table import Expected
from optinv.files.tables.text import open_input
from optinv.files.tables.workbook import Workbook, is_workbook
from optinv.model.cautions import cautions
from optinv.model.network import Model
from optinv.saving import StrPath


@dataclass(frozen=True)
class ModelFile:
    """A model file that has been read: a model for each item, and what was understood.

    `inputs` are the files that were read. `items` is empty without an item column. `network` is
    what the items share; where there are several, its history is all zeros.
    """

    path: Path
    inputs: tuple[Path, ...]
    items: tuple[str, ...]
    notes: tuple[str, ...]
    network: Model = field(repr=False)
    _sales: Sales | None = field(repr=False)  # kept only where there are several items

    @property
    def models(self) -> Mapping[str, Model]:
        """A model for each item, made when it is looked up."""
        return _Items(self)

    def model(self, item: str | None = None) -> Model:
        """The model of one item, which need not be named if it is the only one."""
        if item is None and self._sales:
            raise refusal(
                self.path,
                f"the demand table has {len(self.items):,} items "
                f"({listing([show(name) for name in self.items], most=3)}); choose one with "
                "--item (in Python, item=), or read them all with load_items.",
            )
        if item is not None and not self.items:
            message = f"the item {show(item)} is asked for, but there is no item column; omit it."
            raise refusal(self.path, message)
        if item is not None:
            item = str(item)
            if item not in (self._sales.rows if self._sales else self.items):
                message = f"there is no item {show(item)}. {suggest(item, self.items)}"
                raise refusal(self.path, message)
        if not self._sales:
            return self.network
        name = f"{self.network.name} ({item})"
        return replace(self.network, history=self._sales.history(item), name=name)


class _Items(Mapping[str, Model]):
    def __init__(self, file: ModelFile) -> None:
        self._file, self._names = file, dict.fromkeys(file.items)

    def __getitem__(self, item: str) -> Model:
        if item not in self._names:
            raise KeyError(item)
        return self._file.model(item)

    def __contains__(self, item: object) -> bool:
        return item in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<{len(self)} items of {self._file.path}>"


def load_model(path: StrPath, *, item: str | None = None) -> Model:
    """Read a model, with all the tables that it names. Reading a model never runs code.

    What was corrected or ignored gives an `InputWarning`.

    Args:
        path: A TOML file or an Excel workbook.
        item: Which item to take, where the demand table has an item column. None will do unless
            there are several.

    Raises:
        InputError: A file cannot be read or has faults, which are reported together with their
            places. Or `item` does not pick one item.
    """
    return read_model_file(path).model(item)


def load_items(path: StrPath) -> Mapping[str, Model]:
    """Read a model for each item of a demand table with an item column.

    Args:
        path: A TOML file or an Excel workbook.

    Returns:
        The models by item, each made when it is looked up. Looking up an item with faulty rows
            raises its `InputError`, and leaves the others usable.

    Raises:
        InputError: A file cannot be read or has faults, or there is no item column.
    """
    file = read_model_file(path)
    if not file.items:
        raise refusal(path, 'there is no demand table with an "item" column; use load_model.')
    return file.models


def read_model_file(path: StrPath, *, run: str | None = None) -> ModelFile:
    """Read everything once, warn once of what was corrected, and raise all faults together.

    `run` replaces the file's own.
    """
    path, log = Path(path), Log()
    model = sales = None
    with log.collecting():
        model, sales = _read(_open(path, log), log, run)
    log.report()
    assert model is not None
    items = sales.items if sales else ()
    inputs = tuple(dict.fromkeys(log.inputs))
    return ModelFile(path, inputs, items, tuple(log.notes), model, sales if items[1:] else None)


def _open(path: Path, log: Log) -> Document:
    with open_input(path, log) as file:
        if is_workbook(file):
            return WorkbookDocument(path, Workbook(file, str(path)), log)
    if path.suffix.lower() in (".csv", ".tsv", ".json", ".xlsx"):
        message = "this is not a model file; give a .toml file, or a workbook saved as .xlsx."
        raise refusal(path, message)
    return TomlDocument(path, log)


def _read(document: Document, log: Log, run: str | None) -> tuple[Model | None, Sales | None]:
    """Each step goes on after the faults of the last, as far as it can."""
    settings = read_settings(document)
    links = nodes = None
    with log.collecting():
        inline = [n.get("name") for n in _as_list(document.content.get("nodes")) if type(n) is dict]
        known = Names([*inline, *_as_list(document.sources([]))])
        links = document.entries(Expected("links", LINK_COLUMNS, known, MAX_LINKS), settings.tables)
    with log.collecting():
        known = Names(links.values("from", "to") if links else ())
        nodes = document.entries(Expected("nodes", NODE_COLUMNS, known, MAX_NODES), settings.tables)
    if nodes is None:
        return None, None
    sales, history, has_demand = None, None, True
    with log.collecting():
        sales = _read_sales(document, settings, nodes, links)
        has_demand = sales is not None
        if sales and len(sales.items) > 1:  # a blank history lets the network be checked once
            history = sales.history_of(np.zeros(sales.shape))
        elif sales:
            history = sales.history()
    faults_before = len(log.faults)
    node_list = make_nodes(nodes, log)
    are_nodes_sound = len(log.faults) == faults_before
    if links is None:
        return None, None

    sources = _as_list(document.sources(links.values("from")))
    link_list = make_links(links, Names([*sources, *nodes.values("name")]), log)
    fields = {"name": _default_name(document.path), **settings.model}
    fields |= {"notices": tuple(dict.fromkeys(log.notices))} | ({"run": run} if run else {})
    if history is None and (has_demand or "horizon" in document.content):
        fields.setdefault("horizon", MAX_HORIZON)  # its fault is known; do not report it as missing
    if not are_nodes_sound:  # a faulty distribution is left out, and would be missed again
        fields.pop("demand", None)
    try:
        model = Model(sources=sources, nodes=node_list, links=link_list, history=history, **fields)
    except InputError as error:
        tables = {"nodes": nodes, "links": links}
        log.faults += [_in_file(fault, document, tables) for fault in error.faults]
        return None, None
    for caution in cautions(model):  # a result finds these anew, as the model may yet be changed
        if caution.ignores_input:
            place = document.place(caution.key) if caution.key else str(document.path)
            log.notice(place, caution.text)
    _check_lead_time_unit(document, links, sales)
    return model, sales


def _read_sales(
    document: Document, settings: Settings, nodes: Entries, links: Entries | None
) -> Sales | None:
    names = Names(nodes.values("name"))
    expected = Expected("demand", DEMAND_COLUMNS, names, names_in_header=True)
    if (table := document.table(expected, settings.tables)) is None:
        return None
    served = [node.get("name") for node in nodes.records if "demand" in node]
    served += links.values("from") if links else []
    unserved = set(names.all) - {name for name in served if isinstance(name, str)}
    return Sales(table, names, unserved, settings.demand, document.log)


def _check_lead_time_unit(document: Document, links: Entries, sales: Sales | None) -> None:
    stated = links.lead_time_unit.removesuffix("s")
    unit = sales.axis.unit if sales else None
    if unit and stated in ("day", "week", "month") and stated != unit:
        document.log.fault(
            links.place(range(len(links.records))),
            f"the header gives lead times in {stated}s, but a period of the demand is a {unit}; "
            f'give them in {unit}s, or set period = "{stated}" under [demand].',
        )


def _in_file(fault: Fault, document: Document, tables: Mapping[str, Entries]) -> Fault:
    """A fault of the model, at the file's own lines or rows, and in the file's own words."""
    message = re.sub(r"^supplier is", '"from" is', fault.message)
    message = re.sub(r"^customer is", '"to" is', message)
    if fault.table in tables and fault.entries:
        return Fault(message, tables[fault.table].place(fault.entries))
    if fault.table:
        return Fault(message, f"{document.place(fault.table)}, {fault.table}")
    return Fault(message, document.place(message.split()[0]))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _default_name(path: Path) -> str:
    """A file that is only called "model" takes the name of its folder."""
    return (path.stem == "model" and path.absolute().parent.name) or path.stem
