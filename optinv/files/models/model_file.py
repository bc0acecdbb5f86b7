"""Read a model file, TOML or workbook, with all the tables that it names."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from optinv.checks.limits import MAX_HORIZON, MAX_LINKS, MAX_NODES
from optinv.errors import InputError, listing, refusal, show, suggest
from optinv.files.log import Log, reworded
from optinv.files.models.blueprint import Blueprint
from optinv.files.models.document import Document, TomlDocument
from optinv.files.models.entries import Entries, make_nodes
from optinv.files.models.measures import convert_units, period_of_demand
from optinv.files.models.settings import DURATIONS, Settings, read_settings
from optinv.files.models.terms import Terms, has_demand
from optinv.files.models.workbook_document import WorkbookDocument
from optinv.files.sales.sales import Sales
from optinv.files.tables.headers import DEMAND_COLUMNS, LINK_COLUMNS, NODE_COLUMNS
from optinv.files.tables.names import Names
from optinv.files.tables.table import Expected
from optinv.files.tables.text import open_input
from optinv.files.tables.workbook import Workbook, is_workbook
from optinv.formatting import counted
from optinv.model.cautions import cautions
from optinv.model.demand.history import History
from optinv.model.network import Model
from optinv.model.units import Converter
from optinv.saving import StrPath


@dataclass(frozen=True)
class ModelFile:
    """A model file that has been read: a model for each item, and what was understood.

    `inputs` are the files that were read, and `asides` the warnings about single items.
    `items` is empty without an item column. `network` is
    what the items share; where there are several, its history is all zeros, and where they have
    terms of their own, it has those of one.
    """

    path: Path
    inputs: tuple[Path, ...]
    items: tuple[str, ...]
    notes: tuple[str, ...]
    asides: tuple[str, ...]
    network: Model = field(repr=False)
    _sales: Sales | None = field(repr=False)  # these two are kept only for several items
    _blueprint: Blueprint | None = field(repr=False)
    _in_own_words: Callable[[str], str] = field(repr=False)

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self.items)

    @property
    def models(self) -> Mapping[str, Model]:
        """A model for each item, made when it is looked up."""
        return _Items(self)

    def model(self, item: str | None = None) -> Model:
        """The model of one item, which need not be named if it is the only one."""
        if item is None and self._blueprint:
            raise refusal(
                self.path,
                f"the {'demand table' if self._sales else 'model'} has {len(self.items):,} items "
                f"({listing([show(name) for name in self.items], most=3)}); choose one with "
                "--item (in Python, item=), or read them all with load_items.",
            )
        if item is not None and not self.items:
            message = f"the item {show(item)} is asked for, but there is no item column; omit it."
            raise refusal(self.path, message)
        if item is not None:
            item = str(item)
            if item not in self._known:
                message = f"there is no item {show(item)}. {suggest(item, self.items)}"
                raise refusal(self.path, message)
        if item is None or not self._blueprint:
            return self.network
        name = f"{self.network.name} ({item})"
        try:
            history = _history(self._sales, item, self._in_own_words) if self._sales else None
            if self._blueprint.terms.with_own_rows:
                return self._blueprint.model(item, history, name=name)
            return replace(self.network, history=history, name=name)
        except InputError as error:
            raise InputError(*(reworded(f, self._in_own_words) for f in error.faults)) from None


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
        item: Which item to take, where a table has an item column. None will do unless there are
            several.

    Raises:
        InputError: A file cannot be read or has faults, which are reported together with their
            places. Or `item` does not pick one item.
    """
    return read_model_file(path).model(item)


