from decimal import Decimal

import numpy as np
import pytest

import optinv as oi

MODEL = """
sources = ["plant"]
warmup = 1
nodes = [{ name = "shop", holding_cost = 2.5 }]
links = [{ from = "plant", to = "shop", lead_time = 3 }]

[demand]
file = "sales.csv"
holdout = 0.25

[objective]
fill_rate = 0.9
"""


@pytest.mark.parametrize("key", ["warmup", "holding_cost", "lead_time", "holdout", "fill_rate"])
def test_a_number_in_quotes_is_called_text_at_its_line(tmp_path, key):
    (tmp_path / "sales.csv").write_text("period,shop\n" + "".join(f"{n},4\n" for n in range(1, 9)))
    before, _, rest = MODEL.partition(f"{key} = ")
    value, line = rest.split()[0], before.count("\n") + 1
    (tmp_path / "model.toml").write_text(MODEL.replace(f"{key} = {value}", f'{key} = "{value}"'))
    message = rf'line {line}: .*{key} is "{value}".*This is text, not a number: remove the quotes'
    with pytest.raises(oi.InputError, match=message):
        oi.load_model(tmp_path / "model.toml")


@pytest.mark.parametrize(
    ("make", "ending"),
    [
        (lambda: oi.GA(population="1"), "100,000. This is text, not a number: remove the quotes."),
        (lambda: oi.Service("95%"), "to 1. This is text, not a number."),
        (lambda: oi.Service("0,95"), "to 1. This is text, not a number."),
        (lambda: oi.Service(Decimal("0.9")), "a decimal.Decimal: convert it with float()."),
        (lambda: oi.MILP(presolve="False"), "This is text, not a flag: remove the quotes."),
        (lambda: oi.MILP(presolve=np.True_), "convert it with bool()."),
        (lambda: oi.Service("high"), "it must be a number from 0 to 1."),
        (lambda: oi.Service(2), "it must be a number from 0 to 1."),
        (lambda: oi.Optuna(sampler="2"), "or an Optuna sampler object."),
    ],
)
def test_the_type_is_named_where_it_is_the_cause(make, ending):
    with pytest.raises(oi.InputError) as caught:
        make()
    assert str(caught.value).endswith(ending)
