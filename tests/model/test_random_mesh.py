from collections import Counter

import numpy as np
import pytest

import optinv as oi


def has_cycle(model):
    return np.linalg.matrix_power(oi.share_matrix(model), len(model.nodes)).any()


@pytest.mark.filterwarnings("error")  # the shares need no rescaling
@pytest.mark.parametrize("seed", range(10))
def test_a_mesh_has_the_stated_shape(seed):
    model = oi.random_mesh(15, 5, 4, markets=6, seed=seed)
    assert (len(model.nodes), len(model.sources), len(model.markets)) == (15, 5, 6)
    assert Counter(link.customer for link in model.links) == dict.fromkeys(model.node_names, 4)
    assert {link.lead_time for link in model.links} == {1, 2, 3, 4, 5}
    assert has_cycle(model)
    assert not has_cycle(oi.random_mesh(15, 5, 4, acyclic=True, seed=seed))


def test_the_seed_decides_and_markets_leave_the_links_alone():
    assert oi.random_mesh(seed=1) == oi.random_mesh(seed=1) != oi.random_mesh(seed=2)
    assert oi.random_mesh(markets=5).links == oi.random_mesh(markets=10).links


@pytest.mark.parametrize(("nodes", "sources", "suppliers"), [(1, 1, 1), (4, 2, 5), (60, 1, 60)])
def test_the_densest_meshes(nodes, sources, suppliers):
    links = oi.random_mesh(nodes, sources, suppliers).links
    assert len(links) == nodes * suppliers
    assert min(link.share for link in links) > 0


def test_whole_numbers_may_come_as_floats():
    assert oi.random_mesh(5.0, 2.0, 2.0, markets=3.0, seed=1.0) == oi.random_mesh(
        5, 2, 2, markets=3, seed=1
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"nodes": 0}, "nodes is 0"),
        ({"nodes": 10**9}, "from 1 to 50,000"),
        ({"nodes": 2, "sources": 1}, "suppliers is 4; it must be a whole number from 1 to 2"),
        ({"markets": 16}, "markets is 16"),
        ({"seed": -1}, "seed is -1"),
        ({"lead_times": (3, 2)}, "the longest lead time is 2"),
        ({"lead_times": 3}, "lead_times is 3"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(oi.InputError, match=words):
        oi.random_mesh(**arguments)
