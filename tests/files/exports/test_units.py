import re

import pytest

import optinv as oi

WEEKS = "date,shop\n" + "".join(f"2025-01-{day},100\n" for day in (6, 13, 20, 27))


def load(folder, nodes="name\nshop", links="from,to,lead_time\nplant,shop,1", **files):
    return folder.load(nodes=nodes, links=links, **{"sales": WEEKS} | files)


def test_a_yearly_cost_is_charged_by_the_week(folder, facts):
    clean = load(folder, "name,holding_cost,order_cost\nshop,0.1,45")
    model = load(
        folder, "Name,Holding cost (per year),Order cost\nshop,5.2,45", top='run = "steady"'
    )
    assert "5.2 a year is 0.1 a week" in folder.notices[0]
    assert facts(model) == facts(clean) | {"run": "steady"}
    problem = oi.Problem(model, oi.ReorderQuantity(), oi.Service(1))
    assert oi.optimize(problem, max_evaluations=4000).params["quantity"] == {"shop": 300}


def test_days_are_not_read_as_weeks(folder, facts):
    clean = load(folder, "name,review_period\nshop,2")
    model = load(
        folder, "Name,Review period (days)\nshop,14", "From,To,Lead time (d)\nplant,shop,7"
    )
    assert facts(model) == facts(clean)
    found = oi.optimize(oi.Problem(model, oi.BaseStock(), oi.Service(1)), oi.Grid())
    assert found.params["level"] == {"shop": 300}


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("lead_time_days", "21", 3),
        ("LEADTIMEDAYS", "21", 3),
        ("Lead time in days", "15", 3),
        ("Lieferzeit [Tage]", "14", 2),
        ("Transit time (hours)", "336", 2),
        ("Lead time (months)", "3", 13),
        ("Lead time (days)", "2 weeks", 2),
        ("Lead time", '"1,5 wk"', 2),
        ("Lead time (periods)", "4", 4),
        ("Lead time,Time unit", "28,days", 4),
        ("Lead time,UoM", "14,Days", 2),
        ("Lead time (days)", "5: 50%; 7: 25%; 14: 25%", {1: 0.75, 2: 0.25}),
        ("Lead time", "7 days: 0.5; 3: 0.5", {1: 0.5, 3: 0.5}),
    ],
)
def test_lead_times(folder, header, cell, expected):
    model = load(folder, links=f"from,to,{header}\nplant,shop,{cell}")
    assert model.links[0].lead_time == expected


@pytest.mark.parametrize(
    ("header", "cell", "period", "expected"),
    [
        ("Annual holding cost", "5.2", "week", 0.1),
        ("holding_cost_per_year", "6", "month", 0.5),
        ("Holding cost (€/unit/yr)", "73", "day", 0.2),
        ("Holding cost p.a.", "104", "week", 2),
        ("Carrying cost per day", "0.1", "week", 0.7),
        ("Holding cost", "$39 per quarter", "week", 3),
        ("Holding cost (EUR)", "2", "week", 2),
    ],
)
def test_holding_costs(folder, header, cell, period, expected):
    top = f'period = "{period}"\nhorizon = 9'
    model = load(folder, f"name,{header}\nshop,{cell}", sales=None, top=top)
    assert model.nodes[0].holding_cost == expected


def test_a_row_of_units_counts(folder):
    model = load(folder, links="from,to,lead_time,capacity\n,,days,per day\nplant,shop,10,30")
    assert (model.links[0].lead_time, model.links[0].capacity) == (2, 210)
    assert any("rounded up to whole periods: 10 days to 2 weeks" in n for n in folder.notices)


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ("name,Holding cost (% per year)\nshop,20", "a share of a value"),
        ("name,Holding cost\nshop,20%", "a share of a value"),
        ("name,Holding cost (per pallet)\nshop,2", '"per pallet", which is not understood'),
        ("name,Holding cost (h)\nshop,2", "not understood"),
        ("name,Holding cost (cents)\nshop,2", "not understood"),
        ("name,Review period (working days)\nshop,5", "not understood"),
        ("name,REVIEW_WD\nshop,5", "not understood"),
        ("name,Review period\nshop,2 fortnights", "not understood"),
        ("name,Shortage cost per week\nshop,2", "a lost sale is charged once"),
        ("name,Order cost (per year)\nshop,2", "not understood"),
        ("name,Holding cost (EUR),Order cost (USD)\nshop,1,2", "use one currency"),
    ],
)
def test_a_unit_is_never_dropped(folder, nodes, words):
    assert words in folder.fault(nodes=nodes, links="from,to,lead_time\nplant,shop,1", sales=WEEKS)


