from dataclasses import dataclass, fields

import optuna
import pytest

import optinv as oi
from optinv.study.fingerprint import fingerprint

MESH = oi.random_mesh(2, 1, 1, horizon=10)


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(oi.Model):
    """As a later release might have it."""

    __module__ = oi.Model.__module__

    calendar: str = "weeks"
    currency: str = "weeks"


def later(**added):
    return Model(**{field.name: getattr(MESH, field.name) for field in fields(MESH)}, **added)


def test_an_added_field_enters_a_runs_key_only_off_its_default():
    models = [MESH, later(), later(calendar="days"), later(currency="days")]
    first, same, *others = (fingerprint(model).digest for model in models)
    assert first == same
    assert len({first, *others}) == 3


def test_an_added_field_enters_an_optuna_study_only_off_its_default():
    stored = oi.Optuna(sampler="random", storage=optuna.storages.InMemoryStorage())

    def resume(model):
        return oi.optimize(oi.Problem(model, scenarios=2), stored, max_evaluations=3)

    resume(MESH)
    assert resume(later()).details["earlier_trials"] == 3
    with pytest.raises(oi.InputError, match="differs in the model"):
        resume(later(calendar="days"))
