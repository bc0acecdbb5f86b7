"""One simulation or search: the nodes, the totals, and how far to trust them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from optinv.cli.layout import Block, Facts, Heading, Table
from optinv.cli.pages import wording
from optinv.cli.pages.wording import ABSENT, amount, amounts, percent
from optinv.notebook import counted, node_parameters, reported
from optinv.result import Figures, Result, Simulation

_STATUSES = {
    "optimal": "proved for this policy, range and search scenarios",
    "feasible": "the best found, without a proof that it is the best",
    "infeasible": "proved: nothing in the range meets the target",
    "no_solution": "nothing that was tried meets the target",
}
_STOPS = {
    "time_limit": "stopped at the time limit",
    "max_evaluations": "stopped at the limit on evaluations",
}


def result_page(
    result: Simulation, *, rest: str = "", clairvoyant_bound: float | None = None
) -> Iterator[Block]:
    """The nodes come first, so that a long table does not push the totals out of sight."""
    yield Heading(f"{result.model}, policy {result.policy}: {wording.aim(result.objective)}")
    yield _node_table(result, rest)
    by_node = node_parameters(result)
    shared = [f"{k} = {wording.parameter(v)}" for k, v in result.params.items() if k not in by_node]
    if shared:
        yield f"For all nodes: {', '.join(shared)}"
    yield _totals_table(result)
    if isinstance(result, Result):
        yield Facts([*_search_facts(result), *clairvoyant_facts(clairvoyant_bound)])
        yield from _detail_tables(result.details)
    yield from (f"Note: {note}" for note in result.notes)


def clairvoyant_facts(bound: float | None) -> Iterator[tuple[str, str]]:
    if bound is not None and abs(bound) == float("inf"):
        yield "Clairvoyant", "even with the demand known in advance, the target is out of reach"
    elif bound is not None:
        meaning = "no policy at all does better on the search scenarios, even knowing the demand"
        yield "Clairvoyant", f"{amount(bound)}: {meaning}"


def _node_table(result: Simulation, rest: str) -> Table:
    parameters, figures = node_parameters(result), reported(result)
    stocks = [node.mean_stock for node in figures.nodes.values()]
    *stock_cells, total_stock = amounts([*stocks, sum(stocks)], 3)
    rows = [
        [
            name,
            *(wording.parameter(p[name]) for p in parameters.values()),
            stock,
            percent(node.fill_rate),
        ]
        for (name, node), stock in zip(figures.nodes.items(), stock_cells, strict=True)
    ]
    basis = "hold-out" if result.holdout else "search"
    sums = (
        wording.parameter(sum(p.values())) if k == "level" else "" for k, p in parameters.items()
    )
    return Table(
        ["node", *parameters, (basis, "mean stock"), (basis, "fill rate")],
        rows,
        total=["all nodes", *sums, total_stock, percent(figures.fill_rate)],
        rest=rest,
    )


def _totals_table(result: Simulation) -> Table:
    search, holdout = result.search, result.holdout
    headers: list[str | tuple[str, ...]] = [
        "",
        ("search", "(tuned on)") if isinstance(result, Result) else "search",
    ]
    if holdout:
        headers.append(("hold-out", "(not searched)"))
    if holdout and holdout.intervals:
        headers.append(("hold-out", "95% interval"))
    sets = [search, holdout] if holdout else [search]

    def row(label: str, key: str, *, per_period: bool = False) -> list[str]:
        def scaled(value: float, figures: Figures) -> float:
            return value / figures.periods if per_period else value

        values = [scaled(getattr(figures, key), figures) for figures in sets]
        if holdout and holdout.intervals:
            values += [scaled(end, holdout) for end in holdout.intervals[key]]
        cells = [percent(value) for value in values] if key == "fill_rate" else amounts(values)
        return [label, *cells[:2], *([" to ".join(cells[2:])] if cells[2:] else [])]

    rows = [row("fill rate", "fill_rate"), row("cost", "cost")]
    if any(figures.cost != figures.holding_cost for figures in sets):
        rows.append(row("holding cost", "holding_cost"))
    rows.append(row("cost a period", "cost", per_period=True))
    if result.objective["kind"] == "fitness":
        rows.append(["fitness", amount(result.value)])
    rows.append(["periods", *(f"{figures.periods:,}" for figures in sets)])
    rows.append(["scenarios", *(f"{figures.scenarios:,}" for figures in sets)])
    return Table(headers, [[*cells, *[""] * (len(headers) - len(cells))] for cells in rows])


def _search_facts(result: Result) -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status} ({_STATUSES[result.status]})"
    if result.bound is not None:
        gap = "" if result.gap is None else f", a gap of {percent(result.gap)}"
        yield (
            "Bound",
            f"{amount(result.bound)} on the search {wording.value_name(result.objective)}{gap}",
        )
    work = f"{counted(result.evaluations, 'evaluation')} in {wording.seconds(result.seconds)} s"
    stop = _STOPS.get(result.stop_reason, result.stop_reason.replace("_", " "))
    yield "Optimiser", f"{result.optimizer}, seed {result.seed}: {work}; {stop}"
    details = {key: value for key, value in result.details.items() if not _is_table(value)}
    if flat := {key: value for key, value in details.items() if not isinstance(value, Mapping)}:
        yield "Work", _detail(flat)
    for key, value in details.items():
        if isinstance(value, Mapping):
            yield _words(key).capitalize(), _detail(value)


def _detail_tables(details: Mapping[str, Any]) -> Iterator[Table]:
    """An optimiser's own account of its steps, whatever keys it chose."""
    for records in filter(_is_table, details.values()):
        keys = list(dict.fromkeys(key for record in records for key in record))
        rows = [[_detail(record.get(key), key) for key in keys] for record in records]
        yield Table([_words(key) for key in keys], rows, rest="The JSON result has them all.")


def _is_table(value: Any) -> bool:
    is_list = isinstance(value, Sequence) and len(value) > 0
    return is_list and all(isinstance(record, Mapping) and record for record in value)


def _detail(value: Any, key: str = "") -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{_words(name)}: {_detail(part, name)}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join([*map(_detail, value[:12]), *["..."] * (len(value) > 12)])
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return wording.seconds(value) if key.endswith("seconds") else amount(value)
    return f"{value:,}" if isinstance(value, int) else ABSENT if value is None else str(value)


def _words(key: str) -> str:
    return key.replace("_", " ")
