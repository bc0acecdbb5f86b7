"""Each finding, on an input where it is known to hold, and on like inputs where it does not."""

import json
import warnings
from dataclasses import replace
from html import escape, unescape

import numpy as np
import openpyxl
import pytest

import optinv as oi
from optinv.cli import main
from optinv.evaluation.findings.demand import demand_findings
from optinv.evaluation.findings.holdout import target_findings
from optinv.evaluation.findings.search import with_proof_finding
from optinv.evaluation.findings.summary import summarised
from optinv.evaluation.scores import Target
from optinv.model.scenarios import holdout_sample, search_sample
from optinv.results.records import Finding
from studies.validation.history_intervals import PROCESSES
from tests.builders import by_hand

WEEKS = np.arange(104)[:, np.newaxis]


@pytest.fixture
def tuned(cases):
    def result(name, policy=None, objective=None):
        problem = oi.Problem(
            oi.load_model(cases / "faults" / name / "model.toml"), policy, objective
        )
        return oi.optimize(problem, max_evaluations=3000), problem

    return result


def by_kind(result):
    return {finding.kind: finding for finding in result.findings}


def shops(demand, **how):
    names = [f"s{i}" for i in range(demand.shape[1])]
    model = by_hand(
        [("plant", name, 1, 1) for name in names], dict(zip(names, demand.T, strict=True))
    )
    return replace(model, history=replace(model.history, **{"holdout": 0.25, **how}))


def demand_kinds(demand, **how):
    model = shops(demand, **how)
    return [f.kind for f in demand_findings(search_sample(model, 0, 1), holdout_sample(model, 0))]


def test_a_holdout_with_no_demand_earns_no_green(tuned, tmp_path):
    result, problem = tuned("item-discontinued")
    assert "sales have stopped" in by_kind(result)["no_holdout_demand"].text
    proved = with_proof_finding(replace(result, status="optimal", gap=0.0))
    for outcome, options in ((proved, {"problem": problem}), ({"a": proved, "b": proved}, {})):
        oi.save_report(outcome, tmp_path / "page.html", **options)
        page = (tmp_path / "page.html").read_text("utf-8")
        assert 'class="good"' not in page
        assert "100.0%" not in page.partition("<main>")[0].partition("<body>")[2]


def test_a_search_with_no_demand_is_a_warning(tuned):
    result, _ = tuned("item-new")
    assert set(result.params["level"].values()) == {0}
    assert by_kind(result)["no_search_demand"].text in result.notes


def test_networked_levels_are_tried_under_an_ordinary_rule(tuned):
    result, problem = tuned("networked-levels")
    typed_in = oi.simulate(problem.with_policy(oi.BaseStock()), result.params)
    assert typed_in.holdout.fill_rate < 0.9
    assert f"{typed_in.holdout.fill_rate:.1%}" in by_kind(result)["networked_levels"].text
    assert "--policy cbs" in by_kind(result)["networked_levels"].text
    assert "networked_levels" not in by_kind(typed_in)
    ample = oi.simulate(problem, problem.setting.full_service_levels)
    assert "networked_levels" not in by_kind(ample)


def test_a_users_networked_rule_is_known_by_what_it_reads(tuned):
    class Echo(oi.BaseStock):
        def order(self, state, params):
            return oi.phi_inverse(state.problem.model) @ (params["level"] - state.position)

    assert "networked_levels" in by_kind(tuned("networked-levels", Echo())[0])
    assert "networked_levels" not in by_kind(tuned("networked-levels", oi.MinMax())[0])


def test_networked_levels_are_tried_where_the_ordinary_range_would_be_too_wide():
    class Narrow(oi.NetworkedBaseStock):
        def parameters(self, problem):
            return {"level": oi.Integer(0, 1e15, per_node=True)}

    links = [oi.Link("plant", "hub", lead_time=3), oi.Link("hub", "shop", lead_time=1)]
    nodes = [oi.Node("hub"), oi.Node("shop", demand=oi.Constant(3e14))]
    problem = oi.Problem(
        oi.Model(sources=["plant"], nodes=nodes, links=links, horizon=20), Narrow()
    )
    assert "networked_levels" in by_kind(oi.simulate(problem, [9e14, 6e14]))


@pytest.mark.parametrize("process", PROCESSES)
def test_steady_demand_seldom_raises_an_alarm(process):
    histories = PROCESSES[process](np.random.default_rng(0), (100, 104))
    assert sum(bool(demand_kinds(demand[:, np.newaxis])) for demand in histories) <= 10
    networks = PROCESSES[process](np.random.default_rng(1), (2000, 104)).reshape(100, 20, 104)
    assert sum(bool(demand_kinds(demand.T)) for demand in networks) <= 10


@pytest.mark.parametrize(
    ("factors", "how", "kind"),
    [
        (1 + 0.5 * (WEEKS >= 78), {}, "demand_shift"),
        (1 - 0.4 * (WEEKS >= 78), {"sampling": "bootstrap"}, "demand_shift"),
        (1.0 * (WEEKS < 78), {"holdout": 0}, "demand_shift"),
        (1 - (WEEKS >= 78) * (np.arange(9) == 4), {}, "demand_shift"),
        (1.0 * (WEEKS < 96), {}, "demand_shift"),
        (1 + 1.5 * (abs(WEEKS % 52 - 20) < 3) * (np.arange(9) == 4), {}, "peak_not_held_out"),
        (1 + 1.5 * (abs(WEEKS % 52 - 20) < 3), {}, "peak_not_held_out"),
        (1 + 0.5 * np.cos(2 * np.pi * (WEEKS - 13) / 52), {}, "peak_not_held_out"),
        (1 + 1.5 * (abs(WEEKS % 52 - 45) < 3), {}, None),
        (1 + 9.0 * (WEEKS == 30), {}, None),
    ],
    ids=[
        "up",
        "down",
        "stopped",
        "a shop closes",
        "just stopped",
        "one peaks",
        "peak",
        "wave",
        "peak held out",
        "one spike",
    ],
)
def test_a_change_in_demand_is_named(factors, how, kind):
    rng = np.random.default_rng(0)
    for _ in range(10):
        assert demand_kinds(rng.poisson(60 * factors), **how) == [kind] * bool(kind)


