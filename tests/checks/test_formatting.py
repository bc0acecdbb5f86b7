import math

import pytest

from optinv.formatting import as_typed


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (283.0, "283"),
        (0.125, "0.125"),
        (999_999.7, "1000000"),
        (1_234_567.8, "1234568"),
        (math.inf, "inf"),
    ],
)
def test_a_parameter_is_shown_rounded_as_one_would_type_it(value, text):
    assert as_typed(value) == text
