from dataclasses import replace
from itertools import product

import highspy
import numpy as np
import pytest
from scipy import optimize

import optinv as oi
from optinv.dynamics import TOTALS
from optinv.exact.bounds.boxes import BY_INTERVALS, BoxBounds, Effort
from optinv.exact.bounds.preparation import prepared
from optinv.exact.bounds.recurrences import recurrences
from optinv.exact.bounds.relaxed_run import Goal, Subject
from optinv.exact.outline import target_allowances
from optinv.exact.support import box_bounds
from studies.validation.box_claims import points_in, random_box, totals_of, try_boxes
from studies.validation.generators.extensions import open_problem
from studies.validation.generators.tiny import extended_problem
from studies.validation.generators.wide import wide_problem
from tests.builders import POLICIES, by_hand, varied_mesh

NAMES = ("order", "sales", "unmet", "stock", "shipment", TOTALS)


BY_HIGHS = Effort(lp_within=0.999)


def mesh_problem(seed, scenarios=2):
    policy = POLICIES["cbs" if seed // 2 % 2 else "nbs"]
    return oi.Problem(varied_mesh(seed), policy, oi.Service(0.9), scenarios=scenarios, seed=seed)


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *product([mesh_problem, extended_problem, wide_problem, open_problem], range(8)),
        # Huge capacities that cancel in a recurrence, and a divisor that may be 0.
        *product([wide_problem], [88, 101, 287, 814, 835, 961]),
    ],
)
def test_no_point_of_a_box_leaves_its_ranges(make, seed):
    problem, rng = make(seed), np.random.default_rng(seed)
    bounds, simulator = box_bounds(problem), problem.simulator(*NAMES)
    positions = [i for name in NAMES for i in bounds.program.names[name]]
    for _ in range(12):
        records = bounds.ranges(box := random_box(problem.space, rng))
        low, high = (records[:, :, positions, column] for column in range(2))
        for point in points_in(box, rng, 12):
            values = simulator.by_period(point, problem.scenarios, 1)
            assert (values >= low).all()
            assert (values <= high).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_ranges_of_one_point_are_its_run(seed):
    problem = mesh_problem(seed)
    point, bounds = np.rint(0.4 * problem.space.upper), box_bounds(problem)
    records = bounds.ranges(np.array([point, point]))
    stock = records[:, :, bounds.program.names["stock"]]
    for end in range(2):
        assert stock[..., end] == pytest.approx(oi.trajectory(problem, point).stock, abs=1e-5)


def check_verdicts(problem, rng, boxes, effort):
    """Returns how many boxes were closed, and how many only narrowed."""
    wrong, *counts = try_boxes(problem, box_bounds(problem), effort, boxes, rng)
    assert not wrong
    return counts


@pytest.mark.parametrize("make", [mesh_problem, extended_problem])
@pytest.mark.parametrize("effort", [Effort(), Effort(BY_INTERVALS), BY_HIGHS])
def test_no_point_of_interest_is_lost_and_yet_boxes_shrink(make, effort):
    counts = [check_verdicts(make(k), np.random.default_rng(k), 12, effort) for k in range(8)]
    closed, narrowed = np.sum(counts, axis=0)
    assert closed > 6
    assert narrowed > 3


@pytest.mark.parametrize("scenarios", [3, 7, 12, 17])
def test_scenarios_that_do_not_fill_the_lanes_count_once(scenarios):
    problem = mesh_problem(0, scenarios)
    check_verdicts(problem, np.random.default_rng(0), 6, Effort())
    point, goal = np.rint(0.4 * problem.space.upper), Goal(np.eye(3)[0], np.inf, np.full(3, np.inf))
    verdicts = box_bounds(problem).judge(np.array([[point, point]]), goal, Effort())
    assert verdicts.bound[0] == pytest.approx(totals_of(problem, point[np.newaxis])[0, 0])


def test_scenarios_that_close_a_box_spare_the_rest():
    problem, looks = mesh_problem(0, scenarios=64), []
    bounds, starved = box_bounds(problem), np.zeros((1, 2, len(problem.space)))
    bounds.compile()  # which looks at the clock too
    for allowed in (target_allowances(problem), np.full(3, np.inf)):
        looks.append([])
        goal = Goal(np.zeros(3), np.inf, allowed)
        bounds.judge(starved, goal, Effort(), lambda: looks[-1].append(1))
    assert len(looks[0]) <= len(looks[1]) / 4


