"""Optuna's CMA-ES sampler, taught to heed constraints and to restart."""

import copy
import math
from collections.abc import Sequence

import optuna
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

_ATTEMPT = "optinv_attempt_began"

# Above this, a full covariance matrix costs more than it gains in the trials that Optuna can run.
_MOST_FOR_FULL_COVARIANCE = 40
_IDLE_ATTEMPTS = 4


class ConstrainedCmaEsSampler(optuna.samplers.CmaEsSampler):
    """Ranks a generation by how far it misses the constraints, and only then by value.

    An attempt that has stopped gaining gives way to a fresh one, and after a few that bring
    nothing new the study is stopped. Optuna offers neither, so two of its hooks are overridden.
    """

    def __init__(self, study: optuna.Study, *, parameters: int, batch: int, seed: int) -> None:
        # Whole batches to a generation: trials beyond it would go to waste.
        size = math.ceil((8 + 3 * math.log(parameters)) / batch) * batch
        super().__init__(
            seed=seed,
            popsize=size,
            n_startup_trials=0,
            warn_independent_sampling=False,
            use_separable_cma=parameters > _MOST_FOR_FULL_COVARIANCE,
        )
        self._sign = -1 if study.direction is StudyDirection.MAXIMIZE else 1
        self._patience = size * (10 + 2 * parameters)
        self._began: int = study.user_attrs.get(_ATTEMPT, 0)
        self._best = self._best_ever = math.inf, math.inf
        self._idle_trials = self._idle_attempts = 0

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        if trial.number < self._began:
            return
        self._idle_trials += 1
        if values and (standing := self._standing(trial, values[0])) < self._best:
            self._best, self._idle_trials = standing, 0
        if self._idle_trials > self._patience:
            self._restart(study)

    def _restart(self, study: optuna.Study) -> None:
        self._idle_attempts = 0 if self._best < self._best_ever else self._idle_attempts + 1
        self._best_ever = min(self._best, self._best_ever)
        self._best, self._idle_trials = (math.inf, math.inf), 0
        self._began = len(study.get_trials(deepcopy=False))
        study.set_user_attr(_ATTEMPT, self._began)
        if self._idle_attempts >= _IDLE_ATTEMPTS:
            study.stop()

    def _standing(self, trial: FrozenTrial, value: float) -> tuple[float, float]:
        return sum(max(0.0, miss) for miss in trial.constraints.values()), self._sign * value

    def _get_trials(self, study: optuna.Study) -> list[FrozenTrial]:
        return [trial for trial in super()._get_trials(study) if trial.number >= self._began]

    def _get_solution_trials(self, trials: list[FrozenTrial], generation: int) -> list[FrozenTrial]:
        """Copies whose values are their ranks. The stored trials keep the true objective."""
        found = super()._get_solution_trials(trials, generation)
        if len(found) < (self._popsize or 0):
            return found
        ranked = sorted(map(copy.copy, found), key=lambda t: self._standing(t, t.values[0]))
        for rank, trial in enumerate(ranked):
            trial.value = self._sign * rank
        return ranked
