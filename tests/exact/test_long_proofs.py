"""A proof is saved and resumed, and other processes share its boxes."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import optinv as oi
from optinv.cli import main
from optinv.exact.search.judge import Judge
from optinv.optimizers.evaluator import SearchOver

BEST = 3432.507575804915

# It saves after every batch, and waits to be killed once it has some boxes behind it.
KILLED = """
import sys, time
from pathlib import Path
from optinv.cli import main
from optinv.exact.search import saved

saved._SECONDS_BETWEEN_SAVES = saved._PAUSE_FOR_EACH_SECOND = 0
save = saved.SavedProof.save

def save_and_wait(self, state):
    save(self, state)
    if state.counts["boxes"] > 50:
        Path("waiting").touch()
        time.sleep(600)

saved.SavedProof.save = save_and_wait
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def problem(mesh3):
    return mesh3.with_objective(oi.Service(0.95))


def command(cases, folder):
    flags = ["--optimizer", "milp", "--policy", "cbs", "--fill-rate", "0.95", "--json"]
    return ["optimize", str(cases / "mesh3" / "model.toml"), *flags, "--resume", str(folder)]


def test_a_proof_goes_on_after_sigkill(cases, problem, tmp_path, capsys):
    whole = oi.optimize(problem, oi.MILP()).details["boxes"]
    words = command(cases, tmp_path / "proofs")
    with subprocess.Popen([sys.executable, "-c", KILLED, *words], cwd=tmp_path) as process:
        while process.poll() is None and not (tmp_path / "waiting").exists():
            time.sleep(0.05)
        process.kill()
    assert main(words) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["value"]) == ("optimal", pytest.approx(BEST))
    assert 50 < result["details"]["resumed_after_boxes"] < result["details"]["boxes"] < 1.2 * whole


def test_short_runs_add_up_to_a_proof_and_each_bound_is_valid(problem, tmp_path):
    milp, results = oi.MILP(resume=tmp_path, warm_start=False), []
    while len(results) < 40 and (not results or results[-1].status != "optimal"):
        results.append(oi.optimize(problem, milp, max_evaluations=300 * (1 + len(results))))
    bounds = [result.bound for result in results]
    assert len(results) > 2
    assert bounds == sorted(bounds)
    assert bounds[-1] <= BEST == pytest.approx(results[-1].value)
    again = oi.optimize(problem, milp)
    assert again.settings["optimizer"]["resume"] == str(tmp_path)
    assert (again.status, again.evaluations) == ("optimal", 2)


def test_another_problem_or_gap_gets_a_proof_of_its_own(problem, tmp_path):
    runs = [
        (problem, {"gap": 0.3}),
        (problem, {}),
        (problem.with_objective(oi.Service(0.9)), {}),
        (problem.with_policy(oi.NetworkedBaseStock()), {}),
        (problem, {"constraints": lambda params: params["level"]["n1"] <= 200}),
    ]
    for each, settings in runs:
        result = oi.optimize(each, oi.MILP(resume=tmp_path, **settings))
        assert "resumed_after_boxes" not in result.details
    assert len(list(tmp_path.iterdir())) == len(runs)


def test_a_function_in_a_limit_counts_by_what_it_does(problem, tmp_path):
    def limited(power):
        class Limited(oi.Service):
            def limits(self, runs):
                figure = runs.apply(lambda cost: cost**power, runs.mean(runs["cost"]))
                return {"root": oi.Limit(figure, at_most=1000)}

        return problem.with_objective(Limited(0.95))

    problems, milp = [limited(0.5), limited(0.5), limited(0.6)], oi.MILP(gap=0.3, resume=tmp_path)
    resumed = ["resumed_after_boxes" in oi.optimize(each, milp).details for each in problems]
    assert resumed == [False, True, False]


def test_a_damaged_proof_begins_anew_and_a_later_format_is_left_alone(problem, tmp_path):
    milp = oi.MILP(resume=tmp_path, warm_start=False)
    oi.optimize(problem, milp, max_evaluations=100)
    [path] = tmp_path.iterdir()
    content = path.read_bytes()
    for damaged in (b"", content[:-40], content[:900] + b"\xff" * 8 + content[908:]):
        path.write_bytes(damaged)
        with pytest.warns(oi.InputWarning, match="damaged, so the proof begins anew"):
            oi.optimize(problem, milp, max_evaluations=100)
    np.savez(path, format=2)
    with pytest.raises(oi.InputError, match="format 2"):
        oi.optimize(problem, milp)
    with pytest.raises(oi.InputError, match="this folder cannot be made"):
        oi.optimize(problem, oi.MILP(resume=path))


def test_a_stored_proof_of_format_1_is_resumed(problem, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "proof-1", tmp_path / "proofs")
    result = oi.optimize(problem, oi.MILP(resume=folder))
    assert result.details["resumed_after_boxes"] > 0
    assert (result.status, result.value) == ("optimal", pytest.approx(BEST))


def test_workers_give_the_same_proof_as_threads(problem):
    here, spread = (
        oi.optimize(problem, oi.MILP(workers=n), max_evaluations=10**6) for n in (None, 2)
    )
    assert spread.status == "optimal"
    assert (spread.params, spread.details["boxes"]) == (here.params, here.details["boxes"])


def test_the_flags_of_a_proof_are_not_ignored_in_silence(cases, tmp_path, capsys):
    words = command(cases, tmp_path)
    assert main([*words, "--set", f"resume={tmp_path}"]) == 2
    assert "--resume is a setting of the optimiser already" in capsys.readouterr().err
    assert main([*words, "--optimizer", "ga", "--max-evaluations", "50"]) == 0
    assert "--resume is ignored" in capsys.readouterr().err


def test_a_saved_bound_is_reported_even_with_no_time_to_go_on(problem, tmp_path, monkeypatch):
    def never_ready(*_):
        raise SearchOver("time_limit")

    milp = oi.MILP(gap=0.05, resume=tmp_path)
    first = oi.optimize(problem, milp)
    monkeypatch.setattr(Judge, "bounds", never_ready)
    again = oi.optimize(problem, milp)
    assert (again.bound, again.details["boxes"]) == (first.bound, first.details["boxes"])
