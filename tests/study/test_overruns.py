import warnings

import pytest

import optinv as oi


class Slow(oi.Optimizer):
    """Warns as `optimize` does, with other seconds in each run."""

    def search(self, evaluator, rng):
        seconds = rng.integers(1, 10**6)
        warnings.warn(f"This can take {seconds} s.", oi.TimeLimitWarning, stacklevel=1)


def overruns(call):
    with pytest.warns(oi.TimeLimitWarning, match="This can take") as caught:
        call()
    return sum(each.category is oi.TimeLimitWarning for each in caught)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_study_warns_once_of_its_time_limit(mesh, tmp_path, capfd, workers):
    study = oi.Study(mesh, optimizers=Slow(), seeds=4, max_evaluations=9)
    assert overruns(lambda: study.run(tmp_path, workers=workers)) == 1
    assert "This can take" not in capfd.readouterr().err
    assert list(oi.load_runs(tmp_path).status) == ["feasible"] * 4


def test_many_items_and_runs_in_a_row_warn_once(mesh, problem):
    items, limit = {"tea": mesh, "rice": mesh}, {"max_evaluations": 9}
    assert overruns(lambda: oi.optimize_items(items, None, Slow(), workers=1, **limit)) == 1
    assert overruns(lambda: oi.compare(problem, Slow(), seeds=3, **limit)) == 1
    assert overruns(lambda: oi.frontier(problem, [0.5, 0.6], optimizer=Slow(), **limit)) == 1
