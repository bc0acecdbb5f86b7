"""One period of the network, written once over symbolic values.

The recorded program names, for each node, `order`, `arrivals`, `sales`, `unmet`, `stock` and
`backlog` (the last two at the close), and `shipment` for each link. Its `totals` are the period's
cost, holding cost and unmet demand; then the shortfall of each node with a `min_fill_rate`, markets
first; and last what each guarded supplier was asked for, and then what each did not ship.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from optinv.errors import PolicyError, show
from optinv.limits import MAX_LEAD_TIME
from optinv.model.network import Model
from optinv.model.parts import Node
from optinv.notices import notify
from optinv.policies.contract import Policy, State, bind
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params, SearchSpace
from optinv.program.instructions import Op, Program
from optinv.program.memory import Memory
from optinv.program.recorder import Recorder
from optinv.program.values import (
    Value,
    Vector,
    apply,
    as_vector,
    ceil,
    maximum,
    minimum,
    position_in,
    where,
)
from optinv.user_code import located

TOTALS = "totals"
NODE_DETAIL = (TOTALS, "stock", "unmet")
COST, HOLDING_COST, UNMET = range(3)

# Stock for this many periods is gone early in the warm-up of a long run.
_SOON_SOLD = 100


def record_period(
    policy: Policy, setting: Setting, space: SearchSpace, *, steady: bool = False
) -> Program:
    """Run one period on symbolic values, and return what was computed.

    With `steady`, the program is fit for regular operation, whatever the model's own run.
    """
    model, recorder = setting.model, Recorder(len(space))
    steady = steady or model.run == "steady"
    columns = Vector(Value(recorder, recorder.read(Op.PARAMETER, i)) for i in range(len(space)))
    _nonnegative(columns[space.lower >= 0])
    params = bind(policy, setting, space, columns)
    _warn_if_max_level_is_lost(policy, model, params)
    demand, lead_times = _scenario_inputs(model, recorder)
    pipelines = _Pipelines(model, recorder, lead_times, MAX_LEAD_TIME if steady else model.periods)
    waits = model.unmet_demand == "backordered"
    is_market = [isinstance(quantity, Value) for quantity in demand]

    carried, policy_memory = Memory(recorder, len(demand)), Memory(recorder, len(demand))
    opening_stock = _opening_stock(policy, setting, params, steady)
    stock = _nonnegative(carried.recall("opening stock", opening_stock))
    in_transit = _nonnegative(carried.recall("in transit"))
    backlog = _nonnegative(carried.recall("backlog")) * is_market * waits
    state = State(
        on_hand=stock,
        in_transit=in_transit,
        backlog=backlog,
        position=stock + in_transit - backlog,
        last_demand=_nonnegative(carried.recall("demand")) * is_market,
        period=Value(recorder, recorder.read(Op.PERIOD)),
        problem=setting,
        _memory=policy_memory,
    )

    # 1. Order.
    with located(PolicyError):
        wish = as_vector(policy.order(state, params), len(demand), "What order() returns")
    order = Vector(
        _placed(node, q, state.period)
        for node, q in zip(model.nodes, maximum(0.0, wish), strict=True)
    )
    requests = list(_requests(model, order))
    from_sources = {
        k: requests[k]
        for k, link in enumerate(model.links)
        if link.supplier not in model.node_index
    }

    # 2. Receive. What a source sends with no lead time is here already.
    at_once = pipelines.send(from_sources)
    available = stock + pipelines.due + at_once

    # 3. Sell, to those who have waited first.
    owed = backlog + demand
    sales = minimum(available, owed)
    short = _nonnegative(owed - sales)
    unmet = minimum(short, demand) if waits else short

    # 4. Ship.
    to_ship = _nonnegative(available - sales)
    from_nodes, left = _rationed(model, requests, to_ship)
    at_close = pipelines.send(from_nodes)

    # 5. Close.
    closing_stock = left + at_close
    carried.remember("opening stock", closing_stock)
    carried.remember("in transit", in_transit - pipelines.due + pipelines.close())
    carried.remember("backlog", short)
    carried.remember("demand", demand)
    carried.close()
    policy_memory.close()

    shipment = Vector(from_nodes.get(k, request) for k, request in enumerate(requests))
    holding_cost = model.node_values("holding_cost") @ closing_stock
    cost = (
        holding_cost
        + model.node_values("shortage_cost") @ short
        + model.node_values("order_cost") @ (order > 0)
        + [link.unit_cost for link in model.links] @ shipment
    )
    named: dict[str, Iterable[Any]] = {
        "order": order,
        "arrivals": pipelines.due + at_once + at_close,
        "sales": sales,
        "unmet": unmet,
        "stock": closing_stock,
        "backlog": short * waits,
        "shipment": shipment,
        TOTALS: [
            *(cost, holding_cost, unmet.sum()),
            *(unmet[i] for i in model.guarded_markets),
            *_supplier_totals(setting, demand, requests, to_ship),
        ],
    }
    return recorder.finish(
        {name: [position_in(recorder, item) for item in items] for name, items in named.items()}
    )


def is_fit_for_steady_runs(setting: Setting) -> bool:
    """Whether the model's own program gives what the one for `steady` would, after a warm-up."""
    model = setting.model
    if model.run == "steady":
        return True
    stock = model.node_values("initial_stock", missing=0)
    lasts = stock.any() and (stock > _SOON_SOLD * setting.propagate(setting.mean_demand)).any()
    return not lasts and all(max(link.lead_time_table) <= model.periods for link in model.links)


