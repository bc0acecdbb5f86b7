"""The page for one set of levels, simulated or searched for."""

from functools import partial

from optinv.evaluation.problem import Problem
from optinv.formatting import counted, percent, quantity
from optinv.model.network import Model
from optinv.results import account
from optinv.results.account import STOPS, reported, served_share
from optinv.results.result import Result, Simulation, require_same_policy
from optinv.show.page import common
from optinv.show.page.blocks import Block, Page, Picture, Section, Table, Tile
from optinv.show.plots.convergence import Against, plot_convergence
from optinv.show.plots.levels import MOST_ROWS, plot_levels
from optinv.show.plots.network import plot_network, require_same_nodes
from optinv.show.plots.stock import draw_stock, stock_bands

_STOPS = STOPS | {"proved": "ended with a proof"}
_WORST_SHOWN = 10
_COVER = (
    "Cover is how long the mean stock lasts. Safety stock is what is left, on average, when a "
    "delivery comes."
)


def result_page(result: Simulation, problem: Problem | None) -> Page:
    model = problem.model if problem else None
    sections = [levels_section(result)]
    if problem:
        require_same_nodes(problem.model, result)
        require_same_policy(result, problem.policy.name)
        stock = stock_section(result, problem)
        sections = [network_section(problem.model, result), *sections, stock]
    sections.append(_search_section(result))
    own = {
        "Policy": _with_settings(common.policy_name(result.policy), result, "policy"),
        "Objective": account.objective_text(result.objective),
    }
    if isinstance(result, Result):
        optimizer = f"{result.optimizer}, seed {result.seed}"
        own["Optimiser"] = _with_settings(optimizer, result, "optimizer")
    return Page(
        kind=f"Stock levels under {common.policy_title(result.policy)}",
        title=result.model,
        answer=account.answer(result),
        tiles=tiles(result),
        checks=common.checks(result.findings),
        sections=sections,
        about=own | common.about(result, model),
    )


def tiles(result: Simulation) -> list[Tile]:
    found, target = reported(result), result.objective.get("fill_rate")
    period, served = account.period_of(result), common.basis_remark(result)
    spent = served
    if result.holdout and found.intervals:
        served = "{} to {} (95% interval)".format(*map(percent, found.intervals["fill_rate"]))
        costs = (quantity(end / found.periods) for end in found.intervals["cost"])
        spent = "{} to {} (95% interval)".format(*costs)
    found_tiles = [
        Tile("Fill rate", percent(served_share(found), target), served),
        Tile(f"Cost a {period}", quantity(found.cost / found.periods), spent),
        common.stock_tile([found], period, f"at {counted(len(found.nodes), 'node')}"),
    ]
    if baseline := result.baseline:
        ends = baseline.saving_interval
        remark = "{} to {} (95% interval)".format(*map(quantity, ends)) if ends else "against today"
        found_tiles.append(Tile(f"Saving a {period}", quantity(baseline.saving), remark))
    return found_tiles


def network_section(model: Model, result: Simulation | None, remark: str = "") -> Section:
    caption = f"{common.network_size(model)}. Goods flow from the sources through the tiers."
    picture = Picture(partial(plot_network, model, result), f"{caption} {remark}")
    return Section("The network", [picture])


def levels_section(result: Simulation, title: str = "Levels and service by node") -> Section:
    nodes = reported(result).nodes
    basis = "the hold-out" if result.holdout else "the search scenarios"
    caption = (
        f"Means a {account.period_of(result)}, on {basis}. The fill rate is the share of demand "
        "served at once, and the cycle service that of the review cycles with no shortage."
    )
    if "fill_rate" in result.objective:
        caption += " The target is for all demand together, so single nodes may lie below it."
    blocks: list[Block] = [
        common.level_meaning(result.policy),
        Picture(partial(plot_levels, result), caption),
    ]
    if len(nodes) > MOST_ROWS:
        rates = {name: node.fill_rate for name, node in nodes.items() if node.fill_rate is not None}
        worst = sorted(rates, key=rates.__getitem__)[:_WORST_SHOWN]
        blocks.append(Table(account.node_rows(result, worst), "The markets that are served worst"))
    every = f"All {len(nodes):,} nodes" * (len(nodes) > MOST_ROWS)
    if is_planned := any(node.cover is not None for node in nodes.values()) or bool(
        result.baseline
    ):
        blocks += [_COVER, Table(account.cover_rows(result, nodes), every)]
        every = "The parameters and figures of each node"
    blocks.append(Table(account.node_rows(result, nodes), every, folded=is_planned))
    blocks.append(account.shared_parameters(result))
    if links := account.link_rows(result):
        blocks.append(Table(links, "The links", folded=len(links) > MOST_ROWS))
    return Section(title, blocks)


def stock_section(result: Simulation, problem: Problem) -> Section:
    bands = stock_bands(problem, result.scored_params)
    sample = counted(bands.scenarios, "hold-out scenario" if result.holdout else "search scenario")
    caption = f"Stock at the close of each {account.period_of(result)}, over {sample}."
    if 1 < len(bands.panels) <= len(problem.model.nodes):
        caption += f" The small panels are the {len(bands.panels) - 1} nodes that hold most."
    return Section("Stock over time", [Picture(partial(draw_stock, bands), caption)])


def _search_section(result: Simulation) -> Section:
    figures = Table(account.figure_rows(result), "The figures in full")
    if not isinstance(result, Result):
        return Section("The figures in full", [Table(figures.rows)])
    text = (
        f"The optimiser, {result.optimizer}, made {counted(result.evaluations, 'evaluation')} in "
        f"{quantity(result.seconds)} seconds, and "
        f"{_STOPS.get(result.stop_reason, 'ended by itself')}."
    )
    measure = account.value_title(result.objective).lower()
    text += f" The {measure} on the search scenarios is {common.value_text(result.value)}"
    if result.bound is not None:
        text += f", and the proved bound is {common.value_text(result.bound)}"
    # A bound rises with time, while no candidate is evaluated.
    against: Against = "evaluations" if result.bound is None else "seconds"
    caption = "The best levels so far, scored on the search scenarios: progress, and no forecast."
    picture = Picture(partial(plot_convergence, result, against=against), caption)
    return Section("How the search went", [f"{text}.", picture, figures])


def _with_settings(text: str, result: Simulation, key: str) -> str:
    settings = common.settings_text(result.settings.get(key) or {})
    return f"{text}; {settings}" if settings else text
