import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import optinv as oi
from optinv.files.results.result_file import read_params, save_item_results

STORED = Path(__file__).parent / "stored"
NODES = ("=Hub", "007", "Zürich")

every_format = pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])


@pytest.fixture(scope="module")
def result():
    return oi.load_result(STORED / "result.json")


def test_a_fresh_result_and_its_simulation_come_back_whole(tmp_path):
    problem = oi.Problem(oi.load_model(STORED / "model.toml"), oi.BaseStock(), scenarios=2)
    found = oi.optimize(problem, oi.GA(), max_evaluations=200)
    for original in (found, oi.simulate(problem, found.params)):
        oi.save_result(original, tmp_path / "r.json")
        loaded = oi.load_result(tmp_path / "r.json")
        assert (type(loaded), loaded.to_dict()) == (type(original), original.to_dict())
        oi.save_result(original, tmp_path / "r.csv")
        assert oi.simulate(problem, oi.load_params(tmp_path / "r.csv")).value == found.value


@every_format
@pytest.mark.filterwarnings("error")
def test_params_read_back_whatever_they_are_called(tmp_path, result, suffix):
    names = ["level", "s", "S", "status", "node", "Big Q", "param:x", "search_fill_rate"]
    params = {name: dict(zip(NODES, (n, 1.125, 1234), strict=True)) for n, name in enumerate(names)}
    oi.save_result(
        replace(result, params=params, settings={"policy": {"cap": 2.5}}), tmp_path / f"r{suffix}"
    )
    assert read_params(tmp_path / f"r{suffix}")[:3] == (params, result.policy, {"cap": 2.5})


def test_the_table_keeps_holdout_and_search_figures_apart(tmp_path, result):
    oi.save_result(replace(result, params={**result.params, "gain": 0.5}), tmp_path / "r.csv")
    table = pd.read_csv(tmp_path / "r.csv")
    assert list(table)[:4] == ["node", "level", "gain", "holdout_mean_stock"]
    assert table["gain"].tolist() == [0.5] * 3
    assert table["holdout_fill_rate"][1] == pytest.approx(result.holdout.nodes["007"].fill_rate)
    assert table["search_mean_stock"][0] == pytest.approx(result.search.nodes["=Hub"].mean_stock)
    oi.save_result(replace(result, holdout=None), tmp_path / "r.csv")
    assert "holdout" not in (tmp_path / "r.csv").read_text(encoding="utf-8")


def test_the_workbook_has_the_totals_and_the_notes(tmp_path, result):
    oi.save_result(replace(result, notes=("Mind this.",)), tmp_path / "r.xlsx")
    summary = dict(openpyxl.load_workbook(tmp_path / "r.xlsx")["summary"].values)
    assert summary["holdout_cost_high"] == pytest.approx(result.holdout.intervals["cost"][1])
    assert (summary["status"], summary["note"]) == (result.status, "Mind this.")


def test_json_is_strict(tmp_path, result):
    details = {"bound": float("inf"), "steps": np.arange(2), "best": np.float32(0.5)}
    oi.save_result(replace(result, details=details), tmp_path / "r.json")
    saved = json.loads((tmp_path / "r.json").read_bytes())
    assert saved["details"] == {"bound": None, "steps": [0, 1], "best": 0.5}


def test_a_table_saved_again_by_a_european_excel(folder):
    text = (
        "Node;Level;Holdout Fill Rate;Remark\r\n"
        "'=Hub;1.200;;ok\r\n7;35;0,98;\r\nZürich;40;0,97;raised\r\nTotal;1.275;;\r\n"
    )
    with pytest.warns(oi.InputWarning):
        params = oi.load_params(folder.write("r.csv", text.encode("cp1252")), nodes=NODES)
    assert params == {"level": {"=Hub": 1200, "007": 35, "Zürich": 40}}


@every_format
def test_many_items_with_a_failed_one(tmp_path, result, suffix):
    path = tmp_path / f"levels{suffix}"
    other = replace(result, params={"level": dict.fromkeys(NODES, 5)})
    save_item_results({"bad": "sales.csv, row 3: no.", "001": result, "=B": other}, path)
    assert oi.load_params(path, item="001") == result.params
    assert oi.load_params(path, item="=B") == other.params
    for item, words in (("bad", "failed: sales.csv, row 3"), (None, "3 items"), ("C", "no item")):
        with pytest.raises(oi.InputError, match=words):
            oi.load_params(path, item=item)
    if suffix == ".json":
        assert oi.load_result(path, item="=B") == other
    if suffix == ".csv":
        table = pd.read_csv(path)
        assert list(table)[:3] == ["item", "node", "level"]
        assert table["status"].tolist() == ["failed", *[result.status] * 6]


@pytest.mark.parametrize("change", [{"tone": "GOOD"}, {"text": None}])
def test_a_finding_that_could_not_be_shown_is_refused(result, folder, change):
    document = result.to_dict() | {"findings": [{"kind": "a", "tone": "good", "text": ""} | change]}
    with pytest.raises(oi.InputError, match=r"not a whole result.*a finding has the tone"):
        oi.load_result(folder.write("r.json", json.dumps(document).encode()))


@pytest.mark.parametrize("name", ["p.json", "p.txt"])
def test_json_with_only_params(folder, name):
    path = folder.write(name, ' {"params": {"level": 5}}'.encode("utf-16"))
    assert read_params(path) == ({"level": 5}, None, {}, {}, None)
    with pytest.raises(oi.InputError, match="not a whole result"):
        oi.load_result(path)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.json", '{"format": 2, "params": {"level": 1}}', "reads up to 1; upgrade it"),
        ("p.json", '{"level": {"a": 1}}', 'it has no "params"'),
        ("p.json", '{"params": {"level": {"a": 1,}}}', "not valid JSON .* line 1 column"),
        ("p.json", '{"params": {"level": {"a": 1, "a": 2}}}', '"a" is given twice'),
        ("p.json", "[1, 2]", "write it as in"),
        ("p.json", '{"format": 1, "runs": []}', "runs of a comparison"),
        ("p.csv", "node,level\na,1\nb,x", 'row 3, column "level": level is "x"'),
        ("p.csv", "node,level\na,1\nb,", 'row 3, column "level": level is ""'),
        ("p.csv", "node,level\na,1\na,2", 'rows 2 and 3: "a" is listed twice'),
        ("p.csv", "node;level\na;1.200", "may be 1.2 or 1200, .* add a 0 to the decimals.$"),
        ("p.csv", "level\n1", 'there is no column "node"'),
        ("p.csv", "node,level\n", "it has no parameters"),
    ],
)
def test_bad_params(folder, name, text, words):
    with pytest.raises(oi.InputError, match=words):
        oi.load_params(folder.write(name, text))
