"""One set of sales, as different systems would export it. None may be misread."""

import csv
import io
import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import optinv as oi

NODES = ("North", "South")
ITEMS = {"TEA-1": ("Green tea", "4006381333931", 4.95), "RICE-2": ("Rice", "4006381333948", 12.5)}
MONDAY = date(2024, 12, 9)  # the weeks run over a new year


class Sale(NamedTuple):
    number: int
    day: date
    node: str
    item: str
    units: int
    name: str
    ean: str
    price: float

    @property
    def revenue(self):
        return f"{self.units * self.price:.2f}"

    @property
    def shipped(self):
        return self.day + timedelta(9)


def _sales():
    rng = np.random.default_rng(0)
    keys = [(week, node, item) for week in range(8) for node in NODES for item in ITEMS] * 2
    return [
        Sale(70001 + n, MONDAY + timedelta(7 * week + n % 7), node, item, units, *ITEMS[item])
        for n, (week, node, item) in enumerate(keys)
        for units in [int(rng.integers(1, 30))]
    ]


SALES = _sales()


def truth(item):
    weeks = np.zeros((8, 2))
    for sale in SALES:
        weeks[(sale.day - MONDAY).days // 7, NODES.index(sale.node)] += sale.units * (
            sale.item == item
        )
    return weeks


def export(columns, delimiter=","):
    text = io.StringIO()
    rows = ([cell(sale) for cell in columns.values()] for sale in SALES)
    csv.writer(text, delimiter=delimiter).writerows([columns, *rows])
    return text.getvalue()


def german(number):
    return str(number).replace(".", ",")


