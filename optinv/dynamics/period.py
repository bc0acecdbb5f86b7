"""The five steps of a period, as docs/guides/model.md states them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from optinv.arrays import Floats
from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.notices import notify
from optinv.checks.user_code import returned_by
from optinv.dynamics.order_terms import placed_orders, within_capacity
from optinv.dynamics.rationing import outbound_links, rationed
from optinv.dynamics.totals import LINK_ORDER, TOTALS, costs, supplier_totals
from optinv.dynamics.transit import Pipelines
from optinv.errors import PolicyError, show
from optinv.model.network import Model
from optinv.policies.contract import Policy, State, bind, with_shares_of
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params, SearchSpace
from optinv.policies.views.allocation import Division, Shortage
from optinv.policies.views.links import IN_TRANSIT, ORDERED, OWED, SENT, Links
from optinv.policies.views.tables import Tables
from optinv.program.collector import collector_paused
from optinv.program.instructions import Op, Program
from optinv.program.memory import Memory, Past
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in
from optinv.program.values import ByLink, Value, Vector, as_vector, maximum, minimum, nonnegative

# Gets the state and the policy's wish. Returns the wish to follow, and further values to name.
Steer: TypeAlias = Callable[[State, Vector], tuple[Vector, Mapping[str, Iterable[Any]]]]

# Stock for this many periods is gone early in the warm-up of a long run.
_SOON_SOLD = 100

# Amounts by node whose past is kept, beside those of `Links`.
_OWED_TO, _OWED_BY = "owed to", "owed by"


@collector_paused()
def record_period(
    policy: Policy,
    setting: Setting,
    space: SearchSpace,
    *,
    steady: bool = False,
    steer: Steer = lambda _, wish: (wish, {}),
    tables: list[Floats] | None = None,
) -> Program:
    """Run one period on symbolic values, and return what was computed.

    With `steady`, the program is fit for regular operation, whatever the model's own run. The
    rule's own tables are added to `tables`: the program reads them after the drawn columns.
    """
    model, recorder = setting.model, Recorder(len(space))
    columns = Vector(Value(recorder, recorder.read(Op.PARAMETER, i)) for i in range(len(space)))
    nonnegative(columns[space.lower >= 0])
    params = bind(policy, setting, space, columns)
    _warn_if_max_level_is_lost(policy, model, params)
    steady |= model.run == "steady"
    own = Tables(model, recorder, [] if tables is None else tables)
    period = _Period(recorder, policy, with_shares_of(params, setting), params, steady, own)

    wish, further = steer(period.state, period.wish())
    order, ordered, requests = period.order(wish)
    available, received = period.receive(requests)
    sales, short, unmet = period.sell(available)
    to_ship = nonnegative(available - sales)
    shipment, left, landed, owed = period.ship(requests, to_ship, sales, short)
    stock = left + landed
    in_transit = period.close(stock, short, ordered, owed)

    cost, holding_cost = costs(model, stock, short, order, shipment, in_transit)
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
            *supplier_totals(setting, period.demand, requests, to_ship, owed),
        ],
        **({LINK_ORDER: ordered} if isinstance(wish, ByLink) else {}),
        **further,
    }
    return recorder.finish(
        {name: [position_in(recorder, item) for item in items] for name, items in named.items()}
    )


class _Period:
    """The state in which a period opens, and a method for each of its steps."""

    def __init__(
        self,
        recorder: Recorder,
        policy: Policy,
        setting: Setting,
        params: Params,
        steady: bool,
        tables: Tables,
    ) -> None:
        self._policy, self._params, self._setting = policy, params, setting
        self._model = model = setting.model
        count, self._past = len(model.nodes), Past(recorder)
        self.demand, lead_times = scenario_inputs(model, recorder)
        self.demand_waits = model.unmet_demand == "backordered"
        self._requests_wait = model.unmet_requests == "backordered"
        longest = MAX_LEAD_TIME if steady else model.periods
        self.pipelines = Pipelines(model, recorder, lead_times, longest, self._past)
        self._carried, self._policy_memory = Memory(recorder, count), Memory(recorder, count)

        recall, is_market = self._carried.recall, [isinstance(d, Value) for d in self.demand]
        stock = nonnegative(
            recall("opening stock", _opening_stock(policy, setting, params, steady))
        )
        opening = [() if steady else link.in_transit or () for link in model.links]
        in_transit = nonnegative(recall("in transit", setting.inbound(list(map(sum, opening)))))
        backlog = nonnegative(recall("backlog")) * is_market * self.demand_waits
        owed_to, owed_by = self._owed()
        position = stock + in_transit - backlog + owed_to - owed_by
        last_demand = nonnegative(recall("demand")) * is_market
        period = Value(recorder, recorder.read(Op.PERIOD))
        self.state = State(
            on_hand=stock,
            in_transit=in_transit,
            backlog=backlog,
            owed_to=owed_to,
            owed_by=owed_by,
            position=position,
            last_demand=last_demand,
            period=period,
            links=Links(model, self._past, period, opening),
            problem=setting,
            _memory=self._policy_memory,
            _tables=tables,
        )
        self.pipelines.open(opening, period)

    def wish(self) -> Vector:
        """What the policy wants to order: by node, or by link."""
        with returned_by(self._policy.order, PolicyError):
            wish, what = self._policy.order(self.state, self._params), "What order() returns"
            if isinstance(wish, ByLink):
                return ByLink(as_vector(wish, len(self._model.links), what, "links"))
            return as_vector(wish, len(self._model.nodes), what)

    def order(self, wish: Vector) -> tuple[Vector, ByLink, ByLink]:
        """1. Each node orders q, and φ·q on each link. Returns both, and the requests a."""
        order, ordered = placed_orders(self._setting, wish, self.state.period)
        return order, ordered, within_capacity(self._model.links, ordered)

    def receive(self, requests: ByLink) -> tuple[Vector, Vector]:
        """2. Sources send all that is asked. Returns x + u, and the part with no lead time."""
        links, nodes = enumerate(self._model.links), self._model.node_index
        from_sources = {k: requests[k] for k, link in links if link.supplier not in nodes}
        at_once = self.pipelines.send(from_sources)
        return self.state.on_hand + self.pipelines.due + at_once, at_once

    def sell(self, available: Vector) -> tuple[Vector, Vector, Vector]:
        """3. h = min(x + u, backlog + d). Returns h, all that is still owed, and its part of d."""
        owed = self.state.backlog + self.demand
        sales = minimum(available, owed)
        short = nonnegative(owed - sales)
        return sales, short, minimum(short, self.demand) if self.demand_waits else short

    def ship(
        self, requests: ByLink, stock: Vector, sales: Vector, short: Vector
    ) -> tuple[ByLink, Vector, Vector, ByLink]:
        """4. Nodes serve requests.

        Returns each link's goods, what is left, what lands now, and what each link is still owed.
        """
        state, claims = self.state, requests
        if self._requests_wait:
            claims = within_capacity(self._model.links, requests + state.links.owed)
        net = state.on_hand + state.in_transit - sales - short * self.demand_waits - state.owed_by
        from_nodes, left = rationed(self._setting, claims, stock, net, self._allocate)
        shipment = ByLink(from_nodes.get(k, request) for k, request in enumerate(requests))
        owed = state.links.owed
        if self._requests_wait:
            owed = ByLink(nonnegative(requests + owed - shipment))
        return shipment, left, self.pipelines.send(from_nodes), owed

    def close(self, stock: Vector, short: Vector, ordered: ByLink, owed: ByLink) -> dict[int, Any]:
        """5. Goods move on, and the closing state passes to the next period.

        Returns the goods under way on each link that charges for them.
        """
        remember, pipelines = self._carried.remember, self.pipelines
        remember("opening stock", stock)
        remember("in transit", self.state.in_transit - pipelines.due + pipelines.close())
        remember("backlog", short)
        remember("demand", self.demand)
        self._carried.close()
        self._policy_memory.close()
        links, outbound = enumerate(self._model.links), outbound_links(self._model)
        charged = {k: pipelines.closing(k) for k, link in links if link.transit_cost}
        amounts: dict[str, Callable[..., Any]] = {
            ORDERED: ordered.__getitem__,
            SENT: pipelines.sent,
            IN_TRANSIT: pipelines.closing,
            OWED: owed.__getitem__,
            _OWED_TO: lambda node: sum(owed[k] for k in self._setting.inbound_links[node]),
            _OWED_BY: lambda node: sum(owed[k] for k in outbound[node]),
        }
        self._past.close(lambda key: amounts[key[0]](*key[1:]))
        return charged

    def _owed(self) -> tuple[Vector, Vector]:
        """To each node and by it. They are state of their own, as each node keeps its own books."""
        model = self._model
        outbound = outbound_links(model) if self._requests_wait else {}
        customers = {model.links[k].customer for links in outbound.values() for k in links}
        nodes, past = list(enumerate(model.node_names)), self._past.of
        return (
            Vector(past((_OWED_TO, i)) if name in customers else 0 for i, name in nodes),
            Vector(past((_OWED_BY, i)) if i in outbound else 0 for i, _ in nodes),
        )

    def _allocate(self, shortage: Shortage) -> Vector | None:
        with returned_by(self._policy.allocate, PolicyError):
            wish = self._policy.allocate(self.state, self._params, shortage)
            if wish is None or (isinstance(wish, Division) and wish.shortage is shortage):
                return wish
            return as_vector(wish, len(shortage.links), "What allocate() returns", "customers")


def is_fit_for_steady_runs(setting: Setting) -> bool:
    """Whether the model's own program gives what the one for `steady` would, after a warm-up."""
    model = setting.model
    if model.run == "steady":
        return True
    stock = model.node_values("initial_stock", missing=0)
    lasts = stock.any() and (stock > _SOON_SOLD * setting.mean_flow).any()
    return not lasts and all(
        max(link.lead_time_table) <= model.periods and not link.in_transit for link in model.links
    )


