"""What a search has shown, and what it has not."""

from optinv.errors import listing
from optinv.formatting import counted
from optinv.results.account import STOPS, possible_gain
from optinv.results.records import Finding, Tone
from optinv.results.result import Result

# The gap stays wide until late in a proof, so the closed share of the range tells more.
_CLOSED_IF_IN_REACH = 0.9

GIVEN = Finding("proof", "neutral", "These levels were only simulated; better ones may exist.")


def with_proof_finding(result: Result) -> Result:
    """The result, with the finding that its status and gap now call for in place of any other."""
    others = [finding for finding in result.findings if finding.kind != "proof"]
    proof = Finding("proof", *_standing(result))
    return result.with_findings([proof, *others] if not result.feasible else [*others, proof])


def _standing(result: Result) -> tuple[Tone, str]:
    scope = "in the searched range, under this policy and on the search scenarios"
    if result.details.get("restricted") or "constraints" in result.settings:
        scope += ", within the extra constraints"
    nearest = "these came nearest. Raise max_level or initial_stock, or lower the target."
    if result.search.limits or "constraints" in result.settings or result.details.get("restricted"):
        nearest = (
            "these came nearest. Loosen the limits, constraints or targets, or widen the range."
        )
    if result.status == "infeasible":
        return (
            "warning",
            f"It is proved that no parameters in the range meet the targets; {nearest}",
        )
    if result.status == "no_solution":
        return "warning", f"No parameters were found that meet the targets; {nearest}"
    if result.status == "optimal":
        kinds = {finding.kind for finding in result.findings}
        is_empty = kinds & {"no_search_demand", "no_holdout_demand"}
        return "neutral" if is_empty else "good", f"Proved optimal: no levels do better {scope}."
    text = "Best found, without a proof: nothing rules out that other levels do better."
    if gain := possible_gain(result):
        text = f"At most {gain} to gain: it is proved that no levels do over {gain} better {scope}."
    if (radius := result.details.get("proved_radius")) and (result.gap or 0) > 0.01:
        text += (
            f" It is proved that none do over 1% better within {counted(radius, 'unit')} of "
            "these, in all whole parameters at once."
        )
    if result.stop_reason in ("time_limit", "max_evaluations", "gap"):
        text += f" The search {STOPS[result.stop_reason]}."
    if result.stop_reason == "time_limit" and result.details.get("open_boxes"):
        text += f" {_way_to_a_proof(result)}"
    return "neutral", text


def _way_to_a_proof(result: Result) -> str:
    if result.details.get("closed_share", 0) > _CLOSED_IF_IN_REACH:
        return (
            "A proof may be within reach of more time or cores (--time-limit, --workers; --resume "
            "keeps the work), and a gap of 1% sooner (--set gap=0.01)."
        )
    fewer = ["fewer scenarios (--scenarios)"] if result.search.scenarios > 1 else []
    ways = [*fewer, "fewer nodes or periods", "narrower ranges (max_level)", "far more time"]
    return f"A proof would take {listing(ways, last='or')}."
