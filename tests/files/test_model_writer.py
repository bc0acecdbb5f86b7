from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import optinv as oi
from optinv.files.tables.names import tidy

DEMANDS = [
    *(oi.Gamma(5, 10), oi.Gamma.from_moments(40, 15), oi.Poisson(3), oi.Geometric(2.5)),
    *(oi.NegativeBinomial(4, 3), oi.Normal(9, 2), oi.Uniform(0, 1.125), oi.Constant(0)),
]
FULL = oi.Model(
    name="Everything",
    sources=["Plant, Inc.", "007"],
    nodes=[
        oi.Node(
            "=Hub",
            holding_cost=0,
            shortage_cost=1e-7,
            initial_stock=0,
            max_level=900,
            min_fill_rate=0.9,
            order_cost=64,
            min_order=5,
            order_multiple=2.5,
            review_period=2,
            review_offset=1,
        ),
        *(oi.Node(f"n{n}", demand=demand) for n, demand in enumerate(DEMANDS)),
    ],
    links=[
        oi.Link("Plant, Inc.", "=Hub", share=0.25, lead_time={0: 0.5, 4: 0.5}, capacity=0),
        oi.Link(
            "007",
            "=Hub",
            share=0.75,
            lead_time=0,
            unit_cost=1.5,
            min_order=3,
            order_multiple=0.5,
            transit_cost=0.25,
            in_transit=[0, 1.125],
        ),
        *(oi.Link("=Hub", f"n{n}", lead_time=n) for n in range(len(DEMANDS))),
    ],
    horizon=20,
    warmup=2,
    rationing="priority",
    unmet_demand="backordered",
    unmet_requests="backordered",
    demand=oi.JointDemand(correlation=0.25, autocorrelation=-0.5, season=[1, 2]),
    history=oi.History(
        np.arange(6).reshape(2, 3, 1) + 1.125,
        ["=Hub"],
        sampling="bootstrap",
        holdout=0.5,
        holdout_by="path",
        block_length=2,
        labels=["2025-01-06", "2025-01-13", "2025-01-20"],
        period="week",
        forecast=[[[1], [np.nan], [3], [4.5]], [[0], [2], [2], [np.nan]]],
    ),
    search_scenarios=7,
    holdout_scenarios=0,
    objective=oi.Service(0.9, confidence=0.95),
)

STEADY = replace(oi.random_mesh(2, 1, 1), run="steady", horizon=None)

both_formats = pytest.mark.parametrize("suffix", [".toml", ".xlsx"])


def test_the_full_model_sets_every_field():
    for records in ([FULL], [FULL.history], FULL.nodes, FULL.links):
        for field in fields(records[0]):
            is_set = any(getattr(record, field.name) is not field.default for record in records)
            assert is_set or field.name in ("notices", "run")  # a steady run has no initial_stock


@both_formats
@pytest.mark.parametrize(
    "model",
    [FULL, replace(FULL, history=None, objective=oi.Fitness(1, 3)), oi.random_mesh(seed=3), STEADY],
    ids=["history", "no history", "random mesh", "steady"],
)
def test_round_trip(folder, facts, model, suffix):
    oi.save_model(model, folder.path / f"m{suffix}")
    loaded = folder.load(folder.path / f"m{suffix}")
    assert (facts(loaded), loaded.name) == (facts(model), model.name)
    assert not folder.notices


@both_formats
@pytest.mark.parametrize("labels", [None, ["a", "b", "c"], ["3", "2", "1"], ["1", "2", "9"]])
def test_labels_that_would_not_read_back_give_way_to_numbers(folder, labels, suffix):
    history = oi.History([[1], [2], [3]], ["=Hub"], labels=labels)
    oi.save_model(replace(FULL, history=history, horizon=None), folder.path / f"m{suffix}")
    loaded = folder.load(folder.path / f"m{suffix}").history
    assert (loaded.values.ravel().tolist(), loaded.labels) == ([1, 2, 3], ("1", "2", "3"))


AWKWARD = ["period", "Scenario", "scenario", "item", "date", "store", "qty", "Total", "1", "2", "-"]
names = st.sampled_from(AWKWARD) | st.text(max_size=6).map(tidy).filter(bool)


@both_formats
@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(names=st.lists(names, min_size=2, max_size=5, unique=True), paths=st.integers(1, 2))
def test_any_names_survive(folder, facts, suffix, names, paths):
    source, *nodes = names
    values = np.arange(paths * 3 * len(nodes)).reshape(paths, 3, -1)
    model = oi.Model(
        sources=[source],
        nodes=[oi.Node(name) for name in nodes],
        links=[oi.Link(source, name, lead_time=1) for name in nodes],
        history=oi.History(values, nodes, labels=["1", "2", "3"]),
    )
    oi.save_model(model, folder.path / f"m{suffix}")
    assert facts(folder.load(folder.path / f"m{suffix}")) == facts(model)


def test_an_unknown_format(tmp_path):
    with pytest.raises(oi.InputError, match=r"must end in \.toml or \.xlsx"):
        oi.save_model(FULL, tmp_path / "m.yaml")
