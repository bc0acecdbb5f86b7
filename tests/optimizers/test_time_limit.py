"""A time limit is kept, or a warning says at once why not. The work's length is faked."""

import threading
import time
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest

import optinv as oi
from optinv.engine import compiled
from optinv.engine.threads import wait_for_leftovers
from optinv.exact import optimizer as exact
from optinv.exact.bounds import passes
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.search import judge
from optinv.optimizers import run
from optinv.optimizers.evaluator import SearchOver

pytestmark = pytest.mark.filterwarnings("error::optinv.errors.TimeLimitWarning")


def problem(nodes=3):
    model = replace(oi.random_mesh(nodes, 2, 2, horizon=20), holdout_scenarios=16)
    return oi.Problem(model, scenarios=8)


def test_a_long_compilation_is_told_before_it_begins(monkeypatch):
    monkeypatch.setattr(compiled, "_SECONDS", 10.0)
    large = problem()
    with pytest.raises(oi.TimeLimitWarning, match="limit of 100 s may be overrun"):
        oi.optimize(large, time_limit=100)
    assert large.aim.search.compiled.seconds_to_compile() > 0
    large.evaluate(large.space.start)
    assert oi.optimize(large, time_limit=100, max_evaluations=20).evaluations == 20


def test_a_slower_machine_than_was_guessed_is_told_before_the_search(monkeypatch):
    monkeypatch.setattr(run, "seconds_to_simulate", lambda *_: 200.0)
    with pytest.warns(oi.TimeLimitWarning, match="can take 20. s"):
        result = oi.optimize(problem(), time_limit=100)
    assert (result.stop_reason, result.evaluations) == ("time_limit", 1)


def test_time_that_was_spent_before_counts():
    result = oi.optimize(problem(), time_limit=1000, seconds_spent=1000)
    assert (result.evaluations, result.settings["time_limit"]) == (1, 1000)
    with pytest.raises(oi.InputError, match="seconds_spent"):
        oi.optimize(problem(), seconds_spent=-1)


def test_a_gradient_is_not_compiled_without_the_time_for_it(monkeypatch):
    monkeypatch.setattr(compiled, "_GRADIENT_FACTOR", 1e6)
    large = problem(40)
    result = oi.optimize(large, oi.Gradient(), time_limit=1000)
    assert result.stop_reason == "time_limit"
    assert any("No time was left to compile the gradient" in note for note in result.notes)
    stages = oi.optimize(large, time_limit=1000, max_evaluations=100).details["stages"]
    assert "gradient" not in [stage["method"] for stage in stages]


