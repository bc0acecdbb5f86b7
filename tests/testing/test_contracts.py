"""Every built-in optimiser passes, and every test of the contracts can fail."""

import random
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import optinv as oi
from optinv.plugins import OPTIMIZERS
from optinv.testing import OptimizerContract, PolicyContract, check_optimizer, check_policy


@pytest.mark.parametrize("name", [name for name in OPTIMIZERS if name != "optuna"])
def test_built_in_optimisers_keep_the_contract(name):
    check_optimizer(oi.load_optimizer(name))


class TestOptuna(OptimizerContract):
    optimizer = oi.Optuna()
    evaluations = 25  # a trial takes milliseconds


def test_the_contracts_import_without_a_test_runner():
    code = "import sys; sys.modules['pytest'] = None; import optinv.testing"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def draw(evaluator, rng):
    evaluator.evaluate(evaluator.space.sample(rng, 30))


def searcher(search=draw, **members):
    return type("Faulty", (oi.Optimizer,), {"search": staticmethod(search), **members})()


def with_state(plugin, **state):
    vars(plugin).update(state)
    return plugin


def counting():
    optimizer = with_state(searcher(lambda evaluator, rng: optimizer.runs.append(1)), runs=[])
    return optimizer


def refuse(self, problem):
    raise oi.UnsupportedProblemError("No.")


def stop_searching(self, problem):
    self.search = lambda evaluator, rng: None


def by_threads(evaluator, rng):
    draw(evaluator, np.random.default_rng(evaluator.threads))


FAULTY_OPTIMIZERS = [
    ("stays_in_range", searcher(lambda e, rng: e.evaluate(e.start + 1)), "outside its range"),
    ("stays_in_range", searcher(lambda e, rng: e.evaluate(e.start - 1)), "-1"),
    ("stays_in_range", searcher(check=refuse), "refuses every problem"),
    ("improves_on_the_start", searcher(lambda e, rng: None), "never beat the start"),
    (
        "keeps_to_the_budget",
        searcher(lambda e, rng: e.problem.evaluate(e.space.sample(rng, 30)) and None),
        "not problem.evaluate",
    ),
    ("keeps_to_the_clock", searcher(lambda e, rng: time.sleep(0.3)), "checkpoint"),
    ("repeats_with_a_seed", searcher(lambda e, rng: draw(e, np.random.default_rng())), "one seed"),
    ("repeats_with_a_seed", searcher(by_threads), "two threads"),
    ("leaves_its_input_alone", counting(), "the optimiser itself"),
    ("leaves_its_input_alone", searcher(lambda e, rng: e.space.single.add("x")), "the problem"),
    ("leaves_its_input_alone", searcher(lambda e, rng: random.seed()), "global random state"),
    (
        "claims_only_what_is_true",
        searcher(lambda e, rng: e.report_bound(e.best_scores.value[0])),
        "a feasible candidate has",
    ),
    ("reaches_a_worker", with_state(searcher(), lock=threading.Lock()), "cannot be sent"),
    ("reaches_a_worker", searcher(check=lambda self: None), "takes 1 positional"),
    ("compiles_ahead_to_no_other_effect", searcher(compile_ahead=lambda *_: 1 / 0), "by zero"),
    ("compiles_ahead_to_no_other_effect", searcher(compile_ahead=stop_searching), "otherwise"),
]


@pytest.mark.parametrize(("test", "optimizer", "message"), FAULTY_OPTIMIZERS)
def test_a_faulty_optimiser_fails(test, optimizer, message):
    contract = with_state(OptimizerContract(), optimizer=optimizer, seconds_late=0.05)
    with pytest.raises(AssertionError, match=message):
        getattr(contract, f"test_{test}")()


class Sound(oi.Policy):
    def parameters(self, problem):
        return {"level": oi.Integer(0, problem.full_service_levels)}

    def order(self, state, params):
        return params["level"] - state.position


def ruler(**methods):
    return type("Faulty", (Sound,), methods)()


def hoard(self, state, params):
    self.calls = getattr(self, "calls", 0) + 1
    return params["level"]


FAULTY_POLICIES = [
    ("can_be_recorded", ruler(order=lambda _, s, p: max(0, s.position)), "oi.maximum"),
    (
        "every_point_in_range_is_valid",
        ruler(order=lambda _, s, p: p["level"] * s.position),
        "runs away",
    ),
    (
        "uses_every_parameter",
        ruler(parameters=lambda _, p: {"level": oi.Integer(0, 9), "spare": oi.Real(0, 1)}),
        "Nothing depends on spare",
    ),
    (
        "parameters_survive_a_result_file",
        ruler(derive=lambda _, problem, p: {"ratio": 1 / p["level"][0]}),
        "keep the values finite",
    ),
    (
        "records_the_same_rule_each_time",
        ruler(order=lambda _, s, p: p["level"] * np.random.default_rng().random()),
        "two recordings differ",
    ),
    ("keeps_no_state", ruler(order=hoard), "Recording changed the policy"),
    ("reaches_a_worker", with_state(Sound(), lock=threading.Lock()), "cannot be sent"),
]


@pytest.mark.parametrize(("test", "policy", "message"), FAULTY_POLICIES)
def test_a_faulty_policy_fails(test, policy, message):
    with pytest.raises(AssertionError, match=message):
        getattr(with_state(PolicyContract(), policy=policy), f"test_{test}")()


@pytest.mark.parametrize(
    ("contract", "faulty"),
    [(OptimizerContract, FAULTY_OPTIMIZERS), (PolicyContract, FAULTY_POLICIES)],
)
def test_each_test_has_a_plug_in_that_fails_it(contract, faulty):
    tests = {name.removeprefix("test_") for name in vars(contract) if name.startswith("test_")}
    assert tests == {test for test, *_ in faulty}


def test_one_call_reports_every_failure():
    check_policy(Sound())
    with pytest.raises(AssertionError, match=r"(?s)test_keeps_no_state.*test_reaches_a_worker"):
        check_policy(with_state(ruler(order=hoard), lock=threading.Lock()))
