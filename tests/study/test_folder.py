import json
import shutil
from pathlib import Path

import pytest

import optinv as oi
from optinv.study import summaries

STORED = Path(__file__).parent / "stored" / "format-1"


def test_a_folder_of_the_first_release_always_loads():
    table = oi.load_runs(STORED)
    assert list(zip(table.optimizer, table.status, strict=True)) == [
        *[("ga-paper", "feasible"), ("ga-paper", "failed")]
    ]
    assert table.value[0] == pytest.approx(2782.502454)
    assert table.params[0] == {"level": {"n1": 193, "n2": 449}}
    assert "no node has a shortage_cost" in table.error[1]
    assert list(summaries.overview(table, "objective").solved) == [1, 0]


def test_a_folder_of_the_second_release_always_loads():
    table = oi.load_runs(STORED.with_name("0.2"))
    assert list(table.optimizer) == ["auto", "milp"]
    assert (table.value[1], table.bound[1]) == pytest.approx((732.013752, 722.940006))
    assert [finding["kind"] for finding in table.findings[0]][:3] == ["target", "holdout", "steady"]


def test_a_folder_of_the_first_release_resumes_under_its_version(tmp_path, monkeypatch):
    monkeypatch.setattr(oi, "__version__", "0.1.0")
    model, aims = oi.random_mesh(2, 1, 1, horizon=10), [oi.Service(), oi.Cost()]
    study = oi.Study(model, None, oi.PaperGA(), aims, scenarios=2, max_evaluations=200)
    folder = Path(shutil.copytree(STORED, tmp_path / "copy"))
    tally = oi.run_study(study, folder, workers=1)
    assert (tally.reused, tally.ran, tally.failed) == (2, 0, 1)
    assert (folder / "plan.jsonl").read_bytes() == (STORED / "plan.jsonl").read_bytes()


@pytest.mark.parametrize("name", ["plan.jsonl", "runs/*/*.json"])
def test_a_later_format_is_refused_and_left_alone(tmp_path, name):
    folder = Path(shutil.copytree(STORED, tmp_path / "copy"))
    file = next(folder.glob(name))
    file.write_text(file.read_text().replace('"format":1', '"format":2', 1))
    with pytest.raises(oi.InputError, match=r"format is 2.*upgrade"):
        oi.load_runs(folder)


@pytest.mark.parametrize("damage", [b"", b'{"format":1,"ru', b"[]", b"\xff\0", b'{"format":1}'])
def test_a_damaged_run_is_made_again(mesh, tmp_path, damage):
    study = oi.Study(mesh, optimizers=oi.PaperGA(), seeds=2, max_evaluations=30)
    before = study.run(tmp_path, workers=1)
    next(tmp_path.glob("runs/*/*.json")).write_bytes(damage)
    tally = oi.run_study(study, tmp_path, workers=1)
    assert (tally.ran, list(tally.table().value)) == (1, list(before.value))


def test_a_runs_file_holds_the_result_in_its_usual_form(mesh, tmp_path):
    table = oi.Study(mesh, optimizers=oi.PaperGA(), max_evaluations=30).run(tmp_path, workers=1)
    key = table.key[0]
    record = json.loads((tmp_path / "runs" / key[:2] / f"{key}.json").read_text())
    assert oi.Result.from_dict(record["result"]).value == table.value[0]


@pytest.mark.parametrize("name", ["runs.csv", "plan.jsonl"])
def test_other_peoples_files_are_not_overwritten(mesh, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(oi.InputError, match=name):
        oi.Study(mesh).run(tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_what_is_no_study_folder_is_named(mesh, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(oi.InputError, match="this is a file"):
        oi.Study(mesh).run(tmp_path / "file")
    with pytest.raises(oi.InputError, match=r"there is no plan\.jsonl here"):
        oi.load_runs(tmp_path)
