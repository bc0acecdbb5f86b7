"""Each operation that is not linear, as a linear one plus a bounded error.

A function gets the instruction's position `i`, and those of its operands. It writes the range of
the result, and returns the row that holds its form, which is an operand's where that is exact.
It tells `rounding` what the operands' errors mean for the result, and charges there whatever it
leaves out. `facts` takes what the MILP needs.
"""

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.exact.bounds.forms import add, add_drift, combine, drift, radius, set_constant
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.rounding import CHARGE, NEGLIGIBLE, ROUNDING, drift_at, inherit, same_as
from optinv.exact.bounds.workspace import (
    GAP,
    SHARE_ERROR,
    SHORTFALL,
    TEMPORARY,
    Workspace,
    add_error,
    require,
)

# Stands for the range of a ratio whose divisor may be 0.
UNBOUNDED = 1e100

# A chord that a target keeps this flat leaves no real choice.
_FLAT = 1e-4


@inner
def _range(work: Workspace, row: int, low: float, high: float) -> tuple[float, float]:
    """The range of a form that is also known to lie from `low` to `high`."""
    centre, extent = work.forms.centre[row], radius(work.forms, row)
    return max(low, centre - extent), min(high, centre + extent)


@inner
def _gap(work: Workspace, row: int, a: int, b: int) -> tuple[float, float]:
    """Put a − b in `row`, and return its range."""
    combine(work.forms, row, 1.0, work.at[a], -1.0, work.at[b])
    return _range(work, row, work.low[a] - work.high[b], work.high[a] - work.low[b])


@inner
def _joint_noise(work: Workspace, a: int, b: int) -> float:
    """The noise of a sum or difference."""
    return float(work.noise[a] + work.noise[b] + ROUNDING * max(work.scale[a], work.scale[b]))


@inner
def _inherit_larger(work: Workspace, i: int, a: int, b: int, dropped: float) -> int:
    """For a result that may follow either a or b, and whose form is off by `dropped`."""
    least_drift = drift(work.forms, i) + CHARGE * dropped
    return inherit(work, i, max(work.scale[a], work.scale[b]), least_drift)


@inner
def _copy(work: Workspace, i: int, source: int) -> None:
    set_constant(work.forms, i, 0.0)
    add(work.forms, i, 1.0, work.at[source])


@inner
def _require_above(work: Workspace, sign: float, a: int, b: int, noise: float) -> None:
    """sign · (a − b) ≥ 0, for two forms' rows."""
    row = len(work.low) + TEMPORARY
    combine(work.forms, row, sign, a, -sign, b)
    require(work, row, noise)


@inner
def extremum(
    work: Workspace, i: int, a: int, b: int, is_max: bool, cap: float, facts: Floats
) -> int:
    """With v = a − b ≤ `cap`: min = a − max(0, v), and max = b + max(0, v).

    max(0, v) lies in the triangle under its chord. The form is the band from the chord down to the
    origin, and two rows cut the band to the triangle.
    """
    forms, low, high, state = work.forms, work.low, work.high, work.state[0]
    gap, noise = len(low) + GAP, _joint_noise(work, a, b)
    least, most = _gap(work, gap, a, b)
    overlap = min(most, -least)
    if is_max:
        low[i], high[i] = max(low[a], low[b]), max(high[a], high[b])
    else:
        low[i], high[i] = min(low[a], low[b]), min(high[a], high[b])
    if overlap > NEGLIGIBLE * noise:
        most = min(most, max(0.0, cap) + noise)
    elif most <= -least:
        least, most = min(least, 0.0), min(most, 0.0)
    else:
        least, most = max(least, 0.0), max(most, 0.0)
    facts[0], facts[1] = least, most
    above, below = (2, 1) if is_max else (1, 2)
    work.flows[above, i, 0], work.flows[above, i, 1] = max(0.0, least), max(0.0, most)
    work.flows[below, i, 0], work.flows[below, i, 1] = max(0.0, -most), max(0.0, -least)
    if most <= 0 or least >= 0:
        chosen = a if (most > 0) == is_max else b
        if overlap < -noise:
            return same_as(work, i, chosen)
        _copy(work, i, chosen)
        if drift_at(work, a + b - chosen) > drift(forms, i):  # at a tie it may be the other
            add_drift(forms, i, -1.0 if chosen == a else 1.0, gap)
        return _inherit_larger(work, i, a, b, max(0.0, overlap))
    slope = most / (most - least)
    sign, error = 1.0 if is_max else -1.0, -0.5 * slope * least
    combine(forms, i, 1.0, work.at[b] if is_max else work.at[a], sign * slope, gap)
    forms.centre[i] += sign * error
    add_error(work, i, error, gap)
    state["binaries"] += slope > _FLAT
    _require_above(work, sign, i, work.at[a], noise)
    _require_above(work, sign, i, work.at[b], noise)
    return _inherit_larger(work, i, a, b, 0.0)


