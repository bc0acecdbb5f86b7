"""A model, a policy, an objective and the search scenarios: what an optimiser works on."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.limits import MAX_SCENARIOS
from optinv.checks.notices import collected_notices, notify
from optinv.checks.validation import LARGEST_NUMBER, SWITCH, instance_of, is_number, one_of, whole
from optinv.dynamics import TOTALS, record_period
from optinv.engine.simulate import Simulator
from optinv.engine.threads import thread_count
from optinv.errors import InputError, UnsupportedProblemError, listing, raise_faults, show
from optinv.evaluation.aim import Aim
from optinv.evaluation.constraints import Constraints, Rows
from optinv.evaluation.learning import window_after_learning
from optinv.evaluation.programs import Programs
from optinv.evaluation.scores import Scores
from optinv.model.network import Model
from optinv.model.scenarios import (
    Sample,
    Scenarios,
    holdout_sample,
    long_run_sample,
    search_paths,
    search_sample,
)
from optinv.objectives import AN_OBJECTIVE, Objective
from optinv.policies.contract import A_POLICY, Policy, described, search_space
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.results.records import Answer


class Problem:
    """What an optimiser works on: a model, a policy, an objective and the search scenarios.

    A candidate is a row with a number for each of `space.labels`: with base stock, the levels in
    node order. It need not be whole, nor in the search range. `threads` is as for `optimize`.

    Args:
        model: The network and its demand.
        policy: The ordering rule to tune. None stands for `NetworkedBaseStock()`.
        objective: What is best. None stands for the model's.
        scenarios: How many demand paths to search on. None leaves that to the model.
        seed: Draws the search scenarios and the hold-out.
        constraints: Linear constraints on the parameters, which bind every optimiser. It gets them
            laid out like a result's `params`, and returns one comparison or several:
            `lambda params: sum(params["level"].values()) <= 700`.

    Attributes:
        space: The ranges that optimisers search.
        scenarios: The search scenarios as they were drawn; `len` counts them.
        search_demand: All their demand in the counted periods, in units.
        setting: What the policy may know of the problem.
        targets: Each `fill_rate` to reach, with its `node`, which is None for the overall one.
        conditions: The name of each column of `Scores.slack`: the targets, then the objective's
            limits, then the constraints.

    Raises:
        InputError: An argument cannot be used. It is a `PolicyError` if the policy is at fault.
    """

    def __init__(
        self,
        model: Model,
        policy: Policy | None = None,
        objective: Objective | None = None,
        *,
        scenarios: int | None = None,
        seed: int = 0,
        constraints: Constraints | None = None,
    ) -> None:
        raise_faults(
            [
                *instance_of(Model, "a model, such as load_model(path)").faults("model", model),
                *A_POLICY.or_none().faults("policy", policy),
                *AN_OBJECTIVE.or_none().faults("objective", objective),
                *whole(1, MAX_SCENARIOS).or_none().faults("scenarios", scenarios),
                *whole().faults("seed", seed),
            ]
        )
        self.model = model
        self.policy = NetworkedBaseStock() if policy is None else policy
        self.seed = int(seed)
        with collected_notices() as self._scenario_notices:
            self.sample = search_sample(model, self.seed, search_paths(model, scenarios))
        self.scenarios = self.sample.draw()
        self.setting = Setting(model, self.scenarios)
        with collected_notices() as self._policy_notices:
            self.space = search_space(self.policy, self.setting)
            tables: list[Floats] = []
            recorded = record_period(self.policy, self.setting, self.space, tables=tables)
            window = window_after_learning(self.policy, self.setting, self.sample)
        if tables or window != self.sample.window:
            self.sample = replace(self.sample, window=window, tables=tuple(tables))
            self.scenarios = self.sample.draw()
        self._programs = Programs(self.policy, self.setting, self.space, recorded, self.scenarios)
        self._floor = np.where(self.space.lower < 0, -LARGEST_NUMBER, 0.0)
        self.constraints, self._rows = constraints, Rows(self.space, constraints)
        self._set_objective(model.objective if objective is None else objective)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.model.name!r}: {self.policy.name}, {self.objective}, "
            f"{len(self.space)} parameters, {len(self.scenarios)} scenarios>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.model, self.policy, self.objective, len(self.scenarios), self.seed
        return _rebuilt, (*arguments, self.constraints)  # machine code does not travel

    def with_policy(self, policy: Policy) -> "Problem":
        """The same model, objective and scenarios under another policy."""
        count = len(self.scenarios)
        other = _rebuilt(self.model, policy, self.objective, count, self.seed, self.constraints)
        other._scenario_notices = self._scenario_notices
        return other

    def with_objective(self, objective: Objective) -> "Problem":
        """The same model, policy and scenarios. Only its own measures are compiled anew."""
        AN_OBJECTIVE.require("objective", objective)
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        other._set_objective(objective)
        return other

    def with_scenarios(self, scenarios: Scenarios) -> "Problem":
        """The same on other paths of its `sample`, such as a batch to train on."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, scenarios=scenarios)
        other._set_objective(self.objective)
        return other

    def evaluate(
        self, candidates: ArrayLike, *, threads: int | None = None, by_scenario: bool = False
    ) -> Scores:
        """Simulate a (candidates, parameters) array, as it is, on the search scenarios.

        With `by_scenario`, the scores also hold the figures of each run.
        """
        if by_scenario:
            SWITCH.require("by_scenario", by_scenario)
        simulator, rows = self._compiled.simulator((TOTALS,)), self.checked(candidates)
        batches, done = [], 0
        for sums in simulator.in_chunks(rows, self.scenarios, thread_count(threads)):
            own, done = rows[done : done + len(sums)], done + len(sums)
            batches.append(self.aim.scores(own, sums, by_scenario=by_scenario))
        return Scores.joined(batches)

    def value_and_gradient(
        self, candidate: ArrayLike, *, of: str = "value", threads: int | None = None
    ) -> tuple[float, Floats]:
        """One figure of one candidate, and its exact derivative by each parameter.

        `of` is "value" (the objective), "cost", "holding_cost" or "fill_rate". Unless the problem
        `has_gradient`, this raises `UnsupportedProblemError`.
        """
        one_of("value", "cost", "holding_cost", "fill_rate").require("of", of)
        weights: dict[str, Any] = {of: 1.0}
        scores, gradient = self.weighted_gradient(candidate, **weights, threads=threads)
        return float(getattr(scores, of)[0]), gradient

    def weighted_gradient(
        self,
        candidate: ArrayLike,
        *,
        cost: float = 0.0,
        holding_cost: float = 0.0,
        fill_rate: float = 0.0,
        value: float = 0.0,
        slack: ArrayLike = 0.0,
        threads: int | None = None,
    ) -> tuple[Scores, Floats]:
        """A candidate's scores, and the gradient of a weighted sum of them, in one pass.

        `cost`, `holding_cost`, `fill_rate`, `value` and `slack` are the weights of those fields of
        `Scores`: for `slack`, one number or one for each of `conditions`. It raises as
        `value_and_gradient` does.
        """
        self.require_gradient()
        rows = self.checked(candidate)
        if len(rows) != 1:
            raise InputError(f"A gradient is taken at one candidate; got {len(rows)}.")
        figures = {
            "cost": cost,
            "holding_cost": holding_cost,
            "fill_rate": fill_rate,
            "value": value,
        }
        slacks = np.broadcast_to(np.asarray(slack, dtype=float), len(self.conditions))
        return self.aim.gradient(rows[0], figures, slacks, thread_count(threads))

    def require_gradient(self) -> None:
        """Say why there is no gradient, if there is none."""
        if self._compiled.has_jumps:
            raise UnsupportedProblemError(
                f"The figures of {show(self.policy.name)} on this model jump as its parameters "
                "change (through where, floor or ceil in the rule or the objective, or order_cost, "
                'min_order or order_multiple), and a gradient cannot see jumps. Use "auto", '
                '"cmaes" or "ga".'
            )
        if not self._compiled.tape_fits:
            raise UnsupportedProblemError(
                f"A gradient keeps every period in memory, and {self.scenarios.periods:,} are too "
                'many for this network. Shorten the horizon, or use "auto" or "cmaes".'
            )

    @property
    def notices(self) -> tuple[str, ...]:
        """The warnings that were given about the input, from reading the model to this problem."""
        of_history = self.model.history.notices if self.model.history else ()
        return (*self.model.notices, *of_history, *self._scenario_notices, *self._policy_notices)

    @property
    def has_gradient(self) -> bool:
        """False where the figures can leap as a parameter changes, or a run is too long to keep."""
        return not self._compiled.has_jumps and self._compiled.tape_fits

    @property
    def work(self) -> int:
        """Instructions × periods × scenarios: what one evaluation costs, on any machine."""
        return len(self.program.instructions) * self.scenarios.periods * len(self.scenarios)

    def to_params(self, candidate: ArrayLike) -> dict[str, Any]:
        """A candidate as a result's `params` holds it, with what the policy derives from it."""
        return described(self.policy, self.setting, self.space, self.checked(candidate)[0])

    def to_candidate(self, params: Params | ArrayLike) -> Floats:
        """One candidate, from `params` as a result holds them, or from a row of numbers."""
        if isinstance(params, Answer):
            raise InputError("These parameters are a whole result; give result.params.")
        if isinstance(params, Mapping):
            candidate = self.space.to_candidate(params)
            self._warn_of_unused(params, candidate)
            return candidate
        if len(rows := self.checked(params)) != 1:
            raise InputError(f"Give one candidate; got {len(rows)}.")
        row: Floats = rows[0]
        return row

    def checked(self, candidates: ArrayLike) -> Floats:
        """`candidates` as a (candidates, parameters) array of usable numbers."""
        try:
            rows = np.atleast_2d(np.asarray(candidates, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"The candidates must be an array of numbers: {error}.") from None
        if rows.shape[1:] != self._floor.shape:
            raise InputError(
                f"The candidates have the shape {np.shape(candidates)}; it must be (candidates, "
                f"{len(self.space)}), with a column for each of problem.space.labels."
            )
        if rows.size and not (rows.min() >= 0 and rows.max() <= LARGEST_NUMBER):
            for row, column in np.argwhere(~((rows >= self._floor) & (rows <= LARGEST_NUMBER))):
                raise InputError(
                    f"Candidate {row} has {show(float(rows[row, column]))} for "
                    f"{self.space.labels[column]}; it must be a number from "
                    f"{self._floor[column]:g} to {LARGEST_NUMBER:g}."
                )
        return rows

    def simulator(self, *names: str, on: Sample | None = None) -> Simulator:
        """The compiled program for these of the names in `dynamics`, fit for a sample's runs."""
        return (self.aim.measured_on(on).compiled if on else self._compiled).simulator(names)

    @property
    def holdout_sample(self) -> Sample | None:
        """The scenarios that no search sees, not yet drawn; None where nothing is held out."""
        return self._with_tables(holdout_sample(self.model, self.seed))

    @property
    def long_run_sample(self) -> Sample | None:
        """Those of regular operation, likewise; None where they would be too large."""
        return self._with_tables(long_run_sample(self.model, self.seed))

    @property
    def reference_cost(self) -> float:
        """HC₀ of the paper's fitness: the holding cost at the full-service levels."""
        return self.aim.reference_cost

    def _with_tables(self, sample: Sample | None) -> Sample | None:
        return sample and replace(sample, tables=self.sample.tables)

    def _warn_of_unused(self, params: Params, candidate: Floats) -> None:
        """Derived values come with a result, and are only worth a word if someone changed them."""
        if not (others := [name for name in params if name not in self.space.columns]):
            return
        derived = self.to_params(candidate)
        if unused := [show(name) for name in others if not _agree(params[name], derived.get(name))]:
            message = (
                f"{listing(unused)} in the params will be ignored: {show(self.policy.name)} is set "
                f"by {listing([show(name) for name in self.space.columns])} alone."
            )
            notify(message, stacklevel=4)

    def _set_objective(self, objective: Objective) -> None:
        search = self.sample, self.scenarios
        self.aim = aim = Aim(
            objective, self._programs, self.setting, self.space, search, self._rows
        )
        self.objective, self.search_demand = objective, aim.total_demand
        self.program, self._compiled = aim.search.program, aim.search.compiled
        self.targets, self.conditions = aim.targets, aim.conditions


def _agree(given: Any, derived: Any) -> bool:
    """Whether two values by node are equal, to the digits that a spreadsheet keeps."""
    return (
        isinstance(given, Mapping)
        and derived is not None
        and all(
            is_number(given.get(node)) and math.isclose(given[node], value, rel_tol=1e-9)
            for node, value in derived.items()
        )
    )


def _rebuilt(
    model: Model,
    policy: Policy,
    objective: Objective,
    count: int,
    seed: int,
    constraints: Constraints | None = None,
) -> Problem:
    return Problem(model, policy, objective, scenarios=count, seed=seed, constraints=constraints)
