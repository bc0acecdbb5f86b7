import pandas as pd
import pytest

import optinv as oi
from optinv.study.summaries import paired

MESH = oi.random_mesh(2, 1, 1, horizon=5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: oi.random_mesh(acyclic="false"),
        lambda: oi.Integer(0, 5, per_node="false"),
        lambda: oi.full_service_levels(MESH, 5, networked="false"),
        lambda: oi.trajectory(oi.Problem(MESH), [5, 5], holdout="false"),
        lambda: paired(pd.DataFrame(), relative="false"),
    ],
)
def test_the_text_false_is_never_taken_for_true(call):
    with pytest.raises(oi.InputError, match=r'is "false".*This is text, not a flag'):
        call()


@pytest.mark.parametrize("level", ["5", {"n1": "5", "n2": 5}])
def test_a_level_in_quotes_is_called_text(level):
    with pytest.raises(oi.InputError, match="This is text, not a number: remove the quotes"):
        oi.simulate(oi.Problem(MESH), {"level": level})
