"""What is claimed without a full proof is true: the gap, the radius and the closed share."""

import json
from itertools import product

import numpy as np
import pytest

import optinv as oi
from optinv.cli import main
from optinv.exact.search import proof

BEST = 3432.507575804915


@pytest.fixture(scope="module")
def problem(mesh3):
    return mesh3.with_objective(oi.Service(0.95))


def test_a_gap_is_kept_and_saves_boxes(problem):
    boxes = []
    for gap in (0, 0.01, 0.2):
        result = oi.optimize(problem, oi.MILP(gap=gap, warm_start=False))
        assert result.bound <= BEST <= result.value + 1e-9
        assert result.gap <= max(gap, 1e-6)
        assert (result.status, result.stop_reason) == (
            ("feasible", "gap") if gap else ("optimal", "proved")
        )
        boxes.append(result.details["boxes"])
    assert boxes[0] > boxes[1] > boxes[2]


def test_a_gap_holds_for_the_fitness_too(mesh3):
    problem = mesh3.with_objective(oi.Fitness())
    best, found = (oi.optimize(problem, oi.MILP(gap=gap, warm_start=False)) for gap in (0, 0.05))
    assert found.value <= best.value <= found.bound <= 1.05 * found.value


def gains_nearby(problem, result, radius):
    centre = problem.to_candidate(result.params)
    steps = np.array(list(product(range(-radius, radius + 1), repeat=len(centre))))
    scores = problem.evaluate(problem.space.snap(centre + steps))
    return 1 - scores.value[scores.feasible].min() / result.value


@pytest.mark.parametrize("evaluations", [150, 400, 1000, 2500])
def test_nothing_within_the_radius_is_over_one_percent_better(problem, monkeypatch, evaluations):
    monkeypatch.setattr(proof, "_FIRST_LOOK", 0.0)
    start = [300, 260, 150]
    result = oi.optimize(
        problem, oi.MILP(warm_start=False), start=start, max_evaluations=evaluations
    )
    assert result.status == "feasible"
    assert result.bound <= BEST
    assert gains_nearby(problem, result, min(40, result.details["proved_radius"])) <= 0.01


def test_the_radius_is_shown_where_the_range_stays_open(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(proof, "_FIRST_LOOK", 0.001)
    model, page = tmp_path / "mesh.toml", tmp_path / "page.html"
    oi.save_model(oi.random_mesh(6, 2, 3, horizon=12), model)
    flags = [
        "--optimizer",
        "milp",
        "--scenarios",
        "1",
        "--max-evaluations",
        "3000",
    ]
    outputs = ["--report", str(page), "--output", str(tmp_path / "r.json")]
    assert main(["optimize", str(model), *flags, *outputs]) == 0
    details = json.loads((tmp_path / "r.json").read_text())["details"]
    assert details["proved_radius"] >= 2
    assert 0 < details["closed_share"] < 1
    for shown in (capsys.readouterr().out, page.read_text("utf-8")):
        assert f"none do over 1% better within {details['proved_radius']} units" in shown


def test_progress_tells_the_closed_share(problem):
    result = oi.optimize(problem, oi.MILP(warm_start=False))
    shares = [step.closed for step in result.history if step.closed is not None]
    assert shares == pytest.approx(sorted(shares))
    assert shares[0] < 0.9
    assert shares[-1] == 1


def test_a_proof_out_of_reach_runs_all_the_same_and_says_what_would_help():
    problem = oi.Problem(oi.random_mesh(10, horizon=30), scenarios=32)
    oi.optimize(oi.Problem(oi.random_mesh(1, 1, 1), scenarios=1), oi.MILP())  # compiles
    result = oi.optimize(problem, oi.MILP(), time_limit=3)
    [text] = (finding.text for finding in result.findings if finding.kind == "proof")
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.details["proved_radius"] >= 0
    assert "fewer scenarios (--scenarios)" in text
