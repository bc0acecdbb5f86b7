"""A small neural network that corrects a rule's orders, link by link."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import FLAG, validated, whole
from optinv.model.topology import tiers
from optinv.policies.capped_networked import CappedNetworkedBaseStock
from optinv.policies.contract import A_POLICY, Policy, State, require_unused
from optinv.policies.parameters import Integer, Parameter, Real
from optinv.policies.reparametrized import Reparametrized
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params
from optinv.program.values import ByLink, Vector, as_vector, floor, maximum, minimum

WEIGHTS, ROUNDING = "weights", "rounding"

_LARGEST_WEIGHT = 20.0

# In units of a flow's spread. Without it, some weights would let the stock run away.
_MOST_CORRECTION = 50.0

# A node's inputs, and how many later periods' arrivals it sees one by one beside them.
_INPUTS, _MOST_ARRIVALS = 6, 6


@dataclass(frozen=True)
class Neural(Reparametrized):
    """A network with one hidden layer that adds a correction to a rule's order on each link.

    A node sees its stock, its arrivals by period, the rule's order, its distance from its level,
    and the stock of its suppliers and customers, all in units of its flow's spread. Nodes of one
    tier share their weights. With the `weights` at their start it orders as the rule does. `Auto`
    tunes the rule first, and then trains on fresh scenarios.

    Attributes:
        policy: The rule to start from. Its parameters are trained too, as real numbers.
        hidden: The units in the hidden layer.
        may_round: Where demand is whole, add the parameter `rounding`, whose 1 rounds each order.
    """

    policy: Policy = validated(A_POLICY, CappedNetworkedBaseStock())
    _: KW_ONLY
    hidden: int = validated(whole(1, 256), 16)
    may_round: bool = validated(FLAG, True)

    @property
    def name(self) -> str:
        return (
            "neural" if self.policy == CappedNetworkedBaseStock() else f"neural-{self.policy.name}"
        )

    def parameters(self, problem: Setting) -> Mapping[str, Parameter]:
        given = self.policy.parameters(problem)
        require_unused((WEIGHTS, ROUNDING), given, self.policy, "Neural")
        start = _Layout(problem, self.hidden).start
        own: dict[str, Parameter] = {name: _as_real(each) for name, each in given.items()}
        own[WEIGHTS] = Real(
            -_LARGEST_WEIGHT, _LARGEST_WEIGHT, start=start, shape=len(start), high_is_limit=True
        )
        if self.may_round and problem.has_whole_demand:
            own[ROUNDING] = Integer(0, 1, start=0, high_is_limit=True)
        return own

    def expand(self, problem: Setting, params: Params) -> Params:
        return {}

    def order(self, state: State, params: Params) -> Any:
        problem, weights = state.problem, params[WEIGHTS]
        layout, wish = _Layout(problem, self.hidden), self.policy.order(state, params)
        if isinstance(wish, ByLink):
            orders = maximum(0.0, wish)
            total = problem.inbound(orders)
        else:
            total = maximum(0.0, as_vector(wish, len(state.position), "What order() returns"))
            orders = problem.shares * problem.at_customers(total)
        inputs, scale = _inputs(state, params, total), _scale(problem)
        hidden = [
            maximum(0.0, Vector(weights[row[: len(own)]] @ own for row in rows) + weights[biases])
            for own, rows, biases in zip(inputs, layout.inward, layout.biases, strict=True)
        ]
        index, corrections = problem.model.node_index, []
        for link, outward, own in zip(problem.model.links, layout.outward, layout.own, strict=True):
            i, supplier = index[link.customer], index.get(link.supplier)
            direct = Vector(
                [1.0, total[i] / scale[i], 0.0 if supplier is None else inputs[supplier][0]]
            )
            correction = weights[outward] @ hidden[i] + weights[own] @ direct
            corrections.append(scale[i] * minimum(_MOST_CORRECTION, correction))
        orders += ByLink(corrections)
        if ROUNDING in params:
            orders += params[ROUNDING] * (floor(orders + 0.5) - orders)
        return orders


class _Layout:
    """Where in the weights each node's and each link's are, and where they start."""

    def __init__(self, problem: Setting, hidden: int) -> None:
        model, rng = problem.model, np.random.default_rng(0)
        starts: list[Floats] = []
        places: dict[Hashable, Any] = {}

        def block(key: Hashable, shape: tuple[int, ...], spread: float) -> Any:
            if key not in places:
                starts.append(rng.normal(0, 1, shape).ravel().round(3) * spread + 0.0)
                places[key] = sum(map(len, starts[:-1])) + np.arange(len(starts[-1])).reshape(shape)
            return places[key]

        kinds = [(tier, i in model.markets) for i, tier in enumerate(tiers(model))]
        widths = dict.fromkeys(kinds, 0)
        for kind, count in zip(kinds, _arrivals_seen(problem), strict=True):
            widths[kind] = max(widths[kind], _INPUTS + count)
        self.inward = [block(kind, (hidden, widths[kind]), 0.25) for kind in kinds]
        self.biases = [block(i, (hidden,), 0.25) for i in range(len(kinds))]
        self.outward: list[Any] = [None] * len(model.links)
        for kind, links in zip(kinds, problem.inbound_links, strict=True):
            by_speed = sorted(links, key=lambda k: model.links[k].mean_lead_time)
            for rank, k in enumerate(by_speed):
                self.outward[k] = block((kind, len(links), rank), (hidden,), 0.0)
        self.own = [block(link.name, (3,), 0.0) for link in model.links]
        self.start = np.concatenate(starts)


def _inputs(state: State, params: Params, order: Vector) -> list[Vector]:
    problem, flow = state.problem, state.problem.mean_flow
    stock = state.on_hand + state.arriving(0) - state.backlog - state.owed_by - flow
    level = params.get(LEVEL, (problem.mean_lead_times + 1) * flow)
    gap, scale = level - state.position - flow, _scale(problem)
    upstream = problem.inbound(problem.shares * problem.at_suppliers(stock / scale))
    own = stock, gap, order - flow, problem.requested(gap), problem.requested(stock)
    columns = [*(values / scale for values in own), upstream]
    return [
        Vector(
            [
                *(column[i] for column in columns),
                *((state.arriving(k)[i] - flow[i]) / scale[i] for k in range(1, count + 1)),
            ]
        )
        for i, count in enumerate(_arrivals_seen(problem))
    ]


def _arrivals_seen(problem: Setting) -> list[int]:
    links = problem.model.links
    longest = (max(max(links[k].lead_time_table) for k in own) for own in problem.inbound_links)
    return [min(_MOST_ARRIVALS, max(0, time - 1)) for time in longest]


def _scale(problem: Setting) -> Floats:
    scale = np.maximum(problem.flow_sd, 0.1 * problem.mean_flow)
    return np.where(scale > 0, scale, scale.max() or 1.0)


def _as_real(parameter: Parameter) -> Real:
    return Real(**{field.name: getattr(parameter, field.name) for field in fields(parameter)})