def test_the_relaxations_ranges_decide_kinks_that_intervals_leave_open(mesh3):
    problem, centre = mesh3.with_objective(oi.Service(0.95)), np.array([253.0, 277, 157])
    box, goal = (
        np.array([[centre - 5, centre + 5]]),
        Goal(np.eye(3)[0], np.inf, target_allowances(problem)),
    )
    rough, fine = (
        box_bounds(problem).judge(box, goal, e) for e in (Effort(BY_INTERVALS), Effort())
    )
    assert fine.binaries[0] < rough.binaries[0] / 4
    assert rough.bound[0] < 0.95 * 3432.5075 < fine.bound[0] < 3432.5075


def test_an_operand_that_is_not_chosen_leaves_no_rounding_error():
    """Orders are exactly 0 here, beside gaps of some hundreds."""
    model = replace(varied_mesh(5), horizon=12, rationing="priority")
    problem = oi.Problem(model, POLICIES["nbs"], scenarios=2)
    records = box_bounds(problem).ranges(np.array([problem.space.lower, problem.space.upper]))
    low, high, scale = np.moveaxis(records[..., :3], -1, 0)
    assert (scale == 0).any()
    assert not (abs(low) + abs(high))[scale == 0].any()


@pytest.mark.parametrize("garbage", [np.nan, 1e30, -1.0, 0.3])
def test_wrong_multipliers_from_highs_only_weaken_the_bound(monkeypatch, garbage):
    solution, spoilt = highspy.Highs.getSolution, []

    def spoil(highs):
        spoilt.append(found := solution(highs))
        found.row_dual = [garbage if k % 7 == 0 else y for k, y in enumerate(found.row_dual)]
        return found

    monkeypatch.setattr(highspy.Highs, "getSolution", spoil)
    check_verdicts(mesh_problem(1), np.random.default_rng(1), 10, BY_HIGHS)
    assert spoilt


@pytest.mark.parametrize("seed", range(5))
def test_where_the_run_is_linear_the_bound_is_that_of_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    shops = {f"shop{i}": {"holding_cost": rng.uniform(1, 3), "max_level": 99} for i in range(6)}
    model = by_hand([("plant", s, 1.0, 1) for s in shops], {s: [1.0, 1.0] for s in shops}, shops)
    problem, box = oi.Problem(model, oi.BaseStock()), np.array([[10.0] * 6, [50.0] * 6])
    rows = rng.uniform(-0.3, 1, (8, 6))
    rows = np.column_stack([rows, -rows @ rng.uniform(20, 40, 6)])
    corner, *steps = totals_of(problem, box[0] + np.eye(7, 6, -1))[:, 0]
    slopes = np.array(steps) - corner
    answer = optimize.linprog(slopes, -rows[:, :-1], rows[:, -1], bounds=(10, 50))
    least = corner + slopes @ (answer.x - box[0])
    goal = Goal(np.eye(3)[0], least + 1e-3, np.full(3, np.inf))
    real = Subject(np.array(problem.scenarios.inputs), 0, np.zeros(6, dtype=bool), rows)
    bounds = BoxBounds(problem.program, TOTALS, real)
    assert bounds.judge(box[np.newaxis], goal, BY_HIGHS).bound[0] == pytest.approx(least)
    assert 0.8 * least < bounds.judge(box[np.newaxis], goal, Effort()).bound[0] <= least


def test_verdicts_do_not_depend_on_earlier_packs():
    problem, rng = mesh_problem(2), np.random.default_rng(0)
    boxes = np.array([random_box(problem.space, rng) for _ in range(24)])
    goal = Goal(np.eye(3)[0], np.inf, target_allowances(problem))
    bounds = box_bounds(problem)
    other_order = np.arange(24).reshape(-1, bounds.pack_size)[::-1].ravel()
    one, two = (bounds.judge(boxes[order], goal, Effort()) for order in (slice(None), other_order))
    is_open = one.bound < np.inf
    assert is_open.any()
    assert np.array_equal(one.bound, two.bound[other_order])
    for mine, other in zip(one, two, strict=True):
        assert np.array_equal(mine[is_open], other[other_order][is_open])


def test_orders_stay_at_the_size_of_demand_however_wide_the_box():
    model = replace(oi.random_mesh(1, 1, 1), nodes=[oi.Node("n1", demand=oi.Poisson(5))])
    problem = oi.Problem(model, oi.BaseStock(), scenarios=1)
    bounds = box_bounds(problem)
    records = bounds.ranges(np.array([[0.0], [1000.0]]))
    most_ordered = records[0, 1:, bounds.program.names["order"][0], 1]
    assert most_ordered == pytest.approx(problem.scenarios.demand[0, :-1, 0], abs=1e-6)


@pytest.mark.parametrize("policy", POLICIES.values())
def test_each_node_of_a_mesh_with_cycles_has_a_recurrence(policy):
    problem = oi.Problem(oi.random_mesh(6, 2, 3), policy, scenarios=1)
    assert len(recurrences(prepared(problem.program))) == 6
