import logging
import pickle
from dataclasses import dataclass, replace

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import optinv as oi

MODEL = oi.Model(
    sources=["plant"],
    nodes=[oi.Node("hub", holding_cost=0.5), oi.Node("shop", demand=oi.Poisson(20))],
    links=[oi.Link("plant", "hub", lead_time=2), oi.Link("hub", "shop", lead_time=1)],
    horizon=20,
    search_scenarios=2,
    holdout_scenarios=8,
)


@pytest.fixture(scope="module")
def problem():
    return oi.Problem(MODEL, oi.BaseStock(), oi.Service(0.95))


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'study.db'}"


def best_value(problem):
    axes = map(np.arange, problem.space.lower, problem.space.upper + 1)
    scores = problem.evaluate(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(problem.space)))
    return scores.value[scores.ranking()[0]]


def run(problem, evaluations, **settings):
    storage = settings.setdefault("storage", optuna.storages.InMemoryStorage())
    result = oi.optimize(problem, oi.Optuna(**settings), max_evaluations=evaluations)
    return result, optuna.load_study(study_name=settings.get("study_name"), storage=storage)


@pytest.mark.parametrize("objective", [oi.Service(0.95), oi.Fitness()])
def test_the_default_nears_the_optimum_and_trials_keep_their_true_figures(problem, objective):
    problem = problem.with_objective(objective)
    result, study = run(problem, 300)
    assert result.value == pytest.approx(best_value(problem), rel=0.01)
    assert study.best_value == result.value
    scores = problem.evaluate([list(trial.params.values()) for trial in study.trials])
    assert [trial.value for trial in study.trials] == scores.value.tolist()
    holds = [all(miss <= 0 for miss in t.constraints.values()) for t in study.trials]
    assert holds == scores.feasible.tolist()


def test_each_target_is_a_constraint_of_its_own():
    model = replace(MODEL, nodes=[MODEL.nodes[0], replace(MODEL.nodes[1], min_fill_rate=0.99)])
    _, study = run(oi.Problem(model, objective=oi.Service(0.9)), 5)
    for trial in study.trials:
        fill_rate = trial.user_attrs["figures"]["fill_rate"]
        misses = {"fill_rate": 0.9 - fill_rate, "fill_rate[shop]": 0.99 - fill_rate}
        assert trial.constraints == pytest.approx(misses, abs=1e-8)


@pytest.mark.filterwarnings("error::UserWarning", "ignore::optinv.errors.RangeWarning")
@pytest.mark.parametrize("sampler", ["tpe", "nsga2", "qmc", "random"])
def test_samplers_by_name_repeat_with_the_seed(problem, sampler):
    (first, study), (_, again) = (run(problem, 25, sampler=sampler) for _ in range(2))
    assert [trial.params for trial in study.trials] == [trial.params for trial in again.trials]
    assert (len(study.trials), study.best_value) == (25, first.value)
    assert first.feasible


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_sampler_that_ignores_constraints_is_kept_feasible_and_left_alone(problem):
    sampler = optuna.samplers.CmaEsSampler(seed=1, popsize=8)
    before = pickle.dumps(sampler)
    result, study = run(problem, 200, sampler=sampler)
    assert result.value == study.best_value == pytest.approx(best_value(problem), rel=0.03)
    assert pickle.dumps(sampler) == before


def test_a_sampler_that_is_through_ends_the_search(problem):
    grid = optuna.samplers.GridSampler({"level[hub]": [40, 60], "level[shop]": [40, 50]}, seed=0)
    result, study = run(problem, 100, sampler=grid, batch=1)
    assert result.stop_reason == "finished"
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 1 + 4


def test_the_default_restarts_and_then_stops_by_itself():
    model = replace(MODEL, nodes=MODEL.nodes[1:], links=[oi.Link("plant", "shop", lead_time=1)])
    result, study = run(oi.Problem(model), 5000)
    assert result.stop_reason == "finished"
    late = [trial.params["level[shop]"] for trial in study.trials[-120:]]
    assert max(late) - min(late) > 15  # a converged attempt would stay put


