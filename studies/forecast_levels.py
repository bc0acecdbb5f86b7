"""What do levels that follow a forecast save over fixed ones?

    python -m studies.forecast_levels [MODEL.toml ...] [--histories 30] [--workers 2] [--quick]

Each model has many items and a hold-out. Its items are split into the first, third, fifth and so
on, on which the policy was developed, and the others. Without a model, the demand is synthetic:
steady, or with a yearly peak in the held-out periods.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import optinv as oi
from studies.common import MODELS, mean_with_interval, print_header, print_row, read_flags

FIXED = oi.NetworkedBaseStock()
FOLLOWING = oi.FollowForecast(FIXED)

WEEK, MEANS = np.arange(156) % 52, np.array([10.0, 20, 40, 80])
STEADY: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "Poisson": lambda rng: rng.poisson(MEANS, (156, 4)),
    "gamma": lambda rng: rng.gamma(3, MEANS / 3, (156, 4)),
    "intermittent": lambda rng: rng.poisson(0.25, (156, 4)) * rng.integers(1, 9, (156, 4)),
}
SEASONS = {
    "six weeks at three times": 1 + 2.0 * ((WEEK >= 45) & (WEEK < 51)),
    "a bell": 1 + 1.5 * np.exp(-(((WEEK - 40) / 4) ** 2)),
    "a wave": 1 + 0.6 * np.sin(2 * np.pi * (WEEK - 25) / 52),
}


def hub_and_shops(sales: np.ndarray, objective: oi.Objective) -> oi.Model:
    shops = [f"shop {number}" for number in range(sales.shape[1])]
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node("hub", holding_cost=0.4), *(oi.Node(s, shortage_cost=9) for s in shops)],
        links=[
            oi.Link("plant", "hub", lead_time=3),
            *(oi.Link("hub", shop, lead_time=1 + i % 2) for i, shop in enumerate(shops)),
        ],
        history=oi.History(sales, shops, holdout=0.25, period="week"),
        warmup=8,
        objective=objective,
    )


def held_out(items: dict[str, oi.Model], policy: oi.Policy, **settings: object) -> np.ndarray:
    """A row for each item: its cost, its demand, and its fill rate."""
    figures = [r.holdout for r in oi.optimize_items(items, policy, **settings).values()]
    return np.array(
        [(f.cost, sum(n.mean_demand for n in f.nodes.values()), f.fill_rate) for f in figures]
    )


def variants(model: oi.Model) -> Iterator[tuple[str, oi.Policy]]:
    yield "default", FOLLOWING
    if model.history.forecast is not None:
        yield "`lookahead=0`", oi.FollowForecast(FIXED, lookahead=0)
        yield "`use_given=False`", oi.FollowForecast(FIXED, use_given=False)


def on_real_sales(path: Path, **settings: object) -> None:
    items = dict(oi.load_items(path))
    fixed = held_out(items, FIXED, **settings)
    print_header(
        path.parent.name, "Items", "Cost below `nbs`", "Cheaper on", "Fill rate: `nbs`, this"
    )
    for label, policy in variants(next(iter(items.values()))):
        own = held_out(items, policy, **settings)
        for half, rows in ("all", np.s_[:]), ("developed on", np.s_[::2]), ("others", np.s_[1::2]):
            old, new = fixed[rows], own[rows]
            fills = (f"{np.average(each[:, 2], weights=each[:, 1]):.1%}" for each in (old, new))
            saving, cheaper = 1 - new[:, 0].sum() / old[:, 0].sum(), np.mean(new[:, 0] < old[:, 0])
            name = f"{half}, {len(new)}"
            print_row(label, name, f"{saving:.1%}", f"{cheaper:.0%}", ", ".join(fills))


def on_steady_demand(histories: int, **settings: object) -> None:
    print_header("Steady demand", "Cost above `nbs`, %")
    drawn = {name: oi.load_model(MODELS / f"{name}.toml") for name in ("mesh3", "mesh5")}
    old, new = (held_out(drawn, policy, **settings)[:, 0] for policy in (FIXED, FOLLOWING))
    for name, ratio in zip(drawn, new / old, strict=True):
        print_row(f"`{name}`, drawn", f"{100 * (ratio - 1):.1f}")
    for name, draw in STEADY.items():
        rngs = map(np.random.default_rng, range(100, 100 + histories))
        items = {str(k): hub_and_shops(draw(rng), oi.Cost()) for k, rng in enumerate(rngs)}
        old, new = (held_out(items, policy, **settings)[:, 0] for policy in (FIXED, FOLLOWING))
        print_row(f"{name}, replayed", mean_with_interval(100 * (new - old) / old.mean()))


def through_a_peak(histories: int, **settings: object) -> None:
    print_header("Season", "Target", "Fill rate, %", "Lowest", "Of `nbs`, %", "Cost against `nbs`")
    for number, (name, season) in enumerate(SEASONS.items()):
        for target in (0.95, 0.98):
            rngs = (np.random.default_rng([number, seed]) for seed in range(histories))
            sales = (rng.gamma(16, np.outer(season, MEANS) / 16) for rng in rngs)
            items = {str(k): hub_and_shops(x, oi.Service(target)) for k, x in enumerate(sales)}
            old, new = (held_out(items, policy, **settings) for policy in (FIXED, FOLLOWING))
            own, fixed = (mean_with_interval(100 * each[:, 2]) for each in (new, old))
            cost = f"{new[:, 0].sum() / old[:, 0].sum():.0%}"
            print_row(name, f"{target:.0%}", own, f"{new[:, 2].min():.1%}", fixed, cost)


def main() -> None:
    quick = {"histories": 2, "workers": 1, "max_evaluations": 600}
    options = read_flags(__doc__, quick, [], histories=30, workers=2, max_evaluations=int)
    settings = {"workers": options.workers, "max_evaluations": options.max_evaluations}
    for path in options.paths:
        on_real_sales(path, **settings)
    if not options.paths:
        on_steady_demand(options.histories, **settings)
        through_a_peak(options.histories, **settings)


if __name__ == "__main__":
    main()
