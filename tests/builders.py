"""Small models for the tests of the core."""

from dataclasses import replace

import numpy as np

import optinv as oi

POLICIES = {"cbs": oi.BaseStock(), "nbs": oi.NetworkedBaseStock()}


def by_hand(links, demand, nodes=None, **settings):
    """Links as (from, to, share, lead time); "plant" and "port" are sources."""
    names = list(dict.fromkeys(link[1] for link in links))
    return oi.Model(
        sources=["plant", "port"],
        nodes=[oi.Node(name, **(nodes or {}).get(name, {})) for name in names],
        links=[oi.Link(a, b, share=share, lead_time=time) for a, b, share, time in links],
        history=oi.History(np.array(list(demand.values())).T, list(demand)),
        **settings,
    )


def varied_mesh(seed, *, plain=False):
    """A mesh of 2 to 7 nodes. Unless `plain`, with costs, warm-up, opening stock, lead time 0."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 8))
    model = oi.random_mesh(
        count,
        2,
        int(rng.integers(1, 4)),
        markets=int(rng.integers(1, count + 1)),
        acyclic=seed % 3 == 0,
        seed=seed,
        horizon=24,
        lead_times=(1 if plain else 0, 4),
    )
    model = replace(model, rationing=("proportional", "priority")[seed % 2], holdout_scenarios=16)
    if plain:
        return model
    nodes = [
        replace(
            node,
            holding_cost=rng.uniform(0.2, 2),
            shortage_cost=rng.uniform(1, 9),
            initial_stock=rng.uniform(0, 300) if rng.random() < 0.3 else None,
        )
        for node in model.nodes
    ]
    return replace(model, nodes=nodes, warmup=int(rng.integers(4)))


def scarce_levels(problem, seed):
    """Levels low enough that sales are lost and requests are cut."""
    return problem.space.upper * np.random.default_rng(seed).uniform(0.1, 0.6, len(problem.space))
