"""Sentences and facts that more than one kind of page needs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optinv.model.network import Model
from optinv.notebook import counted, possible_gain, proof, quantity
from optinv.report.blocks import Check, Tone
from optinv.result import Simulation

NO_FORECAST = Check(
    "warning",
    "No forecast",
    "Nothing was held out. These figures describe the search scenarios alone, and levels that "
    "were tuned on those usually do worse on other demand.",
)
INTERRUPTED = Check("warning", "Interrupted", "The work was stopped early; this is what was done.")

STATUSES = {
    "optimal": "proved optimal",
    "feasible": "no proof",
    "infeasible": "proved out of reach",
    "no_solution": "target not met",
    "failed": "failed",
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


def proof_check(results: Sequence[Simulation], plural: str = "runs") -> Check:
    """Whether better levels may exist, for one result or for several together."""
    statuses = [getattr(result, "status", "feasible") for result in results]
    proved = statuses.count("optimal")
    missed = len(results) - proved - statuses.count("feasible")
    tone: Tone = "warning" if missed else "good" if proved == len(results) else "plain"
    if len(results) == 1:
        return Check(tone, *proof(results[0]))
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


def fresh_demand(result: Simulation, model: Model | None) -> str:
    """What the hold-out is, and what it leaves untested."""
    assert result.holdout is not None
    paths, periods = result.holdout.scenarios, counted(result.holdout.periods, "period")
    history = model.history if model else None
    if history and history.sampling == "replay":
        text = f"The figures are for the last {periods} of the history, which no search saw."
        return text + " One stretch gives no interval, and the next may differ." * (paths == 1)
    text = f"The figures are for {counted(paths, 'scenario')} of {periods} that no search saw"
    if history and history.holdout:
        return (
            f"{text}, resampled from the held-out end of the history. The intervals do not "
            "allow for a change in demand."
        )
    if history:
        return f"{text}. They resample the history that the search drew on, so they flatter it."
    return f"{text}. They hold as far as real demand follows the model."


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
        facts["Rules"] = f"unmet demand is {unmet}; {model.rationing} rationing"
    sample = counted(result.search.scenarios, "scenario"), counted(result.search.periods, "period")
    facts["Search set"] = "{} of {}, seed {}".format(*sample, result.settings.get("scenario_seed"))
    limits = {key: result.settings.get(key) for key in ("time_limit", "max_evaluations")}
    facts["Limits of a run"] = settings_text(limits)
    facts["Versions"] = versions_text(result.versions)
    return facts
