"""The guide to operations in plain Python, with parcels in lists, and no code of the simulator."""

import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np


def in_lots(quantity, terms):
    if terms.min_order:
        quantity = max(quantity, terms.min_order) if quantity > 1e-6 else 0.0
    if terms.order_multiple:
        quantity = terms.order_multiple * math.ceil(quantity / terms.order_multiple - 1e-6)
    return quantity


def divide(rule, stock, claims, covers, flows):
    if claims.sum() <= stock:
        return claims
    if rule == "proportional":
        return claims * stock / claims.sum()
    if rule == "priority":
        return np.diff(np.minimum(stock, claims.cumsum()), prepend=0)
    busy = flows > 0
    if claims[busy].sum() <= stock:
        return np.where(busy, claims, claims * (stock - claims[busy].sum()) / claims[~busy].sum())
    low, high = -1e9, 1e9
    for _ in range(120):
        mark = (low + high) / 2
        given = np.clip((mark - covers) * flows, 0, claims)
        low, high = (mark, high) if given.sum() < stock else (low, mark)
    return given


def run(model, rule, opening, inputs, mean_demand, shares=None, allocate=None):
    """One path. `rule` gets the state, and returns a wish by node, or ("links", wishes)."""
    nodes, links, index = model.nodes, model.links, model.node_index
    to = np.array([index[link.customer] for link in links])
    source = np.array([index.get(link.supplier, -1) for link in links])
    own_shares = np.array([link.share for link in links])
    shares = own_shares if shares is None else shares

    def matrix(weights):
        found = np.zeros((len(nodes), len(nodes)))
        np.add.at(found, (source[source >= 0], to[source >= 0]), weights[source >= 0])
        return np.eye(len(nodes)) - found

    def by_node(values, ends=to):
        return np.bincount(ends[ends >= 0], values[ends >= 0], len(nodes)).astype(float)

    def under_way(is_wanted=lambda due: True):
        return np.array([sum(q for due, q in own if is_wanted(due)) for own in parcels], float)

    def arrivals(t):
        now = under_way(lambda due: due <= t)
        parcels[:] = [[(due, q) for due, q in own if due > t] for own in parcels]
        return by_node(now)

    flows = np.linalg.solve(matrix(own_shares), mean_demand)
    usable = [
        sum(p * max(time, j >= 0) for time, p in link.lead_time_table.items())
        for link, j in zip(links, source, strict=True)
    ]
    mean_lead = by_node(own_shares * usable)
    caps = np.array([math.inf if link.capacity is None else link.capacity for link in links])
    parcels = [list(enumerate(link.in_transit or ())) for link in links]
    stock, backlog, owed = np.array(opening, float), np.zeros(len(nodes)), np.zeros(len(links))
    log, ordered = defaultdict(list), np.zeros(len(links))
    for t, row in enumerate(inputs):
        demand = np.zeros(len(nodes))
        demand[list(model.markets)] = row[: len(model.markets)]
        drawn = dict(zip(model.random_links, row[len(model.markets) :], strict=True))
        times = [drawn.get(k, link.lead_time) for k, link in enumerate(links)]
        net = stock + by_node(under_way()) - by_node(owed, source)
        state = SimpleNamespace(
            period=t,
            position=net - backlog + by_node(owed),
            in_transit=under_way(),
            owed=owed,
            last_order=ordered,
            arriving=lambda k, t=t: under_way(lambda due: due == t + k),
            propagate=lambda values: np.linalg.solve(matrix(shares), values),
        )
        wish = rule(state)
        is_due = [
            t >= n.review_offset and (t - n.review_offset) % n.review_period == 0 for n in nodes
        ]
        by_link = np.maximum(0, wish[1]) * np.take(is_due, to) if isinstance(wish, tuple) else None
        wished = np.maximum(0, wish) * is_due if by_link is None else by_node(by_link)
        order = np.array(list(map(in_lots, wished, nodes)))
        parts = shares * order[to]
        if by_link is not None:
            parts = by_link + shares * np.maximum(0, order - wished)[to]
        ordered = np.array(list(map(in_lots, parts, links)))
        requests = np.minimum(ordered, caps)
        shipment = requests.copy()
        for k in np.flatnonzero(source < 0):
            parcels[k].append((t + times[k], requests[k]))
        stock = stock + arrivals(t)
        sales = np.minimum(stock, backlog + demand)
        stock, short = stock - sales, backlog + demand - sales
        backlog = short * (model.unmet_demand == "backordered")
        for node in set(source) - {-1}:
            own = np.flatnonzero(source == node)
            claims, at = np.minimum(requests + owed, caps)[own], to[own]
            position = (net - sales - backlog)[at]
            rounds = [claims]
            if allocate and len(own) > 1:
                rounds.insert(0, np.clip(allocate(claims, position, at), 0, claims))
            shipment[own] = 0
            for amounts in rounds:
                covers = (position + shipment[own]) / np.where(flows[at], flows[at], 1) - mean_lead[
                    at
                ]
                given = divide(
                    model.rationing, stock[node], amounts - shipment[own], covers, flows[at]
                )
                shipment[own] += given
                stock[node] = max(0, stock[node] - given.sum())
            for k in own:
                parcels[k].append((t + times[k], shipment[k]))
        stock = stock + arrivals(t)
        owed = (owed + requests - shipment) * (model.unmet_requests == "backordered")
        holding = stock @ [n.holding_cost for n in nodes] + under_way() @ [
            k.transit_cost for k in links
        ]
        cost = (
            holding
            + short @ [n.shortage_cost for n in nodes]
            + shipment @ [k.unit_cost for k in links]
        )
        cost += (by_node(ordered) > 1e-6) @ [n.order_cost for n in nodes]
        values = {"order": by_node(ordered), "sales": sales, "stock": stock, "shipment": shipment}
        for name, value in (
            values | {"short": short, "cost": cost, "holding_cost": holding}
        ).items():
            log[name].append(value)
    return SimpleNamespace(**{name: np.array(values) for name, values in log.items()})
