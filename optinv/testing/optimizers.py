"""The contract that every optimiser keeps."""

import contextlib
import copy
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.errors import UnsupportedProblemError
from optinv.evaluation.problem import Problem
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import compile_ahead, optimize, require_support
from optinv.results.result import Result
from optinv.testing.checks import (
    as_failure,
    global_random_state,
    pickled_copy,
    require,
    run_all,
    snapshot,
)
from optinv.testing.samples import sample_problems

# Simulations that a run may make beside its budget, to score the answer and to scale its figures.
_UNCOUNTED = 5
_MOST_ENUMERATED = 200_000


class OptimizerContract:
    """The tests that every optimiser must pass.

    Subclass this as `TestSomething` for pytest to collect, and set `optimizer`. Without a test
    runner, call `check_optimizer`.

    Attributes:
        optimizer: The optimiser to test.
        evaluations: The budget of a run.
        seconds_late: By how much a run may pass its time limit. It is generous, so that a busy
            machine fails nothing.
    """

    optimizer: Optimizer
    evaluations = 120
    seconds_late = 20.0

    def problems(self) -> Sequence[Problem]:
        """The problems to test on: five tiny ones, unless you override this.

        Those that the optimiser's `check` refuses are left out.
        """
        return sample_problems()

    def test_stays_in_range(self) -> None:
        """It tries no candidate outside the range, from the usual start or from the lower end."""
        for problem in self._accepted():
            self._run(problem, start=problem.space.lower)
            self._run(problem)

    def test_improves_on_the_start(self) -> None:
        """It beats the start on at least one problem."""
        runs = [self._run(problem)[0] for problem in self._accepted()]
        require(
            any(run.history[-1].value != run.history[0].value for run in runs),
            f"In {self.evaluations} evaluations it never beat the start, on any problem.",
        )

    def test_keeps_to_the_budget(self) -> None:
        """It simulates nothing behind the evaluator's back."""
        for problem, budget in itertools.product(self._accepted(), (1, 7, self.evaluations)):
            simulated = len(self._run(problem, max_evaluations=budget)[1])
            require(
                simulated <= budget + _UNCOUNTED,
                f"On {problem!r} it simulated {simulated} candidates on a budget of {budget}; "
                "call evaluator.evaluate, not problem.evaluate.",
            )

    def test_keeps_to_the_clock(self) -> None:
        """It ends no more than `seconds_late` after its time limit."""
        problem = self._accepted()[0]
        self._run(problem)  # so that nothing is compiled on the clock
        seconds = self._run(problem, max_evaluations=None, time_limit=0.2)[0].seconds
        require(
            seconds <= 0.2 + self.seconds_late,
            f"Given 0.2 s it took {seconds:.1f} s; call evaluator.checkpoint() in long work.",
        )

    def test_repeats_with_a_seed(self) -> None:
        """One seed gives one search, and two threads give the answer of one."""
        for problem in self._accepted():
            (first, tried), (_, tried_again) = (self._run(problem, seed=3) for _ in range(2))
            require(
                np.array_equal(tried, tried_again),
                f"On {problem!r} one seed gave two searches; draw on the given rng alone.",
            )
            require(
                self._run(problem, seed=3, threads=2)[0].params == first.params,
                f"On {problem!r} the answer on two threads is not the answer on one.",
            )

    def test_leaves_its_input_alone(self) -> None:
        """A search changes neither the optimiser, the problem nor the global random state."""
        for problem in self._accepted():
            before = self._inputs(problem)
            with as_failure(problem):
                optimize(problem, self.optimizer, max_evaluations=self.evaluations, threads=1)
            for name, after in self._inputs(problem).items():
                require(after == before[name], f"On {problem!r} a search changed {name}.")

    def test_claims_only_what_is_true(self) -> None:
        """Its bounds and proofs of infeasibility hold against all candidates, or a large sample."""
        for problem in self._accepted():
            result = self._run(problem)[0]
            require(
                "disproved" not in result.details,
                f"On {problem!r} it proved {result.details.get('disproved')}, but a feasible "
                f"candidate has {result.value:g}.",
            )
            if result.bound is None and result.status != "infeasible":
                continue
            scores = problem.evaluate(_many_candidates(problem), threads=1)
            if not scores.feasible.any():
                continue
            best = float(scores.value[scores.ranking()[0]])
            claim = "that nothing is feasible" if result.bound is None else f"{result.bound:g}"
            sign = -1 if problem.objective.maximize else 1
            require(
                result.bound is not None and sign * (result.bound - best) <= 1e-6 * abs(best),
                f"On {problem!r} it proved {claim}, but a feasible candidate has {best:g}.",
            )

    def test_reaches_a_worker(self) -> None:
        """It can be pickled, and its copy finds the same answer."""
        problem = self._accepted()[0]
        sent = self._run(problem, optimizer=pickled_copy(self.optimizer))[0]
        require(sent.params == self._run(problem)[0].params, "A pickled copy searches otherwise.")

    def test_compiles_ahead_to_no_other_effect(self) -> None:
        """It finds the same answer after `compile_ahead` as without."""
        problem, prepared = self._accepted()[0], copy.copy(self.optimizer)
        usual = self._run(problem)[0].params
        with as_failure(problem):
            compile_ahead(problem, prepared)
        found = self._run(problem, optimizer=prepared)[0].params
        require(found == usual, "After compile_ahead it searches otherwise.")

    def _accepted(self) -> list[Problem]:
        accepted = []
        for problem in self.problems():
            with as_failure(problem), contextlib.suppress(UnsupportedProblemError):
                require_support(problem, self.optimizer)
                accepted.append(problem)
        require(accepted, "It refuses every problem; override problems() with some that it takes.")
        return accepted

    def _run(self, problem: Problem, **options: Any) -> tuple[Result, Floats]:
        """A result, and every candidate that was simulated for it."""
        watched, simulated = copy.copy(problem), []

        def evaluate(candidates: Any, **how: Any) -> Any:
            simulated.append(problem.checked(candidates).copy())
            return problem.evaluate(candidates, **how)

        watched.evaluate = evaluate  # type: ignore[method-assign]
        usual: dict[str, Any] = {"max_evaluations": self.evaluations, "threads": 1}
        options = {"optimizer": self.optimizer, **usual, **options}
        with as_failure(problem):
            return optimize(watched, **options), np.concatenate(simulated)

    def _inputs(self, problem: Problem) -> dict[str, Any]:
        parts = problem.space, problem.scenarios, problem.objective, problem.targets, problem.policy
        return {
            "the optimiser itself": snapshot(self.optimizer),
            "the problem": snapshot(parts),
            "the global random state": global_random_state(),
        }


def check_optimizer(optimizer: Optimizer) -> None:
    """Run all the tests of `OptimizerContract` on `optimizer`, with no test runner.

    Raises:
        AssertionError: Some tests fail. The message lists each.
    """
    contract = OptimizerContract()
    contract.optimizer = optimizer
    run_all(contract)


def _many_candidates(problem: Problem) -> Floats:
    """All that there are, or else a large sample."""
    space = problem.space
    if not space.is_whole.all() or math.prod(space.upper - space.lower + 1) > _MOST_ENUMERATED:
        return space.sample(np.random.default_rng(0), _MOST_ENUMERATED)
    axes = (np.arange(low, high + 1) for low, high in zip(space.lower, space.upper, strict=True))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(space))
