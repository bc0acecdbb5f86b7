"""One self-contained HTML page for whatever a command produced."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jinja2
import pandas as pd

import optinv
from optinv.checks.validation import NAME, instance_of
from optinv.errors import InputError
from optinv.evaluation.problem import Problem
from optinv.files.output import REPORT_SUFFIXES
from optinv.results.result import Simulation
from optinv.saving import StrPath, check_output, write_text
from optinv.show.page.blocks import Page, Picture, Table
from optinv.show.page.comparison import comparison_page, frontier_page
from optinv.show.page.items import items_page
from optinv.show.page.result import result_page
from optinv.show.page.study import study_page
from optinv.study.comparison import Comparison
from optinv.study.runner import Tally
from optinv.study.tradeoff import Frontier


def save_report(
    outcome: Any, path: StrPath, *, problem: Problem | None = None, title: str | None = None
) -> None:
    """Write an HTML page that needs no other file and no network, for a reader who has no Python.

    Args:
        outcome: What `simulate`, `optimize`, `optimize_items`, `run_comparison`, `run_frontier` or
            `run_study` returned, or the table of a study.
        path: Ends in .html or .htm.
        problem: With a single result, the problem that gave it. That adds the network and the stock
            over time.
        title: Heads the page. None keeps the page's own, such as the model's name.

    Raises:
        InputError: The path cannot be written, or there is no report of such an outcome. The tables
            of `compare` and `frontier` hold too little for one.
    """
    instance_of(Problem, "the Problem that gave the result").or_none().require("problem", problem)
    NAME.or_none().require("title", title)
    path = check_output(path, suffixes=REPORT_SUFFIXES)
    page = _page_of(outcome, problem)
    write_text(path, render(replace(page, title=title or page.title)))


def render(page: Page) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optinv.show.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    return environment.get_template("page.html").render(page=page, version=optinv.__version__)


def _page_of(outcome: Any, problem: Problem | None) -> Page:
    if isinstance(outcome, Simulation):
        return result_page(outcome, problem)
    if isinstance(outcome, Comparison):
        return comparison_page(outcome)
    if isinstance(outcome, Frontier):
        return frontier_page(outcome)
    if isinstance(outcome, Mapping) and all(
        isinstance(result, Simulation | str) for result in outcome.values()
    ):
        return items_page(outcome)
    if isinstance(outcome, pd.DataFrame) and "history" not in outcome:
        raise InputError(
            "This table lacks the histories and the figures by node that a report shows. Give "
            "what run_comparison or run_frontier returns; they take the arguments of compare "
            "and frontier."
        )
    if isinstance(outcome, pd.DataFrame):
        return study_page(outcome)
    if isinstance(outcome, Tally):
        return study_page(outcome.table(), interrupted=outcome.interrupted)
    raise InputError(
        f"There is no report of a {type(outcome).__name__}. Give what simulate, optimize, "
        "optimize_items, run_comparison or run_frontier returns, or the table of a study."
    )
