"""The contract that every objective keeps."""

import json
from collections.abc import Sequence

import numpy as np

from optinv.evaluation.problem import Problem
from optinv.evaluation.simulation import simulate
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.policies.base_stock import BaseStock
from optinv.testing.checks import as_failure, pickled_copy, require, run_all, snapshot
from optinv.testing.samples import sample_models, spread_of

_SCENARIOS = 16


class ObjectiveContract:
    """The tests that every objective must pass.

    Subclass this as `TestSomething` for pytest to collect, and set `objective`. Without a test
    runner, call `check_objective`.

    Attributes:
        objective: The objective to test.
    """

    objective: Objective

    def models(self) -> Sequence[Model]:
        """The models to test on: those of `PolicyContract`, unless you override this."""
        return sample_models()

    def test_can_be_recorded(self) -> None:
        """It makes a `Problem` with every model."""
        require(self._problems(), "models() is empty; return at least one.")

    def test_every_point_has_a_finite_value(self) -> None:
        """The value and the limits are finite at a spread of points and corners of the range."""
        for problem in self._problems():
            with as_failure(problem):
                scores = problem.evaluate(candidates := spread_of(problem), threads=1)
            is_finite = np.isfinite(scores.violation)
            require(
                is_finite.all(),
                f"On {problem!r} the value or a limit is not finite at "
                f"{candidates[is_finite.argmin()]}; guard it with oi.maximum.",
            )

    def test_tells_points_apart(self) -> None:
        """The value depends on the parameters, in at least one model."""
        values = (problem.evaluate(spread_of(problem)).value for problem in self._problems())
        require(any(map(np.ptp, values)), "The value is the same at every point; nothing is best.")

    def test_a_score_does_not_depend_on_its_batch(self) -> None:
        """A candidate scores the same alone, so a function in `runs.apply` goes entry by entry."""
        for problem in self._problems():
            candidates = spread_of(problem)[:8]
            with as_failure(problem):
                together = problem.evaluate(candidates, threads=1)
                alone = [problem.evaluate(row, threads=1) for row in candidates]
            for name in ("value", "slack"):
                each = np.concatenate([getattr(scores, name) for scores in alone])
                require(
                    np.allclose(each, getattr(together, name), rtol=1e-12, equal_nan=True),
                    f"On {problem!r} a candidate's {name} depends on the others in its batch; let "
                    "the function of runs.apply work entry by entry.",
                )

    def test_survives_a_result_file(self) -> None:
        """JSON holds its settings."""
        problem = self._problems()[0]
        with as_failure(problem):
            result = simulate(problem, problem.space.start, threads=1)
        try:
            json.dumps(result.to_dict())
        except TypeError as error:
            raise AssertionError(
                f"A result cannot hold it ({error}); use plain settings."
            ) from None

    def test_keeps_no_state(self) -> None:
        """Recording it changes nothing, and gives the same scores each time."""
        before = snapshot(self.objective)
        for first, second in zip(self._problems(), self._problems(), strict=True):
            require(
                _scores(first) == _scores(second),
                f"On {first!r} two recordings differ; an objective may not draw random numbers.",
            )
        require(
            snapshot(self.objective) == before, "Recording changed the objective; keep it as is."
        )

    def test_reaches_a_worker(self) -> None:
        """It can be pickled, and its copy gives the same scores."""
        sent = pickled_copy(self.objective)
        for problem in self._problems():
            with as_failure(problem):
                there = problem.with_objective(sent)
            require(_scores(there) == _scores(problem), "A pickled copy gives other scores.")

    def _problems(self) -> list[Problem]:
        problems = []
        for model in self.models():
            with as_failure(model):
                problems.append(Problem(model, BaseStock(), self.objective, scenarios=_SCENARIOS))
        return problems


def check_objective(objective: Objective, models: Sequence[Model] = ()) -> None:
    """Run all the tests of `ObjectiveContract` on `objective`, with no test runner.

    Any `models` of your own replace the usual ones.

    Raises:
        AssertionError: Some tests fail. The message lists each.
    """
    contract = ObjectiveContract()
    contract.objective = objective
    if models:
        contract.models = lambda: models  # type: ignore[method-assign]
    run_all(contract)


def _scores(problem: Problem) -> object:
    with as_failure(problem):
        scores = problem.evaluate(spread_of(problem), threads=1)
    return snapshot([scores.value, scores.slack])
