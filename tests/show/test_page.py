import re
from dataclasses import replace

import pytest

import optinv as oi
from optinv.evaluation.findings.search import with_proof_finding
from optinv.formatting import percent, quantity
from optinv.show.page.result import result_page


def test_the_answer_comes_first_and_is_the_holdouts(found, report):
    result, problem = found
    flattered = replace(result, search=replace(result.search, fill_rate=0.4321, cost=50 * 98765))
    page = report(flattered, problem)
    assert percent(result.holdout.fill_rate, 0.98) in page.answer
    assert quantity(result.holdout.cost / 50) in page.answer
    assert page.texts["h2"] == [
        "How far to trust it",
        "The network",
        "Levels and service by node",
        "Stock over time",
        "How the search went",
        "What was run",
    ]
    assert "Search (no forecast)" in page.texts["th"]
    assert not re.search("43.2%|98,765", page.answer + page.prose)
    assert "optimal" not in page.prose + " ".join(page.texts["h3"])
    cells = page.texts["td"]
    for name, level in result.params["level"].items():
        assert cells[cells.index(name) + 1] == quantity(level)


def test_without_a_holdout_it_says_that_there_is_no_forecast(replayed):
    page = result_page(*replayed)
    assert "tuned on" in page.answer
    assert page.checks[0][:2] == ("warning", "No forecast")
    assert page.tiles[0].remark == "untested, so no forecast"


@pytest.mark.parametrize(
    ("changes", "tone", "opening"),
    [
        ({"status": "optimal", "gap": 0.0}, "good", "Proved optimal"),
        ({"gap": 0.0311}, "neutral", "At most 3.2% to gain"),
        ({"gap": 0.2, "objective": oi.Fitness().to_dict()}, "neutral", "At most 25% to gain"),
        ({"gap": 1.0}, "neutral", "Best found, without a proof"),
        ({"gap": 2e-6}, "neutral", "At most 0.0002% to gain"),
        ({}, "neutral", "Best found, without a proof"),
        ({"status": "infeasible"}, "warning", "It is proved that no parameters"),
        ({"status": "no_solution"}, "warning", "No parameters were found"),
    ],
)
def test_the_standing_of_a_search(found, changes, tone, opening):
    page = result_page(with_proof_finding(replace(found[0], **changes)), None)
    assert [check.tone for check in page.checks if check.text.startswith(opening)] == [tone]


def test_the_opening_stock_is_pointed_out_unless_a_warmup_hides_it(found):
    result, problem = found
    warmed = oi.simulate(oi.Problem(replace(problem.model, warmup=25)), result.params)
    for scored, is_named in ((result, True), (warmed, False)):
        titles = [check.title for check in result_page(scored, None).checks]
        assert ("The figures do not last" in titles) == is_named


def test_a_simulation_has_no_search(found):
    page = result_page(oi.simulate(found[1], {"level": 300}), found[1])
    assert "How the search went" not in [section.title for section in page.sections]
    assert any("only simulated" in check.text for check in page.checks)


def test_names_stay_text_and_the_page_points_nowhere(awkward, report):
    page = report(*awkward, title="<b>ours</b>")
    assert not {"script", "img", "b"} & set(page.tags)
    assert page.texts["bdi"] == ["<b>ours</b>"]
    assert set(awkward[1].model.node_names) <= set(page.texts["td"])
    assert {"$plant$", r"$\frac{1}{$ and $x^2$"} <= set(page.texts["text"])
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))


def test_the_same_result_gives_the_same_bytes(found, tmp_path):
    for name in "ab":
        oi.save_report(found[0], tmp_path / f"{name}.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_bad_input_is_refused_and_the_old_report_stays(found, replayed, comparison, tmp_path):
    result, problem = found
    path = tmp_path / "report.html"
    path.write_text("old")
    for outcome, options, message in [
        (result, {"problem": replayed[1]}, 'only one of them has the node "n4"'),
        (result, {"problem": problem.with_policy(oi.BaseStock())}, 'for the policy "nbs"'),
        (result, {"problem": problem.model}, "problem is <Model"),
        (comparison.table(), {}, "run_comparison"),
        ([result], {}, "no report of a list"),
    ]:
        with pytest.raises(oi.InputError, match=message):
            oi.save_report(outcome, path, **options)
    with pytest.raises(oi.InputError, match=r"must end in \.html"):
        oi.save_report(result, tmp_path / "report.pdf")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]
