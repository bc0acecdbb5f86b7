"""Some rows of the published tables. The studies of these names print them all."""

import pytest

import optinv as oi
from studies.literature import clark_scarf, dual_sourcing, zheng_federgruen, zipkin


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


@pytest.mark.parametrize("index", [3, 20, -1])
def test_the_best_capped_dual_index(index):
    row = dual_sourcing.published_rows()[index]
    found = dual_sourcing.tuned(row, holdout=512).holdout
    assert found.cost / found.periods == pytest.approx(row["best_capped_dual_index"], rel=0.003)


@pytest.mark.parametrize(("index", "name"), [(5, "nbs"), (-1, "cbs")])
def test_clark_and_scarfs_optima(index, name):
    row = clark_scarf.published_rows()[index]
    cost = clark_scarf.tuned_cost(row, name, holdout=1024, whole=False)
    assert cost == pytest.approx(row["optimal_policy"][0], rel=0.003)
