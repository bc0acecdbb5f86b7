import io
import re
import zipfile
from datetime import date, datetime

import pytest

import optinv as oi

SHEETS = {
    "Nodes": [
        ["Our network"],
        [],
        [None, "Name", "Holding cost", "Shortage cost"],
        [None, "Hub", 0.5],
        [None, "Zürich", "1,25", 9],
        [None, "Lyon", 1, 1200.5],
    ],
    "Lanes": [
        ["From", "To", "Share", "Lead Time"],
        ["plant", "Hub", 1, 3],
        ["Hub", "Zürich", "60%", 1],
        ["plant", "Zürich", 0.4, 0],
        ["Hub", "Lyon", None, "2"],
    ],
    "Sales": [
        ["Date", "Zürich", "Lyon"],
        [date(2025, 1, 13), 1234.5, 2],
        [datetime(2025, 1, 14, 9, 30), 0, 3],
        ["15 Jan 2025", 6, 4],
        ["Total", "=SUM(B2:B4)", "=SUM(C2:C4)"],
    ],
    "Settings": [["Setting", "Value"], ["Sources", "plant"], ["horizon", None]],
}


def with_rows(sheet, *rows):
    return SHEETS | {sheet: [*(row for row in SHEETS[sheet] if "Total" not in row), *rows]}


def test_a_workbook_gives_the_model_of_the_clean_tables(folder, facts):
    assert facts(folder.load(folder.workbook("m.xlsx", **SHEETS))) == facts(folder.load())


def test_a_toml_file_may_name_a_workbook_for_each_table(folder, facts):
    folder.workbook("net.xlsx", **SHEETS)
    folder.workbook("erp.xlsx", About=[["Exported today"]], Sheet2=SHEETS["Sales"])
    text = 'sources = ["plant"]\nnodes = "net.xlsx"\nlinks = "net.xlsx"\ndemand.file = "erp.xlsx"'
    assert facts(folder.load(folder.write("m.toml", text))) == facts(folder.load())
    folder.workbook("erp.xlsx", Old=SHEETS["Sales"], New=SHEETS["Sales"])
    assert 'the name "demand"' in folder.fault(folder.path / "m.toml")


def test_settings_as_people_type_them(folder):
    rows = [["Sources", "port, quay"], ["Fill rate", "95%"], ["Rationing", "Priority"]]
    rows += [["Warm-up", "1"], ["demand.sampling", "bootstrap"], ["skip_unknown_nodes", True]]
    model = folder.load(folder.workbook("m.xlsx", **with_rows("Settings", *rows)))
    assert model.sources == ("plant", "port", "quay")
    assert (model.objective, model.rationing) == (oi.Service(0.95), "priority")
    assert (model.warmup, model.history.sampling) == (1, "bootstrap")


@pytest.mark.parametrize(
    ("sheet", "row", "words"),
    [
        (
            "Sales",
            ["2025-01-16", "#N/A", 1],
            'row 5, column "Zürich" (cell B5): the quantity is "#N/A"',
        ),
        (
            "Sales",
            ["2025-01-16", 1, "#DIV/0!"],
            'row 5, column "Lyon" (cell C5): the quantity is "#DIV/0!"',
        ),
        (
            "Sales",
            ["2025-01-16", 1, True],
            'row 5, column "Lyon" (cell C5): the quantity is "TRUE"',
        ),
        (
            "Sales",
            ["2025-01-16", "=B2", 1],
            'row 5, column "Zürich" (cell B5): the formulas have no',
        ),
        ("Nodes", [None, "Hub"], 'rows 4 and 7: "Hub" is listed 2 times'),
        ("Settings", ["horizn", 5], 'row 4, column "Setting" (cell A4): "horizn" is not a setting'),
        ("Settings", ["fill_rate", 98], 'row 4, column "Value" (cell B4): fill_rate is 98'),
        ("Settings", ["warmup", 3], 'row 4, column "Value" (cell B4): warmup is 3;'),
    ],
)
def test_faults_name_the_sheet_and_row(folder, sheet, row, words):
    fault = folder.fault(folder.workbook("m.xlsx", **with_rows(sheet, row)))
    assert fault.startswith(f'm.xlsx, sheet "{sheet}", {words}')


def test_cells_without_references_are_placed_by_their_order(folder):
    sheets = with_rows("Sales", ["2025-01-16", 1, "#N/A"])
    sheets = {"Sales": sheets.pop("Sales"), **sheets}
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(folder.workbook("m.xlsx", **sheets)) as old,
        zipfile.ZipFile(packed, "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name)
            new.writestr(name, re.sub(rb' r="\w+"', b"", xml) if "sheet1" in name else xml)
    fault = folder.fault(folder.write("m.xlsx", packed.getvalue()))
    assert 'row 5, column "Lyon" (cell C5): the quantity is "#N/A"' in fault


def test_a_missing_sheet(folder):
    path = folder.workbook("m.xlsx", nodes=SHEETS["Nodes"], lnks=SHEETS["Lanes"])
    assert 'there is no sheet "links" or "settings"' in folder.fault(path)
    assert folder.notices == ['m.xlsx: the sheet "lnks" is ignored. Did you mean "links"?']


def test_damaged_and_old_workbooks(folder):
    whole = folder.workbook("m.xlsx", **SHEETS).read_bytes()
    assert "not a readable .xlsx" in folder.fault(folder.write("m.xlsx", whole[:-200]))
    assert "old .xls file" in folder.fault(folder.write("m.xls", b"\xd0\xcf\x11\xe0" + bytes(99)))
