"""A table as people really save it gives the same model as a clean one."""

import re
import unicodedata

import pytest


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.split("\n")[0]) + text[text.index("\n") :]


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "accents stored apart": lambda text: unicodedata.normalize("NFD", text),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands commas": lambda text: re.sub(r"1(\d{3}\.5)", r'"1,\1"', text),
    "thousands points": lambda text: re.sub(r"1(\d{3},5)", r"1.\1", european(text)),
    "thousands spaces": lambda text: re.sub(r"1(\d{3},5)", "1\xa0\\1", european(text)),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "doubled Windows line ends": lambda text: text.replace("\n", "\r\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "title rows": lambda text: "Sales, nodes; and links\nExported:,today\n\n" + text,
    "title that is a column's name": lambda text: "Sales\nName\nTo\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "totals row": lambda text: text + "Total,,1\n",
    "two totals rows": lambda text: text + "Subtotal,,1\n,,\nGrand Total (all):,,1\n",
    "Markdown fence": lambda text: f"```csv\n{text}```\n",
    "units row": header(lambda line: line + "\n,(units),EUR"),
    "header repeated": lambda text: text + text.split("\n")[0],
    "upper-case header": header(str.upper),
    "header with spaces": header(lambda line: line.replace("_", " ").replace(",", " , ").title()),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "spaces around cells": each_line(lambda line: line.replace(",", " , ")),
    "separator at the end": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "column of remarks": each_line(lambda line: line + ",remark"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_model(folder, facts, form):
    clean = folder.load()
    assert clean.history.values.tolist() == [[[1234.5, 2], [0, 3], [6, 4]]]
    assert not folder.notices
    saved = {key: FORMS[form](getattr(folder, key.upper())) for key in ("nodes", "links", "sales")}
    assert facts(folder.load(**saved)) == facts(clean)


def test_a_totals_row_without_a_label_must_add_up(folder, facts):
    assert facts(folder.load(sales=folder.SALES + ",1240.5,9")) == facts(folder.load())
    assert 'row 5, column "date": the period is ""' in folder.fault(sales=folder.SALES + ",7,9")


def test_an_item_called_total_is_kept(folder):
    sales = "item,week,Lyon\nSoap,1,2\nTotal Care,1,2\n"
    assert folder.read(sales=sales).items == ("Soap", "Total Care")
    assert folder.read(sales=sales + "Total,,4").items == ("Soap", "Total Care")


def test_usual_other_headers_and_percentages(folder, facts):
    model = folder.load(
        nodes="Location,Carrying Cost ($),Stockout cost\nHub,$0.50,-\nZürich,1.25,9\nLyon,,1200.5",
        links="Origin,Destination,Split,Lead Time (days)\n"
        "plant,hub,100%,3\nHub,Zürich,60%,1\nplant,Zürich,40 %,0\nHUB,Lyon,,2.0\n",
    )
    assert facts(model) == facts(folder.load())


def test_a_percent_header_scales_its_column(folder):
    links = "from,to,Share (%),lt\nplant,Hub,100,3\nHub,Zürich,99,1\nplant,Zürich,1,0\nHub,Lyon,,2"
    assert [link.share for link in folder.load(links=links).links] == [1, 0.99, 0.01, 1]


def star(names):
    return {
        "nodes": "name\n" + "".join(f"{name}\n" for name in names),
        "links": "from,to,lead_time\n" + "".join(f"plant,{name},1\n" for name in names),
        "sales": "week,node,qty\n" + "".join(f"1,{name},{n}\n" for n, name in enumerate(names)),
    }


@pytest.mark.parametrize(
    "names",
    [
        ["007", "7", "7.0", "1e3"],
        ["NA", "null", "NaN", "None", "TRUE"],
        ["Store", "Warehouse", "Name", "Total"],
        ["Москва", "東京", "São Paulo", "القاهرة"],
        ["paris", "Paris", "=1+1", "<b>"],
    ],
)
def test_names_stay_text(folder, names):
    model = folder.load(**star(names))
    assert list(model.node_names) == list(model.history.nodes) == names
    assert model.history.values.ravel().tolist() == list(range(len(names)))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź", "Kraków"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("gbk", ["北京仓库", "上海门店"]),
        ("cp949", ["서울 창고", "부산점"]),
        ("cp932", ["東京倉庫", "大阪店"]),
        ("cp932", ["東京センター", "大阪ストア"]),
    ],
)
def test_a_code_page_is_guessed_aloud_or_stated(folder, encoding, names):
    files = {key: text.encode(encoding) for key, text in star(names).items()}
    assert list(folder.load(**files).node_names) == names
    (notice,) = folder.notices
    assert f'which gives "{names[0]}"' in notice
    assert "encoding =" in notice
    assert list(folder.load(**files, tables=f'encoding = "{encoding}"').node_names) == names
    assert not folder.notices


