"""Runs of a problem, side by side, whose orders come from outside one period at a time."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.limits import MAX_SCENARIOS
from optinv.checks.notices import notify
from optinv.checks.user_code import returned_by
from optinv.checks.validation import FLAG, LARGEST_NUMBER, Validator, one_of, whole
from optinv.dynamics import COST, HOLDING_COST, TOTALS, UNMET, record_period
from optinv.engine.stepping import Stepper
from optinv.errors import InputError, PolicyError, raise_faults, show
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.model.scenarios import Stream
from optinv.policies.contract import State
from optinv.policies.space import Params
from optinv.policies.views.tables import input_columns
from optinv.program.instructions import Op
from optinv.program.simplify import simplified
from optinv.program.values import ByLink, Value, Vector, concatenate, maximum, nonnegative

Observe: TypeAlias = Callable[[State], Any]

_SEEN, _ADVICE = "observation", "policy_action"
_PROBLEM = Validator(lambda value: isinstance(value, Model | Problem), "a model or a Problem")
_FUNCTION = Validator(callable, "a function from the state to a list of its values")


def usual_observation(state: State) -> list[Any]:
    model = state.problem.model
    longest = max(max([*link.lead_time_table, len(link.in_transit or ())]) for link in model.links)
    by_node = state.on_hand, state.backlog, state.owed_to, state.owed_by, state.last_demand
    return [*by_node, *map(state.arriving, range(longest)), state.period]


class Episodes:
    """`count` runs at a time. The other arguments are those of `NetworkEnv`."""

    def __init__(
        self,
        problem: Model | Problem,
        params: Params | ArrayLike | None,
        count: int,
        scenarios: str,
        by_link: bool,
        observe: Observe | None,
    ) -> None:
        raise_faults(
            [
                *_PROBLEM.faults("problem", problem),
                *whole(1, MAX_SCENARIOS).faults("num_envs", count),
                *one_of("fresh", "search", "holdout").faults("scenarios", scenarios),
                *FLAG.faults("by_link", by_link),
                *_FUNCTION.or_none().faults("observe", observe),
            ]
        )
        self.problem = problem = problem if isinstance(problem, Problem) else Problem(problem)
        self.count, self._is_fresh, model = int(count), scenarios == "fresh", problem.model
        sample = problem.holdout_sample if scenarios == "holdout" else problem.sample
        if sample is None:
            raise InputError('Nothing is held out in this model; use scenarios="search".')
        if not model.node_values("shortage_cost").any():
            message = (
                "No node has a shortage_cost, so the reward is highest with no stock at all. Set "
                'shortage costs, or charge for info["unmet"] yourself.'
            )
            notify(message, stacklevel=3)
        self._by_link, self._observe = by_link, observe or usual_observation
        self._tables: list[Floats] = []
        self.actions = len(model.links if by_link else model.nodes)
        program = record_period(
            problem.policy, problem.setting, problem.space, steer=self._steer, tables=self._tables
        )
        self._sample = replace(sample, tables=tuple(self._tables))
        candidate = problem.space.start if params is None else problem.to_candidate(params)
        self._stepper = Stepper(
            simplified(program, [TOTALS]),
            (TOTALS, _SEEN, _ADVICE),
            candidate,
            self.count,
            input_columns(model, self._tables) + self.actions,
        )
        self.observations, self.periods = len(program.names[_SEEN]), sample.window.periods
        self._paths: Iterator[Floats] | None = None
        self._inputs, self.period = np.zeros(0), self.periods

    @property
    def is_over(self) -> bool:
        return self.period >= self.periods

    def usual_largest_action(self) -> Floats:
        setting = self.problem.setting.for_any_shares()
        most = np.maximum(1.0, np.maximum(setting.full_service_levels, setting.lot_sizes))
        return setting.at_customers(most).numbers() if self._by_link else most

    def begin(self, rng: np.random.Generator, *, anew: bool) -> tuple[Floats, dict[str, Floats]]:
        """Open the next runs; with `anew`, the first."""
        if anew or self._paths is None:
            self._paths = self._all_paths(int(rng.integers(2**48)))
        self._inputs, self.period = np.array(list(itertools.islice(self._paths, self.count))), 0
        return self._look()

    def advance(self, actions: ArrayLike) -> tuple[Floats, dict[str, Any]]:
        """One period. Returns the observations after it, and the infos."""
        if self.is_over:
            raise InputError("The episode is over, or has not begun; call reset() first.")
        given, t = self._inputs[:, self.period], self.period
        totals = self._stepper.run(t, np.hstack([given, self._checked(actions)]))[TOTALS]
        self.period += 1
        seen, info = self._look()
        return seen, info | {
            "cost": totals[:, COST],
            "holding_cost": totals[:, HOLDING_COST],
            "unmet": totals[:, UNMET],
            "demand": given[:, : len(self.problem.model.markets)].sum(axis=1),
            "counted": np.full(self.count, t >= self._sample.window.warmup),
        }

    def _look(self) -> tuple[Floats, dict[str, Floats]]:
        given = self._inputs[:, min(self.period, self.periods - 1)]  # a rule reads only its tables
        found = self._stepper.preview(self.period, np.pad(given, ((0, 0), (0, self.actions))))
        return found[_SEEN].clip(-LARGEST_NUMBER, LARGEST_NUMBER), {_ADVICE: found[_ADVICE]}

    def _checked(self, actions: ArrayLike) -> Floats:
        try:
            rows = np.asarray(actions, dtype=float)
        except (TypeError, ValueError):
            rows = np.zeros(0)
        if rows.shape != (self.count, self.actions) or not (abs(rows) <= LARGEST_NUMBER).all():
            raise InputError(
                f"The action is {show(actions)}; give a finite order for each of the "
                f"{self.actions} {'links' if self._by_link else 'nodes'}, in each environment."
            )
        return rows.clip(0)

    def _all_paths(self, seed: int) -> Iterator[Floats]:
        sample = self._sample
        if self._is_fresh:
            sample = replace(sample, seed=seed, stream=Stream.TRAINING, count=MAX_SCENARIOS)
        while True:
            for batch in sample.batches(self.count):
                yield from batch.inputs

    def _steer(self, state: State, wish: Vector) -> tuple[Vector, dict[str, Vector]]:
        recorder, setting, advice = state.period.recorder, state.problem, maximum(0.0, wish)
        if isinstance(wish, ByLink) and not self._by_link:
            raise InputError(f"{show(self.problem.policy.name)} orders by link; set by_link=True.")
        if self._by_link and not isinstance(wish, ByLink):
            advice = setting.shares * setting.at_customers(advice)
        with returned_by(self._observe, PolicyError):
            found = self._observe(state)
            seen = concatenate(found if isinstance(found, list | tuple) else [found])
        first = input_columns(setting.model, self._tables)
        columns = range(first, first + self.actions)
        orders = nonnegative(Value(recorder, recorder.read(Op.INPUT, k)) for k in columns)
        return ByLink(orders) if self._by_link else orders, {_SEEN: seen, _ADVICE: advice}
