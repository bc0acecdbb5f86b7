"""The model: a checked network with its demand and settings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import MAX_HORIZON, MAX_SCENARIOS
from optinv.checks.notices import collected_notices, notify
from optinv.checks.user_code import located, warn_of_misspelt_hooks
from optinv.checks.validation import (
    coerce_whole_fields,
    field_faults,
    instance_of,
    one_of,
    validated,
    whole,
)
from optinv.errors import Fault, InputError, listing, raise_faults, show, suggest
from optinv.model.checks import entry_fault, network_faults
from optinv.model.demand.contract import Demand, covered_nodes, market_faults
from optinv.model.demand.history import History
from optinv.model.parts import Link, Node
from optinv.model.units import DIMENSIONS, PERIOD_NAME, Converter, PeriodName
from optinv.objectives import AN_OBJECTIVE, Objective, Service

FEWEST_STEADY_PERIODS = 52

_HISTORY = instance_of(History, "a History")
_DEMAND = instance_of(Demand, "a Demand, such as JointDemand(correlation=0.5)")


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A distribution network with its demand. It is immutable: vary one with `dataclasses.replace`.

    Shares and probabilities that were rounded, such as 0.33 three times, are rescaled to add up to
    1, with an `InputWarning`. Times and costs that are text with a unit, such as `"14 days"` or
    `"5.2 per year"`, are converted to `period`, likewise.

    Attributes:
        sources: The names of the suppliers that never run out.
        nodes: The places that hold stock. Every array with an entry for each node has this order.
        links: Who supplies whom. Each node needs a path from a source, and cycles are allowed.
        period: How long a period is: "day", "week" or "month". None stands for the history's.
            It is needed only where a value has a unit.
        horizon: The periods in a run, warm-up included. None stands for the length of the history.
            A steady run needs neither.
        warmup: The periods at the start that do not count in the figures.
        run: A "finite" run opens with the levels on hand, at no charge, and ends at the horizon. A
            "steady" one gives the figures of regular operation: it lengthens the warm-up and the
            horizon as far as that takes.
        rationing: How a node that is short serves other nodes. "proportional" cuts all requests by
            one factor, "priority" fills them in the order of the links, and "equal_cover" first
            serves those whose stock would run out soonest.
        unmet_demand: Whether market demand that finds no stock is "lost", or "backordered" and
            served first when stock comes.
        unmet_requests: Whether what a node cannot ship to another is "cancelled", or "backordered"
            and shipped when stock comes.
        demand: Draws several markets together, such as `JointDemand(correlation=0.5)`. With None,
            each node's distribution is drawn on its own.
        history: Recorded demand, if there is any. A node has this or a distribution, not both.
        search_scenarios: How many demand paths a `Problem` searches on, unless told otherwise. At
            the default, a replay with nothing random uses all of its recorded paths.
        holdout_scenarios: How many fresh paths are drawn to score an answer; 0 for none. A replay
            with nothing random is scored on its held-out periods instead.
        objective: What a `Problem` seeks, unless told otherwise.
        name: What results and reports call the model.
        notices: The warnings that were given about the input, which every result repeats.

    Raises:
        InputError: The model is not valid. All its faults are reported together.
    """

    sources: Sequence[str]
    nodes: Sequence[Node]
    links: Sequence[Link]
    period: PeriodName | None = validated(PERIOD_NAME, None, affects_runs=False)
    horizon: int | None = validated(whole(1, MAX_HORIZON), None)
    warmup: int = validated(whole(0, MAX_HORIZON), 0)
    run: Literal["finite", "steady"] = validated(one_of("finite", "steady"), "finite")
    rationing: Literal["proportional", "priority", "equal_cover"] = validated(
        one_of("proportional", "priority", "equal_cover"), "proportional"
    )
    unmet_demand: Literal["lost", "backordered"] = validated(one_of("lost", "backordered"), "lost")
    unmet_requests: Literal["cancelled", "backordered"] = validated(
        one_of("cancelled", "backordered"), "cancelled"
    )
    demand: Demand | None = validated(_DEMAND, None)
    history: History | None = validated(_HISTORY, None)
    search_scenarios: int = validated(whole(1, MAX_SCENARIOS), 128)
    holdout_scenarios: int = validated(whole(0, MAX_SCENARIOS), 1024)
    objective: Objective = validated(AN_OBJECTIVE, Service())
    name: str = field(default="model", compare=False)
    notices: Sequence[str] = field(default=(), compare=False, metadata={"affects_runs": False})

    def __post_init__(self) -> None:
        sources = (self.sources,) if isinstance(self.sources, str) else tuple(self.sources)
        object.__setattr__(self, "sources", sources)
        if self.period is None and isinstance(self.history, History):
            object.__setattr__(self, "period", self.history.period)
        converter = Converter(
            self.period if PERIOD_NAME.holds(self.period) else None, self.unmet_demand
        )
        raise_faults(
            [
                *self._convert_units(converter),
                *map(Fault, field_faults(self)),
                *network_faults(self.sources, self.nodes, self.links),
                *self._history_faults(),
                *map(Fault, self._period_faults()),
            ]
        )
        raise_faults(Fault(text, "demand", "demand") for text in self._demand_faults())
        for record in (self, *self.nodes):
            coerce_whole_fields(record)
        with collected_notices() as notices:
            for _, notice in converter.take_notices():
                notify(notice, stacklevel=3)
            object.__setattr__(self, "links", _normalised_links(self.links))
        object.__setattr__(self, "notices", tuple(dict.fromkeys([*self.notices, *notices])))

    def __repr__(self) -> str:
        run = "steady" if self.run == "steady" else f"{self.periods} periods"
        return f"<Model {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links, {run}>"

    @property
    def periods(self) -> int:
        """`horizon`, or else the length of the history. A steady run may be longer."""
        unstated = self.warmup + FEWEST_STEADY_PERIODS if self.run == "steady" else 0
        return self.horizon or (self.history.periods if self.history else unstated)

    @cached_property
    def node_names(self) -> tuple[str, ...]:
        """The names of the nodes, in order."""
        return tuple(node.name for node in self.nodes)

    @cached_property
    def node_index(self) -> Mapping[str, int]:
        """Each node's position, by its name."""
        return {name: index for index, name in enumerate(self.node_names)}

    @cached_property
    def markets(self) -> tuple[int, ...]:
        """The indices of the nodes that face demand."""
        named = {*(self.history.nodes if self.history else ())}
        named.update((self.demand.markets or ()) if self.demand else ())
        return tuple(i for i, node in enumerate(self.nodes) if node.demand or node.name in named)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """The names of the links, in order, such as `plant -> hub`."""
        return tuple(link.name for link in self.links)

    @cached_property
    def guarded_markets(self) -> tuple[int, ...]:
        """The indices of the markets that have a `min_fill_rate`."""
        return tuple(i for i in self.markets if self.nodes[i].min_fill_rate)

    @cached_property
    def guarded_suppliers(self) -> tuple[int, ...]:
        """The indices of the nodes with no market whose `min_fill_rate` is on others' requests."""
        suppliers, markets = {link.supplier for link in self.links if link.share}, {*self.markets}
        return tuple(
            i
            for i, node in enumerate(self.nodes)
            if node.min_fill_rate and node.name in suppliers and i not in markets
        )

    @cached_property
    def random_links(self) -> tuple[int, ...]:
        """The indices of the links whose lead time is drawn with the scenario."""
        return tuple(i for i, link in enumerate(self.links) if link.has_random_lead_time)

    def node_values(self, key: str, missing: float = math.nan) -> Floats:
        """The numeric field `key` of every node, such as "holding_cost"; `missing` for None."""
        return _values(self.nodes, key, missing)

    def link_values(self, key: str, missing: float = math.nan) -> Floats:
        """The numeric field `key` of every link, such as "share"; `missing` for None."""
        return _values(self.links, key, missing)

    def _convert_units(self, converter: Converter) -> list[Fault]:
        faults = []

        def converted(record: Any, table: str = "", entry: int = 0) -> dict[str, Any]:
            changes = {}
            for key, value in vars(record).items():
                if key in DIMENSIONS and isinstance(value, str | Mapping):
                    try:
                        changes[key] = converter.convert(key, value)
                    except InputError as error:
                        changes[key] = 1  # or the rule of its field would report it again
                        fault = entry_fault(table, [entry], str(error))
                        faults.append(fault if table else Fault(str(error)))
            return changes

        for key, value in converted(self).items():
            object.__setattr__(self, key, value)
        for table in ("nodes", "links"):
            parts = list(getattr(self, table))
            for entry, part in enumerate(parts):
                if isinstance(part, Node | Link) and (changes := converted(part, table, entry)):
                    parts[entry] = replace(part, **changes)
            object.__setattr__(self, table, tuple(parts))
        return faults

    def _demand_faults(self) -> list[str]:
        if not (demand := self.demand):
            return []
        warn_of_misspelt_hooks(demand, ("markets", "cycle", "check"))
        faults = [*market_faults(demand, self.nodes, self.history.nodes if self.history else ())]
        faults += whole(1, MAX_HORIZON).faults("cycle", demand.cycle)
        try:
            with located():
                if not faults:
                    demand.check(covered_nodes(demand, self.nodes))
        except InputError as error:
            faults += map(str, error.faults)
        return faults

    def _history_faults(self) -> Iterator[Fault]:
        if not isinstance(self.history, History):
            return
        nodes = {str(n.name): (i, n) for i, n in enumerate(self.nodes) if isinstance(n, Node)}
        for name in self.history.nodes:
            if name not in nodes:
                message = f"{show(name)} is not a node. {suggest(name, nodes)}"
                yield Fault(message, "history", "history")
            elif nodes[name][1].demand is not None:
                message = f"{show(name)} has both a demand distribution and a history; keep one."
                yield entry_fault("nodes", [nodes[name][0]], message)

    def _period_faults(self) -> Iterator[str]:
        if self.horizon is None and self.history is None and self.run != "steady":
            yield (
                "horizon is missing; give the number of periods, or a demand history, or set "
                'run = "steady".'
            )
        if not (
            whole(1).or_none().holds(self.horizon)
            and whole().holds(self.warmup)
            and _HISTORY.or_none().holds(self.history)
            and self.periods
        ):
            return
        searched, span = self.periods, "the horizon"
        if self.horizon is None:
            yield from whole(1, MAX_HORIZON).faults("the history's length", self.periods)
        if self.history and self.history.sampling == "replay":
            if self.periods > self.history.periods:
                yield (
                    f"horizon is {self.periods}, but the history has {self.history.periods} "
                    'periods; shorten the horizon, or use sampling = "bootstrap".'
                )
            elif self.history.holdout:
                searched = self.history.searched_periods(self.periods)
                span = "the part of the history that is not held out"
        if self.warmup >= searched:
            yield (
                f"warmup is {show(self.warmup)}; it must be shorter than {span}, {searched} "
                "periods, or nothing is left to count."
            )


