import numpy as np
import pytest

import optinv as oi
from optinv.files.log import Log
from optinv.files.models.toml_text import parse_toml
from optinv.files.tables.text import read_text

MODEL = """\
sources = ["plant", "port"]
horizon = 50
nodes = [
  { name = "Genève", holding_cost = 0.5 },  # a comment with a { in it
  { name = "shop", demand = { distribution = "gamma", mean = 50, sd = 10 } },
]
links = [
  { from = "plant", to = "Genève", lead_time = 0 },
  { from = "Genève", to = "shop", share = 0.7, lead_time = { 1 = 0.8, 3 = 0.2 } },
  { from = "port", to = "shop", share = 0.3, lead_time = 4 },
]
"""


def test_inline_model(folder):
    sections = '[scenarios]\nsearch = 8\n[objective]\nkind = "fitness"\nbeta = 9'
    assert folder.load(folder.write("m.toml", MODEL + sections)) == oi.Model(
        sources=["plant", "port"],
        nodes=[oi.Node("Genève", holding_cost=0.5), oi.Node("shop", demand=oi.Gamma(25, 2))],
        links=[
            oi.Link("plant", "Genève", lead_time=0),
            oi.Link("Genève", "shop", share=0.7, lead_time={1: 0.8, 3: 0.2}),
            oi.Link("port", "shop", share=0.3, lead_time=4),
        ],
        horizon=50,
        search_scenarios=8,
        objective=oi.Fitness(beta=9),
    )


@pytest.mark.parametrize(
    "saved",
    [
        MODEL.replace("\n", "\r\n").encode("utf-8-sig"),
        MODEL.replace("\n", "\r").encode(),
        MODEL.encode("utf-16"),
        MODEL.encode("cp1252"),
        MODEL.replace('"port"', "“port”").replace("horizon ", "horizon\xa0").encode(),
    ],
    ids=["Notepad", "old Mac", "PowerShell", "ANSI", "pasted from a document"],
)
def test_toml_as_editors_save_it(folder, saved):
    assert folder.load(folder.write("a.toml", saved)) == folder.load(folder.write("b.toml", MODEL))


def test_a_case_with_scenarios_matches_its_table(cases):
    model = oi.load_model(cases / "mesh3-costs" / "model.toml")
    table = np.loadtxt(cases / "mesh3-costs" / "demand.csv", delimiter=",", skiprows=1)
    assert (model.history.values == table[:, 2:].reshape(3, 20, 3)).all()
    assert (model.name, model.warmup) == ("mesh3-costs", 4)


def test_distributions_and_random_lead_times_in_tables(folder):
    model = folder.load(
        nodes="name,distribution,demand_mean,demand_sd\n"
        "Hub,,0,\nZürich,Negative Binomial,4,3\nLyon,,50,10\n",
        links=folder.LINKS.replace("Hub,1,3", "Hub,1,2: 80%; 5: 20%"),
        sales=None,
        top="horizon = 9",
    )
    demands = [oi.Constant(0), oi.NegativeBinomial(4, 3), oi.Gamma(25, 2)]
    assert [node.demand for node in model.nodes] == demands
    assert model.links[0].lead_time == {2: 0.8, 5: 0.2}


def test_what_was_read_and_understood(folder):
    file = folder.read(sales="Report\n\nweek;Lyon\n2025-01-06;1\n2025-01-20;2\n")
    assert {path.name for path in file.inputs} == {
        "net.toml",
        "nodes.csv",
        "links.csv",
        "sales.csv",
    }
    assert [folder.local(note) for note in file.notes[4:]] == [
        "sales.csv: utf-8, separated by semicolons; header in row 3; 2 rows.",
        'sales.csv: took "week" as period, "Lyon" as nodes; left none.',
        "sales.csv: wide, a column for each node; 3 weeks, 2025-01-06 to 2025-01-20; 1 node.",
        "sales.csv: 1 week filled in.",
        'sales.csv: no sales, and so no demand, at "Zürich".',
    ]


