from dataclasses import dataclass, replace

import numpy as np
import pytest

import optinv as oi


class Coin(oi.Distribution):
    def sample(self, rng, size):
        return rng.integers(2, size=size).astype(float)


class NamedCoin(Coin):
    kind = "coin"


class Doubled(oi.Gamma):
    def sample(self, rng, size):
        return 2 * super().sample(rng, size)


@dataclass(frozen=True)
class Tagged(oi.Poisson):
    tag: str = "promotion"


class Described(oi.Poisson):
    def describe(self):
        return f"about {self.mean}"


class Jittered(oi.Constant):
    def sample(self, rng, size):
        return self.value + rng.random(size)


def model(demand, recorded=1.0):
    return oi.Model(
        sources=["plant"],
        nodes=[oi.Node("shop", demand=demand), oi.Node("kiosk")],
        links=[oi.Link("plant", name, lead_time=1) for name in ("shop", "kiosk")],
        history=oi.History(np.full((6, 1), recorded), ["kiosk"]),
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["model.toml", "model.xlsx"])
@pytest.mark.parametrize("demand", [Coin(), NamedCoin(), Doubled(5, 10), Tagged(3), Jittered(4)])
def test_what_no_file_can_state_is_refused_and_the_old_files_stay(tmp_path, name, demand):
    oi.save_model(model(oi.Poisson(3)), tmp_path / name)
    before, message = contents(tmp_path), f'{name}: the demand at "shop".*{type(demand).__name__}'
    with pytest.raises(oi.InputError, match=message):
        oi.save_model(model(demand, recorded=2), tmp_path / name)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["model.toml", "model.xlsx"])
def test_a_subclass_that_draws_as_its_parent_does_is_saved_as_that(tmp_path, name):
    oi.save_model(model(Described(3)), tmp_path / name)
    assert oi.load_model(tmp_path / name).nodes[0].demand == oi.Poisson(3)


def test_the_old_model_stays_if_its_history_cannot_be_written(tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    (tmp_path / "model-demand.csv").mkdir()
    with pytest.raises(oi.InputError, match="this is a folder"):
        oi.save_model(model(oi.Poisson(3)), tmp_path / "model.toml")
    assert (tmp_path / "model.toml").read_text() == "mine"


def test_to_dict_never_passes_ones_own_off_as_a_built_in():
    kinds = [d.to_dict()["distribution"] for d in (Coin(), NamedCoin(), Doubled(5, 10))]
    assert kinds == ["Coin", "coin", "Doubled"]


def test_a_constants_subclass_that_varies_gets_its_scenarios():
    counts = [
        len(oi.Problem(replace(model(demand), history=None, horizon=6)).scenarios)
        for demand in (oi.Constant(4), Jittered(4))
    ]
    assert counts == [1, 128]
