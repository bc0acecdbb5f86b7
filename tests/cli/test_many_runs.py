"""compare, frontier and study."""

import json
from pathlib import Path

import pandas as pd
import pytest

import optinv as oi

QUICK = "shop.toml --max-evaluations 60"

STUDY = """
models = ["shop.toml"]
policies = ["cbs", "nbs"]
optimizers = ["ga", "own.py:BadSearch"]
seeds = 2
max_evaluations = 40
"""


def test_compare_runs_every_combination_on_the_same_scenarios(optinv):
    ran = optinv(
        f"compare {QUICK} --optimizers ga,ga-paper --seeds 2 --seed 5 --json --output c.json"
    )
    runs = ran.json["runs"]
    assert [(run["policy"], run["optimizer"], run["seed"]) for run in runs] == [
        (policy, optimizer, seed)
        for policy in ("cbs", "nbs")
        for optimizer in ("ga", "ga-paper")
        for seed in (5, 6)
    ]
    assert {run["settings"]["scenario_seed"] for run in runs} == {5}
    assert json.loads(Path("c.json").read_text()) == ran.json


def test_compare_prints_levels_gaps_and_the_paired_ranking(optinv):
    command = "compare shop.toml --optimizers ga-paper,grid --set generations=1"
    found, ran = optinv(f"{command} --json").json, optinv(f"{command} --output c.csv")
    runs, second = found["runs"], found["ranking"][1]
    assert ran.row("level[hub]") == [str(run["params"]["level"]["hub"]) for run in runs]
    assert runs[0]["gap"] > 0
    assert f"{runs[0]['gap']:.2%}" in ran.row("cbs     ga-paper")
    policy, *_, low, _, high = ran.row("2")
    assert policy == second["policy"]
    expected = [second["difference_low"], second["difference_high"]]
    assert [float(low), float(high)] == pytest.approx(expected, abs=0.01)
    assert list(pd.read_csv("c.csv").value) == pytest.approx([run["value"] for run in runs])


@pytest.mark.parametrize(("gap", "is_shown"), [(1e-7, False), (2e-6, True)])
@pytest.mark.parametrize("command", ["compare --optimizers", "optimize --optimizer"])
def test_a_gap_within_the_tolerance_of_a_proof_reads_as_none(
    optinv, monkeypatch, command, gap, is_shown
):
    def claim(_, evaluator, rng):
        evaluator.evaluate(evaluator.space.upper)
        evaluator.report_bound(evaluator.best_scores.value[0] * (1 - gap))

    monkeypatch.setattr(oi.GA, "search", claim)
    printed = optinv(f"{command} ga {QUICK} --report r.html").out
    for text in (printed, Path("r.html").read_text(encoding="utf-8")):
        assert (f"{gap:.{4 if is_shown else 5}%}" in text) == is_shown


def test_an_error_on_a_worker_has_its_file_line_and_run(optinv):
    Path("study.toml").write_text(STUDY)
    ran = optinv("study study.toml --output out --workers 2")
    line = Path("own.py").read_text().split("out of darts")[0].count("\n") + 1
    assert f"of BadSearch on cbs: own.py, line {line}: RuntimeError" in " ".join(ran.err.split())


def test_compare_says_once_that_nothing_was_held_out(optinv, cases):
    ran = optinv("compare --optimizers ga --max-evaluations 20", cases / "mesh3" / "model.toml")
    assert ran.out.count("Nothing was held out") == 1
    assert "hold-out" not in ran.out


def test_frontier_has_a_point_for_each_policy_and_target(optinv):
    ran = optinv(f"frontier {QUICK} --optimizer ga --fill-rates 0.95,0.8 --output curve.csv")
    curve = pd.read_csv("curve.csv")
    assert list(curve.policy) == ["cbs", "cbs", "nbs", "nbs"]
    assert list(curve.target) == [0.8, 0.95] * 2
    assert ran.row("level[hub]") == [f"{level:g}" for level in curve["level[hub]"]]
    assert float(ran.row("nbs     95%")[1]) == pytest.approx(curve.cost[3], abs=0.01)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("compare --optimizers ga", 3),
        ("frontier --optimizer ga --fill-rates 0.9", 3),
        ("frontier --optimizer ga --fill-rates 0.1,0.9", 0),
    ],
)
def test_exit_3_only_where_no_run_meets_its_target(optinv, command, code):
    assert optinv(f"{command} starved.toml --policies nbs --max-evaluations 30").code == code


def test_a_study_keeps_failed_runs_and_resumes(optinv):
    Path("study.toml").write_text(STUDY)
    first = optinv("study study.toml --output out --workers 1")
    assert first.code == 0
    assert first.row("cbs     BadSearch")[:3] == ["2", "2", "0%"]
    assert "out of darts" in first.err
    assert len(pd.read_csv("out/runs.csv")) == 8

    def counts(flags):
        found = optinv(f"study study.toml --output out --workers 1 --json {flags}").json
        assert len(found["runs"]) == found["total"] == 8
        return found["ran"], found["reused"], found["failed"]

    assert counts("") == (0, 8, 4)
    assert counts("--retry-failed") == (4, 4, 4)
    assert counts("--max-evaluations 30") == (8, 0, 4)


def test_a_study_in_which_every_run_fails_is_an_error(optinv):
    Path("study.toml").write_text(STUDY.replace('"ga", ', ""))
    ran = optinv("study study.toml --output out --workers 1 --quiet")
    assert ran.code == 2
    assert "out of darts" in ran.err


@pytest.mark.parametrize(
    "command",
    [
        "simulate shop.toml --params levels.json",
        f"optimize {QUICK}",
        "optimize items.toml --max-evaluations 20 --workers 1",
        f"compare {QUICK} --optimizers ga",
        f"frontier {QUICK} --optimizer ga --fill-rates 0.8,0.9",
        "study study.toml --output out --workers 1",
    ],
)
def test_a_report_is_written(optinv, command):
    Path("study.toml").write_text('models = ["shop.toml"]\nmax_evaluations = 20')
    ran = optinv(f"{command} --report page.html")
    assert (ran.code, "Saved page.html" in ran.err) == (0, True)
    assert "nbs" in Path("page.html").read_text(encoding="utf-8")