def load_items(path: StrPath) -> Mapping[str, Model]:
    """Read a model for each item: with its own sales, and its own terms where it has any.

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
        raise refusal(path, 'there is no table with an "item" column; use load_model.')
    return file.models


def read_model_file(path: StrPath, *, run: str | None = None) -> ModelFile:
    """Read everything once, warn once of what was corrected, and raise all faults together.

    `run` replaces the file's own.
    """
    path, log = Path(path), Log()
    file = None
    with log.collecting():
        document = _open(path, log)
        log.in_own_words = document.in_own_words
        file = _read(document, log, run)
    log.report()
    assert file is not None
    return file


def _open(path: Path, log: Log) -> Document:
    with open_input(path, log) as file:
        if is_workbook(file):
            return WorkbookDocument(path, Workbook(file, str(path)), log)
    if path.suffix.lower() in (".csv", ".tsv", ".json", ".xlsx"):
        message = "this is not a model file; give a .toml file, or a workbook saved as .xlsx."
        raise refusal(path, message)
    return TomlDocument(path, log)


def _read(document: Document, log: Log, run: str | None) -> ModelFile | None:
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
        return None
    sales, history, has_sales = None, None, True
    with log.collecting():
        sales = _read_sales(document, settings, nodes, links)
        has_sales = sales is not None
        if sales:  # a blank history lets the network be checked once for many items
            history = (
                sales.blank_history()
                if sales.items[1:]
                else _history(sales, None, log.in_own_words)
            )
    fields = {"name": _default_name(document.path), **settings.model}
    fields |= {"run": run} if run else {}
    _convert_units(document, fields, nodes, links, sales, is_period_lost=has_sales and not sales)
    if links is None:
        for record in nodes.records:
            record.pop("item", None)
        make_nodes(nodes, log)
        return None

    if history is None and (has_sales or "horizon" in document.content):
        fields.setdefault("horizon", MAX_HORIZON)  # its fault is known; do not report it as missing
    terms = Terms(nodes, links, sales.items if sales else None, log)
    fields["notices"] = tuple(dict.fromkeys(map(document.in_own_words, log.notices)))
    places = {key: document.place(key) for key in (*fields, "sources", "nodes", "links", "demand")}
    sources = _as_list(document.sources(links.values("from")))
    blueprint = Blueprint(sources, terms, fields, places | {"": document.place("?")})
    network = _first_sound_model(blueprint, history, log, document.path)
    for caution in cautions(network):  # a result finds these anew, as the model may yet be changed
        if caution.ignores_input:
            place = document.place(caution.key) if caution.key else str(document.path)
            log.notice(place, caution.text)
    is_many = len(terms.items) > 1
    return ModelFile(
        document.path,
        tuple(dict.fromkeys(log.inputs)),
        terms.items,
        tuple(log.notes),
        tuple(map(document.in_own_words, log.asides)),
        network,
        sales if is_many else None,
        blueprint if is_many else None,
        document.in_own_words,
    )


def _read_sales(
    document: Document, settings: Settings, nodes: Entries, links: Entries | None
) -> Sales | None:
    names = Names(nodes.values("name"))
    expected = Expected("demand", DEMAND_COLUMNS, names, names_in_header=True)
    table, naming = document.table(expected, settings.tables)
    if table is None:
        return None
    served = [node.get("name") for node in nodes.records if has_demand(node)]
    served += links.values("from") if links else []
    unserved = set(names.all) - {names.find(name) for name in served if isinstance(name, str)}
    period = settings.model.get("period")
    return Sales(table, naming, names, unserved, settings.demand, period, document.log)


def _history(sales: Sales, item: str | None, in_own_words: Callable[[str], str]) -> History:
    history = sales.history(item)
    notices = tuple(map(in_own_words, history.notices))
    return replace(history, notices=notices) if notices else history


def _convert_units(
    document: Document,
    fields: dict[str, Any],
    nodes: Entries,
    links: Entries | None,
    sales: Sales | None,
    *,
    is_period_lost: bool,
) -> None:
    """Where the sales could not be read, any period will do to find the other faults."""
    log = document.log
    period = fields.get("period") or (sales.period if sales else None)
    fields["period"] = period = period or period_of_demand(nodes, links)
    is_unknown = not period and (is_period_lost or "period" in document.content)
    converter = Converter("day" if is_unknown else period, fields.get("unmet_demand"))
    notices = len(log.notices)
    durations = {key: fields[key] for key in DURATIONS if key in fields}
    settings = Entries([durations], lambda _, key="": document.place(key))
    for entries in filter(None, (settings, nodes, links)):
        convert_units(entries, converter, log)
    fields |= durations
    if is_unknown:
        del log.notices[notices:]


def _first_sound_model(
    blueprint: Blueprint, history: History | None, log: Log, path: Path
) -> Model:
    """An item's own faulty row spoils only that item. A fault that all share stops the reading."""
    terms, errors = blueprint.terms, []
    own = {*terms.with_own_rows}
    plain = next((item for item in terms.items if item not in own), None if own else "")
    for item in [*([] if plain is None else [plain]), *terms.with_own_rows]:
        try:
            model = blueprint.model(item, history)
        except InputError as error:
            errors.append(error)
            if len(errors) > 2 and errors[-1].faults == errors[-2].faults:
                break
            continue
        if own and terms.items[1:]:
            shown = f"{counted(len(own), 'item')} with terms of their own"
            log.note(str(path), f"{shown}; without --item, those of {show(item)} are shown.")
        return model
    raise errors[-1]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _default_name(path: Path) -> str:
    """A file that is only called "model" takes the name of its folder."""
    return (
        path.stem == "model" and Path(os.path.normpath(path.absolute())).parent.name
    ) or path.stem
