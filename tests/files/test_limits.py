"""Input past a limit is refused for that reason, before it is held in memory."""

import os
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest

from optinv.checks import limits


@pytest.fixture
def refusal(folder):
    def of(path):
        tracemalloc.start()
        try:
            fault = folder.fault(path)
            assert tracemalloc.get_traced_memory()[1] < 50e6
        finally:
            tracemalloc.stop()
        return fault

    return of


def test_large_files(folder, refusal):
    path = folder.model_file()
    os.truncate(folder.path / "sales.csv", limits.MAX_FILE_BYTES + 1)  # sparse: takes no room
    assert "the limit is 500,000,000" in refusal(path)
    os.truncate(path, limits.MAX_TOML_BYTES + 1)
    assert "the limit is 50,000,000" in refusal(path)


def test_too_many_nodes(folder, refusal):
    assert "over 50,000 rows" in refusal(folder.model_file(nodes="name\n" + "a\n" * 5_000_000))
    inline = "nodes = [" + '{ name = "a" },' * 60_000 + "]"
    assert "over 50,000 nodes" in refusal(folder.write("m.toml", inline))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (lambda: {"top": "horizon = 1_000_000_000"}, "from 1 to 1,000,000"),
        (lambda: {"top": "scenarios.search = 1e12"}, "from 1 to 1,000,000"),
        (lambda: {"top": "x" + ".x" * 100_000 + " = 1"}, "dotted parts"),
        (lambda: {"top": "x = " + "[" * 5000}, "nested too deeply"),
        (lambda: {"sales": "date,Lyon\n2025-01-01,1\n9999-12-31,1\n2025-01-02,1"}, "from the rest"),
        (lambda: {"sales": "t,Lyon\n1,1\n999999999999,1"}, "from the rest"),
        (lambda: {"sales": "t,Lyon\n1,1\n1000000,1\n2000000,1"}, "the limit is 1,000,000"),
        (lambda: {"sales": "t,Lyon\n" + "," * 100_000}, "over 60,000 columns"),
        (lambda: {"sales": "t,Lyon\n" + "," * 5_000_000}, "over 4,000,000 characters"),
        (lambda: {"sales": "t,Lyon" + "," * 50_000 + "\n1,1" * 5000}, "over 100,000,000 cells"),
        (
            lambda: {
                "sales": "scenario,t,Lyon" + "".join(f"\n{n},{n * 900},1" for n in range(900))
            },
            "over 100,000,000 numbers",
        ),
    ],
)
def test_small_files_that_ask_for_much(folder, refusal, files, words):
    assert words in refusal(folder.model_file(**files()))


def test_a_stray_cell_in_the_far_corner_of_a_sheet(folder, refusal):
    path = folder.workbook("sales.xlsx", demand=[["week", "Lyon"], [1, 2]])
    book = openpyxl.load_workbook(path)
    book["demand"]["XFD1048576"] = 1
    book.save(path)
    fault = refusal(folder.model_file(sales=path.read_bytes()))
    assert "reach over 1,048,576 rows and 16,384 columns" in fault


@pytest.mark.parametrize(
    ("stated_size", "words"), [(2_000_000_000, "unpacks to 2,000,"), (100, "not a readable .xlsx")]
)
def test_a_workbook_that_unpacks_to_too_much(folder, refusal, stated_size, words):
    path = folder.workbook("m.xlsx", nodes=[["name"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_000))
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, stated_size)
    assert words in refusal(folder.write("m.xlsx", bytes(content)))
