import pickle
from datetime import date, timedelta

import numpy as np
import pytest

import optinv as oi

LONG = "Date,Store,qty\n2025-01-13,Zürich,1234.5\n2025-01-13,Lyon,2\n2025-01-14,Lyon,3\n"


def lyon(folder, labels, header="date", **settings):
    """The history of one unit sold on each of these dates."""
    rows = "".join(f'"{label}",1\n' for label in labels)
    return folder.load(sales=f"{header},Lyon\n{rows}", **settings).history


@pytest.mark.parametrize(
    "sales",
    [
        LONG + "2025-01-15,Zürich,6\n2025-01-15,Lyon,4\n",
        "qty,node,day\n4,Lyon,2025-01-15\n6,Zürich,2025-01-15\n3,lyon,2025-01-14\n"
        "1234,Zürich,2025-01-13\n2,Lyon,2025-01-13\n0.5,Zürich,2025-01-13 17:30\n",
        "SKU,Tag,Filiale,Menge\nA,13.01.2025,Zürich,1234.5\nA,13.01.2025,Lyon,2\n"
        "A,14.01.2025,Lyon,3\nA,15.01.2025,Zürich,6\nA,15.01.2025,Lyon,4\n",
        ",Lyon,Zürich,Total\n2025-01-15,4,6,10\n2025-01-14,3,,3\n2025-01-13,2,1234.5,1236.5\n",
        "store,2025-01-13,2025-01-14,2025-01-15,Total\nLyon,2,3,4,9\nZürich,1234.5,-,6,1240.5\n",
        "year,month,day,Zürich,Lyon\n2025,1,13,1234.5,2\n2025,1,14,0,3\n2025,1,15,6,4\n",
    ],
    ids=["long", "unsorted and repeated", "one item", "pivot", "periods across", "split date"],
)
def test_every_layout_gives_the_clean_history(folder, facts, sales):
    assert facts(folder.load(sales=sales)) == facts(folder.load())


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y"),
        *("%d-%m-%Y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y"),
        *("%Y-%m-%dT23:59:59-08:00", "%m/%d/%Y 1:05 PM", "%Y年%m月%d日"),
    ],
)
def test_spellings_of_dates(folder, pattern):
    days = [date(2025, 1, 30) + timedelta(n) for n in range(4)]
    assert lyon(folder, [day.strftime(pattern) for day in days]).labels == tuple(map(str, days))


@pytest.mark.parametrize(
    ("header", "written", "labels"),
    [
        ("period", [45663, 45670], ["2025-01-06", "2025-01-13"]),
        ("date", [45687, 45688], ["2025-01-30", "2025-01-31"]),
        ("date", ["31. März 2025", "1st of April 2025"], ["2025-03-31", "2025-04-01"]),
        ("date", ["03.04.2025", "04.04.2025"], ["2025-04-03", "2025-04-04"]),
        ("week", ["2024-W52", "2025-W02"], ["2024-12-23", "2024-12-30", "2025-01-06"]),
        ("week", [202452, 202501], ["2024-12-23", "2024-12-30"]),
        ("date", ["2025-01-05", "2025-01-19"], ["2024-12-30", "2025-01-06", "2025-01-13"]),
        ("month", [202412, 202501], ["2024-12", "2025-01"]),
        ("period", ["Dec-24", "Jan 2025", "02/2025"], ["2024-12", "2025-01", "2025-02"]),
        ("date", ["2025-01-31", "2025-02-28"], ["2025-01", "2025-02"]),
        ("period", ["W9", "W11"], ["9", "10", "11"]),
        ("t", [0, "1.0"], ["0", "1"]),
    ],
)
def test_days_weeks_months_and_numbers(folder, header, written, labels):
    assert list(lyon(folder, written, header).labels) == labels


def test_year_and_week_in_two_columns(folder):
    history = folder.load(sales="Year,Week,Lyon\n2024,1,5\n2025,1,7\n").history
    assert history.values.ravel().tolist() == [5, *[0] * 51, 7]