@inner
def _share(work: Workspace, part: int, b: int, noise: float) -> tuple[float, float]:
    """The range of part / b, for the row of a form with 0 ≤ part ≤ instruction b."""
    forms, row, whole = work.forms, len(work.low) + TEMPORARY, work.at[b]
    least, most = work.low[b] - noise, work.high[b] + noise
    part_low, part_high = _range(work, part, 0.0, most)
    combine(forms, row, 1.0, whole, -1.0, part)
    rest_low, rest_high = _range(work, row, 0.0, most)
    low, high = 0.0, 1.0
    if part_low > noise:
        low = (part_low - noise) / (part_low + max(0.0, rest_high))
    if rest_low > noise:
        high = (max(0.0, part_high) + noise) / (rest_low + max(0.0, part_high))
    if least > 0:  # this way sees what the part and the whole have in common
        middle = 0.5 * (low + high)
        combine(forms, row, 1.0, part, -middle, whole)
        below, above = _range(work, row, -most, most)
        below, above = below - noise, above + noise
        low = max(low, middle + min(below / least, below / most))
        high = min(high, middle + max(above / least, above / most))
    return min(low, high), max(low, high)


@inner
def portion(work: Workspace, i: int, operands: Ints, facts: Floats) -> int:
    """Request a, less its cut a·s/b, where the shortfall is s = b − c.

    With the share ρ = a/b near α, and φ = s/b near f, the cut is exactly
    α·s + f·(a − α·b) + b·(ρ − α)·(φ − f), and the last term is of second order.
    """
    forms, low, high = work.forms, work.low, work.high
    a, b, c = operands[0], operands[1], operands[2]
    short, off, row = len(low) + SHORTFALL, len(low) + SHARE_ERROR, len(low) + TEMPORARY
    noise, dropped = work.noise[a] + _joint_noise(work, b, c), 0.0
    low[i], high[i] = low[a], high[a]
    facts[0], facts[1], facts[2], facts[3] = 0.0, 1.0, 0.0, 0.0
    short_low, short_high = _gap(work, short, b, c)
    work.flows[1, i, 0] = work.flows[1, i, 1] = 0.0
    if work.at[c] == work.at[b]:
        return same_as(work, i, a)
    if short_high <= NEGLIGIBLE * _joint_noise(work, b, c):
        _copy(work, i, a)
        add_drift(forms, i, -0.5, short)  # its share is unknown
        return _inherit_larger(work, i, a, c, max(0.0, short_high))
    if high[a] <= NEGLIGIBLE * work.noise[a] or high[c] <= NEGLIGIBLE * work.noise[c]:
        work.flows[1, i, 0], work.flows[1, i, 1] = low[a], high[a]
        low[i] = high[i] = 0.0
        facts[1] = 0.0
        set_constant(forms, i, 0.0)
        add_drift(forms, i, 0.5, work.at[a if high[a] <= high[c] else c])
        return _inherit_larger(work, i, a, c, max(0.0, min(high[a], high[c])))
    share_low, share_high = _share(work, work.at[a], b, noise)
    cut_low, cut_high = _share(work, short, b, noise)
    facts[0], facts[1], facts[2], facts[3] = share_low, share_high, cut_low, cut_high
    low[i] = max(share_low * low[c], (1 - cut_high) * low[a])
    high[i] = min(share_high * high[c], (1 - cut_low) * high[a])
    work.flows[1, i, 0] = max(share_low * short_low, cut_low * low[a])
    work.flows[1, i, 1] = min(share_high * short_high, cut_high * high[a])
    if len(operands) > 3:
        combine(forms, i, 1.0, work.at[c], -1.0, work.at[operands[3]])
        for other in range(4, len(operands)):
            add(forms, i, -1.0, work.at[operands[other]])
    else:
        share, cut = 0.5 * (share_low + share_high), 0.5 * (cut_low + cut_high)
        combine(forms, off, 1.0, work.at[a], -share, work.at[b])
        combine(forms, row, 1.0, short, -cut, work.at[b])
        error = min(
            (abs(forms.centre[off]) + radius(forms, off)) * (cut_high - cut),
            (abs(forms.centre[row]) + radius(forms, row)) * (share_high - share),
            high[b] * (cut_high - cut) * (share_high - share),
        )
        combine(forms, i, 1.0, work.at[a], -share, short)
        add(forms, i, -cut, off)
        if error > NEGLIGIBLE * noise:
            add_error(work, i, error, short)
        else:
            dropped = error
    if len(operands) != 4:  # the rows of the second of two portions would repeat the first's
        for corner in range(4):  # McCormick's: b·(ρ − its end)·(φ − its end) has a known sign
            share = share_high if corner & 1 else share_low
            cut = cut_high if corner & 2 else cut_low
            sign = 1.0 if corner in (0, 3) else -1.0
            combine(forms, row, sign * (1 - cut), work.at[a], -sign, i)
            add(forms, row, -sign * share, short)
            add(forms, row, sign * share * cut, work.at[b])
            require(work, row, noise)
    part = 1.0 if len(operands) > 3 else share_high
    scale = max(work.scale[a], part * max(work.scale[b], work.scale[c]))
    return inherit(work, i, scale, drift(forms, i) + CHARGE * dropped)


