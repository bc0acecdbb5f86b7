"""All that is compiled from one recorded program, each part on first use."""

import time
from functools import cached_property

from optinv.checks.limits import MAX_SCENARIO_CELLS
from optinv.engine.codegen import LANES
from optinv.engine.gradient import Differentiator
from optinv.engine.simulate import Simulator
from optinv.model.scenarios import Scenarios
from optinv.program.instructions import Program
from optinv.program.simplify import simplified

# Past this many instructions, a second compilation costs more than a leaner kernel saves.
_LARGE = 10_000

# Compiling an instruction takes about so long, and more for each of the first `_LARGE`.
_SECONDS, _MORE_SECONDS, _GRADIENT_FACTOR = 1.3e-4, 3e-4, 1.5

# On the machine of those figures, simplifying one takes this long. No cache ever shortens that.
_SECONDS_TO_SIMPLIFY = 5e-5


class CompiledProgram:
    """`reported` names the values that a result needs.

    The first of them, the core, is all that a search asks for, and what the gradient is of.
    """

    def __init__(self, recorded: Program, reported: tuple[str, ...], scenarios: Scenarios) -> None:
        self._recorded, self._reported, self._scenarios = recorded, reported, scenarios
        self._core = reported[0]
        self._simulators: dict[tuple[str, ...], Simulator] = {}
        self._slowness = 1.0  # of this machine, once it has been seen at work

    def simulator(self, names: tuple[str, ...]) -> Simulator:
        if names not in self._simulators:
            if names == (self._core,) and len(self._recorded.instructions) > _LARGE:
                count = len(self._recorded.names[self._core])
                self._simulators[names] = self.simulator(self._reported).leading(count)
            else:
                self._simulators[names] = Simulator(self._simplified, names)
        return self._simulators[names]

    @cached_property
    def differentiator(self) -> Differentiator:
        return Differentiator(self._core_program, self._core, self._scenarios.periods)

    def seconds_to_compile(self, *, gradient: bool = False) -> float:
        """A rough guess for the simulators, or for the gradient; 0 once they are there."""
        if "differentiator" in vars(self) if gradient else self._simulators:
            return 0.0
        count = len(self._recorded.instructions)
        seconds = self._slowness * (_SECONDS * count + _MORE_SECONDS * min(count, _LARGE))
        return seconds * _GRADIENT_FACTOR if gradient else seconds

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
        began = time.perf_counter()
        program = simplified(self._recorded, [self._core])
        usual = _SECONDS_TO_SIMPLIFY * len(self._recorded.instructions)
        self._slowness = (time.perf_counter() - began) / usual
        return program

    @cached_property
    def _core_program(self) -> Program:
        return self._simplified.pruned({self._core: self._simplified.names[self._core]})