def test_the_line_that_says_what_a_header_means_can_be_pasted(folder):
    links = "Origin DC,Ziel,Lead time (working days)\nplant,shop,10"
    path = folder.model_file("name\nshop", links, WEEKS)
    for _ in ("columns", "units"):
        line = re.fullmatch(".*write: (.*)", folder.fault(path))[1]
        path.write_text(re.sub("^links = .*", line, path.read_text(), flags=re.M))
    assert line.endswith('columns = { to = "Ziel" }, units = { lead_time = "days" } }')
    assert folder.load(path).links[0].lead_time == 2


def test_a_unit_needs_a_period(folder):
    files = {"links": "from,to,Lead time (days)\nplant,shop,7", "sales": None, "top": "horizon = 9"}
    fault = folder.fault(nodes="name,demand_mean,demand_sd\nshop,5,1", **files)
    assert fault.startswith('links.csv, column "Lead time (days)": lead_time is given in "days"')
    assert "Set period" in fault
    by_day = folder.load(nodes="name,Mean demand per day,demand_sd\nshop,5,1", **files)
    assert (by_day.period, by_day.links[0].lead_time) == ("day", 7)


INLINE = """sources = ["plant"]
period = "week"
horizon = "1 year"
warmup = "14 days"
nodes = [{{ name = "shop", holding_cost = "5.2 per year", demand = {{ {} }} }}]
links = [{{ from = "plant", to = "shop", lead_time = {{ "7 days" = 0.5, 2 = 0.5 }} }}]
"""


def test_units_in_a_model_with_distributions(folder):
    demand = 'distribution = "normal", mean = "10 per day", sd = 3'
    model = folder.load(folder.write("m.toml", INLINE.format(demand)))
    assert (model.horizon, model.warmup, model.links[0].lead_time) == (52, 2, {1: 0.5, 2: 0.5})
    assert model.nodes[0] == oi.Node("shop", holding_cost=0.1, demand=model.nodes[0].demand)
    assert (model.nodes[0].demand.mean, model.nodes[0].demand.sd) == pytest.approx((70, 63**0.5))
    oi.save_model(model, folder.path / "again.xlsx")
    assert folder.load(folder.path / "again.xlsx").period == "week"
    uniform = INLINE.format('distribution = "uniform", low = 0, high = "9 per day"')
    assert "has another distribution" in folder.fault(folder.write("m.toml", uniform))


def test_units_in_python():
    parts = {
        "sources": ["plant"],
        "nodes": [oi.Node("shop", holding_cost="5.2 per year", review_period="14 days")],
        "links": [oi.Link("plant", "shop", lead_time="20 days")],
        "horizon": 9,
    }
    with pytest.warns(oi.InputWarning):
        model = oi.Model(**parts, period="week")
    assert model.nodes[0] == oi.Node("shop", holding_cost=0.1, review_period=2)
    assert model.links[0].lead_time == 3
    assert len(model.notices) == 3
    with pytest.raises(oi.InputError, match="nothing says how long a period is"):
        oi.Model(**parts)


def test_the_period_is_stated_once_and_dated_rows_follow_it(folder):
    assert load(folder, top='period = "month"').history.values.tolist() == [[[400]]]
    assert "keep one" in folder.fault(top='period = "week"', demand='period = "day"')


def test_a_header_that_counts_cases_is_told_of(folder):
    model = load(folder, "name,MOQ (cases)\nshop,5", sales="date,node,Qty (kg)\n1,shop,2")
    assert model.nodes[0].min_order == 5
    assert [re.search('"(kg|cases)"', notice)[1] for notice in folder.notices] == ["kg", "cases"]
