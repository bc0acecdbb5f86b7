"""The manual's policy and optimiser, from files outside the package."""

import re
from pathlib import Path

import pytest

import optinv as oi
from optinv.testing import check_optimizer, check_policy

DOCS = Path(__file__).parents[2] / "docs" / "guides"
MODEL = oi.Model(
    sources=["plant"],
    nodes=[oi.Node("hub", holding_cost=0.5), oi.Node("shop", demand=oi.Poisson(3))],
    links=[oi.Link("plant", "hub", lead_time=2), oi.Link("hub", "shop", lead_time=1)],
    horizon=20,
    holdout_scenarios=8,
)


def copied(page, name, folder):
    text = re.search(rf"```python\n# {name}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[1]
    assert len(text.splitlines()) <= 20
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    file = copied("custom-policies.md", "damped.py", tmp_path_factory.mktemp("mine"))
    return oi.Problem(MODEL, oi.load_policy(f"{file}:Damped"), oi.Service(0.95), scenarios=1)


def test_the_policy_keeps_the_contract(problem):
    check_policy(problem.policy)


def test_milp_proves_the_policy_and_agrees_with_grid(problem):
    proved, enumerated = (oi.optimize(problem, exact) for exact in (oi.MILP(), oi.Grid()))
    assert proved.status == enumerated.status == "optimal"
    assert proved.value == pytest.approx(enumerated.value, rel=1e-9)


@pytest.mark.parametrize("name", ["ga", "optuna", "cmaes", "gradient"])
def test_every_search_tunes_the_policy(problem, name):
    # Several paths: one path of such small numbers is too rugged for a local method.
    problem = oi.Problem(MODEL, problem.policy, problem.objective, scenarios=32)
    found = oi.optimize(problem, oi.load_optimizer(name), max_evaluations=300)
    assert found.feasible
    assert found.value <= 1.05 * oi.optimize(problem, oi.Grid()).value


def test_the_optimiser_keeps_the_contract_and_converges(problem, tmp_path):
    file = copied("custom-optimizers.md", "scatter.py", tmp_path)
    scatter = oi.load_optimizer(f"{file}:Scatter")
    check_optimizer(scatter)
    found = oi.optimize(problem, scatter)
    assert (found.optimizer, found.stop_reason) == ("Scatter", "converged")
    assert found.value <= 1.05 * oi.optimize(problem, oi.Grid()).value
