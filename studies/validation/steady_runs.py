"""Whether the figures of a steady run are those of a run of 5,000 periods.

    python -m studies.validation.steady_runs [--max-evaluations N] [--quick]

Every built-in policy is tuned under run = "steady". Its parameters then go through finite runs
that count 5,000 periods after a warm-up of 1,000, on other draws, or on a history laid end to end.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import optinv as oi
from optinv.plugins import POLICIES
from studies.common import MODELS, print_header, print_row, read_flags

WARMUP, COUNTED = 1000, 5000


def network(links: list[oi.Link], *nodes: oi.Node, **settings: Any) -> oi.Model:
    return oi.Model(sources=["plant"], nodes=nodes, links=links, run="steady", **settings)


def shop(lead_time: Any, demand: oi.Distribution, price: float = 0, **terms: Any) -> oi.Model:
    link = oi.Link("plant", "shop", lead_time=lead_time, unit_cost=price)
    return network([link], oi.Node("shop", demand=demand, **terms))


def models() -> dict[str, oi.Model]:
    tree = [oi.Link("plant", "hub", lead_time=12), *(oi.Link("hub", s, lead_time=2) for s in "abc")]
    hub = oi.Node("hub", holding_cost=0.2, order_cost=300)
    stores = oi.load_model(MODELS / "stores" / "model.toml")
    return {
        "Lots of 40 periods": shop(6, oi.Poisson(10), holding_cost=0.05, order_cost=400),
        "Lead time 40": shop(40, oi.Gamma(4, 5)),
        "Lead time 10 or 30, backorders": replace(
            shop({10: 0.7, 30: 0.3}, oi.Gamma(4, 5), order_cost=200), unmet_demand="backordered"
        ),
        "Constant demand, lots": shop(3, oi.Constant(15), holding_cost=0.1, order_cost=300),
        "Slow mover, least order": shop(8, oi.Poisson(0.3), min_order=12),
        "Dear goods, cheap stock": shop(15, oi.Gamma(9, 2), price=20, holding_cost=0.1),
        "Hub and three shops, pallets": network(
            tree, hub, *(oi.Node(s, demand=oi.Poisson(8), order_multiple=96) for s in "abc")
        ),
        "Hub and three shops, reviews": network(
            tree, hub, *(oi.Node(s, demand=oi.Gamma(2, 4), review_period=7) for s in "abc")
        ),
        "Mesh with cycles, lead times to 20": replace(
            oi.random_mesh(5, 2, 2, lead_times=(5, 20), seed=3), run="steady"
        ),
        "`stores`, bootstrap": stores,
        "`stores`, replay": replace(stores, history=replace(stores.history, sampling="replay")),
    }


def long_run(model: oi.Model) -> oi.Model:
    """A finite run on the demand that the hold-out has."""
    periods, history = WARMUP + COUNTED, model.history
    if history:
        searched = history.searched_periods(model.periods)
        held_out = history.values[0, searched:]
        if history.sampling == "replay":
            held_out = np.resize(held_out, (periods, held_out.shape[1]))
        blocks = int(np.ceil(searched ** (1 / 3)))
        history = oi.History(
            held_out, history.nodes, sampling=history.sampling, block_length=blocks
        )
    return replace(model, run="finite", warmup=WARMUP, horizon=periods, history=history)


def errors(model: oi.Model, policy: oi.Policy, budget: int) -> tuple[float, float]:
    """Reported less long run: the fill rate in points, and the cost a period in percent."""
    few = replace(model, search_scenarios=32)
    found = oi.optimize(oi.Problem(few, policy), max_evaluations=budget, threads=1)
    reported = found.holdout or found.search
    check = oi.Problem(long_run(model), policy, seed=1)
    truth = check.evaluate(check.to_candidate(found.params), threads=1)
    cost = reported.cost / reported.periods / (truth.cost[0] / COUNTED)
    return 100 * (reported.fill_rate - truth.fill_rate[0]), 100 * (cost - 1)


def main() -> None:
    options = read_flags(__doc__, {"max_evaluations": 100}, max_evaluations=10_000)
    chosen, budget = list(models().items())[: 1 if options.quick else None], options.max_evaluations
    print_header("Model", "Fill rate, points", "Cost, %")
    for name, model in chosen:
        found = {policy: errors(model, oi.load_policy(policy), budget) for policy in POLICIES}
        worst = [max(found, key=lambda policy: abs(found[policy][i])) for i in range(2)]
        cells = [f"{found[policy][i]:+.2f} (`{policy}`)" for i, policy in enumerate(worst)]
        print_row(name, *cells)


if __name__ == "__main__":
    main()
