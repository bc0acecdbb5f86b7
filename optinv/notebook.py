"""A result in words, and as a notebook shows it. The report is built on the same words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optinv.result import Figures, Simulation

TONE_LABELS = {"good": "Good", "neutral": "Note", "warning": "Warning"}

_NODES_SHOWN = 20


def quantity(value: float | None) -> str:
    """Three significant digits, or the whole number where that is longer."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) < 1e-9:
        return "0"
    if not 1 <= abs(value) < 1e15:
        return f"{value:.3g}"
    places = 0 if value == int(value) else max(0, 2 - math.floor(math.log10(abs(value))))
    return f"{value:,.{places}f}"


def percent(share: float | None, target: float | None = None) -> str:
    """One decimal, or as many as it takes for a miss of `target`, 0 or 100% to look like one."""
    if share is None or math.isnan(share):
        return "–"
    missed = [mark for mark in (1.0, target) if mark is not None and share < mark - 1e-9]
    for places in range(1, 9):
        shown = round(share, places + 2)
        if all(shown < mark for mark in missed) and (shown or abs(share) < 1e-9):
            break
    return f"{share:.{places}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def reported(result: "Simulation") -> "Figures":
    """The figures to lead with: the hold-out's, where there is one."""
    return result.holdout or result.search


def has_demand(figures: "Figures") -> bool:
    return any(node.mean_demand for node in figures.nodes.values())


def served_share(figures: "Figures") -> float | None:
    """The fill rate, but None for the 100% that no demand at all gives."""
    return figures.fill_rate if has_demand(figures) else None


def node_parameters(result: "Simulation") -> dict[str, Mapping[str, float]]:
    """The parameters that have a value for each node, with the levels first."""
    by_node = {k: v for k, v in result.params.items() if isinstance(v, Mapping)}
    return dict(sorted(by_node.items(), key=lambda pair: not pair[0].endswith("level")))


def answer(result: "Simulation") -> str:
    """What the parameters achieve, and on which demand, in one sentence."""
    figures, status = reported(result), getattr(result, "status", None)
    if not has_demand(figures):
        periods = "held-out" if result.holdout else "simulated"
        return f"These levels are untested: the {periods} periods hold no demand."
    demand = "demand that no search saw"
    if result.holdout is None:
        demand = "the demand that they were tuned on" if status else "the simulated demand"
    subject = {
        "infeasible": "No levels in the range can meet the target: the nearest",
        "no_solution": "No levels were found that meet the target: the nearest",
    }.get(status or "", "These levels")
    return (
        f"{subject} serve {percent(figures.fill_rate, result.objective.get('fill_rate'))} of "
        f"{demand}, at a cost of {quantity(figures.cost / figures.periods)} a period."
    )


def possible_gain(result: "Simulation") -> str | None:
    """The gap as a share of the value, rounded up; None where the bound says nothing."""
    gap = getattr(result, "gap", None)
    if gap is None or gap >= 1:
        return None
    gain = gap / (1 - gap) if result.objective["kind"] == "fitness" else gap
    step = 10.0 ** (math.floor(math.log10(gain or 1)) - 1)
    return f"{100 * step * math.ceil(gain / step - 1e-9):.10f}".rstrip("0").rstrip(".") + "%"


def figure_rows(result: "Simulation") -> list[list[str]]:
    """A header, then a row for each figure: the hold-out's, the search's, and the steady ones."""
    sets = {
        "Hold-out": result.holdout,
        "Search (no forecast)": result.search,
        "Steady operation" + " (no forecast)" * (result.holdout is None): result.steady,
    }
    target = result.objective.get("fill_rate")
    columns = [
        ["", "Fill rate", "Cost a period", "Holding cost a period", "Cost of a run", "Sample"]
    ]
    for title, found in sets.items():
        if found is not None:
            costs = found.cost / found.periods, found.holding_cost / found.periods, found.cost
            sample = f"{found.scenarios:,} × {counted(found.periods, 'period')}"
            rate = percent(served_share(found), target)
            columns.append([title, rate, *map(quantity, costs), sample])
    return [list(row) for row in zip(*columns, strict=True)]


def node_rows(result: "Simulation", names: Iterable[str]) -> list[list[str]]:
    """A header, then each node's parameters and its reported figures."""
    parameters, nodes = node_parameters(result), reported(result).nodes
    titles = [name.replace("_", " ").capitalize() for name in parameters]
    rows = [["Node", *titles, "Mean stock", "Mean demand", "Fill rate"]]
    for name in names:
        node = nodes[name]
        amounts: list[float | None] = [values[name] for values in parameters.values()]
        amounts += [round(node.mean_stock, 4), round(node.mean_demand, 4) or None]
        rows.append([name, *map(quantity, amounts), percent(node.fill_rate)])
    return rows


def shared_parameters(result: "Simulation") -> str:
    """The parameters that have one value for the whole network, as a sentence; or nothing."""
    by_node = node_parameters(result)
    shared = [f"{k} = {quantity(v)}" for k, v in result.params.items() if k not in by_node]
    return f"For all nodes: {', '.join(shared)}." if shared else ""


def result_html(result: "Simulation") -> str:
    """The answer, its standing and the first nodes. The notebook's own theme styles it."""
    names = list(result.search.nodes)
    method = [result.model, result.policy, getattr(result, "optimizer", "simulated")]
    findings = (f"<li>{TONE_LABELS[f.tone]}: {escape(f.text)}</li>" for f in result.findings)
    hidden = len(names) - _NODES_SHOWN
    parts = [
        f"<p><strong>{escape(answer(result))}</strong><br>{escape(' · '.join(method))}</p>",
        f"<ul>{''.join(findings)}</ul>",
        *(f"<p>{escape(shared)}</p>" for shared in [shared_parameters(result)] if shared),
        _table(figure_rows(result)),
        _table(node_rows(result, names[:_NODES_SHOWN])),
        f"<p>{counted(hidden, 'more node')}: see <code>.params</code>.</p>" * (hidden > 0),
    ]
    # The classes keep MathJax, in its versions 2 and 3, from reading "$" in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(rows: Sequence[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
