"""`min_fill_rate` at a node with no market, against the requests in its trajectory."""

from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from tests.builders import scarce_levels


def shipped_share(problem, params, node):
    model, path = problem.model, oi.trajectory(problem, params)
    asked = sent = 0.0
    for k, link in enumerate(model.links):
        if link.supplier == node:
            orders = path.order[:, path.warmup :, model.node_index[link.customer]]
            asked += np.minimum(link.share * orders, link.capacity or np.inf).sum()
            sent += path.shipment[:, path.warmup :, k].sum()
    return sent / asked


@pytest.fixture(scope="module")
def warehouse(cases):
    return oi.load_model(cases / "faults" / "warehouse-target" / "model.toml")


@pytest.mark.parametrize("optimizer", [oi.Grid(), oi.Gradient(steps=200)], ids=["grid", "gradient"])
def test_it_binds_on_the_requests(warehouse, optimizer):
    free = replace(warehouse, nodes=[oi.Node("dc"), warehouse.nodes[1]])
    shares = []
    for model in (free, warehouse):
        problem = oi.Problem(model, oi.BaseStock(), oi.Service(0.95), scenarios=16)
        result = oi.optimize(problem, optimizer)
        shares.append(shipped_share(problem, result.params, "dc"))
    assert shares[0] < 0.95 <= shares[1] < 0.98
    assert result.search.nodes["dc"].fill_rate == pytest.approx(shares[1])


@pytest.mark.parametrize("seed", range(6))
def test_the_verdict_follows_the_share_on_any_mesh(seed):
    mesh = oi.random_mesh(5, 1, 2, markets=2, seed=seed, horizon=20)
    mesh = replace(mesh, rationing=("proportional", "priority")[seed % 2], warmup=seed)
    supplier = next(
        n for n in mesh.nodes if not n.demand and any(k.supplier == n.name for k in mesh.links)
    )
    plain = oi.Problem(mesh, objective=oi.Service(0), scenarios=3)
    levels = scarce_levels(plain, seed) / 2
    share = shipped_share(plain, levels, supplier.name)
    assert 0 < share < 1
    for target, is_met in ((share - 1e-6, True), (share + 1e-6, False)):
        nodes = [replace(n, min_fill_rate=target) if n is supplier else n for n in mesh.nodes]
        problem = oi.Problem(replace(mesh, nodes=nodes), objective=oi.Service(0), scenarios=3)
        assert problem.evaluate(levels).feasible[0] == is_met
        notes = oi.simulate(problem, levels).notes
        assert any("search scenarios miss the min_fill_rate" in n for n in notes) != is_met


@pytest.mark.parametrize("policy", [oi.BaseStock(), oi.NetworkedBaseStock()], ids=["cbs", "nbs"])
def test_a_proof_honours_it(warehouse, policy):
    problem = oi.Problem(replace(warehouse, horizon=40), policy, oi.Service(0.9), scenarios=2)
    proved, searched = (oi.optimize(problem, method) for method in (oi.MILP(), oi.Grid()))
    assert (proved.status, proved.value) == ("optimal", pytest.approx(searched.value))
    assert oi.clairvoyant_bound(problem) <= searched.value + 1e-6
