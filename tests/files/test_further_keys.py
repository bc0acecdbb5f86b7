"""The keys for link operations, joint demand and the further objectives, in every kind of file."""

from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.files.tables.number_lists import read_list

MODEL = oi.Model(
    sources=["plant"],
    nodes=[
        oi.Node("hub", review_period=2, review_offset=1, demand=oi.Discrete([4])),
        oi.Node("shop", shortage_cost=4, demand=oi.Discrete([0, 1.125, 2], [0.5, 0.3, 0.2])),
    ],
    links=[
        oi.Link("plant", "hub", lead_time=3, min_order=50, order_multiple=25, in_transit=[7]),
        oi.Link("hub", "shop", lead_time=2, transit_cost=0.1, in_transit=[10, 0, 2.5]),
    ],
    horizon=12,
    unmet_requests="backordered",
    rationing="equal_cover",
)
CHANGES = [
    {"demand": oi.JointDemand(correlation=-0.5, autocorrelation=0.6), "objective": oi.CVaR(0.2)},
    {"demand": oi.JointDemand(correlation=[[1, 0.25], [0.25, 1]]), "objective": oi.Budget(30)},
    {"demand": oi.JointDemand(season=[0.8, 1.125]), "objective": oi.CycleService(0.9)},
    {"demand": oi.JointDemand(season=[2])},
    {"demand": oi.JointDemand()},
]


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
@pytest.mark.parametrize("changes", CHANGES)
def test_every_key_survives_its_file(tmp_path, suffix, changes):
    oi.save_model(model := replace(MODEL, **changes), tmp_path / f"model{suffix}")
    assert oi.load_model(tmp_path / f"model{suffix}") == model


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_a_history_held_out_by_path_survives_beside_a_season(tmp_path, suffix):
    history = oi.History(np.ones((4, 12, 1)), ["hub"], holdout=0.5, holdout_by="path")
    nodes = [replace(MODEL.nodes[0], demand=None), MODEL.nodes[1]]
    model = replace(MODEL, nodes=nodes, history=history, demand=oi.JointDemand(season=[1, 2]))
    oi.save_model(model, tmp_path / f"model{suffix}")
    read = oi.load_model(tmp_path / f"model{suffix}")
    assert (read.history.searched_paths, read.demand) == (2, model.demand)


def test_a_demand_of_ones_own_is_not_saved_as_another(tmp_path):
    class Own(oi.JointDemand):
        pass

    with pytest.raises(oi.InputError, match="holds no code"):
        oi.save_model(replace(MODEL, demand=Own()), tmp_path / "model.toml")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        *[(text, [10, 0, 2.5]) for text in ("10; 0; 2,5", "10, 0, 2.5", "[10,0,2.5]", "10;0;2.5;")],
        ("50%; 50%", [0.5, 0.5]),
        *[(text, text) for text in ("10,10", "1,000; 2", "10;;2", "ten")],
    ],
)
def test_a_list_in_a_cell_is_read_only_where_it_has_one_reading(text, numbers):
    assert read_list(text) == numbers


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[objective]\nkind = "budget"', r'line 6: the objective "budget" needs max_holding_cost'),
        ("[objective]\ntail = 0.1", r'line 6: tail is a setting of the objective "cvar"'),
        ("correlation = 0.5", r"line 5: .* belongs under \[demand\]"),
        ("[demand]\ncorrelation = 0.5", r"line 5, demand: correlation is between markets"),
        ("[demand]\nseason = 2", r"line 6: demand.season is 2; it must be a list"),
        ("[demand]\nseason = [1]\nholdout = 0.2", "demand.file is missing"),
    ],
)
def test_a_fault_has_its_line(tmp_path, lines, message):
    (path := tmp_path / "model.toml").write_text(
        'sources = ["plant"]\nhorizon = 9\n'
        'nodes = [{ name = "shop", demand = { distribution = "discrete", values = [1, 2] } }]\n'
        f'links = [{{ from = "plant", to = "shop", lead_time = 1 }}]\n{lines}\n'
    )
    with pytest.raises(oi.InputError, match=message):
        oi.load_model(path)


def test_many_items_can_be_held_out_by_path(tmp_path):
    rows = [f"{item},{s},{t},shop,{s}" for item in "ab" for s in (1, 2) for t in (1, 2, 3)]
    (tmp_path / "sales.csv").write_text("\n".join(["item,scenario,period,node,quantity", *rows]))
    (path := tmp_path / "model.toml").write_text(
        'sources = ["plant"]\nnodes = [{ name = "shop" }]\n'
        'links = [{ from = "plant", to = "shop", lead_time = 1 }]\n'
        '[demand]\nfile = "sales.csv"\nholdout = 0.5\nholdout_by = "path"\n'
    )
    assert oi.Problem(oi.load_items(path)["b"]).scenarios.demand.ravel().tolist() == [1, 1, 1]


def test_a_faulty_distribution_is_not_also_missed_by_the_joint_demand(tmp_path):
    (path := tmp_path / "model.toml").write_text(
        'sources = ["plant"]\nhorizon = 9\n'
        'nodes = [{ name = "shop", demand = { distribution = "poison", mean = 2 } }]\n'
        'links = [{ from = "plant", to = "shop", lead_time = 1 }]\n[demand]\nseason = [1, 2]\n'
    )
    with pytest.raises(oi.InputError, match="poisson") as caught:
        oi.load_model(path)
    assert len(caught.value.faults) == 1
