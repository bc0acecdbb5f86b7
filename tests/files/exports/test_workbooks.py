import re
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
import xlwt

SHEETS = {
    "nodes": [["name"], ["shop"]],
    "links": [["from", "to", "lead_time"], ["plant", "shop", 1]],
    "demand": [["date", "shop"], [date(2025, 1, 6), 4], [date(2025, 1, 13), 5.5]],
    "settings": [["setting", "value"], ["sources", "plant"]],
}


def test_formulas_that_were_never_calculated_are_an_error(folder):
    rows = [["week", "Zürich", "Lyon"], [1, 5, "=B2*2"], [2, 6, "=B3*2"]]
    with xlsxwriter.Workbook(folder.path / "plain.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    for engine in ("xlsxwriter", "openpyxl"):
        table = pd.DataFrame(rows[1:], columns=rows[0])
        table.to_excel(folder.path / f"{engine}.xlsx", index=False, engine=engine)
    for name in ("plain", "xlsxwriter", "openpyxl"):
        fault = folder.fault(sales=(folder.path / f"{name}.xlsx").read_bytes())
        assert '"Lyon" (cell C2 and below): the formulas have no saved values' in fault


def test_formulas_with_saved_values_are_read_even_if_some_are_0(folder):
    with xlsxwriter.Workbook(folder.path / "s.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["week", "Lyon"])
        for week, value in enumerate([0, 12], 1):
            sheet.write(week, 0, week)
            sheet.write_formula(week, 1, f"={value}", value=value)
    model = folder.load(sales=(folder.path / "s.xlsx").read_bytes())
    assert model.history.values.ravel().tolist() == [0, 12]


def old_workbook(path, sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if cell == "#N/A!":
                    sheet.row(number).set_cell_error(column, cell)
                else:
                    sheet.write(number, column, cell, *[dated] * isinstance(cell, date))
    book.save(str(path))
    return path


def test_an_old_xls_file_is_the_same_model(folder, facts):
    old = folder.load(old_workbook(folder.path / "m.xls", SHEETS))
    assert facts(old) == facts(folder.load(folder.workbook("m.xlsx", **SHEETS)))


@pytest.mark.parametrize("cell", ["#N/A!", xlwt.Formula("B2*2")])
def test_an_xls_cell_with_no_value_is_not_taken_as_empty(folder, cell):
    sheets = SHEETS | {"demand": [*SHEETS["demand"], [date(2025, 1, 20), cell]]}
    assert "(cell B4)" in folder.fault(old_workbook(folder.path / "m.xls", sheets))


@pytest.mark.parametrize("as_two_cells", [True, False])
def test_lines_can_be_pasted_on_the_settings_sheet(folder, as_two_cells):
    sheets = SHEETS | {
        "links": [["from", "to", "Wait"], ["plant", "shop", 1]],
        "demand": [["date", "Customer", "Out"], [date(2025, 1, 6), "Acme", 4]],
        "settings": [*SHEETS["settings"]],
    }
    for _ in range(2):
        for fault in folder.faults(folder.workbook("m.xlsx", **sheets)):
            line = re.fullmatch(".* on the settings sheet: (.*)", fault)[1]
            sheets["settings"].append(line.split(" = ", 1) if as_two_cells else [line])
    model = folder.load(folder.workbook("m.xlsx", **sheets))
    assert (model.links[0].lead_time, model.history.values.sum()) == (1, 4)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": [["date", "node", "qty"], [1, "shop", 1], [1, "Oslo", 2]]},
        {"demand": [["week", "shop"], [1, "1,234"]]},
        {"demand": [["date", "shop"], ["01/02/2025", 1], ["03/02/2025", 1]]},
        {"settings": [*SHEETS["settings"], ["holdout", 7], ["search_scenarios", 0]]},
    ],
)
def test_messages_speak_of_sheets_and_not_of_sections(folder, changes):
    for fault in folder.faults(folder.workbook("m.xlsx", **SHEETS | changes)):
        assert ', sheet "' in fault
        assert not re.search(r"\[\w+\]|(demand|scenarios)\.\w|model file", fault)