EXPORTS = {
    "SAP list": export(
        {
            "Verkaufsbeleg": lambda s: s.number,
            "Belegdatum": lambda s: f"{s.day:%d.%m.%Y}",
            "Lieferdatum": lambda s: f"{s.shipped:%d.%m.%Y}",
            "Werk": lambda s: s.node,
            "Material": lambda s: s.item,
            "Bezeichnung": lambda s: s.name,
            "Auftragsmenge": lambda s: s.units,
            "ME": lambda s: "ST",
            "Nettowert": lambda s: german(s.revenue),
        },
        ";",
    ),
    "SAP table": export(
        {
            "VBELN": lambda s: f"{s.number:010}",
            "POSNR": lambda s: 10 * (1 + s.number % 3),
            "ERDAT": lambda s: f"{s.day:%Y%m%d}",
            "MATNR": lambda s: s.item,
            "EAN11": lambda s: s.ean,
            "WERKS": lambda s: s.node,
            "NETWR": lambda s: s.revenue,
            "KWMENG": lambda s: s.units,
        },
        "|",
    ),
    "Oracle": export(
        {
            "ORDER_NUMBER": lambda s: s.number,
            "ORDERED_DATE": lambda s: f"{s.day:%d-%b-%y}".upper(),
            "SCHEDULE_SHIP_DATE": lambda s: f"{s.shipped:%d-%b-%y}".upper(),
            "SHIP_FROM_ORG": lambda s: s.node,
            "ORDERED_ITEM": lambda s: s.item,
            "UNIT_SELLING_PRICE": lambda s: s.price,
            "ORDERED_QUANTITY": lambda s: s.units,
            "SHIPPED_QUANTITY": lambda s: s.units - s.number % 2,
        }
    ),
    "Business Central": export(
        {
            "Posting Date": lambda s: f"{s.day:%m/%d/%Y}",
            "Document No.": lambda s: f"SI-{s.number}",
            "No.": lambda s: s.item,
            "Description": lambda s: s.name,
            "Location Code": lambda s: s.node.upper(),
            "Unit of Measure Code": lambda s: "PCS",
            "Sales Amount (Actual)": lambda s: s.revenue,
            "Invoiced Quantity": lambda s: s.units,
        }
    ),
    "NetSuite": export(
        {
            "Internal ID": lambda s: s.number,
            "Date": lambda s: f"{s.day.month}/{s.day.day}/{s.day.year}",
            "Name": lambda s: f"Customer {s.number % 5}",
            "Location": lambda s: s.node,
            "Item": lambda s: s.item,
            "UPC Code": lambda s: s.ean,
            "Item Rate": lambda s: s.price,
            "Amount": lambda s: f"${s.revenue}",
            "Qty. Sold": lambda s: s.units,
        }
    ),
    "Odoo": export(
        {
            "Order Reference": lambda s: f"S{s.number}",
            "Order Reference/Order Date": lambda s: f"{s.day} 09:30:00",
            "Warehouse": lambda s: s.node,
            "Product/Internal Reference": lambda s: s.item,
            "Subtotal": lambda s: s.revenue,
            "Unit Price": lambda s: s.price,
            "Quantity": lambda s: f"{s.units}.00",
        }
    ),
    "Shopify": export(
        {
            "Name": lambda s: f"#{s.number}",
            "Financial Status": lambda s: "paid",
            "Fulfilled at": lambda s: f"{s.shipped} 08:00:00 +0100",
            "Total": lambda s: s.revenue,
            "Created at": lambda s: f"{s.day} 10:15:00 +0100",
            "Lineitem quantity": lambda s: s.units,
            "Lineitem name": lambda s: s.name,
            "Lineitem price": lambda s: s.price,
            "Lineitem sku": lambda s: s.item,
            "Location": lambda s: s.node,
        }
    ),
    "Amazon": export(
        {
            "amazon-order-id": lambda s: f"302-{s.number}-1",
            "purchase-date": lambda s: f"{s.day}T12:00:00+00:00",
            "last-updated-date": lambda s: f"{s.shipped}T12:00:00+00:00",
            "product-name": lambda s: s.name,
            "sku": lambda s: s.item,
            "asin": lambda s: f"B0{s.ean[-8:]}",
            "fulfillment-center-id": lambda s: s.node,
            "item-price": lambda s: s.revenue,
            "quantity-purchased": lambda s: s.units,
        },
        "\t",
    ),
    "till": export(
        {
            "Receipt": lambda s: s.number,
            "Time": lambda s: f"{9 + s.number % 8}:05",
            "TransDate": lambda s: f"{s.day:%d/%m/%Y}",
            "Outlet": lambda s: s.node,
            "Flavour": lambda s: s.item,
            "Sales": lambda s: s.revenue,
            "Packs Moved": lambda s: s.units,
        }
    ),
    "data warehouse": export(
        {
            "ORDERNUMBER": lambda s: s.number,
            "QUANTITYORDERED": lambda s: s.units,
            "PRICEEACH": lambda s: s.price,
            "SALES": lambda s: s.revenue,
            "ORDERDATE": lambda s: f"{s.day.month}/{s.day.day}/{s.day.year} 0:00",
            "MONTH_ID": lambda s: s.day.month,
            "YEAR_ID": lambda s: s.day.year,
            "PRODUCTLINE": lambda s: "Food",
            "PRODUCTCODE": lambda s: s.item,
            "TERRITORY": lambda s: s.node,
        }
    ),
    "web shop": export(
        {
            "InvoiceNo": lambda s: s.number,
            "StockCode": lambda s: s.item,
            "Description": lambda s: s.name + "!" * (s.number % 9 == 0),
            "Quantity": lambda s: s.units,
            "InvoiceDate": lambda s: f"{s.day} 08:26",
            "UnitPrice": lambda s: s.price,
            "CustomerID": lambda s: 17000 + s.number % 7,
            "Country": lambda s: s.node,
        }
    ),
    "planning tool": export(
        {
            "Fiscal Year": lambda s: s.day.isocalendar().year,
            "Fiscal Week": lambda s: s.day.isocalendar().week,
            "Site": lambda s: s.node,
            "Product": lambda s: "Food",
            "Part Code": lambda s: s.item,
            "Forecast Qty": lambda s: 15,
            "Revenue": lambda s: s.revenue,
            "Actuals": lambda s: s.units,
        }
    ),
}
NEED_A_LINE = {"Oracle", "Business Central", "Odoo", "till", "planning tool"}


def model_file(folder, sales, demand="", nodes=NODES):
    folder.write("sales.csv", sales)
    stated = ", ".join(f'{{ name = "{name}" }}' for name in ("hub", *nodes))
    links = "".join(f', {{ from = "hub", to = "{name}", lead_time = 1 }}' for name in nodes)
    return folder.write(
        "net.toml",
        f'sources = ["plant"]\nnodes = [{stated}]\n'
        f'links = [{{ from = "plant", to = "hub", lead_time = 2 }}{links}]\n'
        f'[demand]\nfile = "sales.csv"\n{demand}\n',
    )


def line_to_paste(folder, path):
    with pytest.raises(oi.InputError) as error:
        folder.read(path)
    return re.fullmatch(r".*under \[demand\]: (.*)", str(error.value))[1]


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_is_read_rightly_as_it_is_or_with_the_line_that_is_printed(folder, system):
    settings = 'period = "week"\n'
    if system in NEED_A_LINE:
        settings += line_to_paste(folder, model_file(folder, EXPORTS[system], settings))
    file = folder.read(model_file(folder, EXPORTS[system], settings))
    assert {*file.items} == {*ITEMS}
    for item, model in file.models.items():
        assert model.history.values[0].tolist() == truth(item).tolist()
        assert model.history.labels[0] == str(MONDAY)
    (taken,) = (note for note in file.notes if ": took " in note)
    assert all(
        f'"{header}"' in taken for header in re.split(r"[,;|\t]", EXPORTS[system].splitlines()[0])
    )


