from html import escape

import pytest

from optinv.formatting import percent, quantity
from optinv.results.account import answer


@pytest.mark.parametrize(
    ("share", "target", "text"),
    [
        (0.9812, 0.98, "98.1%"),
        (0.97996, 0.98, "97.996%"),
        (0.98 - 1e-12, 0.98, "98.0%"),
        (0.99997, None, "99.997%"),
        (1.0, 1.0, "100.0%"),
        (0.00003, None, "0.003%"),
        (0.0, 0.9, "0.0%"),
        (None, None, "–"),
    ],
)
def test_rounding_never_hides_a_miss(share, target, text):
    assert percent(share, target) == text


def test_quantities_keep_three_digits_or_all_whole_ones():
    values = 1234567.8, 283, 12.345, 0.012345, -1e-13, -45.67, float("inf"), float("nan")
    expected = ["1,234,568", "283", "12.3", "0.0123", "0", "-45.7", "inf", "–"]
    assert list(map(quantity, values)) == expected


def test_a_result_displays_its_answer_and_its_names_as_text(awkward):
    result, problem = awkward
    shown = result._repr_html_()
    assert answer(result) in shown
    assert all(f"<td>{escape(name)}</td>" in shown for name in problem.model.node_names)
    assert "<script" not in shown
    assert "mathjax_ignore" in shown


def test_a_large_result_displays_its_first_nodes_only(large):
    shown = large[0]._repr_html_()
    assert "1,980 more nodes" in shown
    assert len(shown) < 5000
