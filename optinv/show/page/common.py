"""The checks and facts that more than one kind of page has."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optinv.evaluation.findings.summary import summarised
from optinv.formatting import counted, quantity
from optinv.model.network import Model
from optinv.plugins import POLICIES
from optinv.results.account import finding_title, has_demand, reported, sample_size
from optinv.results.records import Figures, Finding, Tone
from optinv.results.result import Simulation
from optinv.show.page.blocks import Check, Tile

INTERRUPTED = Check("warning", "Interrupted", "The work was stopped early; this is what was done.")


def policy_name(policy: str) -> str:
    return f"{POLICIES[policy].title} ({policy})" if policy in POLICIES else policy


def policy_title(policy: str) -> str:
    return POLICIES[policy].title if policy in POLICIES else policy


def level_meaning(policy: str) -> str:
    return POLICIES[policy].meaning if policy in POLICIES else ""


def basis_remark(result: Simulation) -> str:
    return "in the test" if result.holdout else "untested, so no forecast"


def stock_and_cover(figures: Sequence[Figures]) -> tuple[float, float | None]:
    """All the mean stock, and for how many periods it covers all the demand."""
    nodes = [node for found in figures for node in found.nodes.values()]
    stock, demand = sum(n.mean_stock for n in nodes), sum(n.mean_demand for n in nodes)
    return stock, stock / demand if demand else None


def stock_tile(figures: Sequence[Figures], period: str, where: str) -> Tile:
    stock, cover = stock_and_cover(figures)
    lasts = "" if cover is None else f": {quantity(cover, 2)} {period}s of sales"
    return Tile("Mean stock", quantity(stock), f"units {where}{lasts}")


def checks(findings: Iterable[Finding]) -> list[Check]:
    """Each finding under a title, with the warnings first."""
    return [
        Check(f.tone, finding_title(f), f.text)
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


def value_text(value: float | None) -> str:
    """An objective's value, with digits enough to tell close runs apart."""
    return quantity(value, 5)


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
    seed = result.settings.get("scenario_seed")
    facts["Search set"] = f"{sample_size(result.search)}, seed {seed}"
    limits = {key: result.settings.get(key) for key in ("time_limit", "max_evaluations")}
    facts["Limits of a run"] = settings_text(limits)
    facts["Versions"] = versions_text(result.versions)
    return facts
