"""The five steps of a period, as docs/guides/model.md states them."""

from collections.abc import Iterable
from typing import Any

from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.notices import notify
from optinv.checks.user_code import located
from optinv.dynamics.order_terms import link_requests, placed_order
from optinv.dynamics.rationing import rationed
from optinv.dynamics.totals import TOTALS, costs, supplier_totals
from optinv.dynamics.transit import Pipelines
from optinv.errors import PolicyError, show
from optinv.model.network import Model
from optinv.policies.contract import Policy, State, bind
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params, SearchSpace
from optinv.program.instructions import Op, Program
from optinv.program.memory import Memory
from optinv.program.recorder import Recorder
from optinv.program.values import (
    Value,
    Vector,
    as_vector,
    maximum,
    minimum,
    nonnegative,
    position_in,
)

# Stock for this many periods is gone early in the warm-up of a long run.
_SOON_SOLD = 100


def record_period(
    policy: Policy, setting: Setting, space: SearchSpace, *, steady: bool = False
) -> Program:
    """Run one period on symbolic values, and return what was computed.

    With `steady`, the program is fit for regular operation, whatever the model's own run.
    """
    model, recorder = setting.model, Recorder(len(space))
    columns = Vector(Value(recorder, recorder.read(Op.PARAMETER, i)) for i in range(len(space)))
    nonnegative(columns[space.lower >= 0])
    params = bind(policy, setting, space, columns)
    _warn_if_max_level_is_lost(policy, model, params)
    period = _Period(recorder, policy, setting, params, steady or model.run == "steady")

    order, requests = period.order()
    available, received = period.receive(requests)
    sales, short, unmet = period.sell(available)
    to_ship = nonnegative(available - sales)
    shipment, left, landed = period.ship(requests, to_ship)
    stock = left + landed
    period.close(stock, short)

    cost, holding_cost = costs(model, stock, short, order, shipment)
    named: dict[str, Iterable[Any]] = {
        "order": order,
        "arrivals": period.pipelines.due + received + landed,
        "sales": sales,
        "unmet": unmet,
        "stock": stock,
        "backlog": short * period.demand_waits,
        "shipment": shipment,
        TOTALS: [
            *(cost, holding_cost, unmet.sum()),
            *(unmet[i] for i in model.guarded_markets),
            *supplier_totals(setting, period.demand, requests, to_ship),
        ],
    }
    return recorder.finish(
        {name: [position_in(recorder, item) for item in items] for name, items in named.items()}
    )