@pytest.mark.parametrize(
    ("rate", "reach", "is_sound", "tone"),
    [
        (0.99, 0.001, True, "good"),
        (0.99, 0.001, False, "neutral"),
        (0.99, None, True, "neutral"),
        (0.9805, 0.001, True, "neutral"),
        (0.9795, 0.001, True, "neutral"),
        (0.9785, 0.001, True, "warning"),
        (0.95, 0.05, True, "warning"),
    ],
)
def test_the_target_is_judged_with_the_interval(rate, reach, is_sound, tone):
    found = oi.simulate(oi.Problem(shops(np.ones((8, 1)))), [2]).holdout
    intervals = reach and {"fill_rate": (rate - reach, rate + reach)}
    found = replace(found, fill_rate=rate, intervals=intervals)
    assert [f.tone for f in target_findings([Target(None, 0.98, 2, 1)], found, is_sound)] == [tone]


def test_a_resample_of_the_searched_history_is_not_called_unseen():
    model = shops(np.random.default_rng(0).poisson(9, (60, 1)), sampling="bootstrap", holdout=0)
    assert "good" not in [f.tone for f in oi.simulate(oi.Problem(model), [99]).findings]


def test_warnings_about_the_input_reach_the_result_whatever_the_filters():
    with warnings.catch_warnings(action="ignore"):
        links = [("plant", "a", 0.33, 1), ("port", "a", 0.66, 1), ("plant", "b", 1, 1)]
        model = by_hand(links, {"a": [3, -1, 4] * 9}, {"b": {"min_fill_rate": 0.5}}, horizon=20)
        problem = oi.Problem(replace(model, warmup=1), scenarios=5).with_policy(oi.BaseStock())
        notes = " ".join(oi.simulate(problem, {"level": 9, "cap": 3}).notes)
    for part in ("rescaled", "returns", "5 scenarios", '"cap"', "only the first 20", "no effect"):
        assert part in notes
    assert "history_cut_short" not in by_kind(
        oi.simulate(oi.Problem(replace(model, horizon=27)), [9, 9])
    )


@pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")
def test_every_rendering_shows_the_same_list(cases, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = cases / "faults" / "networked-levels"
    (tmp_path / "m.toml").write_text((folder / "model.toml").read_text())
    header, *rows = (folder / "sales.csv").read_text().splitlines()
    (tmp_path / "sales.csv").write_text("\n".join([f"{header},remark", *(f"{r},x" for r in rows)]))
    command = ["optimize", "m.toml", "--max-evaluations", "500", "--quiet"]
    assert main([*command, "--output", "r.json", "--report", "r.html"]) == 0
    terminal, result = capsys.readouterr().out, oi.load_result("r.json")
    stored = json.loads((tmp_path / "r.json").read_text())
    assert '"remark" is ignored' in by_kind(result)["input"].text
    assert stored["notes"] == [f["text"] for f in stored["findings"] if f["tone"] == "warning"]
    oi.save_result(result, "r.xlsx")
    header, *rows = openpyxl.load_workbook("r.xlsx")["findings"].values
    assert [dict(zip(header, row, strict=True)) for row in rows] == stored["findings"]
    for finding in result.findings:
        assert finding.text in terminal
        assert finding.text in unescape((tmp_path / "r.html").read_text())
        assert escape(finding.text) in result._repr_html_()


def test_a_lead_time_of_0_between_nodes_gets_a_notice_from_check(cases, capsys):
    for name, is_noticed in (("lt0", True), ("lt1", False)):
        assert main(["check", str(cases / "faults" / "zero-lead-time" / f"{name}.toml")]) == 0
        assert ('lead_time is 0 from "hub" to "shop"' in capsys.readouterr().err) == is_noticed


def test_the_example_workbook_uses_all_the_weeks_that_are_typed_in(tmp_path):
    assert main(["example", "workbook", "--output", str(tmp_path)]) == 0
    book = openpyxl.load_workbook(path := tmp_path / "workbook.xlsx")
    for row in book["nodes"].iter_rows():
        if row[0].value in ("North shop", "South shop"):
            for cell in row[3:]:
                cell.value = None
    for week in range(1, 157):
        book["demand"].append([week, "North shop", week])
    book.save(path)
    result = oi.simulate(oi.Problem(oi.load_model(path)), {"level": 100})
    assert result.search.nodes["North shop"].mean_demand == pytest.approx(157 / 2)


def test_many_runs_are_green_only_together():
    good, bad = Finding("holdout", "good", "Fine."), Finding("holdout", "warning", "None.")
    assert list(summarised([("a", [good]), ("b", [good])])) == [good]
    found = summarised([("a", [good]), ("b", [bad]), ("c", [bad])])
    assert list(found) == [replace(bad, text="b: None. Likewise c.")]
