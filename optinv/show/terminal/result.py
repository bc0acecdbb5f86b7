"""One simulation or search: the nodes, the totals, and how far to trust them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from optinv.formatting import counted
from optinv.results.account import (
    STATUSES,
    STOPS,
    TONE_LABELS,
    cover_rows,
    link_rows,
    node_parameters,
    objective_text,
    own_figures,
    reported,
    served_share,
    shared_parameters,
    value_name,
)
from optinv.results.records import Figures, Finding
from optinv.results.result import Result, Simulation, shown_gap
from optinv.show.terminal import wording
from optinv.show.terminal.layout import Block, Facts, Heading, Table
from optinv.show.terminal.wording import ABSENT, amount, amounts, percent


def result_page(
    result: Simulation,
    *,
    rest: str = "",
    clairvoyant_bound: float | None = None,
    optimal: Mapping[str, Any] | None = None,
) -> Iterator[Block]:
    """The nodes come first, so that a long table does not push the totals out of sight."""
    yield Heading(f"{result.model}, policy {result.policy}: {objective_text(result.objective)}")
    yield _node_table(result, rest)
    if links := link_rows(result, wording.parameter):
        yield Table([title.lower() for title in links[0]], links[1:], rest=rest)
    if shared := shared_parameters(result, wording.parameter):
        yield shared.removesuffix(".")
    if result.baseline:
        headers, *rows = cover_rows(result, result.search.nodes)
        yield Table([header.lower() for header in headers], rows, rest=rest)
    yield _totals_table(result)
    if isinstance(result, Result):
        yield Facts([*_search_facts(result), *clairvoyant_facts(clairvoyant_bound)])
        yield from _detail_tables(result.details)
    yield from optimal_facts(optimal)
    yield from finding_facts(result.findings)


def finding_facts(findings: Iterable[Finding]) -> Iterator[Facts]:
    """The warnings come last, where the eye rests when a command ends."""
    ordered = sorted(findings, key=lambda finding: list(TONE_LABELS).index(finding.tone))
    if ordered:
        yield Facts([(f"{TONE_LABELS[finding.tone]}:", finding.text) for finding in ordered])


def clairvoyant_facts(bound: float | None) -> Iterator[tuple[str, str]]:
    if bound is not None and abs(bound) == float("inf"):
        yield "Clairvoyant", "even with the demand known in advance, the target is out of reach"
    elif bound is not None:
        meaning = "no policy at all does better on the search scenarios, even knowing the demand"
        yield "Clairvoyant", f"{amount(bound)}: {meaning}"


def optimal_facts(optimal: Mapping[str, Any] | None) -> Iterator[Facts]:
    """The best policy of any form, and how much more each policy costs."""
    if optimal is None:
        return
    best = (
        f"{amount(optimal['cost'])} a period in steady operation, over {optimal['states']:,} states"
    )
    rows = [("Best of any form", best)]
    for policy, found in optimal["policies"].items():
        more, low, high = (percent(found[key]) for key in ("above", "above_low", "above_high"))
        rows.append((policy, f"costs {more} more (95% interval: {low} to {high})"))
    yield Facts(rows)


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
            percent(node.cycle_service),
        ]
        for (name, node), stock in zip(figures.nodes.items(), stock_cells, strict=True)
    ]
    basis = "hold-out" if result.holdout else "search"
    sums = (
        wording.parameter(sum(p.values())) if k == "level" else "" for k, p in parameters.items()
    )
    return Table(
        ["node", *parameters, (basis, "mean stock"), (basis, "fill rate"), ("cycle", "service")],
        rows,
        total=[
            "all nodes",
            *sums,
            total_stock,
            percent(served_share(figures)),
            percent(figures.cycle_service),
        ],
        rest=rest,
    )


def _totals_table(result: Simulation) -> Table:
    tuned = ("search", "(tuned on)") if isinstance(result, Result) else "search"
    holdout, steady = result.holdout, result.steady
    columns: list[tuple[str | tuple[str, ...], Figures, bool]] = [(tuned, result.search, False)]
    if holdout:
        columns.append((("hold-out", "(not searched)"), holdout, False))
    if holdout and holdout.intervals:
        columns.append((("hold-out", "95% interval"), holdout, True))
    if steady:
        columns.append((("steady", "operation"), steady, False))

    def row(label: str, key: str, *, per_period: bool = False) -> list[str]:
        def cell(figures: Figures, is_interval: bool) -> str:
            ends = figures.intervals[key] if is_interval and figures.intervals else ()
            if key == "fill_rate":
                return " to ".join(map(percent, ends or [served_share(figures)]))
            if figures is steady and not per_period:
                return ""  # a total over so many periods compares with nothing
            values = [x / scale(figures) for x in ends or [getattr(figures, key)]]
            like = [
                getattr(found, key) / scale(found) for found in (reported(result), result.search)
            ]
            return " to ".join(amounts(values, like=like))

        def scale(figures: Figures) -> int:
            return figures.periods if per_period else 1

        return [label, *(cell(figures, is_interval) for _, figures, is_interval in columns)]

    cycles = ("" if is_interval else percent(f.cycle_service) for _, f, is_interval in columns)
    rows = [row("fill rate", "fill_rate"), ["cycle service", *cycles], row("cost", "cost")]
    if any(figures.cost != figures.holding_cost for _, figures, _ in columns):
        rows.append(row("holding cost", "holding_cost"))
    rows.append(row("cost a period", "cost", per_period=True))
    for name, figure in own_figures(result).items():
        cells = []
        for _, figures, is_interval in columns:
            value, ends = figure(figures)
            shown = (ends or ()) if is_interval else () if value is None else [value]
            cells.append(" to ".join(amounts(shown)))
        rows.append([name, *cells])
    for key in ("periods", "scenarios"):
        rows.append([key, *("" if skip else f"{getattr(f, key):,}" for _, f, skip in columns)])
    return Table(["", *(header for header, *_ in columns)], rows)


def _search_facts(result: Result) -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status} ({STATUSES[result.status].full})"
    if result.bound is not None:
        gap = "" if result.gap is None else f", a gap of {percent(shown_gap(result.gap))}"
        yield (
            "Bound",
            f"{amount(result.bound)} on the search {value_name(result.objective)}{gap}",
        )
    work = f"{counted(result.evaluations, 'evaluation')} in {wording.seconds(result.seconds)} s"
    stop = STOPS.get(result.stop_reason, result.stop_reason.replace("_", " "))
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
