"""Random problems of a few periods, with levels of 8 at most.

The plain family has cycles, nodes with no demand, zero lead times, both rationing rules, all
objectives and several scenarios, under CBS and NBS. The extended one adds the other policies and
every operation.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

import optinv as oi
from optinv.plugins import load_policy
from studies.common import BY_GIVEN_SHARES

NODE_TERMS = {
    "order_cost": 3.0,
    "min_order": 2.0,
    "order_multiple": 2.0,
    "review_period": 2,
    "min_fill_rate": 0.6,
}
LINK_TERMS = {"unit_cost": 0.4, "capacity": 2.5, "lead_time": {0: 0.2, 1: 0.5, 2: 0.3}}
OPERATIONS = (*NODE_TERMS, *LINK_TERMS, "backorders")


def tiny_problem(seed: int, policy: str, operations: Collection[str] = ()) -> oi.Problem:
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 4)) if policy in ("cbs", "nbs", "echelon") else 2
    scenarios = int(rng.choice([1, 1, 2, 3]))
    mesh = oi.random_mesh(
        count,
        sources=1,
        suppliers=int(rng.integers(1, count + 1)),
        markets=int(rng.integers(1, count + 1)),
        seed=seed,
        horizon=int(rng.integers(6, 9)) - scenarios,
        lead_times=(0, 2),
        demand=oi.Poisson(1.5) if rng.random() < 0.5 else oi.Gamma(3, 0.5),
    )

    def some_of(terms: dict[str, Any], always: bool) -> dict[str, Any]:
        return {
            k: v for k, v in terms.items() if k in operations and (always or rng.random() < 0.5)
        }

    nodes = []
    for index, node in enumerate(mesh.nodes):
        terms = some_of(NODE_TERMS, always=index == mesh.markets[0])
        if node.demand is None:
            terms.pop("min_fill_rate", None)
        nodes.append(
            replace(
                node,
                holding_cost=float(rng.choice([0.3, 1.0, 2.0])),
                shortage_cost=float(rng.uniform(1, 9)) if node.demand else 0.0,
                initial_stock=float(rng.uniform(0, 6)) if rng.random() < 0.2 else None,
                max_level=int(rng.integers(3, 9)),
                **terms,
            )
        )
    model = replace(
        mesh,
        nodes=nodes,
        links=[replace(k, **some_of(LINK_TERMS, always=k is mesh.links[0])) for k in mesh.links],
        warmup=int(rng.integers(2)),
        rationing="priority" if rng.random() < 0.4 else "proportional",
        unmet_demand="backordered" if "backorders" in operations else "lost",
        holdout_scenarios=0,
    )
    service = oi.Service(float(rng.choice([0.7, 0.85, 0.95, 1.0])))
    objective = (service, service, oi.Cost(), oi.Fitness(beta=float(rng.choice([2, 15]))))[seed % 4]
    return oi.Problem(model, load_policy(policy), objective, scenarios=scenarios, seed=seed)


def plain_problem(seed: int) -> oi.Problem:
    return tiny_problem(seed, ("cbs", "nbs")[seed // 4 % 2])


def extended_problem(seed: int) -> oi.Problem:
    rng = np.random.default_rng([seed, 1])
    operations = rng.choice(OPERATIONS, int(rng.integers(1, 4)), replace=False).tolist()
    return tiny_problem(seed, BY_GIVEN_SHARES[seed % len(BY_GIVEN_SHARES)], operations)
