"""A result in words, and as a notebook shows it. The report is built on the same words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optinv.result import Figures, Simulation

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


def node_parameters(result: "Simulation") -> dict[str, Mapping[str, float]]:
    """The parameters that have a value for each node, with the levels first."""
    by_node = {k: v for k, v in result.params.items() if isinstance(v, Mapping)}
    return dict(sorted(by_node.items(), key=lambda pair: not pair[0].endswith("level")))


def answer(result: "Simulation") -> str:
    """What the parameters achieve, and on which demand, in one sentence."""
    figures, status = reported(result), getattr(result, "status", None)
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


def proof(result: "Simulation") -> tuple[str, str]:
    """Whether better parameters may exist: a few words, and a sentence."""
    status = getattr(result, "status", None)
    scope = "in the searched range, under this policy and on the search scenarios"
    if getattr(result, "details", {}).get("restricted"):
        scope += ", within the extra constraints"
    if status is None:
        return "Given, not searched", "These levels were only simulated; better ones may exist."
    if status == "optimal":
        return "Proved optimal", f"No levels do better {scope}."
    if status == "infeasible":
        return "Proved out of reach", f"No levels meet the target {scope}."
    if status == "no_solution":
        return "Target not met", "The search found no levels that meet it; some may yet exist."
    if (gain := possible_gain(result)) is None:
        return "Best found, without a proof", "Nothing rules out that other levels do better."
    return f"At most {gain} to gain", f"It is proved that no levels do over {gain} better {scope}."


def possible_gain(result: "Simulation") -> str | None:
    """The gap as a share of the value, rounded up; None where the bound says nothing."""
    gap = getattr(result, "gap", None)
    if gap is None or gap >= 1:
        return None
    gain = gap / (1 - gap) if result.objective["kind"] == "fitness" else gap
    step = 10.0 ** (math.floor(math.log10(gain or 1)) - 1)
    return f"{100 * step * math.ceil(gain / step - 1e-9):.10f}".rstrip("0").rstrip(".") + "%"


def figure_rows(result: "Simulation") -> list[list[str]]:
    """A header, then a row for each figure: the hold-out's, and then the search's."""
    sets = {"Hold-out": result.holdout, "Search (no forecast)": result.search}
    target = result.objective.get("fill_rate")
    columns = [
        ["", "Fill rate", "Cost a period", "Holding cost a period", "Cost of a run", "Sample"]
    ]
    for title, found in sets.items():
        if found is not None:
            costs = found.cost / found.periods, found.holding_cost / found.periods, found.cost
            sample = f"{found.scenarios:,} × {counted(found.periods, 'period')}"
            columns.append([title, percent(found.fill_rate, target), *map(quantity, costs), sample])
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
    remarks = ["{}. {}".format(*proof(result)), *result.notes, shared_parameters(result)]
    hidden = len(names) - _NODES_SHOWN
    parts = [
        f"<p><strong>{escape(answer(result))}</strong><br>{escape(' · '.join(method))}</p>",
        *(f"<p>{escape(remark)}</p>" for remark in remarks if remark),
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
