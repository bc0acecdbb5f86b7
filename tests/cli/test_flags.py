"""Bad flags and bad plug-ins: exit code 2, and a message that names the flag or the line."""

from pathlib import Path

import pytest

OWN = "--policy own.py:Damped --optimizer own.py:Darts"


@pytest.mark.parametrize(
    ("flag", "values"),
    [
        ("--fill-rate", "nan inf -0.1 98 high"),
        ("--confidence", "nan 1 0.4 95"),
        ("--time-limit", "nan inf 0 -1 1m"),
        ("--max-evaluations", "0 -5 1.5 " + "9" * 400),
        ("--scenarios", "0 1000000000"),
        ("--seed", "-1 x"),
        ("--threads", "0 5000"),
        ("--workers", "0 -1"),
        ("--objective", "profit"),
    ],
)
def test_a_bad_value_names_its_flag(refused, flag, values):
    for value in values.split():
        assert flag in refused(f"optimize shop.toml {flag} {value}")


def test_bad_values_are_told_together(refused):
    message = refused("optimize shop.toml --fill-rate 2 --threads 0")
    assert "--fill-rate is 2" in message
    assert "--threads is 0" in message


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("optimize shop.toml --objective cost --fill-rate 0.9", "leave one out"),
        ("optimize shop.toml --objective fitness --confidence 0.9", "leave one out"),
        ("optimize stores/model.toml --confidence 0.9", "add --fill-rate"),
        ("optimize absent.toml --workers 2 --scheduler unused", "leave one out"),
        ("optimize items.toml --clairvoyant", "add --item"),
        ("optimize items.toml --item rize", 'Did you mean "rice"?'),
        ("optimize shop.toml --item tea", "no item column"),
        ("optimize shop.toml --policy nbss", 'Did you mean "nbs"?'),
        ("optimize shop.toml --optimizer absent.py:X", "no such file"),
        ("optimize shop.toml --policy ss --optimizer gradient", "jump"),
        ("optimize shop.toml --optimiser ga", "--optimizer"),
        ("compare items.toml", "--item"),
        ("compare shop.toml --policies ,", "--policies"),
        ("compare shop.toml --seeds 0", "--seeds"),
        ("frontier shop.toml --fill-rates 0.9,nan,x", 'one of --fill-rates is "x"'),
        ("simulate shop.toml", "--params"),
        ("study shop.toml --output out", "this is a model"),
        ("example mesh4", "Did you mean"),
        ("example --output here", "name of an example"),
        ("optimise shop.toml", "optimize"),
        ("optimize shop.toml --optimizer ga --set populaton=5", 'Did you mean "population"?'),
        ("optimize shop.toml --optimizer ga --set ga.populaton=5", 'Did you mean "population"?'),
        ("optimize shop.toml --optimizer ga --set population=nan", "whole number"),
        ("optimize shop.toml --optimizer ga --set population", "KEY=VALUE"),
        ("optimize shop.toml --set ga.population=5", '"ga" is not in use'),
        ("optimize shop.toml --set population=5", "has no settings"),
        (f"optimize shop.toml {OWN} --set gain=1", "Damped.gain or Darts.gain"),
        ("compare shop.toml --optimizers ga,cmaes --set population=9", "cmaes.population"),
    ],
)
def test_a_mistake_comes_with_its_remedy(refused, command, said):
    assert said in refused(command)


def test_settings_reach_the_one_that_they_name(optinv):
    settings = "--set Damped.gain=0.9 --set own.py:Darts.gain=2 --set batch=3 --set batch=4"
    found = optinv(f"optimize shop.toml {OWN} {settings} --json").json["settings"]
    assert found["policy"] == {"gain": 0.9}
    assert found["optimizer"] == {"batch": 4, "gain": 2}


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("--policy own.py:BadRule", "return 1 / 0"),
        ("--policy own.py:BadRange", 'return {}["level"]'),
        ("--optimizer own.py:BadSearch", 'raise RuntimeError("out of darts")'),
    ],
)
def test_an_error_in_a_users_code_gives_its_line(refused, flags, code):
    line = [text.strip() for text in Path("own.py").read_text().split("\n")].index(code) + 1
    assert f"own.py, line {line}: " in refused(f"optimize shop.toml {flags}")


@pytest.mark.parametrize("source", ["def broken(:", "import sys; sys.exit(0)", "import absent"])
def test_a_file_that_cannot_be_imported(refused, source):
    Path("broken.py").write_text(source)
    assert "broken.py, line 1" in refused("optimize shop.toml --policy broken.py:X")
