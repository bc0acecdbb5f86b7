import pytest

import optinv as oi


@pytest.fixture(scope="session")
def mesh3(cases):
    return oi.Problem(oi.load_model(cases / "mesh3" / "model.toml"), oi.BaseStock(), oi.Service(1))
