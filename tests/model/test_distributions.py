import math

import numpy as np
import pytest

import optinv as oi


@pytest.mark.parametrize(
    ("distribution", "mean", "sd", "whole"),
    [
        (oi.Gamma(5, 10), 50, math.sqrt(500), False),
        (oi.Gamma.from_moments(40, 15), 40, 15, False),
        (oi.Poisson(4), 4, 2, True),
        (oi.Geometric(5), 5, math.sqrt(30), True),
        (oi.NegativeBinomial(4, 3), 4, 3, True),
        (oi.Normal(50, 5), 50, 5, False),
        (oi.Normal(0, 1), 1 / math.sqrt(2 * math.pi), math.sqrt(0.5 - 0.5 / math.pi), False),
        (oi.Uniform(2, 8), 5, math.sqrt(3), False),
        (oi.Constant(3), 3, 0, True),
        (oi.Geometric(0), 0, 0, True),
    ],
    ids=repr,
)
def test_draws_have_the_stated_moments(distribution, mean, sd, whole):
    draws = distribution.sample(np.random.default_rng(0), (400, 500))
    assert (draws.shape, draws.dtype) == ((400, 500), np.float64)
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), rel=0.015)
    assert draws.min() >= 0
    assert (draws == draws.round()).all() == whole


def test_a_gamma_without_spread_or_mean_is_constant():
    assert oi.Gamma.from_moments(7, 0) == oi.Constant(7)
    assert oi.Gamma.from_moments(0, 2) == oi.Constant(0)


@pytest.mark.parametrize(
    ("family", "arguments", "words"),
    [
        (oi.Gamma, (0, 1), "shape is 0"),
        (oi.Gamma.from_moments, (-1, 1), "mean is -1"),
        (oi.Gamma.from_moments, (1e-200, 1), "sd is 1, far beyond the mean"),
        (oi.Poisson, (math.nan,), "mean is nan"),
        (oi.Poisson, ("5",), 'mean is "5"'),
        (oi.NegativeBinomial, (4, 2), 'Raise sd, or use "poisson"'),
        (oi.NegativeBinomial, (1, 1e14), "far beyond the mean"),
        (oi.Uniform, (3, 2), "high is 2"),
        (oi.Constant, (1e16,), "no number may exceed"),
    ],
)
def test_bad_parameters(family, arguments, words):
    with pytest.raises(oi.InputError, match=words):
        family(*arguments)


@pytest.mark.parametrize(
    "family", [oi.Gamma, oi.Gamma.from_moments, oi.NegativeBinomial, oi.Normal, oi.Uniform]
)
def test_extreme_parameters_are_refused_or_can_be_drawn_from(family):
    sizes = [1e-300, 1e-9, 1, 1 + 1e-15, 1e6, 1e15]
    for first in sizes:
        for second in sizes:
            try:
                distribution = family(first, second)
            except oi.InputError:
                continue
            assert np.isfinite(distribution.sample(np.random.default_rng(0), (50,))).all()
