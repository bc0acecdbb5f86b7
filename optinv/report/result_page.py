"""The page for one set of levels, simulated or searched for."""

from collections.abc import Iterator
from functools import partial

from optinv import notebook
from optinv.errors import InputError, show
from optinv.model.network import Model
from optinv.notebook import counted, percent, quantity, reported
from optinv.objectives import FILL_RATE_TOLERANCE
from optinv.problem import Problem
from optinv.report import wording
from optinv.report.blocks import Block, Check, Page, Picture, Section, Table, Tile
from optinv.report.convergence import Against, plot_convergence
from optinv.report.levels import MOST_ROWS, plot_levels
from optinv.report.network import plot_network, require_same_nodes
from optinv.report.stock import draw_stock, stock_bands
from optinv.result import Result, Simulation

_STOPS = {
    "time_limit": "stopped at its time limit",
    "max_evaluations": "stopped at its limit on evaluations",
    "interrupted": "was interrupted",
    "proved": "ended with a proof",
}
_WORST_SHOWN = 10
_NOTICEABLE_OPENING = 0.2


def result_page(result: Simulation, problem: Problem | None) -> Page:
    model = problem.model if problem else None
    sections, opening = [levels_section(result)], list[Check]()
    if problem:
        _require_same_problem(result, problem)
        stock, opening = stock_parts(result, problem)
        sections = [network_section(problem.model, result), *sections, stock]
    sections.append(_search_section(result))
    own = {
        "Policy": _with_settings(wording.policy_name(result.policy), result, "policy"),
        "Objective": wording.aim(result.objective),
    }
    if isinstance(result, Result):
        optimizer = f"{result.optimizer}, seed {result.seed}"
        own["Optimiser"] = _with_settings(optimizer, result, "optimizer")
    return Page(
        kind=f"Stock levels under {wording.policy_name(result.policy)}",
        title=result.model,
        answer=notebook.answer(result),
        tiles=tiles(result),
        checks=[*_checks(result, model), *opening],
        notes=result.notes,
        sections=sections,
        about=own | wording.about(result, model),
    )


def tiles(result: Simulation) -> list[Tile]:
    found, target = reported(result), result.objective.get("fill_rate")
    served = spent = "search scenarios only" if result.holdout is None else "on the hold-out"
    if result.holdout and found.intervals:
        low, high = found.intervals["fill_rate"]
        reach = max(found.fill_rate - low, high - found.fill_rate)
        served = f"± {_two_digits(100 * reach)} points (95% interval)"
        reach = (found.intervals["cost"][1] - found.cost) / found.periods
        spent = f"± {_two_digits(reach)} (95% interval)"
    stock = sum(node.mean_stock for node in found.nodes.values())
    return [
        Tile("Fill rate", percent(found.fill_rate, target), served),
        Tile("Cost a period", quantity(found.cost / found.periods), spent),
        Tile("Mean stock", quantity(stock), f"units, at {counted(len(found.nodes), 'node')}"),
    ]


def forecast_check(result: Simulation, model: Model | None) -> Check:
    if result.holdout is None:
        return wording.NO_FORECAST
    if model and model.history and not model.history.holdout:
        return Check("plain", "Tested on resampled demand", wording.fresh_demand(result, model))
    return Check("good", "Tested on unseen demand", wording.fresh_demand(result, model))


def target_checks(result: Simulation) -> Iterator[Check]:
    if result.holdout and (target := result.objective.get("fill_rate")):
        rate = result.holdout.fill_rate
        low, high = (result.holdout.intervals or {}).get("fill_rate", (rate, rate))
        text = f"The hold-out serves {percent(rate, target)}; the target is "
        text += f"{wording.target_text(target)}."
        if low < target - FILL_RATE_TOLERANCE <= high:
            yield Check("plain", "At the target", f"{text} Chance could explain the difference.")
        elif rate >= target - FILL_RATE_TOLERANCE:
            yield Check("good", "The target holds", text)
        else:
            yield Check("warning", "Short of the target", text)


def network_section(model: Model, result: Simulation | None, remark: str = "") -> Section:
    caption = f"{wording.network_size(model)}. Goods flow from the sources through the tiers."
    picture = Picture(partial(plot_network, model, result), f"{caption} {remark}")
    return Section("The network", [picture])


