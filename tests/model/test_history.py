import numpy as np
import pytest

import optinv as oi


def test_returns_count_as_zero_with_one_warning_and_the_input_is_kept():
    recorded = np.array([[1.0, -2.0], [-3.0, 4.0]])
    with pytest.warns(oi.InputWarning, match='2 negative cells .* period 1 of "b"') as caught:
        history = oi.History(recorded, ["a", "b"])
    assert len(caught) == 1
    assert history.values.tolist() == [[[1, 0], [0, 4]]]
    assert recorded[0, 1] == -2
    assert not history.values.flags.writeable


@pytest.mark.parametrize(
    ("settings", "horizon", "searched"),
    [
        ({"holdout": 0.29}, 100, 71),  # 0.29 × 100 is just below 29 in floating point
        ({"holdout": 0.255}, 100, 75),
        ({"holdout": 0.25}, 40, 30),
        ({"holdout": 0.25, "sampling": "bootstrap"}, 40, 75),
        ({"holdout": 1 - 1e-13, "sampling": "bootstrap"}, 100, 1),
        ({}, 100, 100),
    ],
)
def test_the_last_share_is_held_out(settings, horizon, searched):
    assert oi.History(np.ones((100, 1)), ["a"], **settings).searched_periods(horizon) == searched


def test_one_name_is_not_taken_for_its_letters():
    assert oi.History([[1], [2]], "shop").nodes == ("shop",)


@pytest.mark.parametrize(
    ("values", "nodes", "settings", "words"),
    [
        ([[1, 2]], ["a"], {}, "has the shape"),
        (np.ones((0, 1)), ["a"], {}, "at least one period"),
        ([[1, 2]], ["a", "a"], {}, '2 columns for "a"'),
        ([[1], [np.nan]], ["a"], {}, 'nan at period 2 of "a"'),
        ([["many"]], ["a"], {}, "a table of numbers"),
        ([[1]], ["a"], {"labels": ["x", "y"]}, "2 labels"),
        ([[1]], ["a"], {"holdout": 1}, "holdout is 1"),
    ],
)
def test_bad_histories(values, nodes, settings, words):
    with pytest.raises(oi.InputError, match=words):
        oi.History(values, nodes, **settings)
