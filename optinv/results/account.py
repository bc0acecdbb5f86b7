"""A result in words. The terminal, the notebook and the report all take theirs from here."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from optinv.formatting import cell_name, counted, percent, quantity, signed
from optinv.objectives import words_for
from optinv.results.records import Answer, Figures, Finding


class StatusWords(NamedTuple):
    brief: str
    full: str


STATUSES = {
    "optimal": StatusWords("proved optimal", "proved for this policy, range and search scenarios"),
    "feasible": StatusWords("no proof", "the best found, without a proof that it is the best"),
    "infeasible": StatusWords(
        "proved out of reach", "proved: nothing in the range meets the target"
    ),
    "no_solution": StatusWords("target not met", "nothing that was tried meets the target"),
    "failed": StatusWords("failed", "the run ended with an error"),
}

# What a search did that was cut short, by its `stop_reason`.
STOPS = {
    "time_limit": "stopped at the time limit",
    "max_evaluations": "stopped at the limit on evaluations",
    "interrupted": "was interrupted",
    "gap": "stopped at the gap that was asked for",
}

# More limits than this, or more numbers in an array, are left to the result file.
_MOST_LIMITS, _MOST_CELLS = 6, 12

TONE_LABELS = {"good": "Good", "neutral": "Note", "warning": "Warning"}

# By a finding's kind, or by its kind and tone.
_TITLES: dict[str | tuple[str, str], str] = {
    ("proof", "good"): "Proved optimal",
    ("proof", "neutral"): "Other levels may do better",
    ("proof", "warning"): "Target not met",
    ("holdout", "good"): "Tested on unseen demand",
    ("holdout", "neutral"): "A weak test",
    ("holdout", "warning"): "No forecast",
    ("target", "good"): "The target holds",
    ("target", "neutral"): "At the target",
    **dict.fromkeys(("target", "search_target"), "Short of the target"),
    **dict.fromkeys(("node_target", "search_node_target"), "A node falls short"),
    ("limit", "neutral"): "The limits",
    **dict.fromkeys(("limit", "search_limit"), "A limit is missed"),
    "constraints": "Outside the constraints",
    "shares": "Orders by link",
    "no_holdout_demand": "No demand to test on",
    "no_search_demand": "No demand to tune on",
    "short_history": "Too short for an interval",
    "history_cut_short": "The history is cut short",
    "late_launch": "Sales began late",
    "demand_shift": "Demand has shifted",
    "peak_not_held_out": "The peak is untested",
    "run": "Steady operation",
    "steady": "The figures do not last",
    "networked_levels": "For a networked rule only",
    "zero_lead_time": "A lead time of 0",
    "input": "About the input",
    "range": "At the end of the range",
    "interrupted": "Interrupted",
    "baseline": "Against today",
    "learning": "A season to learn",
    "refit": "Tuned again on all sales",
}


def finding_title(finding: Finding) -> str:
    return _TITLES.get((finding.kind, finding.tone)) or _TITLES.get(finding.kind, "Take note")


def objective_text(objective: Mapping[str, Any]) -> str:
    return words_for(objective).sought


def value_name(objective: Mapping[str, Any]) -> str:
    return words_for(objective).value_name


def value_title(objective: Mapping[str, Any]) -> str:
    """For the head of a column, or an axis."""
    return "Cost of a run" if (name := value_name(objective)) == "cost" else name.capitalize()


def sample_size(figures: Figures) -> str:
    return f"{counted(figures.scenarios, 'scenario')} of {counted(figures.periods, 'period')}"


def reported(result: Answer) -> Figures:
    """The figures to lead with: the hold-out's, where there is one."""
    return result.holdout or result.search


def has_demand(figures: Figures) -> bool:
    return any(node.mean_demand for node in figures.nodes.values())


def served_share(figures: Figures) -> float | None:
    """The fill rate, but None for the 100% that no demand at all gives."""
    return figures.fill_rate if has_demand(figures) else None


def node_parameters(result: Answer) -> dict[str, Mapping[str, float]]:
    """The parameters that have a value for each node, with the levels first."""
    by_node = {k: v for k, v in _by_name(result).items() if v.keys() == result.search.nodes.keys()}
    return dict(sorted(by_node.items(), key=lambda pair: not pair[0].endswith("level")))


def link_parameters(result: Answer) -> dict[str, Mapping[str, float]]:
    return {k: v for k, v in _by_name(result).items() if v.keys() != result.search.nodes.keys()}


def array_parameters(result: Answer) -> dict[str, list[Any]]:
    return {name: values for name, values in result.params.items() if isinstance(values, list)}