def levels_section(result: Simulation, title: str = "Levels and service by node") -> Section:
    nodes = reported(result).nodes
    basis = "the hold-out" if result.holdout else "the search scenarios"
    caption = f"Means a period, on {basis}. The fill rate is the share of demand served at once."
    if "fill_rate" in result.objective:
        caption += " The target is for all demand together, so single nodes may lie below it."
    blocks: list[Block] = [
        f"{wording.level_meaning(result.policy)} {notebook.shared_parameters(result)}".strip(),
        Picture(partial(plot_levels, result), caption),
    ]
    if len(nodes) > MOST_ROWS:
        rates = {name: node.fill_rate for name, node in nodes.items() if node.fill_rate is not None}
        worst = sorted(rates, key=rates.__getitem__)[:_WORST_SHOWN]
        blocks.append(Table(notebook.node_rows(result, worst), "The markets that are served worst"))
    every = f"All {len(nodes):,} nodes" * (len(nodes) > MOST_ROWS)
    return Section(title, [*blocks, Table(notebook.node_rows(result, nodes), every)])


def stock_parts(result: Simulation, problem: Problem) -> tuple[Section, list[Check]]:
    """The section, and a caution where the opening stock weighs on the figures."""
    bands = stock_bands(problem, result.params)
    sample = counted(bands.scenarios, "hold-out scenario" if result.holdout else "search scenario")
    caption = f"Stock at the close of each period, over {sample}."
    if 1 < len(bands.panels) <= len(problem.model.nodes):
        caption += f" The small panels are the {len(bands.panels) - 1} nodes that hold most."
    section = Section("Stock over time", [Picture(partial(draw_stock, bands), caption)])
    if bands.first_counted > 1 or bands.opening_share < _NOTICEABLE_OPENING:
        return section, []
    text = (
        f"About {bands.opening_share:.0%} of the stock counted is left over from the start of a "
        "run. Later periods hold less, and may serve less. A warm-up leaves the start out."
    )
    return section, [Check("plain", "The opening stock counts", text)]


def _checks(result: Simulation, model: Model | None) -> Iterator[Check]:
    yield forecast_check(result, model)
    yield from target_checks(result)
    check, stop = wording.proof_check([result]), getattr(result, "stop_reason", "")
    if stop in ("time_limit", "max_evaluations"):
        check = check._replace(text=f"{check.text} The search {_STOPS[stop]}.")
    yield check
    if stop == "interrupted":
        yield wording.INTERRUPTED


def _search_section(result: Simulation) -> Section:
    figures = Table(notebook.figure_rows(result), "The figures in full")
    if not isinstance(result, Result):
        return Section("The figures in full", [Table(figures.rows)])
    account = (
        f"The optimiser, {result.optimizer}, made {counted(result.evaluations, 'evaluation')} in "
        f"{quantity(result.seconds)} seconds, and "
        f"{_STOPS.get(result.stop_reason, 'ended by itself')}."
    )
    measure = wording.value_title(result.objective).lower()
    account += f" The {measure} on the search scenarios is {wording.value_text(result.value)}"
    if result.bound is not None:
        account += f", and the proved bound is {wording.value_text(result.bound)}"
    # A bound rises with time, while no candidate is evaluated.
    against: Against = "evaluations" if result.bound is None else "seconds"
    caption = "The best levels so far, scored on the search scenarios: progress, and no forecast."
    picture = Picture(partial(plot_convergence, result, against=against), caption)
    return Section("How the search went", [f"{account}.", picture, figures])


def _two_digits(value: float) -> str:
    return f"{round(float(f'{value:.2g}'), 9) + 0.0:,.12g}"


def _with_settings(text: str, result: Simulation, key: str) -> str:
    settings = wording.settings_text(result.settings.get(key) or {})
    return f"{text}; {settings}" if settings else text


def _require_same_problem(result: Simulation, problem: Problem) -> None:
    require_same_nodes(problem.model, result)
    # In a comparison, twins are told apart as "name(setting=...)".
    if result.policy.partition("(")[0] != problem.policy.name.partition("(")[0]:
        raise InputError(
            f"The result is for the policy {show(result.policy)}, and the problem has "
            f"{show(problem.policy.name)}. Give the problem that the result came from."
        )
