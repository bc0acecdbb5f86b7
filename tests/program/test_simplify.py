"""Random programs, read by a plain interpreter, against their simplified and compiled forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from optinv.engine.simulate import Simulator
from optinv.model.scenarios import Scenarios
from optinv.program.instructions import Op, compute
from optinv.program.recorder import Recorder
from optinv.program.simplify import simplified

ARITY = {Op.MIN: 2, Op.MAX: 2, Op.PRODUCT: 2, Op.RATIO: 2, Op.SELECT: 3, Op.FLOOR: 1, Op.ROOT: 1}
PERIODS = 6


def random_program(rng, candidate, inputs):
    """A program, and what its values must be: worked out beside the recording, with no folding."""
    recorder = Recorder(len(candidate))
    values = [
        (recorder.read(Op.PARAMETER, i), np.full(PERIODS, x)) for i, x in enumerate(candidate)
    ]
    values += [(recorder.read(Op.INPUT, i), column) for i, column in enumerate(inputs.T)]
    values += [(recorder.constant(c), np.full(PERIODS, c)) for c in (0.0, 1.0, -2.5)]
    values.append((recorder.read(Op.PERIOD), np.arange(PERIODS, dtype=float)))
    leaves = len(values)
    while len(values) < 60:
        op = [*ARITY, Op.PRODUCT, Op.DELAYED, *[Op.SUM] * 5][rng.integers(len(ARITY) + 7)]
        # Jumps read exact values only, so that rounding cannot decide them.
        exact = op in (Op.SELECT, Op.FLOOR, Op.RATIO, Op.ROOT)
        count = ARITY.get(op, rng.integers(1, 5))
        picked = rng.integers(leaves if exact else len(values), size=count)
        positions, series = zip(*(values[i] for i in picked), strict=True)
        if op is Op.SUM:
            weights, constant = rng.choice([1, -1, 0.5, 3], count), rng.choice([0, 0, 1.5])
            position = recorder.sum(zip(weights.tolist(), positions, strict=True), float(constant))
            values.append((position, weights @ np.array(series) + constant))
        elif op is Op.DELAYED:
            lag = int(rng.integers(1, 4))
            initial, before = values[0] if lag == 1 else (recorder.zero, np.zeros(PERIODS))
            recorder.feed(position := recorder.delayed(lag, initial), positions[0])
            values.append((position, np.append(before[:lag], series[0][:-lag])))
        else:
            expected = [compute(op, *numbers) for numbers in zip(*series, strict=True)]
            values.append((recorder.apply(op, *positions), np.array(expected)))
    positions, series = zip(*values, strict=True)
    return recorder.finish({"core": positions[-8:], "rest": positions[::3]}), series


@pytest.mark.parametrize("seed", range(40))
def test_folding_simplifying_and_compiling_keep_every_value(seed):
    rng = np.random.default_rng(seed)
    candidate, inputs = rng.uniform(-2, 2, 3), rng.uniform(-2, 2, (PERIODS, 3))
    program, series = random_program(rng, candidate, inputs)
    simulator = Simulator(simplified(program, ["core"]), ["core", "rest"])
    found = simulator.by_period(candidate, Scenarios(inputs[np.newaxis], 3, 0), 1)[0]
    assert_allclose(found.T, [*series[-8:], *series[::3]], rtol=1e-9, atol=1e-9)
