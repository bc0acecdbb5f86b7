"""A rule must compute on symbolic values what NumPy computes on numbers, or say why it cannot."""

import math

import numpy as np
import pytest

import optinv as oi
from tests.by_hand import Run, network

NAMES = ["a", "b", "c"]
X = np.array([7.0, 2.5, 0.0])
W = np.array([2.0, 3.0, 4.0])
M = np.array([[1.0, 2, 0], [0, 1, 3], [4, 0, 1]])
OFFSET = 1000  # keeps every order above 0


def ordered(rule):
    """`rule(x)`, read from the second period's orders: x is then the last demand, X."""

    class Probe(oi.Policy):
        def parameters(self, problem):
            return {"level": oi.Integer(0, 0)}

        def order(self, state, params):
            return rule(state.last_demand) + OFFSET

    links = [oi.Link("plant", name, lead_time=1) for name in NAMES]
    demand = {"a": [X[0], 0], "b": [X[1], 0]}  # with no market, c's entry is a plain 0
    model = network([oi.Node(name) for name in NAMES], links, demand)
    return np.array(Run(model, Probe(), level=0).order[1]) - OFFSET


LIKE_NUMPY = {
    "sums": lambda x: 3 - x + W - (W - x) * 2 + -x,
    "products": lambda x: x * x * W + W / (x + 1) + 2 / (x + 2) + x / W,
    "whole parts": lambda x: x // 2 + x % W + 9 // (x + 1) + 9 % (x + 1) + W // (x + 1),
    "rounding": lambda x: np.floor(x / 2) + 10 * np.ceil(x / 2),
    "powers": lambda x: x**2 + x**0.5 + np.sqrt(x) + np.square(x) + np.power(x, 3),
    "abs": lambda x: abs(x - 3) + np.abs(W - x),
    "order": lambda x: (
        1 * (x > 2.5) + 2 * (x >= 2.5) + 4 * (x < 2.5) + 8 * (x <= 2.5) + 16 * np.less(W, x)
    ),
    "equality": lambda x: 1 * (x == 2.5) + 2 * (x != 7),
    "logic": lambda x: 1 * ((x > 1) & (x < 5)) + 2 * ((x > 5) | (x < 1)) + 4 * ~(x > 1),
    "logic by name": lambda x: np.logical_and(W > 2, np.logical_not(x > 1)) * 1.0,
    "not on one entry": lambda x: np.where(~(x[2] > 0), x, -x),
    "extremes": lambda x: np.minimum(x, W) + np.maximum(W, x) * 3 + np.clip(x, 1, None),
    "no limit": lambda x: np.minimum(x, [np.inf, 1, np.inf]) + np.maximum(-np.inf, x),
    "where": lambda x: np.where(x > W, x, W) + np.where(W > 2, x, 1),
    "maps": lambda x: M @ x + x @ M * 2 + np.dot(M, x) + W @ x + x @ x,
    "totals": lambda x: x.sum() + 2 * x.mean() + 3 * x.max() + (x + 1).min() + np.sum(x) + sum(x),
    "indexing": lambda x: x[::-1] + x[0] + x[[1, 1, 0]] + x[W > 2].sum(),
    "NumPy scalars": lambda x: np.array(3.0) * x + (np.float64(3) < x[0]),
}


@pytest.mark.parametrize("name", LIKE_NUMPY)
def test_a_rule_computes_what_numpy_does(name):
    assert ordered(LIKE_NUMPY[name]) == pytest.approx(np.zeros(3) + LIKE_NUMPY[name](X))


def test_division_by_zero_and_the_root_of_a_negative_give_zero():
    assert ordered(lambda x: 1 / (x - 7) + oi.sqrt(-x)) == pytest.approx([0, -1 / 4.5, -1 / 7])


def test_a_rounding_error_decides_no_comparison():
    assert ordered(lambda x: (x + 1e-9 > X) + 2 * (x + 1e-9 <= X)).tolist() == [2, 2, 2]
    assert ordered(lambda x: oi.floor(x - 1e-9) + oi.ceil(x + 1e-9)).tolist() == [14, 5, 0]


def assign(x):
    x[0] = 1


@pytest.mark.parametrize(
    ("rule", "remedy"),
    [
        (lambda x: x if x[0] > 0 else 0, "oi.where(condition, a, b)"),
        (lambda x: max(x, 0), "oi.maximum(a, b)"),
        (lambda x: min(x[0], 5), "oi.minimum(a, b)"),
        (lambda x: 0 < x < 5, "join conditions with &"),
        (lambda x: math.sqrt(x[0]), "oi.sqrt(x)"),
        (lambda x: round(x[0]), "oi.floor(x)"),
        (lambda x: [1, 2][x[0]], "To look up a table"),
        (lambda x: x[x > 0], "cannot count or index"),
        (lambda x: x["a"], 'model.node_index["a"]'),
        (lambda x: np.sin(x), "cannot use numpy.sin"),
        (lambda x: np.stack([x, x]), "cannot use numpy.stack"),
        (lambda x: x**1.5, "use 0.5, or 1 to 8"),
        (lambda x: 2**x, "as an exponent"),
        (lambda x: x + np.ones(2), "3 and 2 entries meet; give both one for each node"),
        (lambda x: np.ones((3, 2)) @ x, "needs 3 columns"),
        (lambda x: x * np.inf, "use a finite one"),
        (lambda x: oi.maximum(x[2], np.nan), "found nan"),
        (assign, "cannot be changed in place"),
    ],
)
def test_what_a_rule_cannot_do_is_refused_with_its_line_and_a_remedy(rule, remedy):
    with pytest.raises(oi.PolicyError, match=r"test_values.py, line \d+: ") as raised:
        ordered(rule)
    assert remedy in str(raised.value)