def _values(parts: Sequence[Node | Link], key: str, missing: float) -> Floats:
    values = (getattr(part, key) for part in parts)
    return np.array([missing if value is None else value for value in values], dtype=float)


def _normalised_links(links: Sequence[Link]) -> tuple[Link, ...]:
    """Valid links, with shares and probabilities that add up to 1 and whole lead times."""
    shares = defaultdict(list)
    for link in links:
        shares[link.customer].append(link.share)
    totals = {name: math.fsum(parts) for name, parts in shares.items()}
    totals = {name: total for name, total in totals.items() if abs(total - 1) > 1e-12}
    rescaled = [
        f"the shares into {show(name)} add up to {total:.7g}"
        for name, total in totals.items()
        if abs(total - 1) > 1e-6
    ]
    normalised = []
    for link in links:
        share = link.share / totals.get(link.customer, 1.0)
        table = {int(time): p for time, p in sorted(link.lead_time_table.items()) if p > 0}
        if abs((total := math.fsum(table.values())) - 1) > 1e-12:
            table = {time: probability / total for time, probability in table.items()}
            rescaled.append(
                f"the lead-time probabilities from {show(link.supplier)} to "
                f"{show(link.customer)} add up to {total:.7g}"
            )
        lead_time = table if len(table) > 1 else next(iter(table))
        due = tuple(map(float, () if link.in_transit is None else link.in_transit))
        normalised.append(replace(link, share=share, lead_time=lead_time, in_transit=due or None))
    if rescaled:
        message = f"Taken as rounded, and rescaled to add up to 1: {listing(rescaled, most=3)}."
        notify(message, stacklevel=4)
    return tuple(normalised)
