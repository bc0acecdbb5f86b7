"""Random meshes in the terms of the paper's experiments."""

from typing import Literal

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import MAX_LEAD_TIME, MAX_LINKS, MAX_NODES
from optinv.checks.validation import SWITCH, Validator, whole
from optinv.errors import raise_faults
from optinv.model.demand.distributions import Distribution, Gamma
from optinv.model.network import Model
from optinv.model.parts import Link, Node

_PAPER_DEMAND = Gamma(shape=5, scale=10)
_PAIR = Validator(
    lambda value: isinstance(value, tuple | list) and len(value) == 2, "(shortest, longest)"
)


def random_mesh(
    nodes: int = 15,
    sources: int = 5,
    suppliers: int = 4,
    *,
    markets: int | None = None,
    acyclic: bool = False,
    seed: int = 0,
    horizon: int = 50,
    lead_times: tuple[int, int] = (1, 5),
    demand: Distribution = _PAPER_DEMAND,
    run: Literal["finite", "steady"] = "finite",
) -> Model:
    """A random network in the terms of the paper's experiments.

    A node's first supplier is a source or an earlier node, which gives it a path from a source. The
    rest are drawn evenly from all sources and nodes. Shares are in proportion to weights uniform on
    1…3.

    Args:
        nodes: N, the number of nodes. They are called "n1", "n2" and so on.
        sources: M, the number of sources. They are called "s1", "s2" and so on.
        suppliers: C, the number of links into each node.
        markets: How many nodes, chosen at random, face demand. None stands for all.
        acyclic: Draw suppliers from the sources and the earlier nodes only. The first nodes may
            then have fewer than C.
        seed: Draws the network. The demand is drawn by a `Problem`, with its own seed.
        horizon: The periods in a run.
        lead_times: The shortest and the longest, in periods. Each link's is uniform on that range.
        demand: That of each market. The default is the paper's `Gamma(5, 10)`.
        run: As for `Model`.

    Raises:
        InputError: An argument is out of range, such as more suppliers than there are to choose
            from.
    """
    _PAIR.require("lead_times", lead_times)
    raise_faults(
        [
            *whole(1, MAX_NODES).faults("nodes", nodes),
            *whole(1, MAX_NODES).faults("sources", sources),
            *SWITCH.faults("acyclic", acyclic),
            *whole().faults("seed", seed),
            *whole(0, MAX_LEAD_TIME).faults("the shortest lead time", lead_times[0]),
        ]
    )
    nodes, sources, seed = int(nodes), int(sources), int(seed)
    most_suppliers = min(nodes - 1 + sources, MAX_LINKS // nodes)
    raise_faults(
        [
            *whole(1, most_suppliers).faults("suppliers", suppliers),
            *whole(0, nodes).or_none().faults("markets", markets),
            *whole(lead_times[0], MAX_LEAD_TIME).faults("the longest lead time", lead_times[1]),
        ]
    )
    suppliers, markets = int(suppliers), nodes if markets is None else int(markets)
    rng = np.random.default_rng(seed)
    names = [f"s{i + 1}" for i in range(sources)] + [f"n{i + 1}" for i in range(nodes)]
    links = []
    for customer in range(sources, len(names)):
        choices = customer if acyclic else len(names)
        first = int(rng.integers(customer))
        drawn = rng.choice(choices, min(choices, suppliers + 1), replace=False)
        chosen = [first, *(int(j) for j in drawn if j not in (first, customer))][:suppliers]
        weights = rng.uniform(1, 3, len(chosen))
        times = rng.integers(*lead_times, size=len(chosen), endpoint=True)
        links += [
            Link(names[supplier], names[customer], share=float(share), lead_time=int(time))
            for supplier, share, time in zip(chosen, _rounded_shares(weights), times, strict=True)
        ]
    selling = set(rng.permutation(nodes)[:markets].tolist())
    return Model(
        name=f"mesh{nodes}-seed{seed}",
        sources=names[:sources],
        nodes=[
            Node(names[sources + i], demand=demand if i in selling else None) for i in range(nodes)
        ],
        links=links,
        horizon=horizon,
        run=run,
    )


def _rounded_shares(weights: Floats) -> Floats:
    """Shares with few decimals, as people would write them, that still add up to 1."""
    units = 10 ** len(str(10 * len(weights)))
    edges = np.round(np.cumsum(weights) / weights.sum() * units)
    shares: Floats = np.diff(edges, prepend=0) / units
    return shares