class _Period:
    """The state in which a period opens, and a method for each of its steps."""

    def __init__(
        self, recorder: Recorder, policy: Policy, setting: Setting, params: Params, steady: bool
    ) -> None:
        self._policy, self._params, self._model = policy, params, setting.model
        model, count = setting.model, len(setting.model.nodes)
        self.demand, lead_times = _scenario_inputs(model, recorder)
        self.demand_waits = model.unmet_demand == "backordered"
        longest = MAX_LEAD_TIME if steady else model.periods
        self.pipelines = Pipelines(model, recorder, lead_times, longest)
        self._carried, self._policy_memory = Memory(recorder, count), Memory(recorder, count)

        recall, is_market = self._carried.recall, [isinstance(d, Value) for d in self.demand]
        stock = nonnegative(
            recall("opening stock", _opening_stock(policy, setting, params, steady))
        )
        in_transit = nonnegative(recall("in transit"))
        backlog = nonnegative(recall("backlog")) * is_market * self.demand_waits
        self._state = State(
            on_hand=stock,
            in_transit=in_transit,
            backlog=backlog,
            position=stock + in_transit - backlog,
            last_demand=nonnegative(recall("demand")) * is_market,
            period=Value(recorder, recorder.read(Op.PERIOD)),
            problem=setting,
            _memory=self._policy_memory,
        )

    def order(self) -> tuple[Vector, list[Any]]:
        """1. Each node orders q, and requests a = φ·q on each link. Returns q and a."""
        nodes, state = self._model.nodes, self._state
        with located(PolicyError):
            wish = self._policy.order(state, self._params)
            wish = as_vector(wish, len(nodes), "What order() returns")
        wishes = zip(nodes, maximum(0.0, wish), strict=True)
        order = Vector(placed_order(node, quantity, state.period) for node, quantity in wishes)
        return order, link_requests(self._model, order)

    def receive(self, requests: list[Any]) -> tuple[Vector, Vector]:
        """2. Sources send all that is asked. Returns x + u, and the part with no lead time."""
        links, nodes = enumerate(self._model.links), self._model.node_index
        from_sources = {k: requests[k] for k, link in links if link.supplier not in nodes}
        at_once = self.pipelines.send(from_sources)
        return self._state.on_hand + self.pipelines.due + at_once, at_once

    def sell(self, available: Vector) -> tuple[Vector, Vector, Vector]:
        """3. h = min(x + u, backlog + d). Returns h, all that is still owed, and its part of d."""
        owed = self._state.backlog + self.demand
        sales = minimum(available, owed)
        short = nonnegative(owed - sales)
        return sales, short, minimum(short, self.demand) if self.demand_waits else short

    def ship(self, requests: list[Any], stock: Vector) -> tuple[Vector, Vector, Vector]:
        """4. Nodes serve requests. Returns each link's goods, what is left, and what lands now."""
        from_nodes, left = rationed(self._model, requests, stock)
        shipment = Vector(from_nodes.get(k, request) for k, request in enumerate(requests))
        return shipment, left, self.pipelines.send(from_nodes)

    def close(self, stock: Vector, short: Vector) -> None:
        """5. Goods move on, and the closing state passes to the next period."""
        remember, pipelines = self._carried.remember, self.pipelines
        remember("opening stock", stock)
        remember("in transit", self._state.in_transit - pipelines.due + pipelines.close())
        remember("backlog", short)
        remember("demand", self.demand)
        self._carried.close()
        self._policy_memory.close()


def is_fit_for_steady_runs(setting: Setting) -> bool:
    """Whether the model's own program gives what the one for `steady` would, after a warm-up."""
    model = setting.model
    if model.run == "steady":
        return True
    stock = model.node_values("initial_stock", missing=0)
    lasts = stock.any() and (stock > _SOON_SOLD * setting.propagate(setting.mean_demand)).any()
    return not lasts and all(max(link.lead_time_table) <= model.periods for link in model.links)


def _warn_if_max_level_is_lost(policy: Policy, model: Model, params: Params) -> None:
    if LEVEL not in params and any(node.max_level is not None for node in model.nodes):
        message = (
            f'max_level is ignored: the policy {show(policy.name)} has no "level". Give a '
            "parameter or a derived value that name."
        )
        notify(message, stacklevel=4)


def _opening_stock(policy: Policy, setting: Setting, params: Params, steady: bool) -> Vector:
    nodes = setting.model.nodes
    with located(PolicyError):
        chosen = as_vector(policy.opening_stock(setting, params), len(nodes), "The opening stock")
    return Vector(
        maximum(0.0, stock) if steady or node.initial_stock is None else node.initial_stock
        for node, stock in zip(nodes, chosen, strict=True)
    )


def _scenario_inputs(model: Model, recorder: Recorder) -> tuple[Vector, dict[int, Value]]:
    """Each node's demand, and the drawn lead times by link, in the columns of `Scenarios`."""
    count = len(model.markets) + len(model.random_links)
    inputs = nonnegative(Value(recorder, recorder.read(Op.INPUT, i)) for i in range(count))
    demand = dict(zip(model.markets, inputs, strict=False))
    lead_times = dict(zip(model.random_links, inputs[len(model.markets) :], strict=True))
    return Vector(demand.get(node, 0.0) for node in range(len(model.nodes))), lead_times
