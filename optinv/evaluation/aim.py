"""A problem's objective, targets and constraints: from the totals of runs to scores, and back."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.user_code import returned_by
from optinv.dynamics import COST, HOLDING_COST, TOTALS, UNMET
from optinv.engine.simulate import pooled
from optinv.errors import InputError
from optinv.evaluation.constraints import Rows
from optinv.evaluation.programs import Measured, Programs
from optinv.evaluation.scores import Scores, Target
from optinv.model.scenarios import Sample, Scenarios
from optinv.objectives import Objective
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.objectives.formula import Formula, Totals
from optinv.objectives.runs import DEMAND, Runs
from optinv.objectives.subclasses import require_honoured
from optinv.policies.setting import Setting
from optinv.policies.space import SearchSpace


class Aim:
    """`conditions` names the columns of the slack: targets, limits, and then constraints."""

    def __init__(
        self,
        objective: Objective,
        programs: Programs,
        setting: Setting,
        space: SearchSpace,
        search: tuple[Sample, Scenarios],
        rows: Rows,
    ) -> None:
        require_honoured(objective)
        with returned_by(objective.check, InputError):
            objective.check(setting.model)
        self.objective, self.rows = objective, rows
        self._programs, self._model, self._space = programs, setting.model, space
        self._sample, self._scenarios = search
        self.search = programs.measured(objective, False, self._scenarios.warmup)
        self._measured = {(False, self._warmup_for(self._sample)): self.search}
        demand = self._scenarios.counted_demand()
        self.demand: Floats = demand.sum(axis=1)
        self.total_demand = float(demand.sum(axis=0).sum())
        self.targets = tuple(self._targets(setting, demand.sum(axis=0)))
        self._allowed_shares = np.array([1 - target.fill_rate for target in self.targets])
        self._target_totals = np.array([target.total for target in self.targets], dtype=np.int64)
        self._target_demands = np.array([target.demand or 1.0 for target in self.targets])
        self.formula = self.formula_on(self._sample)
        self.conditions = (
            *("fill_rate" + f"[{t.node}]" * (t.node is not None) for t in self.targets),
            *(condition.name for condition in self.formula.conditions),
            *(f"constraint[{number}]" for number in range(1, len(rows.matrix) + 1)),
        )
        self._is_plain = objective.value_is_cost and not self.formula.conditions

    def measured_on(self, sample: Sample) -> Measured:
        key = self._programs.needs_steady_form(sample), self._warmup_for(sample)
        if key not in self._measured:
            warmup = sample.window.warmup
            self._measured[key] = self._programs.measured(self.objective, key[0], warmup)
        return self._measured[key]

    def formula_on(self, sample: Sample) -> Formula:
        periods, model = sample.window.counted, self._model
        scale = periods / self._sample.window.counted
        runs = Runs(self.measured_on(sample).measures, periods, lambda: scale * self.reference_cost)
        return Formula(self.objective, runs, model.node_names, model.link_names)

    @cached_property
    def reference_cost(self) -> float:
        simulator = self.search.compiled.simulator((TOTALS,))
        totals = simulator.totals(self._space.reference[np.newaxis], self._scenarios, 1)
        return float(totals[HOLDING_COST, 0] / len(self._scenarios))

    def totals_at(self, candidate: Floats, threads: int) -> Totals:
        simulator = self.search.compiled.simulator((TOTALS,))
        runs = simulator.by_scenario(candidate, self._scenarios, threads)
        return Totals.of_runs(runs[np.newaxis], self.demand)

    def scores(self, candidates: Floats, sums: Floats, *, by_scenario: bool = False) -> Scores:
        """`sums` is the simulator's chunk for these candidates."""
        totals, count = pooled(sums), len(self._scenarios)
        cost, holding_cost = totals[:UNMET] / count
        fill_rate = 1 - totals[UNMET] / (self.total_demand or 1.0)
        value = cost
        slack = self._allowed_shares - totals[self._target_totals].T / self._target_demands
        if not self._is_plain:
            runs = None if self.formula.is_pooled else sums[:, :, 0]
            value, figures = self.formula.figures(Totals(totals / count, self.demand, runs))
            slacks = (
                each.slack(x) for each, x in zip(self.formula.conditions, figures, strict=True)
            )
            slack = np.column_stack([slack, *slacks])
        violation = np.maximum(0.0, -FILL_RATE_TOLERANCE - slack).sum(axis=1)
        if len(self.rows.matrix):
            slack = np.hstack([slack, self.rows.slack(candidates)])
            violation += self.rows.violation(candidates)
        checked = cost if self._is_plain else cost + value + violation
        if not np.isfinite(checked.sum()):  # a rule that runs away ranks last
            violation[~np.isfinite(checked)] = np.inf
        loss = -value if self.objective.maximize else value
        figures_of_runs = self._by_scenario(sums[:, :, 0]) if by_scenario else None
        return Scores(cost, holding_cost, fill_rate, value, loss, slack, violation, figures_of_runs)

    def gradient(
        self, candidate: Floats, figures: dict[str, float], slack: Floats, threads: int
    ) -> tuple[Scores, Floats]:
        """`figures` and `slack` are the weights of those fields of the scores."""
        count, conditions = len(self._scenarios), self.formula.conditions
        weights = np.zeros((1, len(self.search.program.names[TOTALS])))
        on_cost = figures["cost"] + figures["value"] * self.objective.value_is_cost
        weights[0, [COST, HOLDING_COST]] = np.array([on_cost, figures["holding_cost"]]) / count
        weights[0, UNMET] = -figures["fill_rate"] / (self.total_demand or 1.0)
        ends = np.cumsum([len(self.targets), len(conditions)])
        on_targets, on_limits, on_rows = np.split(slack, ends)
        weights[0, self._target_totals] -= on_targets / self._target_demands
        steps = {self.formula.root: figures["value"] * (not self.objective.value_is_cost)}
        for each, weight in zip(conditions, on_limits, strict=True):
            steps[each.position] = steps.get(each.position, 0.0) - weight * each.sign / each.scale
        if any(steps.values()):  # their slopes depend on where the runs end up
            weights = weights + self.formula.slopes(self.totals_at(candidate, threads), steps)
        differentiator = self.search.compiled.differentiator
        sums, slopes = differentiator.run(candidate[np.newaxis], weights, self._scenarios, threads)
        gradient = slopes.sum(axis=0)
        if len(on_rows):
            gradient += on_rows @ self.rows.slopes
        return self.scores(candidate[np.newaxis], sums), gradient

    def cost_slopes(self, count: int, threads: int) -> Callable[[Floats], Floats]:
        """A function for the cost's gradient at each of `count` candidates, run side by side."""
        paths, weights = len(self._scenarios), np.zeros((1, len(self.search.program.names[TOTALS])))
        weights[0, COST] = 1 / paths
        repeated = replace(self._scenarios, inputs=np.tile(self._scenarios.inputs, (count, 1, 1)))
        differentiator = self.search.compiled.differentiator

        def slopes(candidates: Floats) -> Floats:
            _, each = differentiator.run(candidates.repeat(paths, 0), weights, repeated, threads)
            found: Floats = each.reshape(count, paths, -1).sum(axis=1)
            return found

        return slopes

    def _by_scenario(self, runs: Floats) -> dict[str, Any]:
        def total(entry: float) -> Floats:
            if not isinstance(entry, int):
                return np.full(runs.shape[:2], entry * self._sample.window.counted)
            return np.tile(self.demand, (len(runs), 1)) if entry == DEMAND else runs[..., entry]

        found = {
            name: np.stack(list(map(total, entries)), axis=2) if kind else total(entries[0])
            for name, (entries, kind) in self.search.measures.items()
        }
        return found | {"fill_rate": 1 - found["unmet"] / np.where(self.demand, self.demand, 1.0)}

    def _warmup_for(self, sample: Sample) -> int | None:
        return sample.window.warmup if self.search.is_timed else None

    def _targets(self, setting: Setting, at_markets: Floats) -> Iterator[Target]:
        model, demand = self._model, np.zeros(len(self._model.nodes))
        demand[list(model.markets)] = at_markets
        if suppliers := list(model.guarded_suppliers):
            demand[suppliers] = setting.propagate(demand)[suppliers]
        if (overall := self.objective.target) is not None:
            yield Target(None, overall, UNMET, self.total_demand)
        for total, i in enumerate((*model.guarded_markets, *suppliers), UNMET + 1):
            rate = model.nodes[i].min_fill_rate or 0
            yield Target(model.node_names[i], rate, total, float(demand[i]))
