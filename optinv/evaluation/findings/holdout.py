"""What the reported figures were tested on, and whether the targets held there."""

from collections.abc import Iterator, Sequence

from optinv.errors import listing, show
from optinv.evaluation.findings.demand import FROM_LAUNCH
from optinv.evaluation.intervals import FEWEST_PERIODS, FEWEST_WITH_DEMAND, is_too_short
from optinv.evaluation.scores import Target
from optinv.formatting import counted, exact_percent, percent
from optinv.model.scenarios import Sample
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.results.account import has_demand
from optinv.results.records import Figures, Finding, warning

# A miss of more than this is a warning even where a wide interval could excuse it.
_NEAR_MISS = 0.005


def basis_findings(search: Sample, holdout: Sample | None, found: Figures | None) -> list[Finding]:
    """`found` are the hold-out's figures."""
    model = search.model
    if holdout is None or found is None:
        remedy = "Give the demand a distribution, or ask for more than 0 hold-out scenarios."
        if model.history and (model.holdout_scenarios or not search.block_length):
            remedy = "Set the demand's holdout, such as 0.25, to hold the last periods out."
        text = "Nothing was held out, so these figures are no forecast for other demand."
        return [warning("holdout", f"{text} {remedy}")]
    if not has_demand(found):
        stopped = ": sales have stopped" if model.history and search.recorded_demand().any() else ""
        text = (
            f"The held-out periods hold no demand{stopped}. Their fill rate of 100% means nothing, "
            "and the levels are untested."
        )
        return [warning("no_holdout_demand", text)]
    findings = [_basis(search, holdout)]
    if found.intervals is None and is_too_short(holdout):
        text = (
            f"The hold-out rests on {counted(len(holdout.recorded), 'period')} of the history, too "
            f"few for an interval: that takes {FEWEST_PERIODS}, with demand in "
            f"{FEWEST_WITH_DEMAND}. Its figures may be far off; add history, or raise holdout."
        )
        findings.append(warning("short_history", text))
    return findings


def no_search_demand(found: Figures, *, follows: bool) -> Iterator[Finding]:
    if not has_demand(found) and follows:
        text = "The searched periods hold no demand, so these parameters are defaults, not tuned."
        yield warning("no_search_demand", text)
    elif not has_demand(found):
        yield warning(
            "no_search_demand",
            "The searched periods hold no demand, so any levels meet the target there, and the "
            f"least stock wins. For a new item, {FROM_LAUNCH}.",
        )


def misses(targets: Sequence[Target], found: Figures, *, held_out: bool) -> Iterator[Finding]:
    subject, prefix = "The search scenarios miss", "search_"
    if held_out:
        subject, prefix = "The hold-out misses", ""
    starved = []
    for target in targets:
        rate = found.fill_rate if target.node is None else found.nodes[target.node].fill_rate
        if rate is None or rate >= target.fill_rate - FILL_RATE_TOLERANCE:
            continue
        shortfall = _against(rate, target.fill_rate)
        if target.node is None:
            yield warning(f"{prefix}target", f"{subject} the target: the fill rate is {shortfall}.")
        else:
            starved.append(f"{show(target.node)} ({shortfall})")
    if starved:
        text = f"{subject} the min_fill_rate of {listing(starved, most=5)}."
        yield warning(f"{prefix}node_target", text)


def target_findings(targets: Sequence[Target], found: Figures, is_sound: bool) -> Iterator[Finding]:
    """On the hold-out. Green takes a whole interval above the target, on a test that `is_sound`."""
    if not has_demand(found):
        return
    overall = next((target.fill_rate for target in targets if target.node is None), 0.0)
    rate, limit = found.fill_rate, overall - FILL_RATE_TOLERANCE
    low, high = found.intervals["fill_rate"] if found.intervals else (0.0, rate)
    if overall and high >= limit and rate >= limit - _NEAR_MISS:
        targets = [target for target in targets if target.node is not None]
        verdict = "The hold-out reaches the target"
        if rate < limit:
            verdict = "The hold-out is within chance of the target"
        elif low < limit:
            verdict += ", but may owe that to chance"
        text = f"{verdict}: its fill rate is {_against(rate, overall)}."
        yield Finding("target", "good" if low >= limit and is_sound else "neutral", text)
    yield from misses(targets, found, held_out=True)


def _basis(search: Sample, holdout: Sample) -> Finding:
    periods = counted(holdout.window.counted, "period")
    paths = f"{counted(holdout.count, 'scenario')} of {periods}"
    if not holdout.recorded:
        text = f"The hold-out is {paths} that no search saw, and holds as far as real demand "
        return Finding("holdout", "good", f"{text}follows the model.")
    if holdout.paths != search.paths:
        text = f"The hold-out rests on the last {counted(len(holdout.paths), 'scenario')} given"
        return Finding("holdout", "good", f"{text}, which no search saw and must be independent.")
    recorded = counted(len(holdout.recorded), "period")
    if holdout.recorded == search.recorded:
        text = (
            f"The hold-out resamples the same {recorded} that the search drew on, so it flatters "
            "tuned levels. Set the demand's holdout, such as 0.25, to test on later periods."
        )
        return Finding("holdout", "neutral", text)
    text = f"The hold-out is the last {recorded} of the history, which no search saw"
    if holdout.block_length:
        text += f", resampled into {paths}"
    elif (laps := holdout.window.counted // len(holdout.recorded)) > 1:
        text += f", run {laps:,} times over"
    if is_too_short(holdout):
        return Finding("holdout", "neutral", f"{text}.")
    allowance = (
        "Its intervals allow for so few periods, but not for a season or a change in demand. The "
        "figures for steady operation rest on the same periods."
    )
    return Finding("holdout", "good", f"{text}. {allowance}")


def _against(rate: float, target: float) -> str:
    """Both as percentages, with as many decimals as it takes to tell them apart."""
    places = next((n for n in range(2, 8) if f"{rate:.{n}%}" != f"{target:.{n}%}"), 2)
    return f"{percent(rate, places=places)}, against {exact_percent(target)}"