def totals(folder, sales, demand="", nodes=NODES):
    file = folder.read(model_file(folder, sales, demand, nodes))
    histories = {item: file.model(item).history for item in file.items or [None]}
    return {
        (item, node) if item else node: total
        for item, history in histories.items()
        for node, total in zip(history.nodes, history.values.sum(axis=(0, 1)), strict=True)
    }


def test_a_count_is_taken_before_revenue(folder):
    sales = (
        "Order Date,Order Quantity,Sales,Region\n2024-01-01,6,261.54,North\n"
        "2024-01-08,4,180.00,North\n2024-01-01,2,99.90,South\n2024-01-08,3,149.85,South\n"
    )
    assert totals(folder, sales) == {"North": 10, "South": 5}


@pytest.mark.parametrize(
    ("sales", "line", "expected"),
    [
        (
            "Distribution Center,SKU,Week,Forecasted Demand,Customer Orders\n"
            "North,a,1,9,11\nSouth,a,1,5,4\nNorth,a,2,9,8",
            'columns = { quantity = "Customer Orders" }',
            {("a", "North"): 19, ("a", "South"): 4},
        ),
        (
            "date,store,Sales,Bottles Sold\n2024-01-01,North,120,3\n2024-01-02,North,80,2",
            'columns = { quantity = "Bottles Sold" }',
            {"North": 5},
        ),
        (
            "date,store,Sales (EUR),Moved\n2024-01-01,North,120,3",
            'columns = { quantity = "Moved" }',
            {"North": 3},
        ),
        (
            "Store,Dept,Week,Units\nNorth,1,1,5\nNorth,2,1,6\nNorth,1,2,7\nNorth,2,2,8",
            'columns = { item = "Dept" }',
            {("1", "North"): 12, ("2", "North"): 14},
        ),
        (
            "Date,Plant,Item,Material,Qty\n2024-01-01,North,10,a,1\n2024-01-01,North,10,b,2",
            'columns = { item = "Material" }',
            {("a", "North"): 1, ("b", "North"): 2},
        ),
        (
            "date,node,qty,qty\n2024-01-01,North,1,2",
            "columns = { quantity = 3 }",
            {"North": 1},
        ),
        (
            "Order,Item,Date,Plant,Material,Qty\n1,10,2025-01-13,North,a,5\n"
            "1,20,2025-01-13,North,b,6\n2,10,2025-01-14,North,b,7",
            'columns = { item = "Material" }',
            {("a", "North"): 5, ("b", "North"): 13},
        ),
        (
            "Location,SKU,Key Figure,Jan-25,Feb-25\nNorth,T,Actuals,10,12\nNorth,T,Forecast,11,11",
            'only = { "Key Figure" = ["Actuals"] }',
            {("T", "North"): 22},
        ),
        (
            "Date,Site,Quantity\n2025-01-13,North,-5\n2025-01-14,North,-3\n2025-01-14,North,1",
            'sign = "negative"',
            {"North": 8},
        ),
        (
            "city_id,store_id,dt,sale_amount\n0,North,2024-03-28,0.5\n0,North,2024-03-29,0.25",
            'columns = { quantity = "sale_amount" }',
            {"North": 0.75},
        ),
        (
            "When,Where,Out\n2024-01-01,North,1\n2024-01-02,South,2",
            'columns = { quantity = "Out" }',
            {"North": 1, "South": 2},
        ),
        ("Date,Qty\n2024-01-01,5\n2024-01-02,6", 'node = "North"', {"North": 11}),
        ("Date,Customer,Qty\n2024-01-01,Acme,5", 'node = "North"', {"North": 5}),
        (
            "Date,Shop,P100,P200\n2024-01-01,South,5,70\n2024-01-02,South,6,80",
            'across = "items"',
            {("P100", "South"): 11, ("P200", "South"): 150},
        ),
    ],
)
def test_a_doubt_ends_in_a_line_to_paste(folder, sales, line, expected):
    assert line_to_paste(folder, model_file(folder, sales)) == line
    assert totals(folder, sales, line) == expected


def test_the_line_keeps_what_was_named_before(folder):
    sales = "When,Where,Brand,Out\n2024-01-01,North,a,1\n2024-01-01,North,b,2"
    path = model_file(folder, sales, 'columns = { quantity = "Out" }')
    assert line_to_paste(folder, path) == 'columns = { quantity = "Out", item = "Brand" }'
    assert totals(folder, sales, 'columns = { quantity = "Out", item = "" }') == {"North": 3}