def test_ambiguous_dates_name_their_setting(folder):
    fault = folder.fault(sales="date,Lyon\n03/04/2025,1\n04/04/2025,1\n")
    assert fault.startswith('sales.csv, column "date": "03/04/2025"')
    assert 'date_order = "dmy" for 2025-04-03 or date_order = "mdy" for 2025-03-04' in fault
    days = ["03/04/2025", "04/04/2025"]
    assert lyon(folder, days, tables='date_order = "dmy"').labels == ("2025-04-03", "2025-04-04")
    assert lyon(folder, days, tables='date_order = "mdy"').labels == ("2025-03", "2025-04")


def test_days_with_no_row_are_filled_in(folder):
    history = lyon(folder, ["2025-01-13", "2025-01-17", "2025-03-01"])
    assert history.values.ravel().nonzero()[0].tolist() == [0, 4, 47]
    assert folder.notices[0].startswith(
        "sales.csv: 45 days with no row filled in with 0: 2025-01-14"
    )


@pytest.mark.parametrize(
    ("period", "totals", "first"),
    [("week", [5, 7, 7, 7, 7, 7], "2024-12-30"), ("month", [31, 9], "2025-01")],
)
def test_days_add_up_to_longer_periods(folder, period, totals, first):
    days = [date(2025, 1, 1) + timedelta(n) for n in range(40)]
    history = lyon(folder, days, demand=f'period = "{period}"')
    assert (history.values.ravel().tolist(), history.labels[0]) == (totals, first)
    end = "first" if period == "week" else "last"
    assert folder.notices == [f"sales.csv: the dates cover only part of the {end} {period}."]


def test_returns_count_as_zero_before_rows_are_added_up(folder):
    rows = "".join(f"2025-01-13,Lyon,{quantity}\n" for quantity in (10, -4, "(3)", "2-", "−1"))
    assert folder.load(sales="date,node,qty\n" + rows).history.values.tolist() == [[[10]]]
    (notice,) = folder.notices
    assert notice.startswith("sales.csv: 4 negative cells are returns, counted as 0: row 3, column")


def test_week_numbers_that_repeat_are_pointed_out(folder):
    assert lyon(folder, [1, 2, 1, 2], "week").values.ravel().tolist() == [2, 2]
    assert folder.notices == ["sales.csv: 2 rows added to another of the same period."]


def test_a_table_with_more_distinct_values_than_are_remembered(folder):
    sold = np.random.default_rng(0).random((35_000, 2)) * 100
    rows = [f"{t},Zürich,{a}\n{t}, Lyon,{b}\n" for t, (a, b) in enumerate(sold.tolist())]
    sales = "period,node,qty\n".join(["", "".join(rows[:30_000]), "".join(rows[30_000:])])
    assert (folder.load(sales=sales).history.values[0] == sold).all()


def test_scenarios_in_any_order(folder):
    history = folder.load(sales="scenario,t,Lyon\n10,2,4\n2,1,1\n10,1,3\n2,2,2\n").history
    assert history.values.tolist() == [[[1], [2]], [[3], [4]]]


def test_rows_without_a_period_column_are_in_order(folder):
    assert folder.load(sales="Lyon\n5\n5\n7\n").history.values.ravel().tolist() == [5, 5, 7]


