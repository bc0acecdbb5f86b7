from dataclasses import replace

import pytest

from optinv.formatting import percent, quantity
from optinv.results.account import reported
from optinv.results.records import Timeline
from optinv.show.page.blocks import Table
from optinv.show.page.comparison import comparison_page, frontier_page
from optinv.show.page.items import items_page
from optinv.show.page.study import study_page
from optinv.show.terminal import runs as terminal


def tables(page):
    blocks = (block for section in page.sections for block in section.blocks)
    return {block.title: block.rows for block in blocks if isinstance(block, Table)}


def titles(page):
    return [check.title for check in page.checks]


def test_a_comparison_leads_with_the_saving_on_the_holdout(comparison):
    cheap, dear = sorted(comparison.best().values(), key=lambda result: result.holdout.cost)
    saving = percent(1 - cheap.holdout.cost / dear.holdout.cost)
    page = comparison_page(comparison)
    assert f"{cheap.policy} costs {saving} less than {dear.policy}" in page.answer
    optimizers = tables(page)["The optimisers, on the search scenarios"]
    assert [row[5] for row in optimizers[1:]] == ["2 of 2"] * 4


def test_a_policy_that_misses_the_target_is_never_the_answer(comparison):
    leader = comparison.ranking()["policy"][0]
    results = [
        replace(result, status="no_solution") if result.policy == leader else result
        for result in comparison.results
    ]
    page = comparison_page(replace(comparison, results=tuple(results)))
    assert page.answer.startswith("Only")
    assert page.tiles[0].value != leader
    assert "Targets not met" in titles(page)


def test_with_one_policy_the_optimisers_are_compared(comparison):
    results = tuple(result for result in comparison.results if result.policy == "nbs")
    winner = min(results, key=lambda result: result.value).optimizer
    assert comparison_page(replace(comparison, results=results)).answer.endswith(f"by {winner}.")


def test_a_frontier_gives_both_ends_of_its_curve(frontier):
    top = min((r for r in frontier.results[2::3]), key=lambda result: result.holdout.cost)
    bottom = next(result for result in frontier.results if result.policy == top.policy)
    page = frontier_page(frontier)
    for result in bottom, top:
        rate, cost = percent(result.holdout.fill_rate), quantity(result.holdout.cost / 50)
        assert f"serving {rate} costs {cost}" in page.answer
    assert tables(page)["Levels under cbs"][0] == ["Parameter", "80%", "90%", "99%"]


def test_a_frontier_goes_by_the_models_own_period(frontier):
    weekly = tuple(replace(result, timeline=Timeline("week")) for result in frontier.results)
    assert " a week " in frontier_page(replace(frontier, results=weekly)).answer


def test_the_first_items_periods_are_not_given_for_all(found):
    old = found[0]
    items = {"old": old, "new": replace(old, search=replace(old.search, periods=12))}
    told = "Costs are totals, over 12 to 50 periods of search and 50 of hold-out."
    assert told in list(terminal.items_page("shop", items, "", 0))
    assert items_page(items).about["Search set"] == "each item's own, seed 0"


@pytest.mark.parametrize("kind", ["comparison", "frontier"])
def test_work_that_was_interrupted_at_once_still_has_a_page(request, report, kind):
    page = report(replace(request.getfixturevalue(kind), results=(), interrupted=True))
    assert (page.answer, page.texts["h3"]) == ("No run finished.", ["Interrupted"])


def test_items_are_pooled_by_their_demand_and_failures_are_listed(found, awkward, report):
    results = {"big": found[0], "small": awkward[0], "<bad>": "row 3: no number"}
    figures = [reported(found[0]), reported(awkward[0])]
    demands = [sum(node.mean_demand for node in f.nodes.values()) for f in figures]
    pooled = sum(d * f.fill_rate for d, f in zip(demands, figures, strict=True)) / sum(demands)
    page = report(results)
    assert f"2 items together serve {percent(pooled, 0.98)} of the demand in a test" in page.answer
    assert {"<bad>", "row 3: no number"} <= set(page.texts["td"])
    level = quantity(found[0].params["level"]["n2"])
    assert ["big", "n2", level] in tables(items_page(results))["The levels of each item"]


def test_one_item_without_a_holdout_makes_the_total_no_forecast(found, replayed):
    assert "No forecast" in titles(items_page({"a": found[0], "b": replayed[0]}))
    assert items_page({"a": "broken"}).answer == "No item has levels."


def test_a_study_compares_the_policies_at_their_best_and_keeps_its_failures(study):
    ended = study[study["status"] != "failed"]
    best = ended.sort_values("value").groupby(["model", "policy"])["holdout_cost"].first().unstack()
    change = (best["nbs"] / best["cbs"] - 1).mean()
    page = study_page(study, interrupted=True)
    assert f"nbs costs {percent(abs(change))} {'less' if change < 0 else 'more'}" in page.answer
    assert {"4 runs failed", "Interrupted", "Measured against the best known"} <= set(titles(page))
    assert all("shortage_cost" in row[1] for row in tables(page)["Errors"][1:])


def test_a_study_without_results(study, report):
    assert report(study[:0]).answer == "No run gave a result."
    assert "Runs that failed" in report(study[study["status"] == "failed"]).texts["h2"]


def test_a_table_of_any_length_is_cut_short():
    table = Table([["Node"], *([str(number)] for number in range(6000))])
    assert (len(table.body), table.left_out, table.is_folded) == (5000, 1000, True)
