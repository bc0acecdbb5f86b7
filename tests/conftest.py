import gc
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# Every library is loaded here, and searching them all for cycles takes 3% of the time.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def cases():
    """Synthetic models, with values from an independent implementation."""
    return ROOT / "tests" / "cases"


@pytest.fixture(scope="session")
def shared_data():
    """Public data sets, which belong to others and are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside the checkout")
    return folder
