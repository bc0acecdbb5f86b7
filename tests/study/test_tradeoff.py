from dataclasses import dataclass, field

import pytest

import optinv as oi


@dataclass(frozen=True)
class NotesStarts(oi.Optimizer):
    starts: list = field(default_factory=list)
    interrupts_at: int = 0

    def search(self, evaluator, rng):
        self.starts.append(evaluator.start.tolist())
        if len(self.starts) == self.interrupts_at:
            raise KeyboardInterrupt
        evaluator.evaluate(evaluator.start - 1)


def test_every_point_meets_its_target_and_costs_rise_with_it(problem):
    policies = [oi.BaseStock(), oi.NetworkedBaseStock()]
    table = oi.frontier(problem, policies=policies, optimizer=oi.GA(), max_evaluations=600)
    assert (table.fill_rate >= table.target - 1e-9).all()
    assert list(table.policy) == ["cbs"] * 7 + ["nbs"] * 7
    for _, curve in table.groupby("policy"):
        assert curve.target.is_monotonic_increasing
        assert curve.cost.is_monotonic_increasing
        assert curve.cost.iloc[0] < curve.cost.iloc[-1] / 2


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_each_search_starts_from_the_answer_above_it(problem):
    optimizer = NotesStarts()
    table = oi.frontier(problem, [0.5, 0.7, 0.6, 0.7], optimizer=optimizer)
    assert list(table.target) == [0.5, 0.6, 0.7]
    assert optimizer.starts == [(problem.space.start - step).tolist() for step in range(3)]


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_ctrl_c_keeps_the_points_so_far(problem):
    found = oi.run_frontier(problem, [0.5, 0.6, 0.7], optimizer=NotesStarts(interrupts_at=2))
    assert found.interrupted
    assert list(found.table().stop_reason) == ["interrupted", "finished"]
    assert [run["objective"]["fill_rate"] for run in found.to_dict()["runs"]] == [0.6, 0.7]


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_a_table_that_ctrl_c_cut_short_says_so(problem):
    with pytest.warns(oi.OptinvWarning, match="only those so far"):
        table = oi.frontier(problem, [0.5, 0.6, 0.7], optimizer=NotesStarts(interrupts_at=2))
    assert (len(table), table.attrs["interrupted"]) == (2, True)


def test_the_confidence_is_kept(problem):
    careful = problem.with_objective(oi.Service(0.9, confidence=0.8))
    found = oi.run_frontier(careful, [0.7], optimizer=oi.GA(), max_evaluations=200)
    assert found.results[0].objective == {"kind": "service", "fill_rate": 0.7, "confidence": 0.8}


@pytest.mark.parametrize(
    ("fill_rates", "message"),
    [([95], "a fill rate is 95"), ([], "is empty"), ("0.9", 'a fill rate is "0.9"')],
)
def test_bad_targets_are_named(problem, fill_rates, message):
    with pytest.raises(oi.InputError, match=message):
        oi.frontier(problem, fill_rates)
