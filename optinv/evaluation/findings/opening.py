"""Whether the reported figures last, once the opening of a run lies far behind."""

from collections.abc import Iterator, Sequence

from optinv.errors import listing, show
from optinv.evaluation.scores import Target
from optinv.formatting import counted, percent, quantity
from optinv.model.scenarios import Sample
from optinv.results.records import Figures, Finding, warning

# Differences that matter: in the fill rate, and as a share of the cost a period.
_TOLERANCES = {"fill_rate": 0.005, "cost": 0.05}

# One pass through a history differs from a loop of it where the loop joins its ends.
_ALLOWANCE_FOR_ONE_PASS = 3


def steady_findings(
    sample: Sample, reported: Figures, steady: Figures | None, targets: Sequence[Target]
) -> Iterator[Finding]:
    """`reported` are the figures on `sample`, and `steady` those of a long run on like demand."""
    if sample.is_steady:
        text = (
            f"The figures are for steady operation: {counted(sample.window.counted, 'period')}, "
            f"after a warm-up of {sample.window.warmup:,}."
        )
        yield Finding("run", "neutral", text)
    if steady is None:
        text = (
            "These levels could not be scored in steady operation, as the run would be too large "
            "or their orders grow without bound. The figures may not last."
        )
        yield warning("steady", text)
        return
    starved = [
        f"{show(target.node)} ({percent(steady.nodes[target.node].fill_rate)})"
        for target in targets
        if target.node and _falls_short(target, sample, reported, steady)
    ]
    if not starved and not any(_differs(key, sample, reported, steady) for key in _TOLERANCES):
        return
    rates = (percent(found.fill_rate) for found in (steady, reported))
    costs = (quantity(found.cost / found.periods) for found in (steady, reported))
    cause = "The opening stock and the end of the run weigh on the figures; tune with --run steady"
    cause += ' (in a model, run = "steady")'
    if sample.is_steady:
        cause = "The network has not settled within the run; raise warmup and horizon"
    text = "In steady operation these levels serve {0} at a cost of {2} a period, not {1} at {3}"
    text = text.format(*rates, *costs)
    text += f", and miss the min_fill_rate of {listing(starved, most=5)}" if starved else ""
    yield warning("steady", f"{text}. {cause}.")


def _differs(key: str, sample: Sample, *both: Figures) -> bool:
    def per_period(found: Figures, value: float) -> float:
        return value / found.periods if key == "cost" else value

    values = [per_period(found, getattr(found, key)) for found in both]
    tolerance = _TOLERANCES[key] * _allowance(sample) * (max(values) if key == "cost" else 1)
    # On a history both rest on the same periods, so its error is no reason for a difference.
    chance = sum(
        per_period(found, found.intervals[key][1] - found.intervals[key][0]) / 2
        for found in both
        if found.intervals and not sample.recorded
    )
    return abs(values[0] - values[1]) > max(tolerance, chance, 1e-9)


def _falls_short(target: Target, sample: Sample, reported: Figures, steady: Figures) -> bool:
    now, later = (found.nodes[str(target.node)].fill_rate for found in (reported, steady))
    if now is None or later is None:
        return False
    return later < min(now, target.fill_rate) - 2 * _TOLERANCES["fill_rate"] * _allowance(sample)


def _allowance(sample: Sample) -> int:
    is_one_pass = sample.recorded and not sample.block_length and not sample.is_steady
    return _ALLOWANCE_FOR_ONE_PASS if is_one_pass else 1
