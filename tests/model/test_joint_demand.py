"""Demand that is drawn for all markets together, and scenarios that are held out by path."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import optinv as oi
from optinv.model.scenarios import holdout_sample, long_run_sample, search_sample
from optinv.testing import check_demand


def shops(*demands, **settings):
    names = "abcdefgh"[: len(demands)]
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node(name, demand=demand) for name, demand in zip(names, demands, strict=True)],
        links=[oi.Link("plant", name, lead_time=1) for name in names],
        **{"horizon": 50} | settings,
    )


def drawn(model, count=2000):
    return search_sample(model, 0, count).draw().demand


class Own(oi.Gamma):
    def sample(self, rng, size):
        return rng.triangular(0, 1, 9, size)


MARGINS = [
    *(oi.Gamma(0.5, 8), oi.Poisson(2), oi.Poisson(900), oi.Geometric(3), oi.NegativeBinomial(4, 3)),
    *(oi.Normal(2, 3), oi.Uniform(1, 4), oi.Discrete([2.5, 0, 7], [0.2, 0.5, 0.3]), Own(1, 1)),
]


@pytest.mark.parametrize("margin", MARGINS)
def test_a_copula_keeps_each_distribution(margin):
    tied = drawn(shops(margin, oi.Constant(3), demand=oi.JointDemand(correlation=0.7)))
    alone = margin.sample(np.random.default_rng(1), tied[..., 0].size)
    assert stats.ks_2samp(tied[..., 0].ravel(), alone).statistic < 0.01
    assert len(np.unique(alone)) > 500 or set(np.unique(tied[..., 0] * 2 % 1)) == {0}
    assert (tied[..., 1] == 3).all()


@pytest.mark.parametrize("correlation", [0.5, -0.4, 1, [[1, 0.8, 0], [0.8, 1, -0.3], [0, -0.3, 1]]])
def test_normal_demand_has_the_correlations_that_were_asked_for(correlation):
    joint = oi.JointDemand(correlation=correlation, autocorrelation=0.6)
    paths = drawn(shops(*[oi.Normal(100, 5)] * 3, demand=joint))
    wanted = np.where(np.eye(3), 1, correlation)
    assert np.corrcoef(paths.reshape(-1, 3).T) == pytest.approx(wanted, abs=0.02)
    for lag in (1, 3):
        pairs = paths[:, lag:, 0].ravel(), paths[:, :-lag, 0].ravel()
        assert np.corrcoef(*pairs)[0, 1] == pytest.approx(0.6**lag, abs=0.02)
    assert paths[:, 0].std() == pytest.approx(5, rel=0.05)


def test_a_season_repeats_and_a_steady_run_counts_whole_ones():
    model = shops(oi.Constant(10), demand=oi.JointDemand(season=[0.5, 1, 3] * 7), run="steady")
    problem = oi.Problem(model)
    assert problem.scenarios.demand[:, :4, 0].tolist() == [[5, 10, 30, 5]]
    assert oi.simulate(problem, {"level": 60}).steady.nodes["a"].mean_demand == pytest.approx(15)
    assert long_run_sample(model, 0).window.counted % 21 == problem.sample.window.counted % 21 == 0


def test_discrete_values_are_equally_likely_by_default():
    values = drawn(shops(oi.Discrete([0, 1, 5])))
    assert [np.mean(values == x) for x in (0, 1, 5)] == pytest.approx([1 / 3] * 3, abs=0.01)
    with pytest.warns(oi.InputWarning, match="rescaled"):
        assert sum(oi.Discrete([0, 1, 5], [0.33] * 3).probabilities) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: oi.Discrete([1, 2], [1]), "2 values and 1 probabilities"),
        (lambda: oi.Discrete([1, 2], [0.5, 0.2]), "add up to 0.7; they must"),
        (lambda: oi.Discrete([]), "it must be a list"),
        (lambda: oi.JointDemand(autocorrelation=1), "below 1"),
        (lambda: oi.JointDemand(season=[1, -1]), "0 or more"),
        (lambda: shops(None, demand=oi.JointDemand()), "no node has a distribution"),
        (lambda: shops(oi.Poisson(1), demand=oi.JointDemand(correlation=0.5)), "there is one"),
        (lambda: three(-0.6), "the least is -0.5"),
        (lambda: three([[1, 0], [0, 1]]), 'a row and a column for each of "a", "b" and "c"'),
        (lambda: three([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]), "as in row 2, column 1"),
        (lambda: three([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]), "contradicts itself"),
        (lambda: shops(oi.Poisson(1), demand=Given(None, ("a",))), "also has a distribution"),
        (lambda: shops(None, demand=Given(None, ("A",))), 'Did you mean "a"'),
    ],
)
def test_what_cannot_be_drawn_is_refused(make, message):
    with pytest.raises(oi.InputError, match=message):
        make()


def three(correlation):
    return shops(*[oi.Poisson(3)] * 3, demand=oi.JointDemand(correlation=correlation))


@dataclass(frozen=True)
class Given(oi.Demand):
    draw: object
    markets: tuple = ("b", "a")

    def sample(self, rng, size, nodes):
        return self.draw(rng, size)


def period_by_period(rng, size):
    return np.stack([rng.random((size[0], 2)) + np.array([10, 0]) for _ in range(size[1])], axis=1)


def test_a_path_does_not_depend_on_how_many_are_drawn_or_in_what_batches():
    model = shops(None, None, oi.Constant(3), demand=Given(period_by_period))
    many = drawn(model, 150)
    assert many.mean(axis=(0, 1)) == pytest.approx([0.5, 10.5, 3], abs=0.02)
    assert np.array_equal(many[:5], drawn(model, 5))
    assert np.array_equal(
        many, np.vstack([b.demand for b in search_sample(model, 0, 150).batches(7)])
    )
    assert not np.isin(holdout_sample(model, 0).first(5).draw().demand[..., 0], many).any()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda rng, size: rng.random(size), r"the shape \(64, 50\); return \(scenarios, periods"),
        (lambda rng, size: -period_by_period(rng, size), 'for "b" in period 0; demand is a finite'),
        (lambda _, size: period_by_period(np.random.default_rng(), size), "on its rng alone"),
        (lambda rng, size: None, "returned None"),
        (lambda rng, size: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_broken_contract_gets_the_file_the_line_and_the_remedy(draw, message):
    with pytest.raises(oi.InputError, match=rf"joint_demand\.py, line \d+: .*{message}"):
        oi.Problem(shops(None, None, demand=Given(draw)))


def test_a_method_with_other_arguments_is_told_the_right_ones():
    class Short(oi.Demand):
        def sample(self, rng, size):
            return rng.random(size)

    with pytest.raises(oi.InputError, match=r"line \d+: .* as sample\(self, rng, size, nodes\)"):
        oi.Problem(shops(oi.Poisson(1), demand=Short()))


def test_the_contract_tests_pass_and_can_fail():
    check_demand(oi.JointDemand(correlation=0.9, autocorrelation=0.9, season=[1, 2]))
    check_demand(Given(period_by_period))
    faulty = {
        "independent": lambda rng, size: period_by_period(rng, size) + rng.random(),
        "given_generator": lambda _, size: period_by_period(np.random.default_rng(), size),
        "any_size": lambda rng, size: period_by_period(rng, (size[0], min(size[1], 100))),
    }
    for test, draw in faulty.items():
        with pytest.raises(AssertionError, match=test):
            check_demand(Given(draw))


def by_path(values, **settings):
    history = oi.History(values, ["a"], holdout=0.25, holdout_by="path", **settings)
    return shops(None, history=history, horizon=None)


@pytest.mark.parametrize("sampling", ["replay", "bootstrap"])
@pytest.mark.parametrize("run", ["finite", "steady"])
def test_no_search_sees_a_path_that_is_held_out(sampling, run):
    values = np.arange(1.0, 21)[:, None, None] + np.zeros((20, 14, 1))
    model = replace(by_path(values, sampling=sampling), run=run)
    problem = oi.Problem(model)
    assert set(problem.scenarios.demand.ravel()) == set(range(1, 16))
    assert set(holdout_sample(model, 0).draw().demand.ravel()) == set(range(16, 21))
    basis = [f for f in oi.simulate(problem, {"level": 30}).findings if f.kind == "holdout"]
    assert [(f.tone, "the last 5 scenarios" in f.text) for f in basis] == [("good", True)]


def test_a_hold_out_of_no_path_is_refused():
    with pytest.raises(oi.InputError, match="takes none of the 3 scenarios"):
        by_path(np.ones((3, 9, 1)))


def test_confidence_on_ones_own_paths_holds_on_fresh_ones():
    def paths(rng, count):  # each path has a level of its own, which no split by period would show
        return rng.gamma(4, 5, (count, 12, 1)) * rng.lognormal(0, 0.3, (count, 1, 1))

    rng = np.random.default_rng(0)
    truth = oi.Problem(shops(None, history=oi.History(paths(rng, 20_000), ["a"]), horizon=None))
    met = {None: 0, 0.9: 0}
    for model in (by_path(paths(rng, 80)) for _ in range(30)):
        for confidence in met:
            problem = oi.Problem(model, objective=oi.Service(0.9, confidence))
            found = oi.optimize(problem, oi.Grid())
            met[confidence] += truth.evaluate(truth.to_candidate(found.params)).fill_rate[0] >= 0.9
    assert met[None] < 24 < met[0.9]
