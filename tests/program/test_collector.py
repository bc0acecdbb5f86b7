import gc

import pytest

from optinv.program.collector import collector_paused


@pytest.mark.parametrize("switch", [gc.enable, gc.disable])
def test_the_collector_is_left_as_it_was_even_after_an_error(switch):
    switch()
    try:
        with pytest.raises(KeyError, match="False"), collector_paused():
            raise KeyError(gc.isenabled())
        assert gc.isenabled() == (switch is gc.enable)
    finally:
        gc.enable()
