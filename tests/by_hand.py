"""Tiny models on one given path of demand, for cases that are worked out by hand."""

import numpy as np

import optinv as oi


def network(nodes, links, demand, **settings):
    """`demand` is a list of periods for each market, by name."""
    sources = sorted({link.supplier for link in links} - {node.name for node in nodes})
    history = oi.History(np.array(list(demand.values()), dtype=float).T, list(demand))
    return oi.Model(sources=sources, nodes=nodes, links=links, history=history, **settings)


def one_shop(demand, lead_time=1, unmet_demand="lost", **node):
    links = [oi.Link("plant", "shop", lead_time=lead_time)]
    return network([oi.Node("shop", **node)], links, {"shop": demand}, unmet_demand=unmet_demand)


class Run:
    """`run.order` is a list of periods; of rows by node or link, where there are several."""

    def __init__(self, model, policy=None, **params):
        problem = oi.Problem(model, policy or oi.BaseStock())
        self.result = oi.simulate(problem, params)
        self._trajectory = oi.trajectory(problem, params)

    def __getattr__(self, name):
        values = getattr(self._trajectory, name)[0].round(9)
        return (values[:, 0] if values.shape[1] == 1 else values).tolist()
