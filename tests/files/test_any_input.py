"""Seeded properties and fuzzing: any input ends in the right model or in a clear error."""

import csv
import io
import os
import random
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import optinv as oi
from optinv.files.models.examples import copy_example

ROUNDS = int(os.environ.get("OPTINV_FUZZ_ROUNDS", "300"))

PIECES = [
    *(*",;\t|\"'\n\r\0=-.%:/[]{}#\\ ", "\r\n", "\ufeff", "é", "東", "²", "٣", "\xa0"),
    *("0", "-1", "1.5", "1,234", "1e400", "nan", "inf", "9" * 30, "true", "[]", "{}", '""'),
    *("Total", "item", "scenario", "node", "year", "week", "date", "qty", "Lyon", "Hub", "name"),
    *("2025-01-13", "03/04/2025", "0001-01-01", "9999-12-31", "2025-W53", "202501", "1:0.5"),
]
INLINE = """sources = ["plant"]
horizon = 9
warmup = 1
nodes = [{ name = "Hub" }, { name = "Lyon", demand = { distribution = "gamma", mean = 5, sd = 2 } }]
links = [
  { from = "plant", to = "Hub", lead_time = { 1 = 0.5, 2 = 0.5 } },
  { from = "Hub", to = "Lyon", share = 1, lead_time = 1 },
]
scenarios = { search = 4 }
objective = { kind = "service", fill_rate = 0.9 }
tables = { encoding = "cp1252" }
"""
LONG = "item,scenario,year,week,node,qty\nA,1,2025,1,Lyon,3\nA,2,2025,2,Hub,4\nB,1,2025,2,Lyon,5\n"


def mangled(rng, text):
    """A few words replaced, dropped or added; now and then, bytes at random too."""
    words = re.findall(r'"[^"\n]*"|[\w.-]+|.', text, re.S)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(words) + 1)
        words[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.choices(
            PIECES, k=rng.choice([0, 1, 1, 2])
        )
    content = bytearray("".join(words).encode(rng.choice(["utf-8"] * 6 + ["utf-16", "gb18030"])))
    if content and rng.random() < 0.15:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def outcome(folder, path):
    try:
        file = folder.read(path)
        models = [file.model(item) for item in file.items or [None]]
    except oi.InputError as error:
        faults = error.faults
    else:
        assert all(model.periods for model in models)
        return "model"
    ends = (".", "?", "}", '"')  # a sentence, or a line to paste
    assert all(fault.place and fault.message.endswith(ends) for fault in faults), faults
    return "error"


@pytest.mark.parametrize("subject", ["nodes", "links", "wide", "long", "toml"])
def test_mangled_text(folder, subject):
    rng, outcomes = random.Random(subject), set()
    name, text = {
        "nodes": ("nodes.csv", folder.NODES),
        "links": ("links.csv", folder.LINKS),
        "wide": ("sales.csv", folder.SALES),
        "long": ("sales.csv", LONG),
        "toml": ("net.toml", INLINE),
    }[subject]
    path = folder.model_file()
    for _ in range(ROUNDS):
        folder.write(name, mangled(rng, text))
        outcomes.add(outcome(folder, path))
    assert outcomes == {"model", "error"}


@pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")
@pytest.mark.parametrize("name", ["items.csv", "result.csv", "result.json"])
def test_mangled_results(folder, name):
    rng, refused = random.Random(name), 0
    text = (Path(__file__).parent / "stored" / name).read_text(encoding="utf-8-sig")
    for _ in range(ROUNDS):
        path = folder.write(name, mangled(rng, text))
        try:
            assert oi.load_params(path, item="A")
            assert name != "result.json" or oi.load_result(path).params
        except oi.InputError:
            refused += 1
    assert 0 < refused < ROUNDS


def test_any_toml_value_under_any_key(folder):
    values = ["[]", "[[1]]", "[{}]", "{}", "{ a = [] }", '""', '"x"', "true", "-1", "nan"]
    values += ["2025-01-13", "9" * 400]
    outcomes = {
        outcome(folder, folder.write("m.toml", INLINE[: at.start(1)] + value + INLINE[at.end(1) :]))
        for at in re.finditer(r'= (?=("[^"]*"|[\d.]+|\{[^{}]*\}|\[[^][]*\]))', INLINE)
        for value in values
    }
    assert outcomes == {"model", "error"}


def test_mangled_workbooks(folder):
    rng, outcomes = random.Random(0), set()
    (path,) = copy_example("workbook", folder.path)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(ROUNDS // 2):
        victim = rng.choice([name for name in parts if re.search("sheet|workbook|Strings", name)])
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, mangled(rng, xml.decode()) if name == victim else xml)
        outcomes.add(outcome(folder, path))
        flipped = bytearray(whole)
        flipped[rng.randrange(len(whole))] = rng.randrange(256)
        outcomes.add(outcome(folder, folder.write(path.name, bytes(flipped))))
    assert outcomes == {"model", "error"}


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_styles_gives_the_recorded_sales(folder, seed):
    rng = random.Random(seed)
    days = [date(2024, 2, 12) + timedelta(n) for n in range(rng.randint(3, 60))]
    sales = np.random.default_rng(seed).integers(1, 900_000, (len(days), 2)) / 100
    sales[2:-1] *= np.random.default_rng(seed).random((len(days) - 3, 2)) < 0.3  # mostly zero
    pattern = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y"])
    marks = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."]))
    written = [[f"{quantity:,.2f}".translate(marks) for quantity in row] for row in sales]
    if rng.random() < 0.5:
        header = ["Date", "ZÜRICH", "Lyon"]
        rows = [[day.strftime(pattern), *row] for day, row in zip(days, written, strict=True)]
    else:
        header = ["Store", "Day", "Units sold"]
        rows = [
            [("Zürich", "Lyon")[node], days[day].strftime(pattern), written[day][node]]
            for day, node in np.argwhere(sales)
        ]
    rng.shuffle(rows)
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows([["Sales report"], []] * rng.randint(0, 1) + [header, *rows])
    writer.writerows([["Total", "", "1"]] * rng.randint(0, 1))
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert (folder.load(sales=content).history.values[0] == sales).all()