@pytest.mark.parametrize(("seconds_to_simplify", "descends"), [(1e-4, True), (1e4, False)])
def test_the_gradient_is_judged_by_this_machines_own_speed(
    monkeypatch, seconds_to_simplify, descends
):
    clock = count(step=seconds_to_simplify)
    monkeypatch.setattr(compiled, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(compiled, "_GRADIENT_FACTOR", 1e4)
    stages = oi.optimize(problem(40), time_limit=1000, max_evaluations=100).details["stages"]
    assert ("gradient" in [stage["method"] for stage in stages]) == descends


def test_the_first_proof_after_installing_is_told_of_its_wait(monkeypatch):
    monkeypatch.setattr(exact, "is_yet_to_be_cached", lambda _: True)
    monkeypatch.setattr(exact, "_FIRST_SECONDS", 2000)
    with pytest.raises(oi.TimeLimitWarning, match="first use"):
        oi.optimize(problem(), oi.MILP(), time_limit=1000)


@pytest.mark.filterwarnings("ignore::optinv.errors.OptinvWarning")
@pytest.mark.parametrize("as_study", [False, True])
def test_a_proof_that_ran_out_of_time_takes_none_from_the_next_run(monkeypatch, tmp_path, as_study):
    events = []

    def compile_slowly(*_):
        time.sleep(0.5)
        events.append("compiled")

    def give_up(*_):
        raise SearchOver("time_limit")

    monkeypatch.setattr(judge, "_ready", compile_slowly)
    monkeypatch.setattr(judge.Judge, "bounds", give_up)
    monkeypatch.setattr(oi.GA, "search", lambda *_: events.append("next"))
    small, rivals = problem(), [oi.MILP(warm_start=False), oi.GA()]
    if as_study:
        oi.Study(small.model, optimizers=rivals, max_evaluations=9).run(tmp_path, workers=1)
    else:
        oi.compare(small, rivals, max_evaluations=9)
    assert events == ["compiled", "next"]


@pytest.mark.parametrize("optimizer", [oi.Gradient(), oi.Auto()])
def test_a_comparison_compiles_the_gradient_off_the_clock(monkeypatch, optimizer):
    monkeypatch.setattr(compiled, "_GRADIENT_FACTOR", 1e9)
    limits = {"time_limit": 1000, "max_evaluations": 100}
    [compared] = oi.run_comparison(problem(40), optimizer, **limits).results
    assert compared.value == oi.optimize(problem(40), optimizer, max_evaluations=100).value
    assert compared.value != oi.optimize(problem(40), optimizer, **limits).value


def test_the_gradient_is_compiled_ahead_only_once(monkeypatch):
    small = problem()
    oi.Gradient().compile_ahead(small)
    monkeypatch.setattr(oi.Problem, "value_and_gradient", lambda *_, **__: pytest.fail("again"))
    oi.Gradient().compile_ahead(small)
    assert small.aim.search.compiled.seconds_to_compile(gradient=True) == 0


def test_a_comparison_compiles_each_problems_bounds_once_before_any_run(monkeypatch):
    events = []
    monkeypatch.setattr(BoxBounds, "compile", lambda _: events.append("compiled"))
    monkeypatch.setattr(oi.MILP, "search", lambda *_: events.append("searched"))
    policies = [oi.BaseStock(), oi.NetworkedBaseStock()]
    oi.compare(problem(), oi.MILP(), policies=policies, seeds=2, time_limit=1000)
    assert events == 2 * ["compiled"] + 4 * ["searched"]


class Compiling(oi.Optimizer):
    is_compiled = False

    def compile_ahead(self, problem):
        self.is_compiled = True

    def search(self, evaluator, rng):
        return "ready" if self.is_compiled else "late"


@pytest.mark.parametrize("as_study", [False, True])
@pytest.mark.parametrize(
    ("limits", "reason"),
    [({"time_limit": 1000}, "ready"), ({}, "ready"), ({"max_evaluations": 1000}, "late")],
)
def test_timed_runs_let_an_own_optimiser_compile_ahead(tmp_path, as_study, limits, reason):
    if as_study:
        study = oi.Study(problem().model, optimizers=Compiling(), **limits)
        table = study.run(tmp_path, workers=1)
    else:
        table = oi.compare(problem(), Compiling(), **limits)
    assert list(table["stop_reason"]) == [reason]


@pytest.mark.parametrize("method", ["check", "compile_ahead"])
def test_an_error_before_the_search_has_its_place(method):
    broken = type("Broken", (Compiling,), {method: lambda *_: {}["kernel"]})
    with pytest.raises(oi.InputError, match=r"test_time_limit.py, line \d+: KeyError"):
        oi.compare(problem(), broken(), time_limit=1000)


class Short(Compiling):
    def check(self): ...

    def compile_ahead(self): ...

    def search(self, evaluator): ...


@pytest.mark.parametrize("method", ["check", "compile_ahead", "search"])
def test_a_method_that_lacks_an_argument_is_told_its_right_form(method):
    broken = type("Broken", (Compiling,), {method: getattr(Short, method)})
    with pytest.raises(oi.InputError, match=rf"line \d+: .* define it as {method}\(self, \w+"):
        oi.compare(problem(), broken(), time_limit=1000)


@pytest.mark.parametrize("name", ["compileahead", "chek", "default_timelimit"])
def test_a_misspelt_member_of_an_optimiser_is_pointed_out(name):
    with pytest.warns(oi.InputWarning, match=f"Typo has {name}, which no search reads"):
        oi.optimize(problem(), type("Typo", (oi.GA,), {name: 1})(), max_evaluations=9)


def test_a_proof_that_has_ended_stops_compiling_its_model(monkeypatch):
    def give_up(self, _):
        self.close()
        has_ended.set()
        raise SearchOver("time_limit")

    has_ended, kernels = threading.Event(), []
    monkeypatch.setattr(passes, "Kernel", lambda *_, **__: kernels.append(has_ended.wait()))
    monkeypatch.setattr(judge.Judge, "bounds", give_up)
    monkeypatch.setattr(judge, "is_yet_to_be_cached", lambda _: False)
    oi.optimize(problem(), oi.MILP(warm_start=False), max_evaluations=9)
    wait_for_leftovers()
    assert len(kernels) <= 1
