"""A problem's recorded period in each form that a sample calls for, made on first use."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

from optinv.dynamics import NODE_DETAIL, is_fit_for_steady_runs, record_period
from optinv.dynamics.measures import BUILT_IN_MEASURES, with_measures, with_short_cycles
from optinv.engine.compiled import CompiledProgram
from optinv.errors import InputWarning
from optinv.model.scenarios import Sample, Scenarios
from optinv.objectives import Objective
from optinv.objectives.runs import Measure
from optinv.policies.contract import Policy
from optinv.policies.setting import Setting
from optinv.policies.space import SearchSpace
from optinv.program.instructions import Program


class Measured(NamedTuple):
    """A program whose totals hold the `measures`. One that `is_timed` suits one warm-up alone."""

    program: Program
    compiled: CompiledProgram
    measures: Mapping[str, Measure]
    is_timed: bool = False


class Programs:
    """All objectives that measure nothing of their own share one set of compiled programs."""

    def __init__(
        self,
        policy: Policy,
        setting: Setting,
        space: SearchSpace,
        recorded: Program,
        scenarios: Scenarios,
    ) -> None:
        self._policy, self._setting, self._space = policy, setting, space
        self._scenarios, self._recorded = scenarios, {False: recorded}
        self._plain: dict[bool, Measured] = {}

    def measured(self, objective: Objective, steady: bool, warmup: int) -> Measured:
        if steady not in self._recorded:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
                program = record_period(self._policy, self._setting, self._space, steady=True)
            self._recorded[steady] = program
        program = self._recorded[steady]
        if type(objective).measure is not Objective.measure:
            program, measures, is_timed = with_measures(program, self._setting, objective, warmup)
            return Measured(program, self._compiled(program), measures, is_timed)
        if steady not in self._plain:
            self._plain[steady] = Measured(program, self._compiled(program), BUILT_IN_MEASURES)
        return self._plain[steady]

    def needs_steady_form(self, sample: Sample) -> bool:
        return sample.is_steady and not is_fit_for_steady_runs(self._setting)

    def _compiled(self, program: Program) -> CompiledProgram:
        reported = with_short_cycles(program, self._setting.model)
        return CompiledProgram(reported, NODE_DETAIL, self._scenarios)
