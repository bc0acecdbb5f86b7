"""The runs of a study, one at a time, each under a key made from all that decides its result."""

import hashlib
import itertools
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, cast

import optinv
from optinv.errors import InputError, show
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.study.axes import objective_label
from optinv.study.design import BY_MODEL, Study
from optinv.study.fingerprint import fingerprint
from optinv.study.jobs import Entry, Job


class Plan:
    """It can be walked again and again, and holds one model at a time."""

    def __init__(self, study: Study) -> None:
        self._study = study
        # Read once, so that a plug-in which changes as it runs cannot change its keys midway.
        self._policies, self._optimizers = (
            [(label, value, fingerprint(value)) for label, value in cast(Any, axis).items()]
            for axis in (study.policies, study.optimizers)
        )

    def __iter__(self) -> Iterator[Job]:
        for label in cast(Mapping[str, Model], self._study.models):
            yield from self._jobs(str(label), self._model(label))

    def _model(self, label: str) -> Model | str:
        """A model that cannot be made is its error, and fails its own runs alone."""
        try:
            model = cast(Mapping[str, Model], self._study.models)[label]
        except InputError as error:
            return str(error)
        if not isinstance(model, Model):
            raise InputError(
                f"The model {show(label)} is {show(model)}; it must be a model, such as "
                "load_model(path)."
            )
        return model

    def _jobs(self, label: str, model: Model | str) -> Iterator[Job]:
        study = self._study
        by_model = study.scenario_seed == BY_MODEL
        scenario_seed = zlib.crc32(label.encode()) if by_model else int(study.scenario_seed)
        content = fingerprint((optinv.__version__, label, model, study.scenarios, scenario_seed))
        time_limit = study.time_limit and float(study.time_limit)
        for policy, (aim, objective) in itertools.product(self._policies, self._objectives(model)):
            aimed = fingerprint(objective)
            problem_key = _digest(content.digest, policy[2].digest, aimed.digest)
            # Seed by seed, so that a study which is cut short has treated its optimisers alike.
            for seed in cast(Any, study.seeds):
                for name, optimizer, mark in self._optimizers:
                    budget = time_limit, study.max_evaluations, study.threads
                    entry = Entry(
                        key=_digest(problem_key, mark.digest, seed, budget),
                        model=label,
                        nodes=None if isinstance(model, str) else len(model.nodes),
                        policy=policy[0],
                        optimizer=name,
                        objective=aim,
                        maximize=bool(objective and objective.maximize),
                        seed=seed,
                        scenario_seed=scenario_seed,
                    )
                    yield Job(
                        entry=entry,
                        problem_key=problem_key,
                        model=model,
                        policy=policy[1],
                        optimizer=optimizer,
                        objective=objective,
                        scenarios=study.scenarios,
                        time_limit=time_limit,
                        max_evaluations=study.max_evaluations,
                        threads=study.threads,
                        modules=content.modules | policy[2].modules | aimed.modules | mark.modules,
                    )

    def _objectives(self, model: Model | str) -> list[tuple[str, Objective | None]]:
        if self._study.objectives is not None:
            return list(cast(Mapping[str, Objective], self._study.objectives).items())
        if isinstance(model, str):
            return [("unknown", None)]
        return [(objective_label(model.objective), model.objective)]


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()
