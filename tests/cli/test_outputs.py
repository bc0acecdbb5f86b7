import os
from pathlib import Path

import pytest

import optinv as oi

NEVER = "--optimizer own.py:BadSearch"  # its own error would show that the search had begun


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (f"optimize shop.toml {NEVER} --output absent/r.json", "no folder"),
        (f"optimize shop.toml {NEVER} --output r.txt", ".json, .csv or .xlsx"),
        (f"optimize shop.toml {NEVER} --report r.json", ".html"),
        (f"optimize shop.toml {NEVER} --write-milp r.json", ".lp or .mps"),
        (f"optimize stores/model.toml {NEVER} --output stores/../stores/nodes.csv", "an input"),
        (f"optimize items.toml {NEVER} --output sales.csv", "an input"),
        (f"optimize items.toml {NEVER} --resume kept --output kept/runs.csv", "one file"),
        (f"frontier shop.toml {NEVER} --report absent/r.html", "no folder"),
        ("compare shop.toml --optimizers own.py:BadSearch --output absent/r.csv", "no folder"),
        ("simulate shop.toml --params levels.json --output levels.json", "an input"),
        ("simulate shop.toml --params levels.json --output r.csv --trajectory ./r.csv", "one file"),
        ("study study.toml --output out --report absent/r.html", "no folder"),
        ("study study.toml --output shop.toml", "cannot be made"),
    ],
)
def test_an_output_is_refused_before_the_work(refused, folder, command, said):
    Path("study.toml").write_text('models = ["shop.toml"]')

    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = files()
    message = refused(command)
    assert said in message
    assert "darts" not in message
    assert files() == before


@pytest.mark.skipif(os.name != "posix", reason="a symbolic link takes a privilege on Windows")
@pytest.mark.parametrize("original", ["shop.toml", "own.py"])
def test_a_link_to_an_input_is_refused(refused, original):
    Path("r.json").symlink_to(original)
    assert "an input" in refused(f"optimize shop.toml {NEVER} --output r.json")


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--output gone/r.json --report r.html", "r.html"),
        ("--output r.json --report gone/r.html", "r.json"),
    ],
)
def test_a_failed_write_loses_nothing_else(optinv, monkeypatch, flags, kept):
    search = oi.optimize

    def search_and_lose_the_folder(*arguments, **settings):
        Path("gone").rmdir()
        return search(*arguments, **settings)

    Path("gone").mkdir()
    monkeypatch.setattr(oi, "optimize", search_and_lose_the_folder)
    ran = optinv(f"optimize shop.toml --max-evaluations 20 --json {flags}")
    assert (ran.code, ran.json["status"]) == (2, "feasible")
    assert f"error: {Path('gone/r')}." in ran.err
    assert Path(kept).exists()
