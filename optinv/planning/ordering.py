"""What to order from whom, now."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.limits import MAX_HORIZON
from optinv.checks.notices import notify
from optinv.checks.validation import instance_of, whole
from optinv.dynamics import record_period
from optinv.dynamics.order_terms import placed_orders, within_capacity
from optinv.engine.simulate import Simulator
from optinv.errors import PolicyError, show
from optinv.evaluation.problem import Problem
from optinv.model.demand.history import History
from optinv.model.network import Model
from optinv.model.scenarios import Sample, Stream
from optinv.model.steady import Window
from optinv.planning.cautions import cautions
from optinv.planning.stock import Stock, by_node
from optinv.planning.today import SeesToday
from optinv.policies.contract import State
from optinv.policies.space import Params
from optinv.program.simplify import simplified
from optinv.program.values import TOLERANCE, Vector

_ORDERED = "ordered"


class Order(NamedTuple):
    """One order to place now.

    Attributes:
        supplier: The node or source to order from.
        customer: The node that orders.
        quantity: In units, after the order terms and within the link's capacity.
    """

    supplier: str
    customer: str
    quantity: float


def orders(
    problem: Problem,
    params: Params | ArrayLike,
    stock: Mapping[str, Stock | float],
    *,
    period: int | None = None,
) -> list[Order]:
    """The policy's orders for today, from the stock as it stands.

    The policy first runs through the whole history, the held-out periods included, which brings
    its memory up to date. Then it takes one more step, and sees `stock`.

    Args:
        problem: The model, with its newest sales, and the policy.
        params: As for `simulate`.
        stock: For every node, by name: a `Stock`, or just the units on hand.
        period: Today's number, which counts from 0. None stands for the period after the history,
            or without one for 0. Sales from this period on are not read.

    Returns:
        An order for each link that has one, in the order of the links.

    Raises:
        InputError: A node is missing from `stock`, or an argument cannot be used.
    """
    instance_of(Problem, "a Problem(model, policy)").require("problem", problem)
    history = problem.model.history
    whole(0, history.periods if history else MAX_HORIZON - 1).or_none().require("period", period)
    today = int((history.periods if history else 0) if period is None else period)
    candidate, counted = problem.to_candidate(params), by_node(problem.model, stock)
    model = _until(today, problem.model)
    setting = copy.copy(problem.setting)  # its figures stay those that the search knew
    setting.model, tables = model, list[Floats]()

    def name_the_orders(state: State, wish: Vector) -> tuple[Vector, dict[str, Vector]]:
        return wish, {_ORDERED: placed_orders(state.problem, wish, state.period)[1]}

    policy = SeesToday(problem.policy, stock=counted, today=today)
    program = record_period(policy, setting, problem.space, steer=name_the_orders, tables=tables)
    window, recorded = Window(today, 1), range(today + 1)
    run = Sample(model, problem.seed, Stream.SEARCH, 1, window, False, recorded, paths=range(1))
    simulator = Simulator(simplified(program, [_ORDERED]), [_ORDERED])
    [ordered] = simulator.by_scenario(candidate, replace(run, tables=tuple(tables)).draw(), 1)
    if not np.isfinite(ordered).all():
        raise PolicyError(
            f"The orders of {show(problem.policy.name)} grow without bound at these parameters; "
            "tune them again."
        )
    for message in cautions(problem, today, counted, ordered.tolist()):
        notify(message, stacklevel=2)
    placed = np.round(list(within_capacity(model.links, ordered.tolist())), 9).tolist()
    pairs = zip(model.links, placed, strict=True)
    return [Order(link.supplier, link.customer, x) for link, x in pairs if x > TOLERANCE]


def _until(today: int, model: Model) -> Model:
    """The model with a run that ends with today, whose sales are not known yet."""
    history = model.history and _with_today(model.history, today)
    with warnings.catch_warnings(action="ignore"):  # given already
        return replace(model, history=history, horizon=today + 1, warmup=0)


def _with_today(history: History, today: int) -> History:
    blank = np.zeros_like(history.values[:1, :1])
    values, forecast = np.hstack([history.values[:1, :today], blank]), history.forecast
    return History(
        values,
        history.nodes,
        period=history.period,
        forecast=None if forecast is None else np.hstack([forecast[:1], blank + np.nan]),
    )
