"""How far the simulator's value of an instruction may lie outside its form and its range.

That distance is the value's `noise`, and it has two parts. One is a share of its `scale`, the
largest number that went into it in this period. The other is its form's drift: every step adds a
disturbance far above its own rounding error, and the disturbances are carried through the run as
the coefficients are. So they cancel where a rule is stable, and grow where it magnifies errors.
Drift that has grown past a cap becomes an error like any other, with an ε of its own.
"""

from optinv.exact.bounds.forms import add, address, axpy, drift, radius, set_constant
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.workspace import Workspace, add_error

# As shares of the scale. One operation's rounding error is 1e-16 at most.
ROUNDING, _DISTURBANCE, _MOST_DRIFT = 1e-12, 1e-13, 1e-9

# State keeps this share of the scale that it was made at. With all of it, the scale would grow
# from period to period wherever a weight is above 1.
_SCALE_KEPT = 0.25

# A distance below this share of the noise is not worth an ε. It joins the drift, many times over.
NEGLIGIBLE, CHARGE = 4e-3, 100.0


@inner
def _disturb(work: Workspace, row: int, amount: float) -> None:
    state = work.state[0]
    state["disturbances"] += 1
    pattern = address(work.patterns, state["disturbances"] % len(work.patterns))
    axpy(address(work.forms.drift, row), 1, amount, pattern, 1)


@inner
def drift_at(work: Workspace, i: int) -> float:
    return drift(work.forms, work.at[i])


@inner
def same_as(work: Workspace, i: int, source: int) -> int:
    """Instruction i is `source`, to the last bit. Returns the row of its form."""
    work.scale[i], work.noise[i] = work.scale[source], work.noise[source]
    return int(work.at[source])


@inner
def inherit(work: Workspace, i: int, scale: float, least_drift: float) -> int:
    """Say what the errors of its operands mean for instruction i, which has a form of its own."""
    work.scale[i], work.noise[i] = scale, least_drift
    return i


@inner
def charge(work: Workspace, i: int, size: float) -> None:
    """Settle the noise after `inherit`. Drift that the form should have, and has lost, is added."""
    forms = work.forms
    missing = max(0.0, work.noise[i] - drift(forms, i))
    work.scale[i] = max(work.scale[i], size)
    _disturb(work, i, _DISTURBANCE * work.scale[i] + missing)
    work.noise[i] = ROUNDING * work.scale[i] + drift(forms, i)


@inner
def carry(work: Workspace, value: int, row: int, earlier_scale: float, widest: float) -> None:
    """Keep a value in `row` for a later period. `released` is the noise that became an ε.

    A form that reaches beyond `widest` says less than the range does, and is made anew from that.
    """
    forms, source, noise = work.forms, work.at[value], work.noise[value]
    extent = radius(forms, source)
    is_wild = extent > widest + noise
    size = (
        max(work.high[value], -work.low[value]) if is_wild else abs(forms.centre[source]) + extent
    )
    scale = max(size, earlier_scale, 0.0 if is_wild else _SCALE_KEPT * work.scale[value])
    is_released = is_wild or drift(forms, source) > _MOST_DRIFT * scale
    work.released[row] = noise if is_released else 0.0
    low, high = work.low[value] - work.released[row], work.high[value] + work.released[row]
    set_constant(forms, row, 0.5 * (low + high) if is_wild else 0.0)
    if not is_wild:
        add(forms, row, 1.0, source)
    if is_released:
        for lane in range(forms.drift.shape[1]):
            forms.drift[row, lane] = 0.0
        add_error(work, row, 0.5 * (high - low) if is_wild else noise, source)
    work.low[row], work.high[row], work.scale[row] = low, high, scale + work.released[row]
    work.noise[row] = ROUNDING * work.scale[row] + drift(forms, row) if noise else 0.0
