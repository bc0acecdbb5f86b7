"""Returns, stock-outs, launches and forecasts."""

from datetime import date, timedelta

import numpy as np
import pytest

import optinv as oi

SHOP = {"nodes": "name\nshop", "links": "from,to,lead_time\nplant,shop,1"}


def table(header, cells, days=7):
    rows = (f"{date(2025, 1, 6) + timedelta(days * n)},shop,{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"date,node,{header}", *rows]) + "\n"


def demand(folder, sales, settings=""):
    return folder.load(**SHOP, sales=sales, demand=settings).history.values.ravel().tolist()


REVERSED = table("quantity", [10] * 20) + "2025-03-10,shop,1000\n2025-03-10,shop,-1000\n"


def test_a_reversed_sale_is_netted(folder, facts):
    clean = folder.load(**SHOP, sales=table("quantity", [10] * 20))
    model = folder.load(**SHOP, sales=REVERSED, demand='returns = "net"')
    assert facts(model) == facts(clean)
    assert not folder.notices
    assert oi.optimize(oi.Problem(model, oi.BaseStock()), oi.Grid()).params["level"]["shop"] == 20


def test_a_reversal_that_is_not_netted_is_named_in_the_result_too(folder):
    model = folder.load(**SHOP, sales=REVERSED)
    warning = folder.notices[-1]
    assert warning.startswith('sales.csv, row 23, column "quantity": a return of 1,000')
    assert warning.endswith('returns = "net"')
    assert warning in map(folder.local, oi.simulate(oi.Problem(model), {"level": 20}).notes)


def test_returns_that_their_period_cannot_take_are_told_of(folder):
    assert demand(folder, table("qty", [10, -2, 10]), 'returns = "net"') == [10, 0, 10]
    assert "returns exceed sales in 1 period" in folder.notices[0]
    demand(folder, table("qty", [10, 10, 900, -900, 10]), 'returns = "net"')
    assert "a return of 900" in folder.notices[0]


def test_a_reversal_concerns_only_its_item(folder):
    rows = [f"{week},{item},shop,10" for week in range(1, 9) for item in "ab"]
    sales = "\n".join(["week,item,node,qty", *rows, "3,b,shop,500", "3,b,shop,-500"])
    items = folder.read(**SHOP, sales=sales).models
    assert [len(model.history.notices) for model in items.values()] == [0, 1]


@pytest.mark.parametrize(
    ("header", "stocked", "empty", "settings"),
    [
        ("in_stock", "yes", "no", ""),
        ("Stockout", "FALSE", "TRUE", ""),
        ("Availability", "In stock", "Out of stock", ""),
        ("OOS", "", "x", ""),
        ("Closing stock", "37", "0", 'columns = { in_stock = "Closing stock" }'),
    ],
)
def test_empty_shelves_are_not_demand_of_0(folder, header, stocked, empty, settings):
    cells = ([f"20,{stocked}"] * 5 + [f"0,{empty}"] * 5) * 4
    assert demand(folder, table(f"quantity,{header}", cells), settings) == [20] * 40
    assert folder.notices[0].startswith("sales.csv: 20 weeks marked as out of stock")


def test_the_estimate_follows_the_level_and_is_never_below_the_sales(folder):
    cells = ["0,no", *["10,yes"] * 14, *["30,yes"] * 14, "4,no", "45,no"]
    found = demand(folder, table("qty,in_stock", cells))
    assert (found[0], *found[-2:]) == (10, 30, 45)


def test_a_day_is_estimated_before_it_is_added_to_its_week(folder):
    cells = ["3,yes"] * 9 + ["0,no"] * 2 + ["3,yes"] * 3
    assert demand(folder, table("qty,in_stock", cells, days=1), 'period = "week"') == [21, 21]
    assert "2 days marked" in folder.notices[0]


def test_the_estimate_is_unbiased_where_stock_outs_come_at_random(folder):
    rng = np.random.default_rng(1)
    true, is_out = rng.poisson(6, 3000), rng.random(3000) < 0.3
    cells = ["0,0" if out else f"{units},1" for units, out in zip(true, is_out, strict=True)]
    found = demand(folder, table("qty,in_stock", cells, days=1))
    assert np.mean(found) == pytest.approx(true.mean(), rel=0.02)


def test_marks_that_cannot_be_used_are_told_of(folder):
    model = folder.load(**SHOP, sales=table("qty,in_stock", ["0,no", "1,no"]))
    assert 'never stock at "shop"' in model.history.notices[0]
    files = {"sales": table("qty,Shelf", ["0,maybe"]), "demand": 'columns = { in_stock = "Shelf" }'}
    assert '"maybe" does not say whether there was stock' in folder.fault(**SHOP, **files)


LAUNCHED = "week,item,node,qty\n" + "".join(
    f"{week},old,shop,5\n{week},new,shop,{8 * (week > 20)}\n" for week in range(1, 61)
)


def test_a_history_may_begin_at_its_items_launch(folder):
    items = folder.read(**SHOP, sales=LAUNCHED, demand='start = "launch"').models
    assert items["new"].history.values.ravel().tolist() == [8] * 40
    assert (items["new"].history.labels[0], items["old"].history.periods) == ("21", 60)


def test_leading_zeros_are_a_finding_unless_zeros_are_usual(folder):
    def launch(model):
        findings = oi.simulate(oi.Problem(model), {"level": 20}).findings
        return [finding.text for finding in findings if finding.kind == "late_launch"]

    items = folder.read(**SHOP, sales=LAUNCHED).models
    (text,) = launch(items["new"])
    assert "first 20 of the 60" in text
    assert 'start = "launch"' in text
    assert not launch(items["old"])
    assert not launch(folder.load(**SHOP, sales=table("qty", [0, 0, 0, 0, 0, 0, 3] * 9)))


def test_rows_after_the_last_sale_are_the_future(folder):
    sales = table("qty,Forecast", ["5,6", "7,", ",8", ",9"])
    history = folder.load(**SHOP, sales=sales).history
    assert history.values.ravel().tolist() == [5, 7]
    np.testing.assert_array_equal(history.forecast.ravel(), [6, np.nan, 8, 9])
    assert not folder.notices


def test_a_bad_forecast_is_an_error_only_where_it_was_asked_for(folder):
    sales = table("qty,Forecast", ["5,6", "7,tbd"])
    assert demand(folder, sales + "2025-01-20,shop,1,2") == [5, 7, 1]
    assert "1 cell left out" in folder.notices[0]
    fault = folder.fault(**SHOP, sales=sales, demand='columns = { forecast = "Forecast" }')
    assert 'row 3, column "Forecast": the forecast is "tbd"' in fault
