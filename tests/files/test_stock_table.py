import pytest

import optinv as oi
from tests.builders import by_hand

MODEL = by_hand(
    [("plant", "hub", 0.5, 4), ("port", "hub", 0.5, 1), ("hub", "shop", 1.0, 1)], {"shop": [1.0]}
)


@pytest.fixture
def load(tmp_path):
    def read(text, item=None):
        (tmp_path / "stock.csv").write_text(text)
        return oi.load_stock(tmp_path / "stock.csv", MODEL, item=item)

    return read


def test_an_export_is_read_by_its_own_headers(load):
    text = "SKU;Warehouse;Qty On Hand;In Transit;Backorders\nb;hub;9;;\na;HUB;1,5;7;0\na;shop;0;;2"
    assert load(text, "a") == {"hub": oi.Stock(1.5, 7), "shop": oi.Stock(0, 0, 2)}


def test_open_orders_may_be_listed_one_by_one(load):
    text = "node,on_hand,on_order,from,due\nhub,5,,,\nhub,,7,plant,2\nhub,,1,plant,2\nshop,0,3,,0"
    assert load(text) == {
        "hub": oi.Stock(5, {"plant": [0, 0, 8], "port": []}),
        "shop": oi.Stock(0, {"hub": [3]}),
    }


def test_what_is_not_read_is_named(load):
    with pytest.warns(oi.InputWarning) as told:
        load("node,on_hand,price\nhub,1,5\nshop,2,5\nkiosk,3,5")
    words = '"price" is ignored', "nothing is taken to be on order", '"kiosk" are ignored'
    assert all(part in str(each.message) for part, each in zip(words, told, strict=True))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("node,on_hand\nhub,1", 'no stock for "shop"; list every node'),
        ("node,on_hand\nhub,1\nshop,", "row 3, column .on_hand.: the cell is empty"),
        ("node,on_hand\nhub,1\nshop,-4", "on_hand is -4.*as backlog"),
        ("node,on_hand\nhub,1\nshop,n/a", 'on_hand is "n/a"'),
        ("node,on_hand\nhub,1\nshop,1\nshop,2", "rows 3 and 4.*add them up"),
        ("node,on_order\nhub,1\nshop,1", 'no column "on_hand"'),
        ("node,on_hand (pallets)\nhub,1\nshop,1", 'is in "pallets"'),
        ("node,on_hand,on_order,In Transit\nhub,1,2,3\nshop,1,2,3", "may each give on_order"),
        ("item,node,on_hand\na,hub,1\nb,shop,1", "it holds 2 items"),
        ("node,on_hand,on_order,due\nhub,1,2,3\nshop,1,,", '"from" "plant" or "port"'),
    ],
)
@pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")
def test_a_table_that_would_be_misread_is_refused(load, text, words):
    with pytest.raises(oi.InputError, match=words):
        load(text)


def test_a_dash_is_an_empty_cell_and_not_an_order_that_is_due_now(load):
    header = "node,on_hand,on_order,from,due\n"
    undated = load(f"{header}hub,5,7,-,-\nshop,0,3,-,-")
    assert undated == {"hub": oi.Stock(5, 7), "shop": oi.Stock(0, 3)}
    assert load(f"{header}hub,5,-,-,-\nshop,0,3,-,1")["shop"] == oi.Stock(0, {"hub": [0, 3]})
    with pytest.raises(oi.InputError, match='row 4: give every open order of "shop" its "due"'):
        load(f"{header}hub,5,-,-,-\nshop,0,3,hub,1\nshop,-,4,hub,-")
