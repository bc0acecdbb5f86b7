import pytest

import optinv as oi


def network(*links):
    return oi.Model(
        sources=["s"],
        nodes=[oi.Node(name) for name in sorted({customer for _, customer, _ in links})],
        links=[oi.Link(j, i, share=share, lead_time=1) for j, i, share in links],
        horizon=1,
    )


def test_a_node_lies_below_its_deepest_supplier():
    links = [("s", "c", 1), ("c", "b", 1), ("b", "a", 0.1), ("s", "a", 0.9), ("s", "d", 1)]
    assert oi.tiers(network(*links)) == (2, 1, 0, 0)


def test_a_cycle_is_cut_at_its_weakest_link():
    links = [("s", "b", 0.9), ("a", "b", 0.1), ("b", "a", 0.8), ("s", "a", 0.2), ("a", "c", 1)]
    assert oi.tiers(network(*links)) == (1, 0, 2)


@pytest.mark.parametrize("seed", range(5))
def test_without_cycles_every_link_leads_down(seed):
    model = oi.random_mesh(30, acyclic=True, seed=seed)
    tier = dict(zip(model.node_names, oi.tiers(model), strict=True))
    assert all(tier.get(link.supplier, -1) < tier[link.customer] for link in model.links)
