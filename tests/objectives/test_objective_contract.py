"""Objectives against NumPy on the trajectories, against finite differences, and against `grid`."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
import pytest

import optinv as oi
from optinv.evaluation.measurement import figures_on
from optinv.model.scenarios import holdout_sample
from optinv.plugins import OPTIMIZERS
from optinv.testing import check_objective
from studies.validation.generators.extensions import Profit, Risky

CHAIN = oi.Model(
    sources=["plant"],
    nodes=[
        oi.Node("hub", holding_cost=0.4, shortage_cost=3, demand=oi.Gamma(2, 0.5)),
        oi.Node("shop", shortage_cost=6, demand=oi.Gamma(2, 1), review_period=3, review_offset=1),
    ],
    links=[oi.Link("plant", "hub", lead_time=2), oi.Link("hub", "shop", lead_time=1)],
    horizon=16,
    warmup=3,
    holdout_scenarios=64,
)
POINT = np.array([9.3, 7.4])
BUILT_IN = [oi.CVaR(0.25), oi.CycleService(0.8), oi.Budget(6)]


def problem_for(objective, model=CHAIN, scenarios=10, **more):
    return oi.Problem(model, oi.BaseStock(), objective, scenarios=scenarios, **more)


def plain(problem, **which):
    """Each run's cost, and the counted periods' stock and unmet demand."""
    run = oi.trajectory(problem, POINT, **which)
    stock, unmet = run.stock[:, run.warmup :], run.unmet[:, run.warmup :]
    return (stock @ [0.4, 1] + unmet @ [3, 6]).sum(axis=1), stock, unmet, run


@pytest.mark.parametrize(("tail", "weights"), [(0.25, [1, 1, 0.5]), (0.01, [1]), (1, [1] * 10)])
def test_cvar_is_the_mean_of_the_worst_scenarios(tail, weights):
    problem = problem_for(oi.CVaR(tail))
    worst = np.sort(plain(problem)[0])[::-1][: len(weights)]
    assert problem.evaluate(POINT).value[0] == pytest.approx(np.average(worst, weights=weights))


@pytest.mark.parametrize("unmet_demand", ["lost", "backordered"])
def test_cycle_service_counts_the_cycles_that_end_in_the_counted_periods(unmet_demand):
    problem = problem_for(oi.CycleService(0.8), replace(CHAIN, unmet_demand=unmet_demand))
    run = plain(problem)[3]
    is_short = (run.unmet if unmet_demand == "lost" else run.backlog) > 1e-6
    cycles = is_short[:, 3:, 0], is_short[:, 1:, 1].reshape(10, 5, 3).any(axis=2)
    shares = [1 - each.mean() for each in cycles]
    found = oi.simulate(problem, POINT).search
    assert 0 < min(shares) < 1
    assert problem.conditions == ("cycle_service[hub]", "cycle_service[shop]")
    assert problem.evaluate(POINT).slack[0] == pytest.approx((np.array(shares) - 0.8) / 0.8)
    assert [node.cycle_service for node in found.nodes.values()] == pytest.approx(shares)
    assert found.cycle_service == pytest.approx(1 - np.hstack(cycles).mean())


def test_a_budget_is_for_one_period():
    problem = problem_for(oi.Budget(6))
    scores, (_, stock, unmet, run) = problem.evaluate(POINT), plain(problem)
    assert scores.value[0] == pytest.approx(1 - unmet.sum() / run.demand[:, 3:].sum())
    assert scores.slack[0, 0] == pytest.approx(1 - (stock @ [0.4, 1]).mean() / 6)


def test_own_measures_are_added_up_after_each_sample_s_own_warm_up():
    problem = problem_for(Risky(0.1, 12), replace(CHAIN, run="steady"), scenarios=4)
    result = oi.simulate(problem, POINT)
    for found, holdout in ((result.search, False), (result.holdout, True)):
        costs, stock, *_ = plain(problem, holdout=holdout)
        peaks = np.sort(stock.sum(axis=2).max(axis=1))
        assert found.value == pytest.approx(costs.mean() + 0.1 * costs.var())
        assert found.limits["peak"].value == pytest.approx(peaks[len(peaks) // 2 :].mean())


def test_figures_by_scenario():
    problem = problem_for(oi.CycleService())
    scores = problem.evaluate([POINT] * 3, by_scenario=True)
    costs, _, unmet, run = plain(problem)
    runs = scores[2].by_scenario
    assert runs["cost"][0] == pytest.approx(costs)
    assert runs["fill_rate"][0] == pytest.approx(
        1 - unmet.sum((1, 2)) / run.demand[:, 3:].sum((1, 2))
    )
    assert runs["cycles"][0].tolist() == [[13, 5]] * 10
    assert problem.evaluate(POINT).by_scenario is None


@dataclass(frozen=True)
class Formula(oi.Objective):
    formula: object
    limited: object = None
    measured: object = None

    def measure(self, period):
        return self.measured(period) if self.measured else {}

    def combine(self, runs):
        return self.formula(runs)

    def limits(self, runs):
        return self.limited(runs) if self.limited else {}


def downside(runs):
    mean = runs.mean(runs["cost"])
    return mean + 0.1 * runs.mean(oi.maximum(runs["cost"] - mean, 0) ** 2)


def ornate(runs):
    cost = runs["cost"]
    curved = oi.sqrt(runs.variance(cost)) + runs.mean(oi.log(cost) * runs.mean(oi.tanh(cost / 99)))
    capped = runs.mean(oi.minimum(runs["unmet"] / runs["demand"], 0.2) * oi.exp(-cost / 99))
    return (
        curved
        + 50 * capped
        + runs.quantile(cost, 0.7)
        + runs.apply(np.hypot, runs.fill_rate, curved)
    )


@pytest.mark.parametrize(
    "objective",
    [oi.CVaR(0.25), oi.Budget(6), oi.Fitness(), Risky(0.1, 12), Profit(4), Formula(ornate)],
)
def test_the_gradient_matches_finite_differences(objective):
    problem = problem_for(objective, scenarios=19, constraints=lambda p: p["level"]["hub"] <= 20)
    weights = np.arange(1.0, 1 + len(problem.conditions))
    _, gradient = problem.weighted_gradient(POINT, value=2, slack=weights)
    scores = problem.evaluate([POINT, *(POINT + 1e-6 * np.eye(2))])
    totals = 2 * scores.value + scores.slack @ weights
    assert gradient == pytest.approx((totals[1:] - totals[0]) / 1e-6, rel=1e-4)


@pytest.mark.parametrize("objective", [*BUILT_IN, Risky(0.1, 14), Profit(4), Formula(downside)])
def test_milp_proves_what_grid_finds_and_auto_comes_near(objective):
    problem = problem_for(objective, scenarios=6)
    truth, proved = (oi.optimize(problem, way) for way in (oi.Grid(), oi.MILP(warm_start=False)))
    assert (proved.status, proved.value) == ("optimal", pytest.approx(truth.value))
    assert proved.evaluations < truth.evaluations
    assert oi.optimize(problem).value == pytest.approx(truth.value, rel=0.01)


@pytest.mark.parametrize("objective", [oi.CVaR(0.4), oi.Budget(6), Profit(4)])
def test_the_export_has_the_same_optimum(objective):
    problem = problem_for(objective, replace(CHAIN, horizon=6), scenarios=3)
    model = oi.milp_model(problem)
    pyo.SolverFactory("highs").solve(model)
    assert model.is_exact
    assert pyo.value(model.objective) == pytest.approx(
        oi.optimize(problem, oi.Grid()).value, rel=2e-4
    )


@pytest.mark.parametrize("objective", [oi.CVaR(0.4), oi.Budget(3)])
def test_the_clairvoyant_bound_holds(objective):
    problem, sign = problem_for(objective, scenarios=3), -1 if objective.maximize else 1
    assert sign * oi.clairvoyant_bound(problem) < sign * oi.optimize(problem, oi.Grid()).value


def test_what_a_proof_cannot_take_is_refused():
    with pytest.raises(oi.UnsupportedProblemError, match=r'convex.*Use "grid"'):
        oi.optimize(problem_for(Formula(ornate)), oi.MILP())
    with pytest.raises(oi.UnsupportedProblemError, match="has a square"):
        oi.milp_model(problem_for(Risky(0.1, 12), scenarios=2))
    with pytest.raises(oi.UnsupportedProblemError, match="measures of its own"):
        oi.clairvoyant_bound(problem_for(oi.CycleService()))


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_the_constraints_of_a_problem_bind_every_optimiser(name):
    free = oi.optimize(problem_for(oi.Cost()), oi.Grid())
    most = sum(free.params["level"].values()) - 5
    problem = problem_for(oi.Cost(), constraints=lambda p: sum(p["level"].values()) <= most)
    budget = 300 if name == "optuna" else 5000
    found = oi.optimize(problem, oi.load_optimizer(name), max_evaluations=budget)
    assert found.feasible
    assert sum(found.params["level"].values()) <= most
    assert free.value < found.value < 1.15 * oi.optimize(problem, oi.Grid()).value
    assert "break the problem's constraints" in " ".join(oi.simulate(problem, free.params).notes)


def test_a_chain_of_comparisons_gets_a_short_remedy():
    with pytest.raises(oi.InputError, match=r"line \d+: .*return a list of single comparisons.$"):
        problem_for(oi.Cost(), constraints=lambda p: 2 <= p["level"]["hub"] <= 5)


def _small_hub(params):
    return params["level"]["hub"] <= 3


def test_constraints_travel_with_their_problem():
    problem = problem_for(oi.Cost(), constraints=_small_hub)
    others = problem.with_policy(oi.NetworkedBaseStock()), problem.with_objective(oi.CVaR())
    for other in (*others, pickle.loads(pickle.dumps(problem))):
        assert other.evaluate([[3, 9], [4, 9]]).feasible.tolist() == [True, False]


def test_intervals_cover_the_value_and_the_limits_of_many_more_paths():
    class Both(oi.CVaR):
        limits, measure, level = oi.CycleService.limits, oi.CycleService.measure, 0.8

    def figures(seed, paths):
        model = replace(CHAIN, holdout_scenarios=paths)
        problem = problem_for(Both(0.2), model, 1, seed=seed)
        return figures_on(problem, POINT, holdout_sample(model, seed), 1)

    truth, covered = figures(999, 100_000), np.zeros(2)
    for found in (figures(seed, 300) for seed in range(150)):
        limit, name = found.limits, "cycle_service[shop]"
        pairs = (
            (found.intervals["value"], truth.value),
            (limit[name].interval, truth.limits[name].value),
        )
        covered += [low <= true <= high for (low, high), true in pairs]
    assert ((covered >= 133) & (covered < 150)).all()


def test_a_result_names_a_missed_limit_and_survives_its_file(tmp_path):
    result = oi.simulate(problem_for(oi.Budget(1)), POINT)
    assert {"search_limit", "limit"} <= {f.kind for f in result.findings if f.tone == "warning"}
    oi.save_result(result, tmp_path / "result.json")
    assert oi.load_result(tmp_path / "result.json") == result


def mean_cost(runs):
    return runs.mean(runs["cost"])


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (Formula(lambda runs: runs["cost"]), "differs from scenario to scenario; sum it up"),
        (Formula(lambda runs: None), "returns is None; give one such as"),
        (Formula(lambda runs: runs["cost"].mean()), r"runs.mean\(x\)"),
        (Formula(lambda runs: np.var(runs["cost"])), "numpy.var"),
        (Formula(lambda runs: runs.std(runs["cost"])), 'runs has no std. Use .*"variance"'),
        (Formula(lambda runs: runs["cots"]), 'Did you mean "cost"'),
        (Formula(lambda runs: runs.tail_mean(runs["cost"], 10)), "above 0 and at most 1"),
        (Formula(lambda runs: runs.mean(runs["x"]), None, lambda p: {"x": p.stock}), "is a vector"),
        (Formula(mean_cost, None, lambda p: p.stock), "return a dict"),
        (Formula(mean_cost, None, lambda p: {"cost": p.cost}), "which is taken; rename it"),
        (Formula(mean_cost, lambda runs: {"x": mean_cost(runs) <= 3}), "dict of oi.Limit"),
        (Formula(mean_cost, lambda runs: {"x": oi.Limit(runs["cost"], at_most=3)}), "sum it up"),
        (
            Formula(mean_cost, lambda runs: {"x": oi.Limit(1, at_most=runs.fill_rate)}),
            "plain number",
        ),
    ],
)
def test_a_broken_contract_gets_the_file_the_line_and_the_remedy(objective, message):
    with pytest.raises(oi.InputError, match=rf"objective_contract\.py, line \d+: .*{message}"):
        problem_for(objective)


@pytest.mark.parametrize("objective", [*BUILT_IN, oi.Service(), oi.Cost(), oi.Fitness(), Profit(2)])
def test_the_contract_tests_pass(objective):
    check_objective(objective)


class Drawing(oi.Objective):
    def combine(self, runs):
        return mean_cost(runs) * np.random.default_rng().random()


class Sorting(oi.Objective):
    def combine(self, runs):
        return runs.apply(np.sort, mean_cost(runs))


class Blind(oi.Objective):
    def combine(self, runs):
        return runs.mean(runs["demand"])


class Undefined(oi.Objective):
    def combine(self, runs):
        return runs.apply(np.log, 1 - runs.fill_rate)


@pytest.mark.parametrize(
    ("kind", "test"),
    [
        (Drawing, "keeps_no_state"),
        (Sorting, "its_batch"),
        (Blind, "apart"),
        (Undefined, "finite_value"),
    ],
)
def test_the_contract_tests_can_fail(kind, test):
    with pytest.raises(AssertionError, match=test):
        check_objective(kind())
