"""Open an Optuna study, and refuse one that was made for another problem."""

import contextlib
import dataclasses
import hashlib
import inspect
import json
import logging
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna

from optinv.errors import InputError, listing, show
from optinv.evaluation.problem import Problem
from optinv.first_release import added_fields
from optinv.optimizers.optuna.trials import candidates_of, scored_trials
from optinv.results.provenance import plain, settings_of

_FINGERPRINT = "optinv_problem"
_REMEDY = "Give another study_name or storage, or delete the study."
_TRIALS_REPLAYED = 16


@contextlib.contextmanager
def opened_study(problem: Problem, storage: Any, name: str) -> Iterator[optuna.Study]:
    """The study, new or resumed. With no storage it lives in memory."""
    from sqlalchemy.exc import SQLAlchemyError

    with contextlib.ExitStack() as stack:
        try:
            backend = stack.enter_context(_connected(storage))
            with _quiet():
                study = optuna.create_study(
                    storage=backend,
                    study_name=name,
                    direction="maximize" if problem.objective.maximize else "minimize",
                    load_if_exists=True,
                )
            if storage is not None:
                _claim(study, problem)
            yield study
        except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
            raise _unusable(storage, error) from error


@contextlib.contextmanager
def _connected(storage: Any) -> Iterator[Any]:
    if not isinstance(storage, str):
        yield storage
        return
    try:
        database = optuna.storages.RDBStorage(storage)
    except (ImportError, RuntimeError, ValueError) as error:
        raise _unusable(storage, error) from error
    try:
        yield database
    finally:
        database.remove_session()
        database.engine.dispose()


def _unusable(storage: Any, error: BaseException) -> InputError:
    cause = error.__cause__ if isinstance(error, optuna.exceptions.OptunaError) else None
    reason = str(getattr(cause or error, "orig", error)).partition("\n")[0].rstrip(".")
    url = re.sub(r"(://[^:/]*):.*@", r"\1:***@", str(storage))
    return InputError(
        f'The storage "{url}" cannot be used: {reason}. Give a database that can be written to, '
        'such as "sqlite:///study.db" in a folder that exists.'
    )


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Optuna announces each study. Its level is put back, so the caller's logging is unchanged."""
    logger = logging.getLogger("optuna")
    level = logger.level
    logger.setLevel(max(logger.getEffectiveLevel(), logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)


def _claim(study: optuna.Study, problem: Problem) -> None:
    """Mark a new study as this problem's, or check that an old one is."""
    ours, theirs = _fingerprint(problem), study.user_attrs.get(_FINGERPRINT)
    subject = f"The study {show(study.study_name)}"
    if theirs is None:
        maximizes = study.directions == [optuna.study.StudyDirection.MAXIMIZE]
        fits = len(study.directions) == 1 and maximizes == problem.objective.maximize
        if not fits or study.get_trials(deepcopy=False):
            raise InputError(f"{subject} was not made by optinv. {_REMEDY}")
        study.set_user_attr(_FINGERPRINT, ours)
        return
    changed = [part for part in ours if theirs.get(part) != ours[part]]
    if changed or not _replays(study, problem):
        what = listing(changed or ["policy's rule"])
        raise InputError(f"{subject} is for another problem: it differs in the {what}. {_REMEDY}")


def _replays(study: optuna.Study, problem: Problem) -> bool:
    """Whether some stored trials still give their figures. No fingerprint sees an edited rule."""
    trials = scored_trials(study)
    if not (trials := trials[:: max(1, len(trials) // _TRIALS_REPLAYED)]):
        return True
    scores = problem.evaluate(problem.space.snap(candidates_of(problem, trials)), threads=1)
    return all(
        np.allclose(getattr(scores, name), [t.user_attrs["figures"][name] for t in trials], 1e-9)
        for name in ("cost", "fill_rate")
    )


def _fingerprint(problem: Problem) -> dict[str, str]:
    model, space, scenarios = problem.model, problem.space, problem.scenarios
    network = [*map(_stated, (*model.nodes, *model.links)), model.rationing, model.unmet_demand]
    if added := added_fields(model):  # the model's other first fields show in the scenarios
        network.append(added)
    demand = hashlib.sha256(np.ascontiguousarray(scenarios.inputs).data).hexdigest()
    # The first release called a subclass of a built-in policy by that one's name.
    name = getattr(inspect.getattr_static(problem.policy, "name"), "text", problem.policy.name)
    parts = {
        "model": network,
        "policy": [name, settings_of(problem.policy)],
        "objective": problem.objective.to_dict(),
        "scenarios": [demand, scenarios.inputs.shape, scenarios.warmup],
        "ranges": [space.labels, space.lower, space.upper, space.is_whole],
    }
    if problem.constraints:
        parts["ranges"] = [parts["ranges"], problem.aim.rows.matrix]
    return {
        name: hashlib.sha256(_canonical(part).encode()).hexdigest()[:16]
        for name, part in parts.items()
    }


def _canonical(part: Any) -> str:
    """JSON in which 9 and 9.0 read alike."""
    return json.dumps(json.loads(json.dumps(plain(part)), parse_int=float), sort_keys=True)


def _stated(record: Any) -> dict[str, Any]:
    """The fields that are off their defaults, so that a field added later changes nothing."""
    values = {field: getattr(record, field.name) for field in dataclasses.fields(record)}
    return {field.name: value for field, value in values.items() if value != field.default}
