"""Candidates and their scores as the trials of an Optuna study."""

import warnings
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optinv.arrays import Floats
from optinv.evaluation.problem import Problem
from optinv.evaluation.scores import Scores
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.optuna.cma_sampler import ConstrainedCmaEsSampler

FIGURES = ("cost", "holding_cost", "fill_rate", "value", "violation")

# These heed the constraints, or look at no value at all. Any other must see a miss in the value:
# each percentage point of fill rate that is missing then costs the start's whole objective.
_PENALTY = 100
_NEED_NO_PENALTY = (
    ConstrainedCmaEsSampler,
    optuna.samplers.TPESampler,
    optuna.samplers.NSGAIISampler,
    optuna.samplers.NSGAIIISampler,
    optuna.samplers.GPSampler,
    optuna.samplers.RandomSampler,
    optuna.samplers.QMCSampler,
    optuna.samplers.GridSampler,
    optuna.samplers.BruteForceSampler,
)


def scored_trials(study: optuna.Study) -> list[FrozenTrial]:
    """The finished trials that carry optinv's figures, best first."""
    sign = -1 if study.direction is optuna.study.StudyDirection.MAXIMIZE else 1
    finished = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    known = [(trial.user_attrs.get("figures"), trial) for trial in finished]
    ranked = sorted((f["violation"], sign * f["value"], t.number, t) for f, t in known if f)
    return [row[-1] for row in ranked]


def candidates_of(problem: Problem, trials: list[Any]) -> Floats:
    found = [trial.params for trial in trials]
    return np.array([[params[label] for label in problem.space.labels] for params in found], float)


class Trials:
    """Asks for trials, has them simulated, and tells the study. None is left running."""

    def __init__(self, study: optuna.Study, evaluator: Evaluator) -> None:
        self._study, self._evaluator, self._problem = study, evaluator, evaluator.problem
        space = evaluator.space
        self._distributions: dict[str, BaseDistribution] = {
            label: IntDistribution(int(low), int(high)) if whole else FloatDistribution(low, high)
            for label, low, high, whole in zip(
                space.labels,
                space.lower.tolist(),
                space.upper.tolist(),
                space.is_whole,
                strict=True,
            )
        }
        self._constraints = self._problem.conditions
        self._penalty = 0.0
        if not isinstance(study.sampler, _NEED_NO_PENALTY):
            usual = float(self._problem.evaluate(space.start, threads=1).value[0])
            self._penalty = _PENALTY * max(1.0, abs(usual))
        self._open: list[optuna.Trial] = []
        self._seconds_to_sample = 0.0
        self.stopped = bool((space.lower == space.upper).all())
        # Samplers call this when they are through, and Optuna allows it in its own loop only.
        study.stop = lambda: setattr(self, "stopped", True)  # type: ignore[method-assign]

    @property
    def has_time(self) -> bool:
        """Whether another trial fits. A sampler cannot be stopped in the middle of one."""
        return self._evaluator.seconds_left >= 2 * self._seconds_to_sample

    def begin(self) -> None:
        """Let the study know the start, and the evaluator the best trial of earlier runs."""
        earlier = scored_trials(self._study)
        self._add_best()
        if earlier:
            self._evaluator.evaluate(candidates_of(self._problem, earlier[:1]))

    def run_batch(self, size: int) -> None:
        evaluator = self._evaluator
        for _ in range(size):
            began, trial = evaluator.seconds, self._ask()
            for label, distribution in self._distributions.items():
                evaluator.checkpoint()  # with many parameters, one trial can take seconds
                _suggest(trial, label, distribution)
            self._seconds_to_sample = evaluator.seconds - began
            if not self.has_time:
                break
        rows = evaluator.space.snap(candidates_of(self._problem, self._open))
        scores = evaluator.evaluate(rows)
        for index, trial in enumerate(list(self._open)):
            if np.isfinite(scores.violation[index]):
                value, figures, constraints = self._outcome(scores, index)
                trial.set_user_attr("figures", figures)
                for name, shortfall in constraints.items():
                    trial.set_constraint(name, shortfall)
                with warnings.catch_warnings():  # the penalty has seen to that
                    warnings.filterwarnings("ignore", "Constraints have been set, but")
                    self._study.tell(trial, value)
            else:
                self._study.tell(trial, state=TrialState.FAIL)
            self._open.remove(trial)

    def close(self) -> None:
        """Fail the trials that the end of the budget cut short, and keep the best point."""
        for trial in self._open:
            self._study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
        self._add_best()
        self._evaluator.details["trials"] = len(self._study.get_trials(deepcopy=False))

    def _ask(self) -> optuna.Trial:
        try:
            self._open.append(self._study.ask())
        except KeyboardInterrupt:  # the storage may hold a trial that never reached us
            for trial in self._study.get_trials(deepcopy=False, states=[TrialState.RUNNING])[-1:]:
                if not trial.params:
                    self._study.tell(trial.number, state=TrialState.FAIL)
            raise
        return self._open[-1]

    def _add_best(self) -> None:
        """Add the evaluator's best point, unless the study has one as good."""
        best, scores = self._evaluator.best, self._evaluator.best_scores
        if not np.isfinite(scores.violation[0]):
            return
        value, figures, constraints = self._outcome(scores, 0)
        if earlier := scored_trials(self._study):
            known, sign = earlier[0].user_attrs["figures"], self._sign
            if (known["violation"], sign * known["value"]) <= (scores.violation[0], scores.loss[0]):
                return
        params = {
            label: distribution.to_external_repr(number)
            for (label, distribution), number in zip(
                self._distributions.items(), best.tolist(), strict=True
            )
        }
        trial = optuna.trial.create_trial(
            params=params,
            distributions=self._distributions,
            value=value,
            user_attrs={"figures": figures},
            constraints=constraints,
        )
        self._study.add_trial(trial)

    @property
    def _sign(self) -> int:
        return -1 if self._problem.objective.maximize else 1

    def _outcome(
        self, scores: Scores, row: int
    ) -> tuple[float, dict[str, float], dict[str, float]]:
        """The value to tell, the true figures, and the constraints, which hold at 0 or less."""
        figures = {name: float(getattr(scores, name)[row]) for name in FIGURES}
        shortfalls = (-FILL_RATE_TOLERANCE - scores.slack[row]).tolist()
        value = figures["value"] + self._sign * self._penalty * figures["violation"]
        return value, figures, dict(zip(self._constraints, shortfalls, strict=True))


def _suggest(trial: optuna.Trial, label: str, distribution: Any) -> None:
    suggest = (
        trial.suggest_int if isinstance(distribution, IntDistribution) else trial.suggest_float
    )
    suggest(label, distribution.low, distribution.high)
