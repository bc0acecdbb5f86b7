import numpy as np
import pytest

import optinv as oi
from optinv.model.closed_forms import round_up

# a and b supply each other. A lead time of 0 counts as 1 from a node, and as 0 from a source.
PAIR = oi.Model(
    sources=["s"],
    nodes=[oi.Node("a"), oi.Node("b")],
    links=[
        oi.Link("s", "a", share=0.5, lead_time={2: 0.5, 4: 0.5}),
        oi.Link("b", "a", share=0.5, lead_time=0),
        oi.Link("a", "b", share=0.4, lead_time=5),
        oi.Link("s", "b", share=0.6, lead_time=0),
    ],
    horizon=1,
)


def test_a_cycle_worked_out_on_paper():
    assert oi.share_matrix(PAIR).tolist() == [[0, 0.4], [0.5, 0]]
    assert oi.phi_inverse(PAIR) == pytest.approx(np.array([[1, 0.4], [0.5, 1]]) / 0.8)
    assert oi.mean_lead_times(PAIR).tolist() == [2, 2]
    assert oi.full_service_levels(PAIR, [8, 0]) == pytest.approx([30, 15])
    assert oi.full_service_levels(PAIR, [8, 0], networked=True) == pytest.approx([28, 10])


@pytest.mark.parametrize("acyclic", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_sparse_solution_matches_dense_algebra(seed, acyclic):
    model = oi.random_mesh(3 + 4 * seed, 2, 3, acyclic=acyclic, seed=seed)
    inverse, identity = np.linalg.inv(oi.phi(model)), np.eye(len(model.nodes))
    assert oi.phi_inverse(model) == pytest.approx(inverse, abs=1e-9)
    assert (oi.phi_inverse(model) >= 0).all()

    peak = np.random.default_rng(seed).uniform(0, 100, len(model.nodes))
    lead = np.diag(oi.mean_lead_times(model))
    classical = oi.full_service_levels(model, peak)
    networked = oi.full_service_levels(model, peak, networked=True)
    assert classical == pytest.approx((identity + lead) @ inverse @ peak)
    assert classical - networked == pytest.approx((inverse - identity) @ peak, abs=1e-6)


def test_peak_demand_is_one_number_or_one_a_node():
    assert (oi.full_service_levels(PAIR, 3) == oi.full_service_levels(PAIR, [3, 3])).all()
    with pytest.raises(oi.InputError, match="one for each of the 2 nodes"):
        oi.full_service_levels(PAIR, [1, 2, 3])


def test_rounding_errors_add_no_unit():
    assert round_up([0, 0.1 * 3 * 10, 3.001]).tolist() == [0, 3, 4]


def test_the_search_space_is_counted_exactly():
    assert oi.search_space_size(np.array([0, 1.5, 9])) == 1 * 3 * 10
    assert oi.search_space_size(np.full(30, 999)) == 10**90
