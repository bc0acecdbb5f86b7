import pickle

import pytest

import optinv as oi

SALES = "date,item,node,quantity\n" + "".join(
    f"{week},{item},shop,10\n" for week in range(1, 21) for item in ("bolt", "motor")
)
NODES = "Item,Location,Holding cost,MOQ\n,shop,1,5\nmotor,shop,40,\n"
LINKS = "Item,Origin,Destination,Lead Time\nbolt,plant,shop,1\nmotor,plant,shop,6\n"


def test_each_item_is_the_model_of_its_own_clean_file(folder, facts):
    items = pickle.loads(pickle.dumps(folder.read(nodes=NODES, links=LINKS, sales=SALES).models))
    for item, cost, lead_time, level in (("bolt", 1, 1, 20), ("motor", 40, 6, 70)):
        clean = folder.read(
            nodes=f"name,holding_cost,min_order\nshop,{cost},5",
            links=f"from,to,lead_time\nplant,shop,{lead_time}",
            sales=SALES,
        )
        assert facts(items[item]) == facts(clean.model(item))
        found = oi.optimize(oi.Problem(items[item], oi.BaseStock(), oi.Service(1)), oi.Grid())
        assert found.params["level"] == {"shop": level}


def test_an_item_may_have_lanes_and_places_of_its_own(folder):
    links = (
        "sku,from,to,share,lead_time\n,plant,shop,1,2\n"
        "motor,plant,shop,0.25,\nmotor,plant,hub,,3\nmotor,hub,shop,0.75,1\nmotor,hub,kiosk,,1\n"
    )
    sales = f"{SALES}1,motor,kiosk,4"
    items = folder.read(nodes="name\nhub\nshop\nkiosk", links=links, sales=sales).models
    assert (items["bolt"].node_names, items["bolt"].history.nodes) == (("shop",), ("shop",))
    assert items["bolt"].links == (oi.Link("plant", "shop", lead_time=2),)
    assert items["motor"].links[0] == oi.Link("plant", "shop", share=0.25, lead_time=2)
    assert items["motor"].history.nodes == ("shop", "kiosk")


@pytest.mark.parametrize(
    ("nodes", "links", "words"),
    [
        (NODES + "bolt,shop,-2,", LINKS, "nodes.csv, row 4: holding_cost is -2"),
        (NODES + "bolt,shop,2,\nbolt,shop,3,", LINKS, '"shop" is listed 2 times'),
        (NODES, LINKS.replace("bolt,plant,shop,1\n", ""), 'no path leads from a source to "shop"'),
        (NODES.replace(",shop,1,5\n", ""), LINKS, '"bolt" is sold at "shop", but no row lists'),
    ],
)
def test_an_items_faulty_terms_spoil_only_that_item(folder, nodes, links, words):
    items = folder.read(nodes=nodes, links=links, sales=SALES).models
    assert items["motor"].nodes[0].holding_cost == 40
    with pytest.raises(oi.InputError, match=words):
        items["bolt"]


def test_unreadable_links_are_named_where_the_nodes_go_by_item(folder):
    with pytest.raises(oi.InputError, match=r"links\.csv: the file is empty"):
        folder.read(nodes=NODES, links="", sales=SALES)


def test_a_fault_that_all_items_share_stops_the_reading(folder):
    with pytest.raises(oi.InputError, match="row 2: min_order is -5"):
        folder.read(nodes=NODES.replace("5", "-5"), links=LINKS, sales=SALES)


def test_terms_that_reach_no_sales_are_not_passed_over(folder):
    folder.read(nodes=NODES + "Bolt,shop,2,\nmoter,shop,3,", links=LINKS, sales=SALES)
    assert folder.notices == [
        'nodes.csv, row 5: the terms for "moter" are not used, as there are no such sales. '
        'Did you mean "motor"?'
    ]
    fault = folder.fault(nodes=NODES, links=LINKS, sales="date,shop\n1,5")
    assert "terms for 2 items, but the sales have no item column" in fault


def test_items_need_no_history(folder):
    nodes = "item,name,demand_mean,demand_sd\n,shop,5,2\nmotor,shop,1,"
    items = folder.read(nodes=nodes, links=LINKS, sales=None, top="horizon = 9").models
    demands = [model.nodes[0].demand for model in items.values()]
    assert demands == [oi.Gamma.from_moments(5, 2), oi.Gamma.from_moments(1, 2)]


def test_terms_by_item_in_the_model_file_itself(folder):
    folder.write("sales.csv", SALES)
    text = """sources = ["plant"]
    nodes = [{ name = "shop", order_cost = 3 }, { item = "motor", name = "shop", min_order = 4 }]
    links = [{ from = "plant", to = "shop", lead_time = 1 }]
    demand = { file = "sales.csv" }"""
    items = folder.read(folder.write("m.toml", text)).models
    assert [(m.nodes[0].order_cost, m.nodes[0].min_order) for m in items.values()] == [
        (3, 0),
        (3, 4),
    ]
