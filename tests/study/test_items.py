import pytest

import optinv as oi
from optinv.study.items import UNFINISHED

MODEL = """
sources = ["plant"]
nodes = [{ name = "shop" }]
links = [{ from = "plant", to = "shop", lead_time = 1 }]
demand.file = "sales.csv"
"""


@pytest.fixture
def items(tmp_path):
    def load(**last_cells):
        rows = [
            f"{item},{period},{last if period == 8 else 3 + period % 4}\n"
            for item, last in last_cells.items()
            for period in range(1, 9)
        ]
        (tmp_path / "sales.csv").write_text("item,period,shop\n" + "".join(rows))
        (tmp_path / "model.toml").write_text(MODEL)
        return oi.load_items(tmp_path / "model.toml")

    return load


def tune(items, optimizer=None, **options):
    return oi.optimize_items(
        items, optimizer=optimizer or oi.GA(), max_evaluations=200, workers=1, **options
    )


def test_a_bad_item_is_reported_and_the_rest_are_tuned(items):
    models = items(tea=5, salt="plenty", rice=30)
    results = tune(models, seed=4)
    assert list(results) == ["rice", "salt", "tea"]
    assert "plenty" in results["salt"]
    alone = oi.optimize(oi.Problem(models["rice"], seed=4), oi.GA(), seed=4, max_evaluations=200)
    assert results["rice"].params == alone.params != results["tea"].params


@pytest.mark.filterwarnings("ignore:.*made again")
def test_with_a_folder_only_changed_items_are_tuned_again(items, tmp_path):
    before = tune(items(tea=5, rice=30), folder=tmp_path / "kept")
    after = tune(items(tea=5, rice=31), folder=tmp_path / "kept")
    assert after["tea"] == before["tea"]
    assert after["rice"].params != before["rice"].params


def test_ctrl_c_marks_the_items_that_are_left(items):
    class Interrupted(oi.Optimizer):
        def search(self, evaluator, rng):
            if "salt" in evaluator.problem.model.name:
                raise KeyboardInterrupt

    results = tune(items(tea=5, rice=30, salt=1), Interrupted())
    assert results["rice"].feasible
    assert results["salt"] == results["tea"] == UNFINISHED
