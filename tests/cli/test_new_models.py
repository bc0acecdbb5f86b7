"""generate and example."""

from pathlib import Path

import pytest

import optinv as oi


@pytest.mark.parametrize("name", ["mesh.toml", "mesh.xlsx"])
def test_generate_writes_the_mesh_of_the_library(optinv, name):
    flags = "--nodes 6 --sources 2 --suppliers 3 --markets 4 --acyclic --horizon 9 --seed 3"
    assert optinv(f"generate {flags} --output {name}").code == 0
    mesh = oi.random_mesh(6, 2, 3, markets=4, acyclic=True, horizon=9, seed=3)
    assert oi.load_model(name) == mesh


def test_generate_refuses_an_impossible_mesh(refused):
    assert "suppliers is 9" in refused("generate --nodes 2 --suppliers 9 --output mesh.toml")
    assert not Path("mesh.toml").exists()


def test_each_listed_example_can_be_copied_and_checked(optinv):
    names = list(optinv("example --json").json["examples"])
    assert {"mesh3", "mesh5", "mesh15", "stores", "workbook"} <= set(names)
    for name in names:
        assert optinv("example").row(name)
        model = optinv(f"example {name} --output copies --json").json["files"][0]
        checked = optinv("check --scenarios 1", model)
        assert (checked.code, checked.err) == (0, "")


def test_an_example_replaces_nothing(refused):
    Path("mesh3.toml").write_text("mine")
    assert "already exists" in refused("example mesh3")
    assert Path("mesh3.toml").read_text() == "mine"
