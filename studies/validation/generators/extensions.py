"""Random problems with the further objectives, orders by link, allocation and operations.

The networks and their numbers are those of `wide.py`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import optinv as oi
from studies.validation.generators.wide import LARGEST, Coarse, Sizes, random_model


@dataclass(frozen=True)
class Seasonal(oi.BaseStock):
    """Tables, delays, goods by arrival time and curves; and a wild wish for its stock."""

    unit: float = 1.0

    def parameters(self, problem: oi.Setting) -> dict[str, Any]:
        return super().parameters(problem) | {"extra": oi.Integer(0, 2, shape=2)}

    def order(self, state: oi.State, params: Any) -> Any:
        extra = oi.lookup(params["extra"], state.period)
        extra = oi.softplus(extra - 1) + oi.tanh(oi.log(1 + state.period)) * oi.exp(-extra)
        gap = params["level"] - state.ago(state.position, 1, params["level"]) + self.unit * extra
        return gap - 0.5 * state.last_order + 0.25 * state.arriving(1)

    def allocate(self, state: oi.State, params: Any, shortage: oi.Shortage) -> Any:
        return 2 * shortage.requests - shortage.position


@dataclass(frozen=True)
class Risky(oi.Objective):
    """Mean plus variance, with a convex limit on the peak stock and one that is not convex."""

    weight: float
    most_stock: float

    def measure(self, period: oi.Period) -> dict[str, Any]:
        return {"peak": period.peak(period.stock.sum())}

    def combine(self, runs: oi.Runs) -> Any:
        return runs.mean(runs["cost"]) + self.weight * runs.variance(runs["cost"])

    def limits(self, runs: oi.Runs) -> dict[str, oi.Limit]:
        return {
            "peak": oi.Limit(runs.tail_mean(runs["peak"], 0.5), at_most=self.most_stock),
            "lost": oi.Limit(runs.quantile(runs["unmet"] / runs["demand"], 0.5), at_most=0.9),
        }


@dataclass(frozen=True)
class Profit(oi.Objective):
    price: float
    maximize = True

    def measure(self, period: oi.Period) -> dict[str, Any]:
        return {"sales": period.sales.sum()}

    def combine(self, runs: oi.Runs) -> Any:
        return runs.mean(self.price * runs["sales"] - runs["cost"])


def open_problem(seed: int) -> oi.Problem:
    rng = np.random.default_rng([seed, 3])
    sizes = Sizes(rng)
    model = _with_operations(random_model(rng, sizes, seed, counts=(1, 2, 2, 3, 3, 3)), rng, sizes)
    names = ["cbs", "nbs", "dual-index", "cbs-shares", "nbs-shares"]
    policy = [*map(oi.load_policy, names), Seasonal(sizes.unit)][rng.integers(6)]
    in_steps = rng.random() < (0.9 if sizes.unit < 1 else 0.3)
    policy = Coarse(policy, int(10 ** rng.uniform(1.5, 3.5)), seed, bool(in_steps))
    is_random = any(n.demand and not isinstance(n.demand, oi.Constant) for n in model.nodes)
    scenarios = int(rng.choice([1, 2, 3, 5])) if model.periods < 20 and is_random else 1
    problem = oi.Problem(model, policy, oi.Cost(), scenarios=scenarios, seed=seed)
    objective, constraints = _objective(rng, problem), None
    if rng.random() < 0.2:
        most = float(problem.space.sample(rng, 1).sum())
        constraints = _AtMost(most)
    return oi.Problem(
        model, policy, objective, scenarios=scenarios, seed=seed, constraints=constraints
    )


@dataclass(frozen=True)
class _AtMost:
    total: float

    def __call__(self, params: Any) -> Any:
        by_name = (x.values() if isinstance(x, dict) else x for x in params.values())
        return sum(sum(values) for values in by_name) <= self.total


def _with_operations(model: oi.Model, rng: np.random.Generator, sizes: Sizes) -> oi.Model:
    def some_of(**terms: Any) -> dict[str, Any]:
        return {key: value for key, value in terms.items() if rng.random() < 0.2}

    links = [
        replace(
            link,
            **some_of(
                min_order=sizes.quantity(1, 3),
                order_multiple=sizes.quantity(0.5, 2),
                transit_cost=sizes.cost(0.1, 1),
                in_transit=[sizes.quantity(0, 2, 1e13) for _ in range(rng.integers(1, 4))],
            ),
        )
        for link in model.links
    ]
    joint = oi.JointDemand(autocorrelation=0.6, season=[0.5, 1, 1.5])
    return replace(
        model,
        nodes=[replace(n, **some_of(review_offset=int(rng.integers(1, 4)))) for n in model.nodes],
        links=links,
        rationing=str(rng.choice(["proportional", "priority", "equal_cover"])),
        unmet_requests=str(rng.choice(["cancelled", "backordered"])),
        demand=joint if rng.random() < 0.2 and sizes.unit < 1e3 and not sizes.stray else None,
    )


def _objective(rng: np.random.Generator, problem: oi.Problem) -> oi.Objective:
    """Limits are what some point reaches exactly, which is the closest call of all."""
    point = problem.space.sample(rng, 1)[0]
    scores, stock = problem.evaluate(point, threads=1), oi.trajectory(problem, point).stock

    def usable(figure: float) -> float:
        return float(np.clip(np.nan_to_num(figure), 0, LARGEST))

    counted = problem.scenarios.periods - problem.scenarios.warmup
    cost = usable(scores.cost[0]) or 1.0
    return (
        oi.Service(float(rng.choice([0.5, 0.85, 1.0]))),
        oi.Cost(),
        oi.CVaR(float(rng.choice([0.1, 0.4, 0.5, 1.0]))),
        oi.CycleService(float(rng.choice([0.3, 0.5, 0.8, 1.0]))),
        oi.Budget(usable(scores.holding_cost[0] / counted)),
        Risky(1 / cost, usable(stock.sum(axis=2).max())),
        Profit(2 * cost * len(problem.scenarios) / (problem.search_demand or 1.0)),
    )[rng.choice(7, p=[0.15, 0.15, 0.15, 0.15, 0.15, 0.125, 0.125])]
