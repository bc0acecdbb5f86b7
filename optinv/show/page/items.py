"""The page for many items on one network."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from optinv.formatting import counted, percent, quantity
from optinv.results import account
from optinv.results.account import node_parameters, reported, served_share
from optinv.results.records import Figures
from optinv.results.result import Simulation
from optinv.show.page import common
from optinv.show.page.blocks import Block, Check, Page, Picture, Section, Table, Tile
from optinv.show.plots.runs import plot_items

_WORST_SHOWN = 10


def items_page(results: Mapping[str, Simulation | str]) -> Page:
    done = {str(item): r for item, r in results.items() if isinstance(r, Simulation)}
    errors = [[str(item), error] for item, error in results.items() if isinstance(error, str)]
    failures = [Section("Items without levels", [Table([["Item", "Why"], *errors], "Errors", 2)])]
    kind = f"Stock levels for {counted(len(results), 'item')}"
    if not done:
        return Page(kind=kind, title="Items", answer="No item has levels.", sections=failures)

    first, figures = next(iter(done.values())), [reported(result) for result in done.values()]
    held_out = all(result.holdout for result in done.values())
    demand = "demand that no search saw" if held_out else "the demand that they were tuned on"
    basis = "on the hold-out" if held_out else "no forecast"
    served = percent(_pooled_fill_rate(figures), first.objective.get("fill_rate"))
    cost = quantity(sum(found.cost / found.periods for found in figures))
    stock = sum(node.mean_stock for found in figures for node in found.nodes.values())
    blocks: list[Block] = [Picture(partial(plot_items, done), "A dot for each item.")]
    if len(done) > 3 * _WORST_SHOWN:
        worst = sorted(done, key=lambda item: reported(done[item]).fill_rate)[:_WORST_SHOWN]
        blocks.append(Table(_rows({k: done[k] for k in worst}), "The items that are served worst"))
    blocks.append(Table(_rows(done), f"All {counted(len(done), 'item')}"))
    blocks.append(
        Table(_level_rows(done), "The levels of each item", words=2, folded=len(done) > 3)
    )
    facts = common.about(first, None)
    del facts["Model"]
    return Page(
        kind=kind,
        title=first.model.removesuffix(f" ({next(iter(done))})"),
        answer=f"The levels of {counted(len(done), 'item')} together serve {served} of {demand}, "
        f"at a cost of {cost} a period.",
        tiles=[
            Tile("Fill rate", served, f"all units together, {basis}"),
            Tile("Cost a period", cost, basis),
            Tile("Mean stock", quantity(stock), "units of all items"),
        ],
        checks=list(_checks(done, len(errors))),
        sections=[
            Section("Item by item", blocks),
            *failures * bool(errors),
            Section("Node by node", [Table(_node_rows(figures), "All items together")]),
        ],
        about={
            "Policy": common.policy_name(first.policy),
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


def _rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    rows = [["Item", "Fill rate", "Cost a period", "Mean stock", "Standing"]]
    for item, result in results.items():
        found = reported(result)
        rate = percent(served_share(found), result.objective.get("fill_rate"))
        amounts = found.cost / found.periods, sum(node.mean_stock for node in found.nodes.values())
        rows.append([item, rate, *map(quantity, amounts), account.standing(result)])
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