def test_all_faults_of_all_files_come_at_once(folder):
    assert folder.faults(
        top="warmpu = 1",
        nodes="name,holding_cost\nHub,-1\n\nZürich,abc\nLyon,1\nOslo,1\n",
        links="Links\nfrom,to,share,lead_time\n"
        "plant,Hub,1,1.5\nHub,Zürich,0.6,1\nplant,Zürich,0.3,\nHubb,Lyon,1,2\n",
        sales="week,Lyon\n1,n/a\n",
    ) == [
        'net.toml, line 4: "warmpu" is not a known key. Did you mean "warmup"?',
        'sales.csv, row 2, column "Lyon": the quantity is "n/a"; it must be a number (at most '
        "1e+15), or empty for no sales.",
        "nodes.csv, row 2: holding_cost is -1; it must be a number, 0 or more.",
        'nodes.csv, row 4: holding_cost is "abc"; it must be a number, 0 or more.',
        "links.csv, row 3: lead_time is 1.5; it must be a whole number from 0 to 10,000.",
        "links.csv, row 5: lead_time is missing; it must be a whole number from 0 to 10,000.",
        'links.csv, row 6: "Hubb" is neither a node nor a source. Did you mean "Hub"?',
        'links.csv, rows 4 and 5: the shares into "Zürich" add up to 0.9; they must add up to 1.',
        'nodes.csv, row 6: no path leads from a source to "Oslo"; add a link that supplies it.',
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("share = 0.3", "share = 0.2", "lines 9 and 10: the shares into"),
        (
            "holding_cost",
            "holding",
            'line 4: "holding" is not a known key. Did you mean "holding_cost"',
        ),
        ("= 0.5", "= nan", "line 4: holding_cost is nan"),
        ("lead_time = 4", "lead_time = -4", "line 10: lead_time is -4"),
        ('from = "port", ', "", 'line 10: "from" is missing'),
        ("3 = 0.2", "x = 0.2", 'line 9: a lead_time is "x"'),
        (
            '"gamma"',
            '"gama"',
            'line 5: in the demand, distribution is "gama". Did you mean "gamma"',
        ),
        (", sd = 10", "", '"gamma" is given mean; it takes shape and scale, or mean and sd'),
        ("sd = 10", "sd = -1", "line 5: in the demand, sd is -1"),
        ("horizon = 50", "horizon = 50\nwarmup = 50", "line 3: warmup is 50"),
        ("horizon = 50", 'horizon = "50"', 'line 2: horizon is "50"'),
        ("horizon = 50", "", "horizon is missing"),
        ("horizon = 50", "format = 2\nnew = 1", "reads up to 1; upgrade it"),
        ("horizon = 50", "horizon = 50\nobjective = 'cost'", "write [objective], then kind"),
        ("horizon = 50", "horizon = 50\nfill_rate = 0.9", "belongs under [objective]"),
        ("horizon = 50", "horizon = 0,5", 'line 2: "horizon = 0,5" is not valid TOML'),
        ("4 },\n]", "4 },\n]\n[scenarios]\nsearch = 0", "line 13: scenarios.search is 0"),
        ("4 },\n]", "4 },\n]\n[scenarios]\nwarmup = 1", "move it above the first [heading]"),
        ("4 },\n]", "4 },\n]\n[objective]\nkind = 'costs'", 'Did you mean "cost"'),
        ("4 },\n]", "4 },\n]\n[objective]\nalpha = 1", 'of the objective "fitness"'),
        ("4 },\n]", "4 },\n]\n[tables]\nencoding = 'hex'", 'tables.encoding is "hex"'),
        ("4 },\n]", "4 },\n]\n[demand]\nholdout = 0.2", "demand.file is missing"),
        (
            "4 },\n]",
            "4 },\n]\n[demand]\nfile = 'n.toml'",
            'no such file. Check its name and folder. Did you mean "m.toml"',
        ),
        ("4 },\n]", '4 },\n]\n[demand]\nfile = "data\\sales.csv"', 'Write paths with "/"'),
        ("4 },\n]", '4 },\n]\n[demand]\nfile = "data\\new.csv"', 'write paths with "/"'),
    ],
)
def test_bad_toml(folder, old, new, words):
    assert words in folder.fault(folder.write("m.toml", MODEL.replace(old, new)))


def test_arrays_of_tables_are_placed_too(folder):
    text = 'sources = "s"\nhorizon = 5\n[[nodes]]\nname = "a"\n[[links]]\nfrom = "s"\nto = "a"\n'
    assert folder.fault(folder.write("m.toml", text)).startswith(
        "m.toml, line 5: lead_time is missing"
    )


def test_rounded_shares_are_rescaled_with_one_notice(folder):
    links = folder.LINKS.replace("0.6", "0.33").replace("0.4", "0.33") + "Lyon,Zürich,0.33,1"
    file = folder.read(links=links, sales="item,week,Lyon\nA,1,1\nB,1,1")
    assert len(folder.notices) == 1
    assert file.model("B").links[1].share == pytest.approx(1 / 3)


def test_a_horizon_that_cuts_the_history_is_pointed_out(folder):
    assert folder.load(top="horizon = 2").periods == 2
    assert "only the first 2 of the history's 3 periods" in folder.notices[0]


def test_other_things_than_a_model_file(folder):
    assert "this is a folder" in folder.fault(folder.path)
    assert "not a model file" in folder.fault(folder.write("nodes.csv", folder.NODES))


def test_a_short_text_in_utf_16_is_read_as_toml(folder):
    text = read_text(folder.write("study.toml", "seeds = 3\r\n".encode("utf-16")), Log())
    assert parse_toml(text, "study.toml", Log()) == {"seeds": 3}


def test_a_pasted_code_fence_is_named(tmp_path):
    (tmp_path / "model.toml").write_text("```toml\nhorizon = 5\n```\n")
    with pytest.raises(oi.InputError, match=r"line 1: .*This fence was copied"):
        oi.load_model(tmp_path / "model.toml")


def test_a_model_one_folder_up_has_that_folders_name(tmp_path, monkeypatch):
    (tmp_path / "north" / "runs").mkdir(parents=True)
    (tmp_path / "north" / "model.toml").write_text(MODEL, encoding="utf-8")
    monkeypatch.chdir(tmp_path / "north" / "runs")
    assert oi.load_model("../model.toml").name == "north"


def test_unknown_keys_of_a_table_are_reported_in_the_order_of_the_file(folder):
    keys = ["sheet", "skip", "header", "encoding", "rows", "comment"]
    path = folder.model_file()
    stated = ", ".join(['file = "nodes.csv"', *(f"{key} = 1" for key in keys)])
    path.write_text(path.read_text().replace('"nodes.csv"', f"{{ {stated} }}"))
    assert [fault.split('"')[1] for fault in folder.faults(path)] == keys


def test_settings_of_the_objective_that_clash_have_a_place_and_hide_no_other_fault(folder):
    nodes = folder.NODES.replace("Hub,0.5", "Hub,-1")
    clash, cost = folder.faults(nodes=nodes, top="[objective]\nfill_rate = 1\nconfidence = 0.9")
    assert clash.startswith("net.toml, line 4: fill_rate is 1,")
    assert cost.startswith("nodes.csv, row 2: holding_cost is -1;")