def test_a_stored_study_resumes_with_its_best_and_draws_anew(problem, url):
    first, _ = run(problem, 9, storage=url, sampler="random")
    assert run(problem, 2, storage=url)[0].params == first.params
    second, study = run(problem, 9, storage=url, sampler="random")
    assert second.details["earlier_trials"] == 9
    assert second.value == study.best_value <= first.value
    assert len({tuple(trial.params.values()) for trial in study.trials}) == len(study.trials) == 16


def test_the_default_sampler_resumes_where_it_was(problem):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(2):
        _, study = run(problem, 60, storage=storage)
    assert study.trials[-1].system_attrs["cma:generation"] >= 6


@dataclass(frozen=True)
class Edited(oi.BaseStock):
    def order(self, state, params):
        return 0.9 * (params["level"] - state.position)


def test_resuming_on_another_problem_is_refused(problem, url):
    run(problem, 3, storage=url)
    costly = replace(MODEL, nodes=[oi.Node("hub", holding_cost=0.6), MODEL.nodes[1]])
    others = {
        "model": oi.Problem(costly, problem.policy, problem.objective),
        "objective": problem.with_objective(oi.Fitness()),
        "policy and ranges": problem.with_policy(oi.NetworkedBaseStock()),
        "scenarios": oi.Problem(MODEL, problem.policy, problem.objective, seed=1),
        "policy's rule": problem.with_policy(Edited()),
    }
    for part, other in others.items():
        with pytest.raises(oi.InputError, match=f"differs in the {part}"):
            run(other, 3, storage=url)
    assert len(run(others["model"], 2, storage=url, study_name="costly")[1].trials) == 2
    assert len(optuna.load_study(study_name="optinv", storage=url).trials) == 3


def test_a_study_of_someone_elses_is_refused(problem):
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="optinv").optimize(lambda trial: 1, n_trials=1)
    with pytest.raises(oi.InputError, match="was not made by optinv"):
        run(problem, 3, storage=storage)


def test_an_unusable_storage_is_explained_and_left_alone(problem, tmp_path):
    (text := tmp_path / "notes.db").write_text("not a database, but worth keeping" * 9)
    for url in (f"sqlite:///{tmp_path}/absent/study.db", f"sqlite:///{text}", "nosuch://me:pw@/x"):
        with pytest.raises(oi.InputError, match="cannot be used") as raised:
            run(problem, 3, storage=url)
        assert ":pw" not in str(raised.value)
    assert text.read_text().startswith("not a database")


def test_bad_settings_are_told_at_once():
    with pytest.raises(oi.InputError, match=r'(?s)"tpe".*batch is 0.*sqlite:///study\.db'):
        oi.Optuna(sampler="TPESampler", batch=0, storage="study.db")


def test_an_interrupted_batch_leaves_no_trial_running(problem):
    class Interrupted(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            if trial.number == 12:
                raise KeyboardInterrupt

    result, study = run(problem, 100, sampler=Interrupted(seed=0))
    assert (result.stop_reason, result.value) == ("interrupted", study.best_value)
    assert not study.get_trials(states=[TrialState.RUNNING])


def test_a_slow_sampler_is_not_started_on_a_trial_that_will_not_fit(problem, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(oi.Evaluator, "seconds", property(lambda self: clock[0]))

    class Slow(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            clock[0] += 30

    result = oi.optimize(problem, oi.Optuna(sampler=Slow(seed=0)), time_limit=100)
    assert (result.stop_reason, result.seconds, result.evaluations) == ("time_limit", 60, 3)


def test_it_is_quiet_and_leaves_the_callers_logging(problem):
    logger, records = logging.getLogger("optuna"), []
    handler, level = logging.Handler(), logger.level
    handler.emit = records.append
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        oi.optimize(problem, oi.Optuna(), max_evaluations=40)
        assert (records, logger.level) == ([], logging.INFO)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
