from dataclasses import dataclass, fields

import optuna
import pytest

import optinv as oi
from optinv.evaluation.fingerprint import fingerprint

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


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("Policy", "c8631b238a55276ba4c9475f14bd378d"),
        ("BaseStock", "6d078c83e1eaee0034f4337a75fac8ff"),
        ("Optimizer", "53b17eea8daa94a7aaec0c140a8794f0"),
        ("GA", "ae015010a18615c7be9fcfa95a027a91"),
        ("MILP", "44cd30283bbf4913bd6b6e817b2778ae"),
        ("Distribution", "cd5ac62285fb328b1fb89a4cbe738250"),
        ("Gamma", "c958dc9c1d40c0a196659a92180a0852"),
        ("Objective", "c9aee92d4bd51b5239c7370f2908f99c"),
        ("Service", "a9391fed368334ad4c676dbda8aaf2f7"),
        ("Fitness", "1b51f42a4e2330670077ee44b870d4fa"),
        ("Problem", "2a3c4e59596f8580b5b7dec86445ecaf"),
        ("Scores", "dbad455910ea894fa1ecac73b2629796"),
        ("simulate", "52ea666478ec193c9ebf8e870dc689e7"),
        ("optimize", "e1c739eb3ec7566773fccf2b6c70f587"),
        ("where", "17299cec899ac2a6a856d88cd600c4f8"),
        ("load_model", "db77cd0896c96b6a456df408ef48de6d"),
    ],
)
def test_what_users_code_builds_on_keeps_its_fingerprint_wherever_it_lives(name, digest):
    assert fingerprint(getattr(oi, name)).digest == digest