@inner
def select(work: Workspace, i: int, a: int, b: int, c: int, margin: float, facts: Floats) -> int:
    """`margin` is how far the simulator's condition may lie outside its range here."""
    forms, low, high, gap = work.forms, work.low, work.high, len(work.low) + GAP
    facts[2], facts[3] = low[a] - margin, high[a] + margin
    if facts[2] > 0 or facts[3] <= 0:
        chosen = b if facts[2] > 0 else c
        low[i], high[i] = low[chosen], high[chosen]
        return same_as(work, i, chosen)
    low[i], high[i] = min(low[b], low[c]), max(high[b], high[c])
    least, most = facts[0], facts[1] = _gap(work, gap, b, c)
    noise = _joint_noise(work, b, c)
    combine(forms, i, 1.0, work.at[c], 0.5, gap)
    add_error(work, i, 0.5 * max(most, -least), work.at[a])
    work.state[0]["binaries"] += 1
    if least >= 0 or most <= 0:
        sign = 1.0 if least >= 0 else -1.0
        _require_above(work, sign, i, work.at[c], noise)
        _require_above(work, sign, work.at[b], i, noise)
    return _inherit_larger(work, i, b, c, 0.0)


@inner
def floor(work: Workspace, i: int, a: int, margin: float, is_nonnegative: bool) -> int:
    low, high = np.floor(work.low[a] - margin), np.floor(work.high[a] + margin)
    work.state[0]["binaries"] += low < high
    # An operand that rounding takes below 0 would put this "nonnegative" value off by a whole unit.
    scale = 1 / ROUNDING if is_nonnegative and low < 0 else 0.0
    if high - low <= 1:
        _within(work, i, low, high, work.at[a])
        return inherit(work, i, scale, 0.0)
    work.low[i], work.high[i] = low, high
    _copy(work, i, a)
    work.forms.centre[i] -= 0.5
    add_error(work, i, 0.5 + margin, work.at[a])
    return inherit(work, i, max(scale, work.scale[a]), 0.0)