def test_known_names_settle_the_code_page(folder):
    files = star(["Plzeň"])
    assert folder.load(**files | {"sales": files["sales"].encode("cp1250")}).markets == (0,)
    assert not folder.notices


def test_a_stray_byte_in_utf8_is_placed(folder):
    sales = "date,node,qty\n2025-01-13,Zürich,1\n".encode() + b"2025-01-14,Z\xfcrich,1\n"
    assert folder.fault(sales=sales).startswith("sales.csv, line 3: the byte 0xfc")


@pytest.mark.parametrize(("decimal", "value"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_number_names_its_setting(folder, decimal, value):
    sales = "week;Lyon\n1;5\n2;1,234\n"
    fault = folder.fault(sales=sales)
    assert fault.startswith('sales.csv, row 3, column "Lyon": "1,234" may be 1234 or 1.234')
    assert 'decimal = ","' in fault
    model = folder.load(sales=sales, tables=f'decimal = "{decimal}"')
    assert model.history.values[0, 1, 0] == value
    assert model.nodes[1].holding_cost == 1.25  # a table that settles itself is left alone


@pytest.mark.parametrize(
    ("sales", "values"),
    [
        ("week;Lyon\n1;0,5\n2;1,234", [0.5, 1.234]),
        ("week;Lyon\n1;0,5\n2;1.234", [0.5, 1234]),
        ("week;Lyon\n1;1,000,000\n2;1,234", [1e6, 1234]),
        ("week,Lyon\n1,5\n2,1.234", [5, 1.234]),
        ("week;Lyon\n1;1'234.5\n2;１２\n3;1e2\n4;1,23,456", [1234.5, 12, 100, 123456]),
    ],
)
def test_other_numbers_settle_it(folder, sales, values):
    assert folder.load(sales=sales).history.values.ravel().tolist() == values


def test_a_holding_cost_left_empty_among_others_is_pointed_out(folder):
    assert folder.load(nodes=folder.NODES.replace("1.25", "")).nodes[1].holding_cost == 1
    assert folder.notices == ["nodes.csv, row 3: holding_cost is empty, and is taken as 1."]
    assert "list the nodes" in folder.fault(nodes="name,holding_cost")


def test_an_extra_column_is_ignored_with_a_notice(folder):
    folder.load(nodes=folder.NODES.replace("holding_cost", "holdng_cost"))
    assert folder.notices == [
        'nodes.csv: the column "holdng_cost" is ignored. Did you mean "holding_cost"?'
    ]


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("from,to,share\nplant,Hub,1", 'links.csv: there is no column "lead_time"'),
        ("from,to,share,lt\nplant,Hub,0,5,1", "links.csv, row 2: there are more cells"),
        ('from,to,lt\nplant,Hub,1\nplant,"Lyon,1\nHub,Zürich,1', "links.csv, row 3: a cell runs"),
        ("from,to,lt,LT\nplant,Hub,1,2", 'links.csv: columns "lt" and "LT" may both give the'),
        ("", "links.csv: the file is empty"),
        ("\n \n", "links.csv: it is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\x01\x02", "links.csv: this is not a text file"),
    ],
)
def test_broken_tables(folder, links, words):
    assert folder.fault(links=links).startswith(words)