def scenario_inputs(model: Model, recorder: Recorder) -> tuple[Vector, dict[int, Value]]:
    """Each node's demand, and the drawn lead times by link, in the columns of `Scenarios`."""
    count = len(model.markets) + len(model.random_links)
    inputs = nonnegative(Value(recorder, recorder.read(Op.INPUT, i)) for i in range(count))
    demand = dict(zip(model.markets, inputs, strict=False))
    lead_times = dict(zip(model.random_links, inputs[len(model.markets) :], strict=True))
    return Vector(demand.get(node, 0.0) for node in range(len(model.nodes))), lead_times


def _warn_if_max_level_is_lost(policy: Policy, model: Model, params: Params) -> None:
    is_kept = LEVEL in params or policy.keeps_max_level
    if not is_kept and any(node.max_level is not None for node in model.nodes):
        message = (
            f'max_level is ignored: the policy {show(policy.name)} has no "level". Give a '
            "parameter or a derived value that name."
        )
        notify(message, stacklevel=4)


def _opening_stock(policy: Policy, setting: Setting, params: Params, steady: bool) -> Vector:
    nodes = setting.model.nodes
    with returned_by(policy.opening_stock, PolicyError):
        chosen = as_vector(policy.opening_stock(setting, params), len(nodes), "The opening stock")
    return Vector(
        maximum(0.0, stock) if steady or node.initial_stock is None else node.initial_stock
        for node, stock in zip(nodes, chosen, strict=True)
    )
