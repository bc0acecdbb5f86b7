"""The optimiser: its settings, its samplers, and the loop of ask and tell."""

import importlib.util
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from optinv.checks.validation import NAME, Validator, validated, whole
from optinv.errors import UnsupportedProblemError, listing, show
from optinv.evaluation.problem import Problem
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.optuna.sampler_copies import copied, picklable

if TYPE_CHECKING:
    import optuna

    from optinv.optimizers.optuna.trials import Trials

_SAMPLERS = {
    "tpe": "TPESampler",
    "nsga2": "NSGAIISampler",
    "gp": "GPSampler",
    "qmc": "QMCSampler",
    "random": "RandomSampler",
}
_SAMPLER = Validator(
    lambda value: (
        value in ("cmaes", *_SAMPLERS)
        if isinstance(value, str)
        else hasattr(value, "sample_relative") and not isinstance(value, type)
    ),
    listing([*map(show, ("cmaes", *_SAMPLERS)), "an Optuna sampler object"], last="or"),
)
_STORAGE = Validator(
    lambda value: "://" in value if isinstance(value, str) else hasattr(value, "create_new_study"),
    'a URL such as "sqlite:///study.db", or an Optuna storage object',
)


@dataclass(frozen=True, kw_only=True)
class Optuna(Optimizer):
    """Any Optuna sampler, "optuna", with each fill-rate target as a constraint of the trials.

    Attributes:
        sampler: "cmaes", "tpe", "nsga2", "gp" (which needs PyTorch), "qmc", "random", or a sampler
            object. A name draws its seed from the run's. An object keeps its own, and is copied for
            each run.
        batch: How many trials are asked for, simulated and told together.
        storage: A database URL such as `sqlite:///study.db`, or an Optuna storage object. A later
            run on the same problem goes on with the study there. None keeps nothing.
        study_name: The name of the study in that storage. Give each problem its own.
    """

    name = "optuna"
    default_time_limit = 30.0

    sampler: Any = validated(_SAMPLER, "cmaes")
    batch: int = validated(whole(1, 10_000), 8)
    storage: Any = validated(_STORAGE, None)
    study_name: str = validated(NAME, "optinv")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sampler": picklable(self.sampler)}

    def __copy__(self) -> Self:
        return replace(self)  # by default it would take the state that is meant for a pickle

    def check(self, problem: Problem) -> None:
        # Comparisons check before they start the clock, so no run pays for these imports.
        for module in ("optinv.optimizers.optuna.storage", "sqlalchemy.exc", "cmaes"):
            importlib.import_module(module)
        is_gp = isinstance(self.sampler, importlib.import_module("optuna").samplers.GPSampler)
        if (is_gp or self.sampler == "gp") and not importlib.util.find_spec("torch"):
            raise UnsupportedProblemError(
                'The sampler "gp" needs PyTorch; install torch, or use the sampler "tpe".'
            )

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        from optinv.optimizers.optuna.storage import opened_study
        from optinv.optimizers.optuna.trials import Trials

        with opened_study(evaluator.problem, self.storage, self.study_name) as study:
            earlier = len(study.get_trials(deepcopy=False))
            # Another seed for each resumption, which would otherwise draw the same trials again.
            seed = int(rng.integers(2**31) + earlier) % 2**31
            study.sampler = self._sampler(study, len(evaluator.space), seed)
            evaluator.details.update(sampler=type(study.sampler).__name__, earlier_trials=earlier)
            trials = Trials(study, evaluator)
            try:
                return self._ask_and_tell(trials, evaluator)
            finally:
                trials.close()

    def _ask_and_tell(self, trials: "Trials", evaluator: Evaluator) -> str:
        trials.begin()
        while not trials.stopped:
            evaluator.checkpoint()
            if not trials.has_time:
                return "time_limit"
            trials.run_batch(int(min(self.batch, evaluator.evaluations_left)))
        return "finished"

    def _sampler(self, study: "optuna.Study", parameters: int, seed: int) -> Any:
        import optuna

        from optinv.optimizers.optuna.cma_sampler import ConstrainedCmaEsSampler

        if not isinstance(self.sampler, str):
            return copied(self.sampler)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            if self.sampler == "cmaes":
                batch = self.batch
                return ConstrainedCmaEsSampler(study, parameters=parameters, batch=batch, seed=seed)
            options = {"scramble": True} if self.sampler == "qmc" else {}
            return getattr(optuna.samplers, _SAMPLERS[self.sampler])(seed=seed, **options)
