"""Tune once more on the whole history, after the hold-out has been scored."""

from dataclasses import replace
from typing import Any

from optinv.checks.validation import instance_of
from optinv.errors import InputError
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.model.scenarios import distinct_paths
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import optimize
from optinv.results.records import Finding
from optinv.results.result import Result

# The findings that are about a search, and so about the second one.
_OF_A_SEARCH = {"proof", "range", "cut_short", "interrupted", "optimizer", "constraints"}
_OF_A_SEARCH |= {"search_target", "search_node_target", "search_limit", "no_search_demand"}

NOTHING_HELD_OUT = "no part of a history is held out, so the search has seen all that there is."

_REFITTED = Finding(
    "refit",
    "neutral",
    "The saved parameters were tuned again on the whole history, so no test of them is left. The "
    "hold-out figures are those of the first answer, which a JSON result keeps as tested_params.",
)


def refit(
    result: Result, problem: Problem, optimizer: Optimizer | None = None, **settings: Any
) -> Result:
    """Search again with the held-out periods included, so that the answer knows the newest sales.

    Args:
        result: What `optimize` returned.
        problem: The problem that gave it.
        optimizer: As for `optimize`.
        **settings: Any other arguments of `optimize`, such as `time_limit`.

    Returns:
        The second search's result. Its `holdout`, `steady` and `baseline` are the first one's, and
            belong to its `tested_params`.

    Raises:
        InputError: The model has no history, or holds none of it out.
    """
    instance_of(Result, "the result of optimize").require("result", result)
    instance_of(Problem, "the Problem that gave the result").require("problem", problem)
    if not holds_history_out(problem.model):
        raise InputError(f"There is nothing to refit on: {NOTHING_HELD_OUT}")
    is_drawn = distinct_paths(problem.model) is None
    whole = Problem(
        with_whole_history(problem.model),
        problem.policy,
        problem.objective,
        scenarios=len(problem.scenarios) if is_drawn else None,
        seed=problem.seed,
        constraints=problem.constraints,
    )
    return refitted(result, optimize(whole, optimizer, **settings))


def holds_history_out(model: Model) -> bool:
    if not (history := model.history):
        return False
    is_cut = history.searched_periods(model.periods) < history.used_periods(model.periods)
    return is_cut or history.searched_paths < history.paths


def with_whole_history(model: Model) -> Model:
    if not model.history:
        return model
    return replace(model, history=replace(model.history, holdout=0.0, holdout_by="period"))


def refitted(tested: Result, whole: Result) -> Result:
    """The search of the `whole` history, with the test of the first."""
    findings = [f for f in tested.findings if f.kind not in _OF_A_SEARCH]
    findings += [_REFITTED, *(f for f in whole.findings if f.kind in _OF_A_SEARCH)]
    return replace(
        whole,
        holdout=tested.holdout,
        steady=tested.steady,
        timeline=tested.timeline,
        baseline=tested.baseline,
        tested_params=tested.scored_params,
        settings={**whole.settings, "refit": True},
    ).with_findings(findings)
