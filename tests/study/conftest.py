from dataclasses import replace

import pytest

import optinv as oi


@pytest.fixture(scope="session")
def mesh():
    """Three nodes, small enough for a run to take milliseconds."""
    model = oi.random_mesh(3, 2, 2, horizon=20, seed=1)
    return replace(model, search_scenarios=4, holdout_scenarios=64)


@pytest.fixture(scope="session")
def problem(mesh):
    return oi.Problem(mesh, oi.NetworkedBaseStock(), oi.Service(0.95))
