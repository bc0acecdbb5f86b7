import pickle
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.text import Text

import optinv as oi
from optinv.show.plots import stock
from optinv.show.plots.layout import arranged
from optinv.show.plots.lettering import fitted, text_width


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.mark.parametrize("width", [3.4, 8])
@pytest.mark.parametrize(("nodes", "seed"), [(3, 0), (6, 1), (10, 2), (10, 3)])
def test_each_box_has_its_own_room_and_each_arrow_ends_at_its_customer(nodes, seed, width):
    model = oi.random_mesh(nodes=nodes, sources=2, suppliers=3, seed=seed)
    (axes,) = oi.plot_network(model, width=width).axes
    shapes = [patch.get_bbox() for patch in axes.patches if isinstance(patch, FancyBboxPatch)]
    boxes = dict(zip([*model.sources, *model.node_names], shapes, strict=True))
    assert not any(one.overlaps(other) for one, other in combinations(shapes, 2))
    assert all(box.x0 > 0 and box.x1 < 72 * width and box.y0 > 0 for box in shapes)
    tips = [patch.get_xy()[0] for patch in axes.patches if isinstance(patch, Polygon)]
    for link, tip in zip(model.links, tips, strict=True):
        assert boxes[link.customer].padded(1e-6).contains(*tip)


def test_links_are_as_thick_as_their_tuned_shares():
    model = oi.random_mesh(nodes=3, sources=2, suppliers=2, acyclic=True)
    problem = oi.Problem(model, oi.TunedShares(oi.BaseStock()), scenarios=2)
    result = oi.optimize(problem, oi.GA(), max_evaluations=50)
    (axes,) = oi.plot_network(model, result).axes
    widths = [patch.get_linewidth() for patch in axes.patches if isinstance(patch, PathPatch)]
    shares = np.array(list(result.params["share"].values()))
    assert shares != pytest.approx(model.link_values("share"))
    assert widths == pytest.approx(0.5 + 1.5 * shares)


def test_a_tree_is_arranged_without_crossings():
    suppliers = {"a": "s", "b": "s", **{f"shop {n}": "ab"[n % 2] for n in range(8)}}
    links = [oi.Link(supplier, name, lead_time=1) for name, supplier in suppliers.items()]
    model = oi.Model(sources=["s"], nodes=list(map(oi.Node, suppliers)), links=links, horizon=5)
    _, hubs, shops = arranged(model, waypoints=True).stops
    assert [suppliers[shop] for shop in shops] == [hub for hub in hubs for _ in range(4)]


def test_a_large_network_has_a_dot_of_its_own_for_each_node(large):
    result, model = large
    figure = oi.plot_network(model, result)
    assert len(np.unique(figure.axes[0].collections[0].get_offsets(), axis=0)) == 2005
    assert figure.get_figheight() < 12


def test_the_levels_plot_shows_the_holdout(found):
    result = found[0]
    bars, service = oi.plot_levels(result).axes
    nodes = result.holdout.nodes.values()
    expected = [*result.params["level"].values(), *(node.mean_stock for node in nodes)]
    assert [bar.get_width() for bar in bars.patches] == pytest.approx(expected)
    rates = service.collections[-1].get_offsets()[:, 0].tolist()
    assert rates == pytest.approx([node.fill_rate for node in nodes])


def test_the_histogram_leaves_no_market_out(large):
    assert sum(bar.get_height() for bar in oi.plot_levels(large[0]).axes[1].patches) == 2000


def test_the_stock_bands_are_quantiles_of_the_holdout_trajectories(found):
    result, problem = found
    paths = oi.trajectory(problem, result.params, holdout=True).stock
    shares = 0.05, 0.25, 0.5, 0.75, 0.95
    (_, total), (name, one) = stock.stock_bands(problem, result.params, ["n3"]).panels
    assert name == "n3"
    assert total == pytest.approx(np.quantile(paths.sum(axis=2), shares, axis=0))
    assert one == pytest.approx(np.quantile(paths[..., 2], shares, axis=0))


def test_a_long_run_is_pooled_and_a_huge_one_cut_short(found, monkeypatch):
    result, problem = found
    problem = oi.Problem(replace(problem.model, horizon=3000))
    assert len(stock.stock_bands(problem, result.params).periods) == 260
    monkeypatch.setattr(stock, "_MOST_CELLS", 400)
    bands = stock.stock_bands(problem, result.params)
    assert (bands.scenarios, bands.periods[-1]) == (1, 100)


