import openpyxl
import pytest

import optinv as oi
from optinv.files.models.examples import copy_example, list_examples


@pytest.mark.parametrize(
    ("name", "nodes"), [("mesh3", 3), ("mesh5", 5), ("mesh15", 15), ("stores", 8), ("workbook", 3)]
)
def test_each_example_loads_from_its_copy_without_a_notice(folder, name, nodes):
    assert list_examples()[name].endswith(".")
    copies = copy_example(name, folder.path / "new")
    file = folder.read(copies[0])
    assert (len(file.model().nodes), file.model().name) == (nodes, name)
    assert set(file.inputs) == set(copies)
    assert not folder.notices


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "stores").mkdir()
    (tmp_path / "stores" / "sales.csv").write_text("mine")
    with pytest.raises(oi.InputError, match=r"sales\.csv: already exists"):
        copy_example("stores", tmp_path)
    assert [path.read_text() for path in (tmp_path / "stores").iterdir()] == ["mine"]


def test_an_unknown_example(tmp_path):
    with pytest.raises(oi.InputError, match='Did you mean "stores"'):
        copy_example("store", tmp_path)


def test_the_workbook_can_be_filled_in_as_its_notes_say(folder):
    (path,) = copy_example("workbook", folder.path)
    book = openpyxl.load_workbook(path)
    book["nodes"].append(["Kiosk", 2])
    book["links"].append(["Warehouse", "Kiosk", None, 1])
    for week in range(1, 13):
        book["demand"].append([f"2025-W{week}", "Kiosk", week])
    next(row for row in book["settings"] if row[0].value == "horizon")[1].value = None
    book.save(path)
    model = folder.load(path)
    assert (model.periods, model.markets, model.history.values.sum()) == (12, (1, 2, 3), 78)
    assert not folder.notices
