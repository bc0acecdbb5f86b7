"""From what a file states to the model of an item, with each fault at its place in the file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from optinv.errors import Fault, InputError, raise_faults
from optinv.files.log import Log
from optinv.files.models.entries import Entries, make_links, make_nodes
from optinv.files.models.terms import Terms
from optinv.files.tables.names import Names
from optinv.model.demand.history import History
from optinv.model.network import Model


@dataclass(frozen=True)
class Blueprint:
    """`fields` are the model's other arguments. `places` says where each of them is written."""

    sources: list[Any]
    terms: Terms
    fields: Mapping[str, Any]
    places: Mapping[str, str]

    def model(self, item: str, history: History | None, **changes: Any) -> Model:
        markets = [*compress(history.nodes, history.values.sum(axis=(0, 1)))] if history else []
        nodes, links = self.terms.of(item, markets)
        log, fields = Log(), {**self.fields, **changes}
        node_list = make_nodes(nodes, log)
        if log.faults:  # a faulty distribution is left out, and would be missed again
            fields.pop("demand", None)
        link_list = make_links(links, Names([*self.sources, *nodes.values("name")]), log)
        if history and self.terms.with_own_rows:
            history = _at_nodes(history, {*map(str, nodes.values("name"))})
        try:
            model = Model(
                sources=self.sources, nodes=node_list, links=link_list, history=history, **fields
            )
        except InputError as error:
            log.faults += [self._in_file(f, {"nodes": nodes, "links": links}) for f in error.faults]
        raise_faults(log.faults)
        return model

    def _in_file(self, fault: Fault, tables: Mapping[str, Entries]) -> Fault:
        """At the file's own lines or rows, and in the file's own words."""
        message = re.sub(r"^supplier is", '"from" is', fault.message)
        message = re.sub(r"^customer is", '"to" is', message)
        key = message.split()[0].strip('"')
        if fault.table in tables and fault.entries:
            return Fault(message, tables[fault.table].place(fault.entries, key))
        place = self.places.get(fault.table or key, self.places[""])
        return Fault(message, f"{place}, {fault.table}" if fault.table else place)


def _at_nodes(history: History, names: set[str]) -> History:
    kept = [column for column, node in enumerate(history.nodes) if node in names]
    return replace(
        history,
        values=history.values[:, :, kept],
        nodes=[history.nodes[column] for column in kept],
        forecast=None if history.forecast is None else history.forecast[:, :, kept],
    )
