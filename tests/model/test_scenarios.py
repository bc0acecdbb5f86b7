from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.model.scenarios import (
    Stream,
    distinct_paths,
    holdout_paths,
    holdout_sample,
    search_sample,
)


def shops(*demands, lead_time=1, **settings):
    names = "abcdefgh"[: len(demands)]
    return oi.Model(
        sources=["s"],
        nodes=[oi.Node(name, demand=d) for name, d in zip(names, demands, strict=True)],
        links=[oi.Link("s", name, lead_time=lead_time) for name in names],
        **settings,
    )


def recorded(horizon=None, **settings):
    """Each quantity tells its period: t at "a", and 1000 + t at "b"."""
    history = oi.History(np.arange(40)[:, None] + [1000, 0], ["b", "a"], **settings)
    return shops(None, None, history=history, horizon=horizon, warmup=3)


DRAWN = shops(
    *(oi.Gamma(5, 10), oi.Gamma(5, 10), oi.Poisson(3), oi.NegativeBinomial(4, 3)),
    lead_time={1: 0.8, 3: 0.2},
    horizon=30,
)


def inputs(model, count=20, seed=0, stream=Stream.SEARCH):
    sample = holdout_sample(model, seed) if stream is Stream.HOLDOUT else None
    return (
        replace(sample or search_sample(model, seed, 1), stream=stream, count=count).draw().inputs
    )


def test_seeds_streams_and_nodes_do_not_share_draws():
    assert (inputs(DRAWN) == inputs(DRAWN)).all()
    sets = [inputs(DRAWN, stream=stream)[..., 0] for stream in Stream]
    sets += [inputs(DRAWN, seed=1)[..., 0], inputs(DRAWN)[..., 1]]
    assert len(np.unique(sets)) == np.size(sets)


def test_reordering_nodes_leaves_each_its_draws():
    turned = replace(DRAWN, nodes=DRAWN.nodes[::-1])
    assert (inputs(turned)[..., 3::-1] == inputs(DRAWN)[..., :4]).all()


@pytest.mark.parametrize(
    "model", [DRAWN, recorded(sampling="bootstrap")], ids=["drawn", "bootstrap"]
)
def test_count_and_batches_do_not_change_a_scenario(model):
    batches = search_sample(model, 0, 20).batches(7)
    assert (np.concatenate([batch.inputs for batch in batches]) == inputs(model)).all()
    assert (inputs(model, 5) == inputs(model)[:5]).all()


def test_lead_times_follow_their_table():
    times = inputs(DRAWN, 200)[..., 4:]
    assert set(np.unique(times)) == {1, 3}
    assert (times == 3).mean() == pytest.approx(0.2, abs=0.01)


def test_a_replay_searches_the_start_and_counts_only_the_end_of_its_holdout():
    model = recorded(holdout=0.25)
    search, holdout = search_sample(model, 0, 1).draw(), holdout_sample(model, 0).draw()
    assert search.demand[0, :, 0].tolist() == list(range(30))
    assert (search.warmup, holdout.warmup, holdout.periods) == (3, 30, 40)
    assert holdout.counted_demand()[0, 0] == sum(range(30, 40))


def test_a_bootstrap_draws_whole_blocks_with_all_nodes_together():
    demand = inputs(recorded(103, sampling="bootstrap", block_length=5), 200)
    assert demand.shape == (200, 103, 2)
    assert (demand[..., 1] - demand[..., 0] == 1000).all()
    blocks = demand[:, :100, 0].reshape(200, 20, 5)
    assert (np.diff(blocks) % 40 == 1).all()
    share = np.bincount(blocks.astype(int).ravel()) / blocks.size
    assert share == pytest.approx(np.full(40, 1 / 40), rel=0.15)  # the ends are not slighted


def test_a_bootstrap_keeps_the_held_out_periods_from_the_search():
    model = recorded(sampling="bootstrap", holdout=0.25)
    assert set(np.unique(inputs(model)[..., 0])) == set(range(30))
    assert set(np.unique(inputs(model, stream=Stream.HOLDOUT)[..., 0])) == set(range(30, 40))


@pytest.mark.parametrize(
    ("model", "distinct", "held_out"),
    [
        (DRAWN, None, 1024),
        (shops(oi.Constant(2), None, horizon=5), 1, 0),
        (recorded(), 1, 0),
        (recorded(holdout=0.25), 1, 1),
        (recorded(sampling="bootstrap"), None, 1024),
    ],
)
def test_how_many_paths_there_are(model, distinct, held_out):
    assert (distinct_paths(model), holdout_paths(model)) == (distinct, held_out)


def test_a_set_too_large_to_hold_is_refused():
    with pytest.raises(oi.InputError, match="--scenarios"):
        inputs(replace(DRAWN, horizon=100_000), 100_000)
