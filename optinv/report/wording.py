"""Sentences and facts that more than one kind of page needs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optinv.findings.summary import summarised
from optinv.model.network import Model
from optinv.notebook import counted, has_demand, possible_gain, quantity, reported
from optinv.report.blocks import Check
from optinv.result import Finding, Simulation, Tone

INTERRUPTED = Check("warning", "Interrupted", "The work was stopped early; this is what was done.")

STATUSES = {
    "optimal": "proved optimal",
    "feasible": "no proof",
    "infeasible": "proved out of reach",
    "no_solution": "target not met",
    "failed": "failed",
}

# By a finding's kind, or by its kind and tone.
_TITLES: dict[str | tuple[str, str], str] = {
    ("proof", "good"): "Proved optimal",
    ("proof", "neutral"): "Other levels may do better",
    ("proof", "warning"): "Target not met",
    ("holdout", "good"): "Tested on unseen demand",
    ("holdout", "neutral"): "A weak test",
    ("holdout", "warning"): "No forecast",
    ("target", "good"): "The target holds",
    ("target", "neutral"): "At the target",
    **dict.fromkeys(("target", "search_target"), "Short of the target"),
    **dict.fromkeys(("node_target", "search_node_target"), "A node falls short"),
    "no_holdout_demand": "No demand to test on",
    "no_search_demand": "No demand to tune on",
    "short_history": "Too short for an interval",
    "history_cut_short": "The history is cut short",
    "demand_shift": "Demand has shifted",
    "peak_not_held_out": "The peak is untested",
    "run": "Steady operation",
    "steady": "The figures do not last",
    "networked_levels": "For a networked rule only",
    "zero_lead_time": "A lead time of 0",
    "input": "About the input",
    "range": "At the end of the range",
    "interrupted": "Interrupted",
}

_POLICIES = {
    "cbs": "classical base stock",
    "nbs": "networked base stock",
    "echelon": "echelon base stock",
    "capped": "capped base stock",
    "capped-nbs": "capped networked base stock",
    "ss": "min–max",
    "rnq": "reorder point and quantity",
}
_LEVEL_MEANS = {
    "cbs": "Each period, a node orders what brings its stock, with all that is on its way, up to "
    "its level.",
    "nbs": "Each period, a node orders what brings its stock, with all that is on its way, up to "
    "its level, and adds what the nodes that it supplies are about to ask of it.",
    "echelon": "A node's echelon level is for its own stock together with its share of all the "
    "stock below it, goods on their way included. Its level is what that leaves for itself.",
    "capped": "Each period, a node orders up to its level, but never more than its cap.",
    "capped-nbs": "Each period, a node orders up to its level and for the nodes that it supplies, "
    "but never more than its cap.",
    "ss": "When a node's stock, with all that is on its way, is at or below its reorder point, it "
    "orders up to its level.",
    "rnq": "When a node's stock, with all that is on its way, is at or below its reorder point, it "
    "orders in whole multiples of its quantity.",
}


def policy_name(policy: str) -> str:
    return f"{_POLICIES[policy]} ({policy})" if policy in _POLICIES else policy


def level_meaning(policy: str) -> str:
    return _LEVEL_MEANS.get(policy, "")


def standing(result: Simulation) -> str:
    """The status in a few words, for a table."""
    status = getattr(result, "status", "")
    if status == "feasible" and (gain := possible_gain(result)):
        return f"at most {gain} to gain"
    return STATUSES.get(status, "given")


def checks(findings: Iterable[Finding]) -> list[Check]:
    """Each finding under a title, with the warnings first."""
    return [
        Check(f.tone, _TITLES.get((f.kind, f.tone)) or _TITLES.get(f.kind, "Take note"), f.text)
        for f in sorted(findings, key=lambda finding: finding.tone != "warning")
    ]


def checks_of_runs(runs: Iterable[tuple[str, Sequence[Finding]]]) -> list[Check]:
    """The findings of labelled runs, but for what the page says of them all together."""
    return checks(f for f in summarised(runs) if f.kind not in ("proof", "interrupted"))


def proof_check(results: Sequence[Simulation], plural: str) -> Check:
    """Whether better levels may exist, for several results together."""
    if len(results) == 1 and (own := [f for f in results[0].findings if f.kind == "proof"]):
        return checks(own)[0]
    statuses = [getattr(result, "status", "feasible") for result in results]
    proved = statuses.count("optimal")
    is_tested = all(has_demand(reported(result)) for result in results)
    missed = len(results) - proved - statuses.count("feasible")
    tone: Tone = (
        "warning" if missed else "good" if proved == len(results) and is_tested else "neutral"
    )
    among = f"of the {len(results):,} {plural}"
    if missed:
        return Check(tone, "Targets not met", f"The search missed the target for {missed} {among}.")
    if not proved:
        return Check(tone, "Best found, without a proof", "Other levels may do better.")
    text = f"The levels are proved optimal on the search scenarios for {proved:,} {among}."
    if proved == len(results):
        return Check(tone, "Proved optimal", text)
    return Check(tone, "Best found, without a full proof", f"{text} Better ones may exist.")


def target_text(share: float) -> str:
    return f"{100 * share:.10g}%"


def aim(objective: Mapping[str, Any]) -> str:
    if objective["kind"] == "service":
        text = f"least cost at a fill rate of {target_text(objective['fill_rate'])} or more"
        confidence = objective.get("confidence")
        return f"{text}, with {target_text(confidence)} confidence" if confidence else text
    if objective["kind"] == "fitness":
        return f"most fitness, with α = {objective['alpha']:g} and β = {objective['beta']:g}"
    return "least cost, shortages included"


def value_title(objective: Mapping[str, Any]) -> str:
    return "Fitness" if objective["kind"] == "fitness" else "Cost of a run"


def value_text(value: float | None) -> str:
    """An objective's value, with digits enough to tell close runs apart."""
    return quantity(value) if value is None or not 0 < abs(value) < 1e4 else f"{value:,.5g}"


def network_size(model: Model) -> str:
    sizes = {"node": model.nodes, "source": model.sources, "link": model.links}
    return ", ".join(counted(len(members), noun) for noun, members in sizes.items())


def settings_text(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in settings.items() if value is not None)


def versions_text(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())


def distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def about(result: Simulation, model: Model | None) -> dict[str, str]:
    """The facts that runs on one model have in common."""
    facts = {"Model": f"{result.model}: {network_size(model)}" if model else result.model}
    if model:
        unmet = "lost" if model.unmet_demand == "lost" else "served late"
        facts["Rules"] = f"unmet demand is {unmet}; {model.rationing} rationing; a {model.run} run"
    sample = counted(result.search.scenarios, "scenario"), counted(result.search.periods, "period")
    facts["Search set"] = "{} of {}, seed {}".format(*sample, result.settings.get("scenario_seed"))
    limits = {key: result.settings.get(key) for key in ("time_limit", "max_evaluations")}
    facts["Limits of a run"] = settings_text(limits)
    facts["Versions"] = versions_text(result.versions)
    return facts
