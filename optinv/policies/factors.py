"""Ready reparametrisations: levels that lie on a line, with one factor for each group of nodes."""

import copy
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import FLAG, Validator, number, validated
from optinv.errors import PolicyError, show
from optinv.model.closed_forms import full_service_levels, mean_lead_times
from optinv.model.topology import tiers
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.reparametrized import Reparametrized
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params, SearchSpace
from optinv.program.values import ceil, maximum, minimum

Groups: TypeAlias = str | Sequence[Hashable] | Mapping[str, Hashable]

_GROUPS = Validator(
    lambda value: (
        value in ("tier", "network")
        if isinstance(value, str)
        else isinstance(value, Sequence | Mapping | np.ndarray)
    ),
    '"tier", "network", or a label for each node',
)
_STEPS = "steps"


class _Line(NamedTuple):
    """One of the policy's parameters as `origin` + `slope` · the whole number called `by`."""

    name: str
    by: str
    origin: Floats
    slope: Floats
    low: Floats
    high: Floats
    start: Floats
    is_whole: bool

    def steps_to(self, values: Floats) -> Floats:
        """For each node; NaN where it does not move."""
        moves = (self.slope > 0) & (self.high > self.low)
        return np.where(moves, (values - self.origin) / np.where(moves, self.slope, 1.0), np.nan)


@dataclass(frozen=True)
class _Factors(Reparametrized):
    """The factor moves each parameter whose start follows the full-service levels.

    Any other that each node has to itself, such as a cap, is searched as a percentage of its
    range. The factor is a whole number of steps, so that `grid` and `milp` can enumerate it.
    """

    factor: ClassVar[str]

    _: KW_ONLY
    groups: Groups = validated(_GROUPS, "tier")
    step: float = validated(number(1e-9, 1), 0.01)
    whole: bool = validated(FLAG, False)

    @abstractmethod
    def _levels_at(self, problem: Setting, factor: float, *, networked: bool) -> Floats:
        """What stands in for the full-service levels at this factor. Linear in the factor."""

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        lines = list(self._lines(problem))
        own = {
            by: self._steps(problem, [line for line in lines if line.by == by])
            for by in dict.fromkeys(line.by for line in lines)
        }
        mapped = {line.name for line in lines}
        return own | {k: p for k, p in self.policy.parameters(problem).items() if k not in mapped}

    def expand(self, problem: Setting, params: Params) -> Params:
        values = {self.factor: self.step * params[_STEPS]}
        for line in self._lines(problem):
            value = line.origin + line.slope * params[line.by]
            value = ceil(value) if self.whole and line.is_whole else value
            values[line.name] = minimum(maximum(value, line.low), line.high)
        return values

    def _lines(self, problem: Setting) -> Iterator[_Line]:
        declared = self.policy.parameters(problem)
        space = SearchSpace(problem.model, declared)
        by_node = [
            name
            for name, columns in space.columns.items()
            if name not in space.single
            and space.entries[name].noun == "node"
            and len(set(columns.tolist())) == len(columns)
        ]
        at_0, at_1 = (self._starts(problem, factor) for factor in (0.0, 1.0))
        moved = [name for name in by_node if (at_1[name] > at_0[name]).any()]
        if not moved and LEVEL in by_node:  # a range of the policy's own making
            moved = [LEVEL]
            at_0[LEVEL], at_1[LEVEL] = (
                self._levels_at(problem, f, networked=False) for f in (0, 1)
            )
        if not moved:
            raise PolicyError(
                f'{show(self.policy.name)} has no "level" for each node, nor a parameter that '
                "starts from the full-service levels. Subclass oi.Reparametrized for it."
            )
        for name in by_node:
            low, high, start = (
                ends[space.columns[name]] for ends in (space.lower, space.upper, space.start)
            )
            if name in moved:
                line = _STEPS, at_0[name], self.step * (at_1[name] - at_0[name])
            else:
                line = f"{name}_percent", low, (high - low) / 100
            yield _Line(name, *line, low, high, start, declared[name].is_whole)

    def _starts(self, problem: Setting, factor: float) -> dict[str, Floats]:
        """Where the policy would start, if the levels at this factor gave full service."""
        other = copy.copy(problem)
        other.full_service_levels = self._levels_at(problem, factor, networked=False)
        other.networked_full_service_levels = self._levels_at(problem, factor, networked=True)
        zeros = np.zeros(len(problem.model.nodes))
        return {
            name: zeros + np.asarray(given.high if given.start is None else given.start)
            for name, given in self.policy.parameters(other).items()
            if not given.per_link and given.shape is None
        }

    def _steps(self, problem: Setting, lines: list[_Line]) -> Parameter:
        """Wide enough for every node to cross its whole range."""
        low = np.fmin.reduce([line.steps_to(line.low) for line in lines])
        high = np.fmax.reduce([line.steps_to(line.high) for line in lines])
        start = np.fmax.reduce([line.steps_to(line.start) for line in lines])
        # A node that does not move must not widen its group's range.
        idle = np.nan_to_num(np.fmin.reduce(start))
        low, high, start = (np.where(np.isnan(steps), idle, steps) for steps in (low, high, start))
        low, high, start = np.floor(low + 1e-6), np.ceil(high - 1e-6), np.ceil(start - 1e-6)
        groups: Any = self.groups
        if isinstance(groups, str) and groups == "network":
            return Integer(low.min(), high.max(), start=start.max())
        if isinstance(groups, str):
            groups = [f"tier {tier}" for tier in tiers(problem.model)]
        return Integer(low, high, start=start, groups=groups)


