"""Random problems of up to 100 periods, with numbers from 1e-6 to 1e15, and a grid that is small.

In a third of them all numbers are ordinary. In the others, all quantities share one extreme unit,
or each demand, cost, capacity and stock may have a size of its own.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import optinv as oi
from optinv.plugins import load_policy
from studies.common import BY_GIVEN_SHARES
from studies.validation.generators.rules import GeneratedRule, random_tree
from studies.validation.generators.tiny import OPERATIONS

SMALLEST, LARGEST = 1e-6, 1e15


@dataclass(frozen=True)
class Coarse(oi.Reparametrized):
    """A policy on a few values of each parameter: a window of its range, or steps across it."""

    points: int = 1000
    seed: int = 0
    in_steps: bool = False

    def parameters(self, problem: oi.Setting) -> dict[str, Any]:
        own, found = self.policy.parameters(problem), {}
        for name, (first, count, step) in self._layout(problem).items():
            window = replace(own[name], low=first, high=first + count, start=None)
            found[name if step is None else f"{name}_steps"] = window
        return found

    def expand(self, problem: oi.Setting, params: Any) -> dict[str, Any]:
        steps = {name: step for name, (*_, step) in self._layout(problem).items()}
        return {k: step * params[f"{k}_steps"] for k, step in steps.items() if step is not None}

    def _layout(self, problem: oi.Setting) -> dict[str, tuple[Any, Any, Any]]:
        """For each parameter: its first whole value, how many follow, and what a step is worth."""
        rng, own = np.random.default_rng(self.seed), self.policy.parameters(problem)
        columns = sum(max(np.size(p.low), np.size(p.high), p.shape or 1) for p in own.values())
        most = max(1, int(self.points ** (1 / columns)) - 1)
        layout = {}
        for name, parameter in own.items():
            low, high = parameter.low, np.minimum(parameter.high, LARGEST)
            count = np.minimum(most, np.floor(high - low))
            if not self.in_steps or parameter.per_link or parameter.shape:
                place = rng.uniform(0.1, 0.9, np.shape(high))
                layout[name] = np.floor(low + place * (high - low - count)), count, None
            elif np.ndim(high):
                usual = 4 * problem.propagate(problem.peak_demand)
                layout[name] = 0 * high, most, np.where(high > 1, high, usual) / most
            else:
                layout[name] = low, count, 1.0
        return layout


class Sizes:
    """Draws the numbers of one model."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        kind = rng.choice(["ordinary", "scaled", "mixed"])
        self.stray = 0.2 if kind == "mixed" else 0.0
        self.unit = float(rng.choice([1, 1, 1, 10, 50]))
        self._price = 1.0
        if kind == "scaled":
            self.unit, self._price = self._extreme(1e13), self._extreme(1e14) ** rng.integers(2)

    def quantity(self, low: float, high: float, largest: float = LARGEST) -> float:
        usual = self.unit * float(self._rng.choice([self._rng.uniform(low, high), high]))
        return self._extreme(largest) if self._rng.random() < self.stray else usual

    def limit(self, low: float, high: float) -> float:
        """People write a huge number for "no limit"."""
        is_none = self._rng.random() < 2 * self.stray
        return (
            float(self._rng.choice([1e9, 1e12, LARGEST])) if is_none else self.quantity(low, high)
        )

    def cost(self, low: float, high: float) -> float:
        usual = self._price * self._rng.uniform(low, high)
        return self._extreme(LARGEST) if self._rng.random() < self.stray else float(usual)

    def _extreme(self, largest: float) -> float:
        exponent = self._rng.uniform(np.log10(SMALLEST) - 1, np.log10(largest) + 1)
        exponent = round(exponent) if self._rng.random() < 0.5 else exponent
        return float(np.clip(10.0**exponent, SMALLEST, largest))