def _supplier_totals(
    setting: Setting, demand: Vector, requests: list[Any], stock: Vector
) -> list[Any]:
    """A target on requests, unshipped ≤ (1 − r) · asked, has parameters on both sides.

    So the shortfall is unshipped − (1 − r) · (asked − flow), where the flow is what demand alone
    would ask of the node. As at a market, its limit is then (1 − r) times a known total.
    """
    model = setting.model
    if not (guarded := model.guarded_suppliers):
        return []
    outbound, flow = _outbound_links(model), setting.propagate(demand)
    asked = Vector(Vector(requests[k] for k in outbound[i]).sum() for i in guarded)
    unshipped = _nonnegative(asked - minimum(stock[list(guarded)], asked))
    allowed = 1 - model.node_values("min_fill_rate")[list(guarded)]
    return [*(unshipped - allowed * (asked - flow[list(guarded)])), *asked, *unshipped]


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


def _placed(node: Node, quantity: Any, period: Value) -> Any:
    """The order that a node's terms make of what its policy wishes for."""
    if node.review_period > 1:
        since_review = period - node.review_period * ((period + 0.5) // node.review_period)
        quantity = where(since_review < 0.5, quantity, 0.0)
    if node.min_order:
        quantity = where(quantity > 0, maximum(quantity, node.min_order), 0.0)
    if node.order_multiple:
        quantity = node.order_multiple * ceil(quantity / node.order_multiple)
    return _nonnegative([quantity])[0]


def _requests(model: Model, order: Vector) -> Iterator[Any]:
    """φ·q for each link, as far as the link can carry it."""
    for link in model.links:
        request = link.share * order[model.node_index[link.customer]]
        yield request if link.capacity is None else minimum(request, link.capacity)


def _outbound_links(model: Model) -> dict[int, list[int]]:
    outbound = defaultdict(list)
    for k, link in enumerate(model.links):
        if link.supplier in model.node_index:
            outbound[model.node_index[link.supplier]].append(k)
    return outbound


def _rationed(model: Model, requests: list[Any], stock: Vector) -> tuple[dict[int, Any], Vector]:
    """What the nodes ship, by link, and the stock that they have left."""
    shipments, left = {}, list(stock)
    for node, links in _outbound_links(model).items():
        # The requests of one round are cut by one factor. Priority gives each its own round.
        for together in [[k] for k in links] if model.rationing == "priority" else [links]:
            asked = Vector(requests[k] for k in together).sum()
            sent = minimum(left[node], asked)
            left[node] = _nonnegative([left[node] - sent])[0]
            for k in together:
                shipments[k] = apply(Op.PORTION, requests[k], asked, sent)
    return shipments, Vector(left)


class _Pipelines:
    """Goods on their way. A node has one stage for each lead time, which feeds the next shorter."""

    def __init__(self, model: Model, recorder: Recorder, drawn: dict[int, Value], end: int) -> None:
        self._model, self._recorder, self._drawn, self._end = model, recorder, drawn, end
        self._sent: list[dict[int, list[Any]]] = [{} for _ in model.nodes]
        for link in model.links:
            for time in link.lead_time_table:
                self._sent[model.node_index[link.customer]][self._capped(time)] = []
        self._stages: list[dict[int, Value]] = []
        for sent in self._sent:
            times = sorted(sent.keys() - {0})
            lags = {time: time - before for time, before in zip(times, [0, *times], strict=False)}
            stages = {t: Value(recorder, recorder.delayed(lags[t], recorder.zero)) for t in times}
            self._stages.append(stages)
            _nonnegative(stages.values())
        self.due = Vector(next(iter(stages.values()), 0.0) for stages in self._stages)

    def send(self, shipments: dict[int, Any]) -> Vector:
        """Put shipments on their links. Returns what lands in this same period."""
        landing: list[list[Any]] = [[] for _ in self._sent]
        for k, shipment in shipments.items():
            link = self._model.links[k]
            node = self._model.node_index[link.customer]
            for time in link.lead_time_table:
                part = (
                    where(self._drawn[k] == time, shipment, 0.0) if k in self._drawn else shipment
                )
                (self._sent[node][self._capped(time)] if time else landing[node]).append(part)
        return Vector(Vector(parts).sum() for parts in landing)

    def close(self) -> Vector:
        """Move all goods on by one period. Returns what set out in this one."""
        set_out = []
        for sent, stages in zip(self._sent, self._stages, strict=True):
            joining = [Vector(sent[time]).sum() for time in stages]
            further_out = [*list(stages.values())[1:], 0.0]
            for stage, new, old in zip(stages.values(), joining, further_out, strict=False):
                self._recorder.feed(stage.position, position_in(self._recorder, new + old))
            set_out.append(Vector(joining).sum())
        return Vector(set_out)

    def _capped(self, lead_time: int) -> int:
        return min(lead_time, self._end)  # either way it arrives after the run


def _scenario_inputs(model: Model, recorder: Recorder) -> tuple[Vector, dict[int, Value]]:
    """Each node's demand, and the drawn lead times by link, in the columns of `Scenarios`."""
    count = len(model.markets) + len(model.random_links)
    inputs = _nonnegative(Value(recorder, recorder.read(Op.INPUT, i)) for i in range(count))
    demand = dict(zip(model.markets, inputs, strict=False))
    lead_times = dict(zip(model.random_links, inputs[len(model.markets) :], strict=True))
    return Vector(demand.get(node, 0.0) for node in range(len(model.nodes))), lead_times


def _nonnegative(scalars: Iterable[Any]) -> Vector:
    """Tell the program's readers what they could not see from the arithmetic alone."""
    vector = Vector(scalars)
    for scalar in vector:
        if isinstance(scalar, Value):
            scalar.recorder.nonnegative.add(scalar.position)
    return vector
