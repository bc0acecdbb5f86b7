"""The contract that every policy keeps."""

import json
from collections.abc import Sequence

import numpy as np

from optinv.errors import listing
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.policies.contract import Policy
from optinv.program.instructions import Op
from optinv.testing.checks import as_failure, pickled_copy, require, run_all, snapshot
from optinv.testing.samples import sample_models, spread_of

# Stock of this many times all the demand of a run means that the rule has run away.
_RUNAWAY = 1e6


class PolicyContract:
    """The tests that every policy must pass.

    Subclass this as `TestSomething` for pytest to collect, and set `policy`. Without a test runner,
    call `check_policy`.

    Attributes:
        policy: The policy to test.
    """

    policy: Policy

    def models(self) -> Sequence[Model]:
        """The models to test on: four small ones, unless you override this.

        One has a cycle, and one has every operation, such as backorders and review periods.
        """
        return sample_models()

    def test_can_be_recorded(self) -> None:
        """Its parameters and its rule make a `Problem` with every model."""
        require(self._problems(), "models() is empty; return at least one.")

    def test_every_point_in_range_is_valid(self) -> None:
        """The stock does not run away at a spread of points and corners of the range."""
        for problem in self._problems():
            candidates = spread_of(problem)
            costs = problem.evaluate(candidates, threads=1).holding_cost
            rate = problem.model.node_values("holding_cost").max() * problem.scenarios.periods
            is_sane = costs <= _RUNAWAY * rate * (1 + problem.search_demand)
            require(
                is_sane.all(),
                f"On {problem!r} the stock runs away at {candidates[is_sane.argmin()]}; cap the "
                "orders with oi.minimum, or narrow the range.",
            )

    def test_uses_every_parameter(self) -> None:
        """Something depends on each parameter, in at least one model."""
        used: set[str] = set()
        declared: set[str] = set()
        for problem in self._problems():
            read = [step.column for step in problem.program.instructions if step.op is Op.PARAMETER]
            declared.update(problem.space.columns)
            used.update(k for k, at in problem.space.columns.items() if np.isin(at, read).any())
        unused = sorted(declared - used)
        require(not unused, f"Nothing depends on {listing(unused)}; searching it is wasted work.")

    def test_parameters_survive_a_result_file(self) -> None:
        """Its parameters and derived values are finite, and come back from JSON unchanged."""
        for problem in self._problems():
            for candidate in spread_of(problem)[:8]:
                with as_failure(problem), np.errstate(all="ignore"):
                    params = problem.to_params(candidate)
                    text = json.dumps(params)
                    read = problem.to_candidate(json.loads(text))
                require(
                    "Infinity" not in text and np.array_equal(read, candidate),
                    f"On {problem!r} a result file cannot hold {params}; keep the values finite.",
                )

    def test_records_the_same_rule_each_time(self) -> None:
        """Two recordings of the rule are the same, so it draws no random numbers."""
        for first, second in zip(self._problems(), self._problems(), strict=True):
            require(
                _rule(first) == _rule(second),
                f"On {first!r} two recordings differ; a policy may not draw random numbers.",
            )

    def test_keeps_no_state(self) -> None:
        """Recording the rule does not change the policy object."""
        before = snapshot(self.policy)
        self._problems()
        require(
            snapshot(self.policy) == before,
            "Recording changed the policy; keep state with state.recall and state.remember.",
        )

    def test_reaches_a_worker(self) -> None:
        """It can be pickled, and its copy records the same rule."""
        sent = pickled_copy(self.policy)
        for problem in self._problems():
            with as_failure(problem):
                there = problem.with_policy(sent)
            require(_rule(there) == _rule(problem), "A pickled copy records another rule.")

    def _problems(self) -> list[Problem]:
        problems = []
        for model in self.models():
            with as_failure(model):
                problems.append(Problem(model, self.policy))
        return problems


def check_policy(policy: Policy, models: Sequence[Model] = ()) -> None:
    """Run all the tests of `PolicyContract` on `policy`, with no test runner.

    Any `models` of your own replace the usual ones.

    Raises:
        AssertionError: Some tests fail. The message lists each.
    """
    contract = PolicyContract()
    contract.policy = policy
    if models:
        contract.models = lambda: models  # type: ignore[method-assign]
    run_all(contract)


def _rule(problem: Problem) -> object:
    return problem.program.instructions, problem.program.delays, snapshot(problem.space)