def cells_of(array: Any, cell: tuple[int, ...] = ()) -> dict[str, float]:
    """The numbers in nested lists, by names such as `[0,2]`."""
    if not isinstance(array, list):
        return {cell_name(cell): array}
    return {k: x for i, part in enumerate(array) for k, x in cells_of(part, (*cell, i)).items()}


def _by_name(result: Answer) -> dict[str, Mapping[str, float]]:
    return {name: values for name, values in result.params.items() if isinstance(values, Mapping)}


def answer(result: Answer) -> str:
    """What the parameters achieve, and on which demand, in one sentence."""
    figures, status = reported(result), getattr(result, "status", None)
    if not has_demand(figures):
        periods = "held-out" if result.holdout else "simulated"
        return f"These levels are untested: the {periods} periods hold no demand."
    subject = {
        "infeasible": "No levels in the range can meet the target: the nearest",
        "no_solution": "No levels were found that meet the target: the nearest",
    }.get(status or "", "These levels")
    if result.tested_params:
        subject = "Tuned on the earlier sales alone, the levels"
    served = percent(figures.fill_rate, result.objective.get("fill_rate"))
    cost = figures.cost / figures.periods
    change = change_from_today(cost, cost + result.baseline.saving) if result.baseline else ""
    return (
        f"{subject} serve {served} of {tested_demand(result)}, at a cost of {quantity(cost)} a "
        f"{period_of(result)}.{change}"
    )


def period_of(result: Answer) -> str:
    """Such as "week"; or "period"."""
    return (result.timeline and result.timeline.period) or "period"


def dates_of(result: Answer) -> str:
    """Those of the reported figures, such as "from 2025-01-06 to 2025-09-29"; or nothing."""
    if not (timeline := result.timeline) or timeline.first is None:
        return ""
    if timeline.first.isdigit():
        return f"in {period_of(result)}s {timeline.first} to {timeline.last}"
    return f"from {timeline.first} to {timeline.last}"


def tested_demand(result: Answer) -> str:
    """What the reported figures rest on, for a reader who knows nothing of a search."""
    if result.holdout is None:
        is_tuned = hasattr(result, "status")
        return "the demand that they were tuned on" if is_tuned else "the simulated demand"
    if not (dates := dates_of(result)):
        return "the demand in a test on fresh simulated sales"
    if result.timeline and not result.timeline.is_unseen:
        return f"demand like that {dates}, which they were tuned on"
    return f"the demand in a test on the sales {dates}"


def saving_of_all(results: Iterable[Answer]) -> tuple[list[float], tuple[float, float] | None]:
    """Each saving, and an interval for their sum that holds even if all items move together."""
    baselines = [result.baseline for result in results if result.baseline]
    ends = [each.saving_interval or (each.saving, each.saving) for each in baselines]
    is_told = all(each.saving_interval or not has_demand(each.figures) for each in baselines)
    interval = sum(low for low, _ in ends), sum(high for _, high in ends)
    return [each.saving for each in baselines], interval if is_told else None


def baseline_policies(results: Iterable[Answer]) -> str:
    return ", ".join(sorted({f'"{each.baseline.policy}"' for each in results if each.baseline}))


def change_from_today(cost: float, today: float) -> str:
    """A sentence to append."""
    if not today or abs(cost - today) < 5e-4 * today:
        return " Today's levels cost " + ("the same." if cost <= 1.0005 * today else "nothing.")
    share = percent(abs(cost - today) / today)
    return f" That is {share} {'less' if cost < today else 'more'} than today's levels cost."


def possible_gain(result: Answer) -> str | None:
    """The gap as a share of the value, rounded up; None where the bound says nothing."""
    gap = getattr(result, "gap", None)
    if gap is None or gap >= 1:
        return None
    gain = gap / (1 - gap) if words_for(result.objective).maximize else gap
    step = 10.0 ** (math.floor(math.log10(gain or 1)) - 1)
    return f"{100 * step * math.ceil(gain / step - 1e-9):.10f}".rstrip("0").rstrip(".") + "%"


def standing(result: Answer) -> str:
    """The status in a few words, for a table."""
    status = getattr(result, "status", "")
    if status == "feasible" and (gain := possible_gain(result)):
        return f"at most {gain} to gain"
    return STATUSES[status].brief if status else "given"


