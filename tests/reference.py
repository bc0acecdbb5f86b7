"""The equations of docs/guides/model.md in plain Python, sharing no code with the simulator."""

from collections import defaultdict

import numpy as np


def run(model, policy, levels, demand):
    """One path of (periods, nodes) demand under "cbs" or "nbs": arrays by period."""
    index = {node.name: i for i, node in enumerate(model.nodes)}
    links = [(index.get(k.supplier), index[k.customer], k.share, k.lead_time) for k in model.links]
    phi = np.eye(len(index))
    for supplier, customer, share, _ in links:
        if supplier is not None:
            phi[supplier, customer] -= share
    opening = [node.initial_stock for node in model.nodes]
    stock = np.array([s if x is None else x for s, x in zip(levels, opening, strict=True)], float)
    due = defaultdict(lambda: np.zeros(len(index)))
    log = defaultdict(list)

    for t, market in enumerate(demand):
        gap = levels - stock - sum(due.values())
        order = np.maximum(0, np.linalg.solve(phi, gap) if policy == "nbs" else gap)
        shipment = np.array([share * order[customer] for _, customer, share, _ in links])
        for (supplier, customer, _, lead_time), amount in zip(links, shipment, strict=True):
            if supplier is None:
                due[t + lead_time][customer] += amount

        stock = stock + due.pop(t, 0)
        sales = np.minimum(stock, market)
        stock = stock - sales

        for node in range(len(index)):
            outbound = [k for k, link in enumerate(links) if link[0] == node]
            asked = shipment[outbound].sum()
            if model.rationing == "proportional" and asked > stock[node]:
                shipment[outbound] *= stock[node] / asked
            for k in outbound:
                shipment[k] = min(shipment[k], stock[node])
                stock[node] -= shipment[k]
                due[t + links[k][3]][links[k][1]] += shipment[k]
        stock = stock + due.pop(t, 0)

        values = {"order": order, "sales": sales, "stock": stock, "shipment": shipment}
        for name, value in values.items():
            log[name].append(value)
    return {name: np.array(values) for name, values in log.items()}
