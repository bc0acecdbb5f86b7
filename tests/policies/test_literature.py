"""Some rows of the published tables. The studies of these names print them all."""

import pytest

import optinv as oi
from studies.literature import zheng_federgruen, zipkin


@pytest.mark.parametrize("index", [1, 15, 22])
def test_zipkins_lost_sales_costs(index):
    row = zipkin.published_rows()[index]
    plain, _ = zipkin.tuned(row, oi.BaseStock(), holdout=1024)
    capped, _ = zipkin.tuned(row, oi.CappedBaseStock(), holdout=1024)
    assert plain == pytest.approx(float(row["best_base_stock"]), rel=0.005)
    assert capped < plain
    assert capped == pytest.approx(float(row["optimal_policy"]), rel=0.015)


@pytest.mark.parametrize("index", [0, 10, 13])
def test_zheng_and_federgruens_ss_costs(index):
    row = zheng_federgruen.published_rows()[index]
    assert zheng_federgruen.tuned(row)[0] == pytest.approx(float(row["cost"]), rel=0.005)
