import warnings
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import optinv as oi
from optinv.study.comparison import run_comparison
from optinv.study.runner import Study
from optinv.study.tradeoff import run_frontier

POLICIES = oi.BaseStock(), oi.NetworkedBaseStock()
BUDGET = {"max_evaluations": 600, "threads": 1}
AWKWARD_NAMES = (
    '</svg><script>document.title = "run"</script>',
    r"$\frac{1}{$ and $x^2$",
    "_東京の倉庫 مخزن 🏬",
    "W" * 300,
    '<img src="missing.png"> {{ 7 * 7 }} &amp; 1.23456\nnext\x00\u202e',
)


def tuned(model, policy=None, objective=None):
    problem = oi.Problem(model, policy, objective)
    return oi.optimize(problem, oi.GA(), **BUDGET), problem


@pytest.fixture(scope="session")
def mesh():
    model = oi.random_mesh(nodes=4, sources=2, suppliers=2, seed=1)
    return replace(model, search_scenarios=8, holdout_scenarios=64)


@pytest.fixture(scope="session")
def found(mesh):
    """A result with a hold-out, and its problem."""
    return tuned(mesh)


@pytest.fixture(scope="session")
def replayed(cases):
    """A result without a hold-out, and its problem."""
    return tuned(oi.load_model(cases / "mesh3" / "model.toml"))


@pytest.fixture(scope="session")
def awkward():
    hub, *shops = AWKWARD_NAMES
    model = oi.Model(
        name=hub,
        sources=["$plant$"],
        nodes=[oi.Node(hub), *(oi.Node(name, demand=oi.Poisson(5)) for name in shops)],
        links=[
            oi.Link("$plant$", hub, lead_time=1),
            *(oi.Link(hub, s, lead_time=1) for s in shops),
        ],
        horizon=20,
        search_scenarios=8,
        holdout_scenarios=16,
    )
    return tuned(model)


@pytest.fixture(scope="session")
def large(found):
    """A model of 2,000 nodes, and a result made up for it: compiling it would take too long."""
    model = oi.random_mesh(nodes=2000, sources=5, suppliers=3, acyclic=True, seed=0)
    rng, (result, _) = np.random.default_rng(0), found
    node = result.search.nodes["n1"]
    nodes = {
        name: replace(node, mean_stock=rng.gamma(1, 50), fill_rate=rng.beta(50, 1))
        for name in model.node_names
    }
    figures = replace(result.search, nodes=nodes)
    levels = {name: round(3 * node.mean_stock) for name, node in nodes.items()}
    return replace(result, params={"level": levels}, search=figures, holdout=figures), model


@pytest.fixture(scope="session")
def comparison(found):
    optimizers = {"_$ga$ <b>": oi.GA(), "paper": oi.PaperGA()}
    return run_comparison(found[1], optimizers, policies=POLICIES, seeds=2, **BUDGET)


@pytest.fixture(scope="session")
def frontier(found):
    targets = 0.8, 0.9, 0.99
    return run_frontier(found[1], targets, policies=POLICIES, optimizer=oi.GA(), **BUDGET)


@pytest.fixture(scope="session")
def study(mesh, tmp_path_factory):
    """Its runs under the objective "cost" fail, for want of a shortage cost."""
    models = {"short": replace(mesh, horizon=30), "long <i>": mesh}
    broken = {"costless": replace(mesh, objective=oi.Cost())}
    design = Study(models | broken, POLICIES, [oi.GA(), oi.PaperGA()], max_evaluations=600)
    with warnings.catch_warnings(action="ignore", category=oi.OptinvWarning):
        return design.run(tmp_path_factory.mktemp("study"), workers=1)


class Document(HTMLParser):
    """A saved page: its `tags`, their `attributes`, and the `texts` inside each kind of tag."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], {}
        self.feed(path.read_text(encoding="utf-8"))
        self.answer = self.texts["h1"][0]
        self.prose = " ".join(text for tag in ("p", "li", "dd") for text in self.texts.get(tag, ()))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data.strip())


@pytest.fixture
def report(tmp_path):
    def saved(outcome, problem=None, **options):
        oi.save_report(outcome, tmp_path / "report.html", problem=problem, **options)
        return Document(tmp_path / "report.html")

    return saved
