"""The page for many items on one network."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from optinv.formatting import counted, percent, quantity
from optinv.results import account
from optinv.results.account import node_parameters, reported, served_share
from optinv.results.attention import IN_ORDER, Group, grouped
from optinv.results.records import Figures
from optinv.results.result import Simulation
from optinv.show.page import common
from optinv.show.page.blocks import Block, Check, Page, Picture, Section, Table, Tile
from optinv.show.plots.runs import plot_items

_OPEN_ITEMS = 8


def items_page(results: Mapping[str, Simulation | str]) -> Page:
    done = {str(item): r for item, r in results.items() if isinstance(r, Simulation)}
    errors = [[str(item), error] for item, error in results.items() if isinstance(error, str)]
    failures = [Section("Items without levels", [Table([["Item", "Why"], *errors], "Errors", 2)])]
    kind = f"Stock levels for {counted(len(results), 'item')}"
    if not done:
        return Page(kind=kind, title="Items", answer="No item has levels.", sections=failures)

    first, figures = next(iter(done.values())), [reported(result) for result in done.values()]
    sample = next((result for result in done.values() if not result.holdout), first)
    demand, basis = account.tested_demand(sample), common.basis_remark(sample)
    if sample.holdout and len({account.dates_of(result) for result in done.values()}) > 1:
        demand = "the demand in a test on each one's latest sales"
    period, groups = account.period_of(first), grouped(done)
    served = percent(_pooled_fill_rate(figures), first.objective.get("fill_rate"))
    cost = sum(found.cost / found.periods for found in figures)
    answer = (
        f"{'Tuned on the earlier sales alone, the' if first.tested_params else 'The'} levels of "
        f"{counted(len(done), 'item')} together serve {served} of {demand}, at a cost of "
        f"{quantity(cost)} a {period}."
    )
    tiles = [
        Tile("Fill rate", served, f"all units together, {basis}"),
        Tile(f"Cost a {period}", quantity(cost), basis),
        common.stock_tile(figures, period, "of all items"),
    ]
    savings, ends = account.saving_of_all(done.values())
    if savings:
        remark = f"{sum(x > 0 for x in savings):,} of {counted(len(savings), 'item')} cost less"
        remark += "; {} to {} (95% interval)".format(*map(quantity, ends)) if ends else ""
        tiles.append(Tile(f"Saving a {period}", quantity(sum(savings)), remark))
        if len(savings) == len(done):
            answer += account.change_from_today(cost, cost + sum(savings))
    if flagged := len(done) - len(groups.get(IN_ORDER, ())):
        answer += f" {counted(flagged, 'item')} need{'s' * (flagged == 1)} attention."
    blocks: list[Block] = [
        Picture(partial(plot_items, done), "A dot for each item."),
        Table(_rows(done), f"All {counted(len(done), 'item')}"),
        Table(_level_rows(done), "The levels of each item", words=2, folded=len(done) > 3),
    ]
    facts = common.about(first, None)
    del facts["Model"]
    if len({account.sample_size(result.search) for result in done.values()}) > 1:
        facts["Search set"] = f"each item's own, seed {first.settings.get('scenario_seed')}"
    return Page(
        kind=kind,
        title=first.model.removesuffix(f" ({next(iter(done))})"),
        answer=answer,
        tiles=tiles,
        first=[_attention(done, groups)] * bool(flagged),
        checks=list(_checks(done, len(errors))),
        sections=[
            Section("Item by item", blocks),
            *failures * bool(errors),
            Section("Node by node", [Table(_node_rows(figures), "All items together")]),
        ],
        about={
            "Policy": common.policy_name(first.policy),
            "Today's levels ran under": account.baseline_policies(done.values()),
            "Objective": account.objective_text(first.objective),
            **facts,
        },
    )


def _pooled_fill_rate(figures: Sequence[Figures]) -> float | None:
    demands = [sum(node.mean_demand for node in found.nodes.values()) for found in figures]
    sales = sum(demand * found.fill_rate for demand, found in zip(demands, figures, strict=True))
    return sales / sum(demands) if sum(demands) else None


def _checks(done: Mapping[str, Simulation], failed: int) -> Iterator[Check]:
    if failed:
        text = "The figures leave out what failed. The errors stand below."
        yield Check("warning", f"{counted(failed, 'item')} without levels", text)
    yield from common.checks_of_runs((item, result.findings) for item, result in done.items())
    yield common.proof_check(list(done.values()), "items")


def _attention(done: Mapping[str, Simulation], groups: Mapping[Group, list[str]]) -> Section:
    blocks: list[Block] = []
    for group, items in groups.items():
        if group is not IN_ORDER:
            title = f"{group.title}: {counted(len(items), 'item')}"
            rows = _rows({item: done[item] for item in items})
            blocks.append(Table(rows, title, folded=len(items) > _OPEN_ITEMS, remark=group.why))
    return Section("What needs attention", blocks)


def _rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    period = account.period_of(next(iter(results.values())))
    has_baseline = any(result.baseline for result in results.values())
    has_proof = any(getattr(result, "bound", None) is not None for result in results.values())
    rows = [["Item", "Fill rate", f"Cost a {period}", "Mean stock", f"Cover in {period}s"]]
    rows[0] += ["Safety stock", *[f"Saving a {period}"] * has_baseline, *["Standing"] * has_proof]
    for item, result in results.items():
        found = reported(result)
        stock, cover = common.stock_and_cover([found])
        safety = [n.safety_stock for n in found.nodes.values() if n.safety_stock is not None]
        rows.append(
            [
                item,
                percent(served_share(found), result.objective.get("fill_rate")),
                *map(quantity, (round(found.cost / found.periods, 3), round(stock, 3))),
                quantity(cover, 2),
                quantity(round(sum(safety), 3) if safety else None),
                *[quantity(result.baseline.saving if result.baseline else None)] * has_baseline,
                *[account.standing(result)] * has_proof,
            ]
        )
    return rows


def _level_rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    by_item = {item: node_parameters(result) for item, result in results.items()}
    names = common.distinct(name for parameters in by_item.values() for name in parameters)
    rows = [["Item", "Node", *(name.replace("_", " ").capitalize() for name in names)]]
    for item, parameters in by_item.items():
        for node in results[item].search.nodes:
            rows.append([item, node, *(quantity(parameters.get(k, {}).get(node)) for k in names)])
    return rows


def _node_rows(figures: Sequence[Figures]) -> list[list[str]]:
    rows = [["Node", "Mean stock", "Mean demand", "Fill rate"]]
    for name in common.distinct(name for found in figures for name in found.nodes):
        nodes = [found.nodes[name] for found in figures if name in found.nodes]
        demand = sum(node.mean_demand for node in nodes)
        sales = sum(node.mean_demand * (node.fill_rate or 0.0) for node in nodes)
        stock = quantity(sum(node.mean_stock for node in nodes))
        rows.append(
            [name, stock, quantity(demand or None), percent(sales / demand if demand else None)]
        )
    return rows