def test_a_replayed_history_shows_its_dates_and_where_the_holdout_begins(replayed):
    result, problem = replayed
    labels = [f"week {n}" for n in range(50)]
    history = replace(problem.model.history, labels=labels, holdout=0.2)
    shown = texts(oi.plot_stock(oi.Problem(replace(problem.model, history=history)), result.params))
    assert "Before the hold-out, not counted" in shown
    assert len(shown & set(labels)) > 3


def test_convergence_shows_a_missed_target_and_the_bound(found):
    rows = (1, 0.1, 5.0, False), (9, 0.2, 9.0, True, 4.0), (50, 0.3, 8.0, True, 7.0)
    figure = oi.plot_convergence(replace(found[0], history=[oi.Progress(*row) for row in rows]))
    lines = {line.get_linestyle(): list(line.get_ydata()) for line in figure.axes[0].lines}
    assert (lines["-"], lines[":"], lines["--"]) == ([9, 8], [5, 9], [4, 7])


def test_the_frontier_is_drawn_from_the_holdout_or_says_that_it_is_not(frontier):
    table = frontier.table()
    (axes,) = oi.plot_frontier(table).axes
    expected = table[table["policy"] == "cbs"][["holdout_fill_rate", "holdout_cost"]]
    assert axes.lines[0].get_xydata().tolist() == expected.to_numpy().tolist()
    assert "Fill rate (search)" in texts(oi.plot_frontier(table.assign(holdout_cost=np.nan)))


def test_labels_are_never_formulas_and_never_dropped(comparison, awkward):
    assert "_$ga$ <b>" in texts(oi.plot_convergence(comparison))
    result, problem = awkward
    with matplotlib.rc_context({"text.usetex": True}):
        figure = oi.plot_network(problem.model, result)
    assert not any(t.get_parse_math() or t.get_usetex() for t in figure.axes[0].texts)


@pytest.mark.parametrize("name", ["W" * 5000, "東京" * 40, "Distribution centre, north: bay 17"])
def test_a_long_name_keeps_both_its_ends(name):
    short = fitted(name, 80)
    assert text_width(short) <= 80
    assert (short[:2], short[-2:]) == (name[:2], name[-2:])


def test_a_notebook_can_show_a_plot_and_a_worker_can_return_it(found):
    figure = oi.plot_levels(found[0], width=5)
    picture, metadata = figure._repr_png_()
    assert picture.startswith(b"\x89PNG")
    assert metadata == {"width": 480}
    assert texts(pickle.loads(pickle.dumps(oi.plot_network(found[1].model)))) >= {"n1", "s1"}


def test_matplotlib_is_left_as_it_was(found, tmp_path):
    oi.save_result(found[0], tmp_path / "result.json")
    script = """if True:
        import sys, matplotlib, optinv as oi
        matplotlib.rcParams.update({"font.size": 30, "svg.fonttype": "path"})
        before = dict(dict.items(matplotlib.rcParams))
        result = oi.load_result("result.json")
        oi.plot_levels(result)
        oi.save_report(result, "report.html")
        assert dict(dict.items(matplotlib.rcParams)) == before
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_wrong_arguments_say_what_to_give(found, comparison):
    result, problem = found
    for call, message in [
        (lambda: oi.plot_network(problem), "problem.model"),
        (lambda: oi.plot_levels(result, width=0), "width is 0"),
        (lambda: oi.plot_stock(problem, result.params, nodes=["N2"]), 'Did you mean "n2"'),
        (lambda: oi.plot_convergence(comparison.table()), "run_comparison"),
        (lambda: oi.plot_convergence(result, against="time"), '"evaluations" or "seconds"'),
        (lambda: oi.plot_frontier(comparison), "no target"),
        (lambda: oi.plot_comparison(comparison.table()[:0]), "no runs"),
        (lambda: oi.plot_study(result), "runs is a Result"),
        (lambda: oi.plot_items({"a": "failed"}), "no result to draw"),
    ]:
        with pytest.raises(oi.InputError, match=message):
            call()
