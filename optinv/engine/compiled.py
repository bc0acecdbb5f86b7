"""All that is compiled from one recorded program, each part on first use."""

from functools import cached_property

from optinv.engine.codegen import LANES
from optinv.engine.gradient import Differentiator
from optinv.engine.simulate import Simulator
from optinv.limits import MAX_SCENARIO_CELLS
from optinv.model.scenarios import Scenarios
from optinv.program.instructions import Program
from optinv.program.simplify import simplified


class CompiledProgram:
    """`core` names the values that a search asks for, and that the gradient is of."""

    def __init__(self, recorded: Program, core: str, scenarios: Scenarios) -> None:
        self._recorded, self._core, self._scenarios = recorded, core, scenarios
        self._simulators: dict[tuple[str, ...], Simulator] = {}

    def simulator(self, names: tuple[str, ...]) -> Simulator:
        if names not in self._simulators:
            self._simulators[names] = Simulator(self._simplified, names)
        return self._simulators[names]

    @cached_property
    def differentiator(self) -> Differentiator:
        return Differentiator(self._core_program, self._core, self._scenarios)

    @property
    def has_jumps(self) -> bool:
        return self._core_program.has_jumps

    @property
    def tape_fits(self) -> bool:
        """Whether a thread can keep one number for each instruction, period and lane."""
        cells = len(self._core_program.instructions) * self._scenarios.periods * LANES
        return cells <= MAX_SCENARIO_CELLS

    @cached_property
    def _simplified(self) -> Program:
        return simplified(self._recorded, [self._core])

    @cached_property
    def _core_program(self) -> Program:
        return self._simplified.pruned({self._core: self._simplified.names[self._core]})