@dataclass(frozen=True)
class SafetyFactors(_Factors):
    """Search a few safety factors z, in place of a level for each node.

    A level is mean + z · sd of the demand over a lead time and a review period. The factor moves
    levels, echelon levels and reorder points, within their ranges. It is searched as a whole number
    of `steps`, and results show it as `safety_factor`. Any other parameter that each node has to
    itself, such as a cap, is searched as a percentage of its range.

    Attributes:
        policy: The policy that does the ordering.
        groups: Which nodes share a factor: those of a "tier", the whole "network", or those with
            one label, given as for `Integer`.
        step: The change in z from one step to the next, from 1e-9 to 1.
        whole: Round the levels up to whole units, which rules out `Gradient`.
    """

    factor = "safety_factor"

    @property
    def name(self) -> str:
        return f"{self.policy.name}+safety-factors"

    def _levels_at(self, problem: Setting, factor: float, *, networked: bool) -> Floats:
        model, flow = problem.model, problem.propagate(problem.mean_demand)
        review = model.node_values("review_period")
        mean = full_service_levels(model, problem.mean_demand, networked=networked)
        # Steady demand has no spread to scale; Poisson's keeps the level within reach.
        spread = np.where(problem.flow_sd > 1e-9 * flow, problem.flow_sd, np.sqrt(flow))
        sd = spread * np.sqrt(mean_lead_times(model) + review)
        levels: Floats = mean + (review - 1) * flow + factor * sd
        return levels


@dataclass(frozen=True)
class ScaledLevels(_Factors):
    """Search a scale on the full-service levels: by default one for the whole network.

    It works as `SafetyFactors` does, and results show the factor as `scale`.

    Attributes:
        policy: The policy that does the ordering.
        groups: Which nodes share a scale, as for `SafetyFactors`.
        step: The change in the scale from one step to the next, from 1e-9 to 1.
        whole: Round the levels up to whole units, which rules out `Gradient`.
    """

    factor = "scale"

    _: KW_ONLY
    groups: Groups = validated(_GROUPS, "network")
    step: float = validated(number(1e-9, 1), 0.001)

    @property
    def name(self) -> str:
        return f"{self.policy.name}+scaled"

    def _levels_at(self, problem: Setting, factor: float, *, networked: bool) -> Floats:
        full = problem.networked_full_service_levels if networked else problem.full_service_levels
        return factor * full