@pytest.mark.parametrize(
    ("sales", "demand", "expected"),
    [
        ("Date,SKU,Qty\n2024-01-01,a,5\n2024-01-02,a,6", "", {"a": [5, 6]}),
        (
            "Date,P100,P200,Total\n2024-01-01,5,70,75\n2024-01-02,6,80,86",
            'across = "items"',
            {"P100": [5, 6], "P200": [70, 80]},
        ),
        ("SKU,Name,2024-01,2024-02\na,Tea,1,2\nb,Rice,3,4", "", {"a": [1, 2], "b": [3, 4]}),
    ],
)
def test_with_no_node_column_the_only_market_has_the_sales(folder, sales, demand, expected):
    sales = sales.replace("Name", "Description")
    file = folder.read(model_file(folder, sales, demand, nodes=["DC"]))
    assert {model.history.nodes for model in file.models.values()} == {("DC",)}
    assert {i: m.history.values.ravel().tolist() for i, m in file.models.items()} == expected


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ('columns = { quantity = "Qtty" }', 'there is no such column. Did you mean "Qty"?'),
        ('columns = { amount = "Qty" }', "there is no such role"),
        ('columns = { quantity = "Qty", item = "Qty" }', "named for another role too"),
        ('columns = "Qty"', "write it as in columns = {"),
        ('columns = { date = "Date", week = "Week" }', "for the period; keep one"),
        ('node = "Nort"', 'Did you mean "North"?'),
        ('node = "North"\ncolumns = { node = "Store" }', "keep one"),
        ('only = { Shop = "North" }', '"Shop", which is no column'),
        ('only = { Store = "Nort" }', 'which no row has. Did you mean "North"?'),
        ('across = "items"', "remove the setting"),
    ],
)
def test_a_setting_takes_effect_or_is_refused(folder, demand, words):
    sales = "Date,Week,Store,Qty\n2024-01-01,1,North,5"
    assert words in folder.fault(model_file(folder, sales, demand))


def test_units_of_measure_are_not_added_up(folder):
    sales = (
        "date,sku,node,qty,VRKME\n1,a,North,2,EA\n2,a,North,3,CS\n1,b,North,4,EA\n2,b,North,1,pcs"
    )
    file = folder.read(model_file(folder, sales))
    assert file.model("b").history.values.sum() == 5
    with pytest.raises(oi.InputError, match='in "EA" and "CS"; convert them to one unit'):
        file.model("a")


def test_cancelled_rows_are_told_of_and_can_be_left_out(folder):
    sales = "date,node,qty,Status\n1,North,5,Shipped\n2,North,7,Cancelled\n3,North,1,Open"
    assert totals(folder, sales) == {"North": 13}
    line = folder.notices[0].partition("[demand]: ")[2]
    assert totals(folder, sales, line) == {"North": 6}


@pytest.mark.parametrize(("header", "last"), [("Quarter", "Q4"), ("Period", "4"), ("Period", "13")])
def test_periods_of_a_year_that_are_no_months_follow_one_another(folder, header, last):
    sales = f"Year,{header},Store,Qty\n2024,{last},North,5\n2025,1,North,7"
    model = folder.load(model_file(folder, sales, f'columns = {{ period = "{header}" }}'))
    assert (model.history.values.ravel().tolist(), model.period) == ([5, 7], None)


@pytest.mark.parametrize("extra", ["Item count", "Product manager", "Weather", "Region"])
def test_a_harmless_column_stops_nothing(folder, extra):
    sales = f"Date,Store,Qty,{extra}\n1,North,1,7\n1,South,2,8\n2,North,3,8\n2,South,4,7"
    assert totals(folder, sales) == {"North": 4, "South": 6}


def test_intels_export_gives_the_totals_of_pandas(folder, shared_data):
    table = pd.read_csv(shared_data / "intel" / "msom.2020.0933.csv")
    sums = table.groupby(["SKU", "Distribution Center"]).sum(numeric_only=True)
    models = folder.read(shared_data / "intel" / "model.toml").models
    assert len(models) == table["SKU"].nunique()
    for item, model in models.items():
        history = model.history
        own = sums.loc[item].reindex(history.nodes, fill_value=0)
        assert history.values.sum(axis=(0, 1)).tolist() == own["Customer Orders"].tolist()
        assert (
            np.nansum(history.forecast, axis=(0, 1)).tolist() == own["Forecasted Demand"].tolist()
        )
