"""Cached machine code never outlives a change to any source that went into it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from optinv.engine import jit

PACKAGE = Path(jit.__file__).parents[1]

SOURCES = {
    "entry": "from optinv.engine import helper\nfrom optinv.engine.jit import compiled\n"
    "@compiled\ndef answer():\n    return helper.scaled(2)\n",
    "helper": "import numba\nfrom optinv.engine.factor import FACTOR\n"
    "@numba.njit\ndef scaled(x):\n    return FACTOR * x\n",
    "factor": "FACTOR = 3\n",
}
ASK = "from optinv.engine.entry import answer; print(answer(), len(answer.stats.cache_hits))"


@pytest.fixture
def engine(tmp_path):
    folder = tmp_path / "optinv" / "engine"
    folder.mkdir(parents=True)
    shutil.copy(jit.__file__, folder)
    for name, text in {"__init__": "", "../__init__": "", **SOURCES}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def answer_and_hits(engine, before=""):
    root = engine.parents[1]
    env = {**os.environ, "PYTHONPATH": str(root), "NUMBA_CACHE_DIR": str(root / "cache")}
    command = [sys.executable, "-B", "-c", before + ASK]
    done = subprocess.run(command, cwd=root, env=env, capture_output=True, text=True, check=True)
    return tuple(map(int, done.stdout.split()))


def test_a_constant_two_imports_away_renews_the_cache_and_old_files_go(engine):
    assert answer_and_hits(engine) == (6, 0)
    assert answer_and_hits(engine) == (6, 1)
    old = set(engine.parents[1].rglob("*.nb?"))
    (engine / "factor.py").write_text("FACTOR = 4\n")
    assert answer_and_hits(engine) == (8, 0)
    new = set(engine.parents[1].rglob("*.nb?"))
    assert len(new) == len(old) == 2
    assert not new & old


def test_a_numba_that_names_its_files_otherwise_gets_no_cache(engine):
    rename = "import numba.core.caching as c; c.CacheImpl.get_filename_base = lambda *_: 'same'; "
    assert answer_and_hits(engine, rename) == (6, 0)
    assert not list(engine.parents[1].rglob("*.nb?"))


def test_the_bounds_are_keyed_on_all_their_sources_and_not_on_the_rest(tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "optinv", ignore=shutil.ignore_patterns("*.nb?"))
    monkeypatch.setattr(jit, "_ROOT", tmp_path)

    def changes_the_digest(path):
        before = jit.sources_digest.__wrapped__("optinv.exact.bounds.boxes")
        path.write_bytes(path.read_bytes() + b"\n")
        return jit.sources_digest.__wrapped__("optinv.exact.bounds.boxes") != before

    bounding = [path for path in copy.glob("exact/bounds/*.py") if path.name != "__init__.py"]
    assert len(bounding) > 5
    for path in [*bounding, copy / "program" / "instructions.py"]:
        assert changes_the_digest(path), path
    assert not changes_the_digest(copy / "cli" / "app.py")


def test_another_process_fills_the_cache_for_a_call(engine):
    before = (
        "import os; os.cpu_count = lambda: 2\n"
        "from optinv.engine import entry, jit\n"
        "assert jit.is_yet_to_be_cached(entry.answer)\n"
        "with jit.compiling_elsewhere(entry.answer): pass\n"
        "assert not jit.is_yet_to_be_cached(entry.answer)\n"
    )
    assert answer_and_hits(engine, before) == (6, 1)


def test_ctrl_c_does_not_wait_for_that_process(engine):
    before = (
        "import contextlib, os; os.cpu_count = lambda: 2\n"
        "from optinv.engine import entry, jit\n"
        "with contextlib.suppress(KeyboardInterrupt), jit.compiling_elsewhere(entry.answer):\n"
        "    raise KeyboardInterrupt\n"
    )
    assert answer_and_hits(engine, before) == (6, 0)


@pytest.mark.parametrize(("pattern", "size"), [("*.nbc", 100), ("*.nbi", 0)])
def test_a_damaged_file_is_compiled_and_stored_anew(engine, pattern, size):
    answer_and_hits(engine)
    [damaged] = engine.parents[1].rglob(pattern)
    os.truncate(damaged, size)
    assert answer_and_hits(engine) == (6, 0)
    assert answer_and_hits(engine) == (6, 1)


def test_a_full_disk_only_costs_the_cache(engine):
    full = "import os\ndef replace(*_): raise OSError(28, 'No space left')\nos.replace = replace\n"
    assert answer_and_hits(engine, full) == (6, 0)
    assert not list(engine.parents[1].rglob("*.nb?"))