def figure_rows(result: Answer) -> list[list[str]]:
    """A header, then a row for each figure: the hold-out's, the search's, and the steady ones."""
    sets = {
        "Hold-out": result.holdout,
        "Search (no forecast)": result.search,
        "Steady operation" + " (no forecast)" * (result.holdout is None): result.steady,
    }
    target = result.objective.get("fill_rate")
    each = period_of(result)
    titles = f"Cost a {each}", f"Holding cost a {each}", "Cost of a run"
    own = own_figures(result)
    columns = [["", "Fill rate", "Cycle service", *titles, *map(_titled, own), "Sample"]]
    for title, found in sets.items():
        if found is not None:
            costs = found.cost / found.periods, found.holding_cost / found.periods, found.cost
            sample = f"{found.scenarios:,} × {counted(found.periods, each)}"
            rates = percent(served_share(found), target), percent(found.cycle_service)
            others = (quantity(figure(found)[0], 4) for figure in own.values())
            columns.append([title, *rates, *map(quantity, costs), *others, sample])
    return [list(row) for row in zip(*columns, strict=True)]


def own_figures(result: Answer) -> dict[str, Callable[[Figures], tuple[float | None, Any]]]:
    """The objective's value and first limits: for any figures, each with its interval or None."""

    def value(found: Figures) -> tuple[float | None, Any]:
        if found is result.steady:  # a total over so many periods compares with nothing
            return None, None
        known = result.value if found is result.search else found.value
        return known, (found.intervals or {}).get("value")

    def limit(name: str, found: Figures) -> tuple[float | None, Any]:
        own = None if found is result.steady else found.limits.get(name)
        return (own.value, own.interval) if own else (None, None)

    name, limits = value_name(result.objective), result.search.limits
    shown = limits if len(limits) <= _MOST_LIMITS else {}
    values = {} if name in ("cost", "fill rate") else {name: value}
    return {**values, **{key.replace("_", " "): partial(limit, key) for key in shown}}


def _titled(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def node_rows(result: Answer, names: Iterable[str]) -> list[list[str]]:
    """A header, then each node's parameters and its reported figures."""
    parameters, nodes = node_parameters(result), reported(result).nodes
    titles = [name.replace("_", " ").capitalize() for name in parameters]
    rows = [["Node", *titles, "Mean stock", "Mean demand", "Fill rate", "Cycle service"]]
    for name in names:
        node = nodes[name]
        amounts: list[float | None] = [values[name] for values in parameters.values()]
        amounts += [round(node.mean_stock, 4), round(node.mean_demand, 4) or None]
        rates = map(percent, (node.fill_rate, node.cycle_service))
        rows.append([name, *map(quantity, amounts), *rates])
    return rows


def cover_rows(result: Answer, names: Iterable[str]) -> list[list[str]]:
    """A header, then each node's stock as a planner reads it, and today's where that is known."""
    nodes, baseline = reported(result).nodes, result.baseline
    levels = result.params.get("level"), baseline and baseline.params.get("level")
    columns: dict[str, Callable[[str], str]] = {}
    if isinstance(new := levels[0], Mapping):
        columns["Level"] = lambda name: quantity(new[name])
    if isinstance(old := levels[1], Mapping):
        columns["Level today"] = lambda name: quantity(old[name])
    columns |= {
        "Mean stock": lambda name: quantity(round(nodes[name].mean_stock, 4)),
        f"Cover in {period_of(result)}s": lambda name: quantity(nodes[name].cover, 2),
        "Safety stock": lambda name: quantity(nodes[name].safety_stock),
        "Fill rate": lambda name: percent(nodes[name].fill_rate),
    }
    if baseline:
        today = baseline.figures.nodes
        columns["Fill rate today"] = lambda name: percent(today[name].fill_rate)
        columns["Stock against today"] = lambda k: signed(nodes[k].mean_stock - today[k].mean_stock)
    return [
        ["Node", *columns],
        *([name, *(cell(name) for cell in columns.values())] for name in names),
    ]


def link_rows(result: Answer, text: Callable[[float], str] = quantity) -> list[list[str]]:
    """A header, then each link's parameters; or nothing, if there are none."""
    if not (parameters := link_parameters(result)):
        return []
    links = next(iter(parameters.values()))
    rows = [[link, *(text(values[link]) for values in parameters.values())] for link in links]
    return [["Link", *map(_titled, parameters)], *rows]


def shared_parameters(result: Answer, text: Callable[[float], str] = quantity) -> str:
    """The parameters that go by neither node nor link, as a sentence; or nothing."""

    def told(name: str, values: Any) -> str:
        if len(cells := cells_of(values)) > _MOST_CELLS:
            return f"{name} ({len(cells):,} numbers)"
        listed = ", ".join(map(text, cells.values()))
        return f"{name} = [{listed}]" if isinstance(values, list) else f"{name} = {listed}"

    shared = [told(k, v) for k, v in result.params.items() if not isinstance(v, Mapping)]
    return f"For all nodes: {', '.join(shared)}." if shared else ""
