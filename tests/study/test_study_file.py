from pathlib import Path

import pytest

import optinv as oi

ROOT = Path(__file__).parents[2]
MESH = "\n[[meshes]]\nnodes = 3"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_text(text, encoding=encoding)
        return oi.load_study(tmp_path / "s.toml")

    return from_text


def test_every_key_is_read(load, mesh, tmp_path):
    oi.save_model(mesh, tmp_path / "small.toml")
    study = load(
        """
        name = "all"
        models = ["small.toml", { file = "small.toml", label = "again" }]
        policies = "cbs"
        optimizers = ["ga", { name = "ga-paper", label = "wide", settings = { population = 40 } }]
        objectives = ["fitness", { fill_rate = 0.9 }]
        seeds = [4, 5]
        scenarios = 2
        scenario_seed = "by-model"
        time_limit = 1.5

        [[meshes]]
        nodes = [4, 6]
        acyclic = true
        lead_times = [0, 2]
        seeds = [7]
        """
    )
    assert (study.name, len(study), study.seeds, study.time_limit) == ("all", 32, (4, 5), 1.5)
    assert study.optimizers == {"ga": oi.GA(), "wide": oi.PaperGA(population=40)}
    assert list(study.objectives.values()) == [oi.Fitness(), oi.Service(0.9)]
    assert list(study.models)[:2] == ["small", "again"]
    generated = study.models["mesh(nodes=6, acyclic=true, lead_times=[0, 2], seed=7)"]
    assert generated == oi.random_mesh(6, acyclic=True, lead_times=(0, 2), seed=7)
    assert [path.name for path in study.inputs] == ["s.toml", "small.toml"]


def test_the_example_loads():
    assert len(oi.load_study(ROOT / "studies" / "example.toml")) == 48


def test_a_file_saved_on_windows_is_read(load):
    assert load('name = "café"\r\nseeds = 2' + MESH, "utf-16").name == "café"


@pytest.mark.filterwarnings("ignore:.*made again")
def test_each_item_is_a_model_and_a_changed_data_file_is_noticed(load, tmp_path):
    (tmp_path / "shop.toml").write_text(
        'sources = ["p"]\nnodes = [{ name = "shop" }]\ndemand.file = "sales.csv"\n'
        'links = [{ from = "p", to = "shop", lead_time = 1 }]'
    )
    tallies = []
    for last in (4, 5):
        sales = f"item,period,shop\ntea,1,2\ntea,2,3\nrice,1,1\nrice,2,{last}\n"
        (tmp_path / "sales.csv").write_text(sales)
        study = load('models = ["shop.toml"]\noptimizers = ["ga"]\nmax_evaluations = 9')
        tallies.append(oi.run_study(study, tmp_path / "out", workers=1))
    assert list(study.models) == ["shop (rice)", "shop (tea)"]
    assert [(tally.reused, tally.ran) for tally in tallies] == [(0, 2), (1, 1)]
    assert list(load('models = [{ file = "shop.toml", items = "tea" }]').models) == ["shop (tea)"]
    with pytest.raises(oi.InputError, match='Did you mean "rice"'):
        load('models = [{ file = "shop.toml", items = ["ryce"] }]')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = 1", "there are no models"),
        ("format = 2" + MESH, "line 1: format is 2"),
        ("nodes = []\nlinks = []", "this is a model"),
        ("optimisers = []" + MESH, 'line 1: "optimisers" is not a known key. Did you mean "optimi'),
        ("policies = []" + MESH, "policies is empty"),
        ('policies = ["nbs", "cbz"]' + MESH, 'policies entry 2: There is no policy "cbz"'),
        ("policies = [3]" + MESH, "name is 3"),
        ('optimizers = [{ name = "ga", population = 4 }]' + MESH, "a setting goes in settings"),
        ('optimizers = [{ name = "ga", settings = { size = 4 } }]' + MESH, '"size" is not one'),
        ('optimizers = ["ga", { name = "ga-paper", label = "ga" }]' + MESH, "Two of the optim"),
        ('objectives = ["servise"]' + MESH, 'Did you mean "service"'),
        ("objectives = [{ fill_rate = 98 }]" + MESH, "line 1: fill_rate is 98"),
        ('seeds = "ten"' + MESH, 'seeds is "ten"'),
        ("time_limit = -1" + MESH, "time_limit is -1"),
        (MESH + "\ntime_limit = 1", "move it above the first"),
        (MESH + "\nsuppliers = 99", "suppliers is 99"),
        (MESH + '\nacyclic = "yes"', 'acyclic is "yes"'),
        (MESH + MESH, "is listed twice"),
        ("meshes = [5]", "write [[meshes]]"),
        ('models = ["absent.toml"]', "absent.toml"),
    ],
)
def test_a_fault_is_named_with_its_place(load, text, message):
    with pytest.raises(oi.InputError) as caught:
        load(text)
    assert message in str(caught.value)


def test_all_faults_come_at_once(load):
    with pytest.raises(oi.InputError) as caught:
        load('policies = ["x", "y"]\nseeds = 0\nthreads = 0\nmodels = ["absent.toml"]')
    assert len(caught.value.faults) == 5


def test_the_kind_of_run_is_an_axis_of_meshes_and_can_be_replaced(tmp_path):
    oi.save_model(oi.random_mesh(2, 1, 1), tmp_path / "m.toml")
    path = tmp_path / "study.toml"
    path.write_text('models = ["m.toml"]\n[[meshes]]\nnodes = 4\nrun = ["finite", "steady"]\n')
    assert [m.run for m in oi.load_study(path).models.values()] == ["finite", "finite", "steady"]
    assert {m.run for m in oi.load_study(path, run="steady").models.values()} == {"steady"}