@pytest.mark.parametrize(
    ("sales", "demand", "words"),
    [
        (
            LONG + "2025-01-14,Lyonn,3",
            "",
            'row 5, column "Store": "Lyonn" is not a node. Did you mean "Lyon"?',
        ),
        ("week,Zürich,Lyonn\n1,2,3", "", 'column 3: "Lyonn" is not a node. Did you mean "Lyon"?'),
        ("week,Zürich,LYS\n1,2,3", "", 'column 3: "LYS" is not a node.'),
        (LONG + "2025-01-14,,3", "", 'row 5, column "Store": the node is empty'),
        (LONG + "2025-02-30,Lyon,3", "", 'row 5, column "Date": the period is "2025-02-30"'),
        (LONG + ",Lyon,3", "", 'row 5, column "Date": the period is ""'),
        (LONG + "2205-01-14,Lyon,3", "", '"2205-01-14" lies 65,743 days from the rest'),
        (LONG + "2025-01-14,Lyon,NaN", "", 'row 5, column "qty": the quantity is "NaN"'),
        (LONG + "2025-01-14,Lyon,1e999", "", 'the quantity is "1e999"'),
        ("week,Lyon,Lyon\n1,2,3", "", '"Lyon" heads 2 columns'),
        ("week,Lyon\n", "", "there are no rows under the header"),
        ("node,qty\nLyon,3", "", 'there is no column "period"'),
        ("week,remark\n1,good", "", "names no node"),
        ("period,Lyon\n1,2", 'period = "week"', "these periods are only numbered"),
        ("month,Lyon\n2025-01,2", 'period = "week"', "cannot split rows that each hold a month"),
        (
            "scenario,t,Lyon\n" + "".join(f"{t // 3},{t},1\n" for t in range(6)),
            "",
            "no period in common",
        ),
    ],
)
def test_bad_histories(folder, sales, demand, words):
    assert words in folder.fault(sales=sales, demand=demand)


def test_a_column_that_no_market_could_own_is_only_noticed(folder):
    assert folder.load(sales="week,Zürich,Lyon,price\n1,2,3,9.5").history.nodes == (
        "Zürich",
        "Lyon",
    )
    assert folder.notices == ['sales.csv: the column "price" is ignored.']


def test_unknown_nodes_can_be_skipped(folder):
    model = folder.load(sales=LONG + "2025-01-14,Oslo,9", demand="skip_unknown_nodes = true")
    assert model.history.values.sum() == 1239.5
    assert folder.notices == ['sales.csv: left out, as they are not nodes: "Oslo".']


ITEMS = "item,week,node,qty\n007,1,Lyon,5\nB,1,Lyon,oops\nC,3,Zürich,-1\nC,2,Lyon,2\nD,1,Oslo,-2\n"


def test_a_bad_item_leaves_the_others_usable(folder):
    with pytest.warns(oi.InputWarning, match="2 negative cells") as caught:
        items = oi.load_items(folder.model_file(sales=ITEMS))
    assert len(caught) == 1
    assert list(items) == ["007", "B", "C", "D"]
    assert "B" in items
    assert items.get("E") is None
    with pytest.raises(oi.InputError, match='row 3, column "qty": the quantity is "oops"'):
        items["B"]
    with pytest.raises(oi.InputError, match='"Oslo" is not a node'):
        items["D"]
    assert items["007"].history.values.tolist() == [[[0, 5], [0, 0], [0, 0]]]
    assert pickle.loads(pickle.dumps(items["C"])).history.values.sum() == 2


def test_an_item_must_be_chosen_and_exist(folder):
    file = folder.read(sales=ITEMS)
    assert file.network.nodes == file.models["C"].nodes
    with pytest.raises(oi.InputError, match=r"has 4 items .* choose one with --item"):
        file.model()
    with pytest.raises(oi.InputError, match=r'no item "07"\. Did you mean "007"'):
        file.model("07")
    with pytest.raises(oi.InputError, match="there is no item column"):
        oi.load_model(folder.model_file(), item="A")
    with pytest.raises(oi.InputError, match="use load_model"):
        oi.load_items(folder.model_file())


def test_two_hundred_real_items_warn_once(shared_data):
    with pytest.warns(oi.InputWarning) as caught:
        models = dict(oi.load_items(shared_data / "favorita" / "model-200-items.toml"))
    returns, reversal = (str(warning.message) for warning in caught)
    assert "8 negative cells" in returns
    assert "a return of 1,632" in reversal
    assert [model.history.values.shape for model in models.values()] == [(1, 171, 21)] * 200