def wide_problem(seed: int) -> oi.Problem:
    rng = np.random.default_rng([seed, 2])
    sizes = Sizes(rng)
    model = random_model(rng, sizes, seed)
    policy = load_policy(str(rng.choice(BY_GIVEN_SHARES)))
    if rng.random() < 0.45:
        tree = random_tree(rng, sizes.unit, int(rng.integers(1, 4)))
        tree = tree if rng.random() < 0.6 else ("add", "gap", tree)
        policy = GeneratedRule(tree, sizes.unit, int(rng.choice([-1, 0, 1, 1])))
    in_steps = rng.random() < (0.9 if sizes.unit < 1 else 0.3)
    policy = Coarse(policy, int(10 ** rng.uniform(1.5, 3.7)), seed, bool(in_steps))
    is_random = any(
        node.demand and not isinstance(node.demand, oi.Constant) for node in model.nodes
    )
    scenarios = int(rng.choice([1, 1, 2, 3])) if model.periods < 20 and is_random else 1
    problem = oi.Problem(model, policy, oi.Cost(), scenarios=scenarios, seed=seed)
    return problem.with_objective(_objective(rng, problem))


def _objective(rng: np.random.Generator, problem: oi.Problem) -> oi.Objective:
    """Half of the targets are what some point reaches exactly, which is the closest call of all."""
    reached = problem.evaluate(problem.space.sample(rng, 1), threads=1).fill_rate[0]
    on_the_edge = oi.Service(float(np.clip(np.nan_to_num(reached), 0, 1)))
    usual = oi.Service(float(rng.choice([0.5, 0.7, 0.85, 0.95, 1.0])))
    fitness = oi.Fitness(alpha=float(rng.choice([0.5, 2])), beta=float(rng.choice([2, 15])))
    return (on_the_edge, usual, oi.Cost(), fitness)[rng.choice(4, p=[0.25, 0.25, 0.35, 0.15])]


def random_model(
    rng: np.random.Generator, sizes: Sizes, seed: int, counts: tuple[int, ...] = (1, 1, 2, 2, 2, 3)
) -> oi.Model:
    count = int(rng.choice(counts))
    periods = ((3, 10), (11, 40), (50, 100))[rng.choice(3, p=[0.65, 0.2, 0.15])]
    mesh = oi.random_mesh(
        count,
        sources=1,
        suppliers=int(rng.integers(1, count + 1)),
        markets=int(rng.integers(1, count + 1)),
        seed=seed,
        horizon=int(rng.integers(*periods, endpoint=True)),
        lead_times=(0, 3),
    )
    operations = rng.choice(OPERATIONS, int(rng.integers(4)), replace=False).tolist()

    def some_of(**terms: Any) -> dict[str, Any]:
        chosen = (*operations, "capacity", "initial_stock") if rng.random() < 0.3 else operations
        return {k: v for k, v in terms.items() if k in chosen and rng.random() < 0.7}

    nodes = [
        replace(
            node,
            demand=_demand(rng, sizes.quantity(0.5, 2, 1e13)) if node.demand else None,
            holding_cost=sizes.cost(0.3, 2),
            shortage_cost=sizes.cost(1, 9) if node.demand else 0.0,
            **some_of(
                initial_stock=sizes.limit(0, 6),
                order_cost=min(LARGEST, sizes.cost(1, 5) * sizes.unit),
                min_order=sizes.quantity(1, 3),
                order_multiple=sizes.quantity(0.5, 2),
                review_period=int(rng.integers(2, 4)),
                min_fill_rate=float(rng.choice([0.3, 0.6, 0.9])),
            ),
        )
        for node in mesh.nodes
    ]
    links = [
        replace(
            link,
            **some_of(
                unit_cost=sizes.cost(0.1, 1),
                capacity=sizes.limit(1, 3),
                lead_time={0: 0.2, 1: 0.5, 2: 0.3},
            ),
        )
        for link in mesh.links
    ]
    return replace(
        mesh,
        nodes=nodes,
        links=links,
        warmup=int(rng.integers(3)),
        rationing="priority" if rng.random() < 0.5 else "proportional",
        unmet_demand="backordered" if "backorders" in operations else "lost",
        holdout_scenarios=0,
    )


def _demand(rng: np.random.Generator, mean: float) -> oi.Distribution:
    kinds = oi.Gamma(3, mean / 3), oi.Poisson(mean), oi.Uniform(0, 2 * mean), oi.Constant(mean)
    return kinds[rng.choice(4, p=[0.4, 0.4, 0.1, 0.1] if mean > 0.3 else [0.7, 0, 0.2, 0.1])]
