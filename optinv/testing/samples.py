"""Small models and problems, between them of every kind that a plug-in may meet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.evaluation.problem import Problem
from optinv.model.demand.distributions import Gamma, Poisson
from optinv.model.network import Model
from optinv.model.parts import Link, Node
from optinv.objectives import Cost, Fitness, Service
from optinv.policies.base_stock import BaseStock
from optinv.policies.contract import Policy, State
from optinv.policies.min_max import MinMax
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.policies.parameters import Integer, Parameter, Real
from optinv.policies.setting import Setting
from optinv.policies.space import Params


def _model(name: str, nodes: list[Node], links: list[Link], **settings: Any) -> Model:
    settings |= {"horizon": 12, "search_scenarios": 2, "holdout_scenarios": 8}
    return Model(name=name, sources=["plant"], nodes=nodes, links=links, **settings)


_SHOP = Node("shop", shortage_cost=4, demand=Poisson(3))
_ONE_NODE = _model("one node", [_SHOP], [Link("plant", "shop", lead_time=2)])
_CHAIN = _model(
    "chain",
    [Node("hub", holding_cost=0.5), _SHOP],
    [Link("plant", "hub", lead_time=2), Link("hub", "shop", lead_time=1)],
)
_MESH = _model(
    "mesh with a cycle",
    [Node("hub", holding_cost=0.5), _SHOP, Node("kiosk", demand=Gamma(2, 1))],
    [
        Link("plant", "hub", lead_time=2),
        Link("hub", "shop", share=0.8, lead_time=1),
        Link("kiosk", "shop", share=0.2, lead_time=0),
        Link("hub", "kiosk", share=0.5, lead_time=3),
        Link("shop", "kiosk", share=0.5, lead_time=1),
    ],
)
_OPERATIONS = _model(
    "every operation",
    [
        Node("hub", order_cost=5, min_order=4, review_period=2, review_offset=1, initial_stock=6),
        replace(_SHOP, order_multiple=2, min_fill_rate=0.8),
    ],
    [
        Link("plant", "hub", lead_time={0: 0.5, 3: 0.5}, unit_cost=0.1, in_transit=[2, 1]),
        Link("hub", "shop", lead_time=1, capacity=7, transit_cost=0.1, min_order=3),
    ],
    unmet_demand="backordered",
    unmet_requests="backordered",
    rationing="priority",
    warmup=2,
)


def sample_models() -> list[Model]:
    return [_ONE_NODE, _CHAIN, _MESH, _OPERATIONS]


@dataclass(frozen=True)
class _Mixed(Policy):
    """Whole and real parameters, a fixed one, and a range that reaches below 0."""

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        level = Integer(0, problem.full_service_levels, fixed={"hub": 12})
        return {"level": level, "extra": Real(-2.5, 1.5)}

    def order(self, state: State, params: Params) -> Any:
        return params["level"] + params["extra"] - state.position


def sample_problems() -> list[Problem]:
    waiting = replace(_ONE_NODE, nodes=[replace(_SHOP, order_cost=8)], unmet_demand="backordered")
    guarded = replace(_CHAIN, nodes=[_CHAIN.nodes[0], replace(_SHOP, min_fill_rate=0.9)])
    return [
        Problem(guarded, BaseStock(), Service(0.8)),
        Problem(_MESH, NetworkedBaseStock(), Fitness()),
        Problem(_ONE_NODE, BaseStock(), Cost()),
        Problem(_CHAIN, _Mixed(), Service(0.85)),
        Problem(waiting, MinMax(), Cost()),
    ]


def spread_of(problem: Problem) -> Floats:
    """The start, corners of the range, and points inside it."""
    space, rng = problem.space, np.random.default_rng(0)
    corners = np.where(rng.random((32, len(space))) < 0.5, space.lower, space.upper)
    return np.vstack([space.start, space.lower, space.upper, corners, space.sample(rng, 32)])
