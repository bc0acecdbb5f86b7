"""The quadratic model is exact, as SCIP finds: it shares neither the search nor the simulator."""

import pyomo.environ as pyo
import pytest

import optinv as oi
from studies.validation.scip import solve_with_scip
from tests.builders import by_hand


def short_hub(seed, shops, policy):
    """A hub with dear stock, so that it rations in the best answer."""
    names = [f"shop{k}" for k in range(shops)]
    model = oi.Model(
        sources=["plant"],
        nodes=[
            oi.Node("hub", holding_cost=3, max_level=4),
            *(oi.Node(n, demand=oi.Gamma(2 + k, 0.5)) for k, n in enumerate(names)),
        ],
        links=[
            oi.Link("plant", "hub", lead_time=2),
            *(oi.Link("hub", n, lead_time=1) for n in names),
        ],
        horizon=6,
    )
    return oi.Problem(model, policy, oi.Service(0.9), scenarios=1, seed=seed)


@pytest.mark.parametrize(
    ("seed", "shops", "policy"),
    [(0, 2, oi.BaseStock()), (1, 2, oi.NetworkedBaseStock()), (2, 3, oi.BaseStock())],
)
def test_scip_finds_the_proved_optimum_under_proportional_rationing(seed, shops, policy):
    problem = short_hub(seed, shops, policy)
    proved, relaxation = oi.optimize(problem, oi.MILP()), oi.milp_model(problem)
    assert proved.status == "optimal"
    assert solve_with_scip(problem, 120).value == pytest.approx(proved.value, rel=1e-4)
    pyo.SolverFactory("highs").solve(relaxation)
    assert not relaxation.is_exact
    assert pyo.value(relaxation.cost) < 0.999 * proved.value


class Curved(oi.BaseStock):
    def __init__(self, rule):
        object.__setattr__(self, "rule", rule)

    def order(self, state, params):
        return self.rule(oi.maximum(0, params["level"] - state.position))


@pytest.mark.parametrize(
    "rule", [lambda g: g * g / 6, lambda g: 6 * g / (2 + g), lambda g: oi.sqrt(1 + g)]
)
def test_products_ratios_and_roots_of_the_state_are_stated_too(rule):
    model = by_hand(
        [("plant", "shop", 1.0, 1)], {"shop": [2.0, 1.5, 3.0, 1.0]}, {"shop": {"max_level": 9}}
    )
    problem = oi.Problem(model, Curved(rule), oi.Service(0.9))
    with pytest.raises(oi.UnsupportedProblemError, match="piecewise linear"):
        oi.milp_model(problem)
    truth = oi.optimize(problem, oi.Grid()).value
    assert solve_with_scip(problem, 120).value == pytest.approx(truth, rel=1e-3)
