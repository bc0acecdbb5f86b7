from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from tests.builders import by_hand

SALES = np.arange(1.0, 41)
SHOP = by_hand([("plant", "shop", 1.0, 0)], {"shop": SALES})


class Planned(oi.Policy):
    def __init__(self, table, learns=0):
        self.table, self.learns = table, learns

    def parameters(self, problem):
        return {"gain": oi.Real(0, 1)}

    def order(self, state, params):
        return params["gain"] * state.by_period(self.table)

    def periods_to_learn(self, problem):
        return self.learns


@pytest.mark.parametrize("run", ["finite", "steady"])
@pytest.mark.parametrize("sampling", ["replay", "bootstrap"])
@pytest.mark.parametrize("holdout", [False, True])
def test_a_table_stays_with_the_periods_of_the_history(run, sampling, holdout):
    history = replace(SHOP.history, sampling=sampling, holdout=0.25)
    problem = oi.Problem(replace(SHOP, history=history, run=run), Planned(SALES))
    found = oi.trajectory(problem, [1], holdout=holdout, scenarios=3)
    assert np.array_equal(found.order, found.demand)


def test_without_a_history_it_repeats_and_has_a_gradient():
    shop = oi.Node("shop", demand=oi.Constant(2), shortage_cost=9)
    model = replace(SHOP, history=None, horizon=6, nodes=[shop], objective=oi.Cost())
    problem = oi.Problem(model, Planned([4, 8]))
    assert oi.trajectory(problem, [1]).order[0, :, 0].tolist() == [4, 8] * 3
    assert problem.value_and_gradient([1])[1] == pytest.approx([4 + 12 + 16 + 24 + 28 + 36])


def test_an_agent_can_observe_one():
    env = oi.NetworkEnv(
        replace(SHOP, nodes=[oi.Node("shop", shortage_cost=1, initial_stock=0)]),
        observe=lambda state: state.by_period(SALES),
    )
    seen, _ = env.reset(seed=0)
    for _ in range(5):
        seen, reward, *_ = env.step(seen)
    assert (seen[0], reward) == (6, 0)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (Planned(SALES[:-1]), "39 rows; give one for each of the history's 40"),
        (Planned([np.nan] * 40), "give finite numbers"),
        (Planned(np.ones((2, 40, 1))), "has 2 scenarios, and 1 are recorded"),
        (Planned(SALES, learns=40), "leaves none of the 40 searched periods"),
        (Planned(SALES, learns=0.5), "give a whole number"),
    ],
)
def test_what_does_not_fit_is_refused(policy, words):
    with pytest.raises(oi.PolicyError, match=words):
        oi.Problem(SHOP, policy)