@inner
def _size(work: Workspace, a: int) -> float:
    return float(max(work.high[a], -work.low[a]) + work.noise[a])


@inner
def product(work: Workspace, i: int, a: int, b: int) -> int:
    low, high = work.low, work.high
    corners = low[a] * low[b], low[a] * high[b], high[a] * low[b], high[a] * high[b]
    low[i], high[i] = min(corners), max(corners)
    middle_a, middle_b = 0.5 * (low[a] + high[a]), 0.5 * (low[b] + high[b])
    combine(work.forms, i, middle_a, work.at[b], middle_b, work.at[a])
    work.forms.centre[i] -= middle_a * middle_b
    error = (high[a] - middle_a) * (high[b] - middle_b)
    if error > 0:
        add_error(work, i, error, work.at[min(a, b)])
    size_a, size_b = _size(work, a), _size(work, b)
    scale = max(size_a * work.scale[b], size_b * work.scale[a])
    return inherit(work, i, scale, 0.0)


@inner
def ratio(work: Workspace, i: int, a: int, b: int, is_whole: bool) -> int:
    """`is_whole` says so of the divisor, which is then 0 or at least 1 away from it."""
    low, high, margin = work.low, work.high, 0.0 if is_whole else work.noise[b]
    nearest = max(low[b], -high[b]) - margin
    if nearest <= 0 and not is_whole and (margin or low[b] < high[b]):
        _within(work, i, -UNBOUNDED, UNBOUNDED, work.at[b])
        return inherit(work, i, 0.0, 0.0)
    if nearest <= 0:
        nearest, down, up = 1.0, -1.0 * (low[b] < 0), 1.0 * (high[b] > 0)
        ends = low[a] * down, low[a] * up, high[a] * down, high[a] * up
        _within(work, i, min(0.0, min(ends)), max(0.0, max(ends)), work.at[b])
    else:
        corners = low[a] / low[b], low[a] / high[b], high[a] / low[b], high[a] / high[b]
        if low[b] < high[b]:
            _within(work, i, min(corners), max(corners), work.at[b])
        else:
            low[i], high[i] = min(corners), max(corners)
            set_constant(work.forms, i, 0.0)
            add(work.forms, i, 1 / low[b], work.at[a])
    slope = _size(work, a) / nearest if margin else 0.0
    scale = max(work.scale[a], slope * work.scale[b]) / nearest
    return inherit(work, i, scale, max(drift_at(work, a), slope * drift_at(work, b)) / nearest)


@inner
def root(work: Workspace, i: int, a: int, margin: float) -> int:
    low, high = work.low[a], work.high[a]
    if low <= 2 * margin:  # near 0 no slope bounds the effect of an error
        least, most = max(0.0, low - margin), max(0.0, high + margin)
        _within(work, i, np.sqrt(least), np.sqrt(most), work.at[a])
        return inherit(work, i, 0.0, 0.0)
    _within(work, i, np.sqrt(low), np.sqrt(high), work.at[a])
    slope = 1 / np.sqrt(low)
    return inherit(work, i, slope * work.scale[a], slope * drift_at(work, a))


@inner
def _within(work: Workspace, i: int, low: float, high: float, cause: int) -> None:
    """A value of which only the range is known."""
    work.low[i], work.high[i] = low, high
    set_constant(work.forms, i, 0.5 * (low + high))
    if high > low:
        add_error(work, i, 0.5 * (high - low), cause)
