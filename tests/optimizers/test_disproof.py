"""No optimiser gets to report a proof that a simulated point contradicts."""

import pytest

import optinv as oi
from tests.builders import by_hand

MODEL = by_hand(
    [("plant", "shop", 1.0, 1)], {"shop": [3.0, 5.0, 2.0, 4.0]}, {"shop": {"shortage_cost": 2}}
)


def run(objective, steps):
    """`steps` gets the evaluator, a function that tries every level, and the best value."""
    problem = oi.Problem(MODEL, oi.BaseStock(), objective)
    best = oi.optimize(problem, oi.Grid()).value

    class Claiming(oi.Optimizer):
        def search(self, evaluator, rng):
            steps(evaluator, lambda: evaluator.evaluate([[level] for level in range(11)]), best)

    return oi.optimize(problem, Claiming())


def too_early(evaluator, try_all, best):
    evaluator.report_bound(evaluator.best_scores.value[0])
    try_all()


def too_early_and_then_right(evaluator, try_all, best):
    too_early(evaluator, try_all, best)
    evaluator.report_bound(best)


def too_bold(evaluator, try_all, best):
    try_all()
    evaluator.report_bound(best * (1 - 1e-8 if evaluator.problem.objective.maximize else 1 + 1e-8))


def denying(evaluator, try_all, best):
    try_all()
    evaluator.report_infeasible()


@pytest.mark.parametrize("objective", [oi.Cost(), oi.Service(0.8), oi.Fitness()])
@pytest.mark.parametrize("steps", [too_early, too_early_and_then_right, too_bold, denying])
def test_a_disproved_claim_is_dropped_with_a_note(objective, steps):
    result = run(objective, steps)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert [step.bound for step in result.history] == [None] * len(result.history)
    assert sum("The optimiser claimed" in note for note in result.notes) == 1


def test_a_bound_that_is_off_by_rounding_alone_still_proves():
    def steps(evaluator, try_all, best):
        evaluator.report_bound(best * (1 + 1e-14))
        try_all()

    result = run(oi.Cost(), steps)
    assert result.status == "optimal"
    assert {step.bound for step in result.history} == {None, result.value}


def test_a_gap_does_not_vanish_because_the_costs_are_tiny():
    model = by_hand([("plant", "shop", 1.0, 1)], {"shop": [3.0]}, {"shop": {"holding_cost": 1e-14}})

    class Idle(oi.Optimizer):
        def search(self, evaluator, rng):
            evaluator.report_bound(0.0)

    result = oi.optimize(oi.Problem(model, oi.BaseStock()), Idle())
    assert (result.status, result.gap) == ("feasible", 1.0)
