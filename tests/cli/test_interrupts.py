import signal
import subprocess
import sys
from pathlib import Path

import pytest

import optinv as oi
from optinv.cli.interrupts import Interrupts


@pytest.fixture(autouse=True)
def _python_handles_ctrl_c():
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def stops():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return True
    return False


def test_the_second_ctrl_c_is_held_back_and_the_third_is_not():
    with Interrupts().watched():
        assert [stops(), stops(), stops()] == [True, False, True]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_while_saving_loses_nothing(optinv, monkeypatch):
    save = oi.save_result

    def save_after_ctrl_c(*arguments):
        signal.raise_signal(signal.SIGINT)
        save(*arguments)

    monkeypatch.setattr(oi, "save_result", save_after_ctrl_c)
    ran = optinv("optimize shop.toml --max-evaluations 20 --output r.json --json")
    assert ran.code == 130
    assert oi.load_params("r.json") == ran.json["params"]


def test_a_ctrl_c_that_an_optimiser_swallows_still_ends_the_search(optinv):
    Path("deaf.py").write_text(
        "import contextlib, signal, optinv as oi\n"
        "class Deaf(oi.Optimizer):\n"
        "    def search(self, evaluator, rng):\n"
        "        with contextlib.suppress(BaseException):\n"
        "            signal.raise_signal(signal.SIGINT)\n"
        "        while True:\n"
        "            evaluator.evaluate(evaluator.space.sample(rng, 8))\n"
    )
    ran = optinv("optimize shop.toml --optimizer deaf.py:Deaf --json")
    assert (ran.code, ran.json["stop_reason"]) == (130, "interrupted")


@pytest.mark.parametrize(
    ("command", "runs"),
    [("compare --optimizers ga,own.py:Impatient", 2), ("frontier --optimizer own.py:Impatient", 1)],
)
def test_a_series_prints_and_saves_the_runs_so_far(optinv, command, runs):
    ran = optinv(f"{command} shop.toml --max-evaluations 40 --output runs.csv")
    assert ran.code == 130
    assert "Interrupted" in ran.out
    assert len(Path("runs.csv").read_text().splitlines()) == 1 + runs


def test_a_study_says_how_much_is_left(optinv):
    Path("study.toml").write_text(
        'models = ["shop.toml"]\noptimizers = ["ga", "own.py:Impatient"]\nmax_evaluations = 40'
    )
    ran = optinv("study study.toml --output out --workers 1")
    assert ran.code == 130
    assert "with 1 run to go" in ran.out


def test_after_ctrl_c_the_program_does_not_wait_for_a_busy_thread():
    Path("busy.py").write_text(
        "import threading, optinv as oi\n"
        "class Busy(oi.Optimizer):\n"
        "    def search(self, evaluator, rng):\n"
        "        threading.Thread(target=threading.Event().wait).start()\n"
        "        raise KeyboardInterrupt\n"
    )
    flags = ["optimize", "shop.toml", "--optimizer", "busy.py:Busy", "--output", "r.json"]
    command = [sys.executable, "-m", "optinv", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "Traceback" in done.stderr) == (130, False)
    assert oi.load_result("r.json").stop_reason == "interrupted"
