"""Layout, names and warnings."""

import re
from pathlib import Path

import pytest
from rich.cells import cell_len

from optinv.show.terminal import wording
from optinv.show.terminal.layout import Layout, Table


def lines(block, width=None, encoding="utf-8"):
    return [line.text for line in Layout(width, encoding).lines([block])]


@pytest.mark.parametrize(
    "command", ["check", "optimize --max-evaluations 9", "compare --max-evaluations 9"]
)
def test_names_stay_text(optinv, command):
    name = r"[red]x[/] :smile: \u001b[2J\u202e\n" + "long" * 30
    Path("odd.toml").write_text(Path("shop.toml").read_text().replace('"hub"', f'"{name}"'))
    ran = optinv(f"{command} odd.toml")
    assert r"[red]x[/] :smile: \x1b[2J\u202e\n" + "long" * 30 in ran.out
    assert not re.search("[\x1b\u202e]", ran.out + ran.err)


def test_an_error_cannot_steer_the_terminal(refused):
    text = Path("shop.toml").read_text().replace('to = "hub"', r'to = "[/b]\u001b[2J"')
    Path("odd.toml").write_text(text)
    message = refused("check odd.toml")
    assert "[/b]" in message
    assert "\x1b" not in message


def test_a_warning_comes_once_and_plain_unless_quiet(optinv):
    Path("sales.csv").write_text(
        Path("sales.csv").read_text() + "12,shop,tea,-1\n12,shop,rice,-2\n"
    )
    command = "optimize items.toml --workers 1 --max-evaluations 9"
    [warning] = optinv(command).err.splitlines()
    assert warning.startswith("warning: sales.csv")
    assert "2 negative cells" in warning
    quiet = optinv(f"{command} --quiet --output r.csv")
    assert (quiet.err, quiet.row("tea")[0]) == ("", "feasible")


def test_a_wide_table_goes_on_below_with_its_labels():
    table = Table(["node", *(f"column {i}" for i in range(20))], [["hub", *map(str, range(20))]])
    narrow = lines(table, width=40)
    assert max(map(len, narrow)) <= 40
    cells = [cell for line in narrow if line.startswith("hub") for cell in line.split()[1:]]
    assert cells == list(map(str, range(20)))
    assert len(lines(table)) == 3


def test_a_long_table_is_cut_only_on_a_terminal_and_only_if_the_rest_is_somewhere():
    rows = [[f"n{i}", "1"] for i in range(2000)]
    saved = Table(["node", "level"], rows, rest="All are in r.csv.")
    assert lines(saved, width=80)[-1] == "... and 1,980 more. All are in r.csv."
    assert len(lines(saved)) == len(lines(Table(["node", "level"], rows), width=80)) == 2002


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "ascii"])
def test_columns_line_up_in_any_script_and_encoding(encoding):
    shown = lines(
        Table(["node", "level"], [["東京", "1"], ["Orléans", "22"], ["大阪", "3"]]), 80, encoding
    )
    assert len({cell_len(line) for line in shown}) == 1
    assert len({line.split()[0].encode(encoding) for line in shown[2:]}) == 3


@pytest.mark.parametrize(
    ("share", "text"),
    [(1, "100.00%"), (0.99997, "99.997%"), (0.98, "98.00%"), (3e-6, "0.0003%"), (-1e-17, "0.00%")],
)
def test_a_share_is_never_rounded_to_all_or_none(share, text):
    assert wording.percent(share) == text


def test_a_small_amount_beside_large_ones_is_not_rounded_away():
    assert wording.amounts([2e6, 1e6, 0.04, 0, None], 3) == [
        "2,000,000",
        "1,000,000",
        "0.04",
        "0",
        "-",
    ]
