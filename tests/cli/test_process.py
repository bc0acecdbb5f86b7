"""What only a process of its own can show: imports, pipes, a terminal and signals."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import optinv as oi

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

OPTINV = [sys.executable, "-m", "optinv"]

SLOW = """
import os, time
import optinv as oi

class Slow(oi.Optimizer):
    def search(self, evaluator, rng):
        evaluator.evaluate(evaluator.space.sample(rng, 200))
        os.write(1, b"waiting\\n")
        time.sleep(60)
"""


@contextlib.contextmanager
def started(command, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    # A test run in the background inherits an ignored SIGINT, which would pass to the child.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*OPTINV, *command.split()], **streams) as process:
        signal.signal(signal.SIGINT, inherited)
        try:
            yield process
        finally:
            process.kill()


def interrupted(command):
    with started(command) as process:
        assert process.stderr.readline() == b"waiting\n"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
        return process.returncode, out.decode(), err.decode()


def test_help_and_version_load_nothing_heavy():
    script = (
        "import sys; from optinv.cli import main\n"
        "assert not any(main(words) for words in (['--help'], ['optimize', '-h'], ['--version']))\n"
        "print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"numpy", "numba", "scipy", "pandas", "pyomo", "optuna", "deap", "matplotlib"}
    assert heavy.isdisjoint(ran.stderr.split())
    assert "typer" in ran.stderr.split()
    assert ran.stdout.endswith(f"optinv {oi.__version__}\n")


@pytest.mark.parametrize(
    ("flag", "shown"), [("", rb"\u6771\u4eac"), ("--json", rb'"\u6771\u4eac"')]
)
def test_standard_output_need_not_be_utf8(monkeypatch, flag, shown):
    Path("tokyo.toml").write_text(Path("shop.toml").read_text().replace("hub", "東京"), "utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    with started(f"check tokyo.toml {flag}") as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert shown in out


@posix_only
def test_a_closed_pipe_is_no_error_and_files_are_still_written():
    with started("simulate shop.toml --params levels.json --trajectory t.csv") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"Saved t.csv\n", 0)


@posix_only
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_is_an_error():
    with Path("/dev/full").open("wb") as full, started("example", stdout=full) as process:
        assert b"standard output: cannot be written" in process.stderr.read()
        assert process.wait() == 2


@posix_only
def test_a_terminal_gets_a_bar_then_80_columns_with_each_warning_once(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "1")
    ours, theirs = os.openpty()
    screen = b""
    with started(
        "optimize starved.toml --max-evaluations 300", stdout=theirs, stderr=theirs
    ) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
        os.close(ours)
        assert process.wait() == 3
    bar, _, page = screen.decode().partition("starved, policy nbs")
    assert "target not met" in bar
    assert "\x1b[?25h" in bar  # the cursor is back
    assert max(len(line) for line in page.splitlines() if "\x1b" not in line) <= 80
    assert " ".join((bar + page).split()).count("upper end of its range") == 1


@posix_only
def test_ctrl_c_prints_and_saves_the_best_so_far():
    Path("slow.py").write_text(SLOW)
    code, out, err = interrupted(
        "optimize shop.toml --optimizer slow.py:Slow --json --output r.json"
    )
    found = json.loads(out)
    assert (code, err) == (130, "Saved r.json\n")
    assert (found["stop_reason"], found["evaluations"]) == ("interrupted", 201)
    assert found["value"] < found["history"][0]["value"]
    assert json.loads(Path("r.json").read_text()) == found


@posix_only
def test_ctrl_c_before_the_search_leaves_earlier_files_alone():
    Path("slow.py").write_text("import os, time\nos.write(1, b'waiting\\n')\ntime.sleep(60)")
    Path("r.json").write_text("earlier")
    code, out, err = interrupted("optimize shop.toml --optimizer slow.py:Slow --output r.json")
    assert (code, out, err) == (130, "", "Interrupted before there was a result to show.\n")
    assert Path("r.json").read_text() == "earlier"
