import errno
import os

import openpyxl
import pandas as pd
import pytest

from optinv import InputError
from optinv.files.log import Log
from optinv.files.output import write_table
from optinv.files.tables.headers import NODE_COLUMNS
from optinv.files.tables.table import Expected, read_table
from optinv.files.tables.table_settings import TableSettings
from optinv.saving import atomic_file, check_output, write_text

NAMES = ["=x", "+x", "-x", "@x", "'=x", "'x", '="007"', "{=A1}", "007", "NA", "a,b;c", "Zürich"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".XLSX"])
def test_names_read_back_unchanged(tmp_path, suffix):
    path = tmp_path / f"t{suffix}"
    write_table(pd.DataFrame({"name": NAMES, "=cost": -1.5}), path)
    table = read_table(path, Expected("nodes", NODE_COLUMNS), TableSettings(), Log())
    assert table.headers == ["name", "=cost"]
    assert [table.texts(row) for row in table.cells] == [[name, "-1.5"] for name in NAMES]


def test_names_never_become_formulas(tmp_path):
    frame = pd.DataFrame({"=name": NAMES})
    write_table(frame, tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert {cell.data_type for cell in cells} == {"s"}
    write_table(frame, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()
    assert not [line for line in lines if line.lstrip('"')[0] in "=+-@"]


def test_missing_values_are_empty_and_numbers_exact(tmp_path):
    frame = pd.DataFrame(
        {"a": [1 / 3, None], "b": pd.array([None, 2], "Int64"), "c": [True, False]}
    )
    write_table(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == f"a,b,c\n{1 / 3},,True\n,2,False\n"


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "result.json"
    write_text(path, "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="the disk is full"):
        write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_interrupted_write_leaves_nothing(tmp_path):
    def interrupted():
        with atomic_file(tmp_path / "out") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not list(tmp_path.iterdir())


def test_a_link_and_a_mode_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sales.csv", "this is an input"),
        ("folder.csv/../sales.csv", "this is an input"),
        ("link.csv", "this is an input"),
        ("folder.csv", "this is a folder"),
        ("pipe.csv", "a device or a pipe"),
        ("nowhere/out.csv", "there is no folder"),
        ("x" * 300 + ".csv", "cannot be written"),
        ("out.txt", "must end in .csv or .xlsx"),
    ],
)
@pytest.mark.skipif(os.name != "posix", reason="needs named pipes and symbolic links")
def test_paths_that_are_refused(tmp_path, name, words):
    (tmp_path / "sales.csv").touch()
    (tmp_path / "link.csv").symlink_to(tmp_path / "sales.csv")
    (tmp_path / "folder.csv").mkdir()
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(InputError, match=words):
        check_output(tmp_path / name, inputs=[tmp_path / "sales.csv"], suffixes=(".csv", ".xlsx"))


def test_checking_leaves_no_trace(tmp_path):
    assert check_output(str(tmp_path / "out.csv")) == tmp_path / "out.csv"
    assert not list(tmp_path.iterdir())
