from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize

import optinv as oi
from optinv.dynamics import TOTALS
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.recurrences import recurrences
from optinv.exact.bounds.sweep import Goal
from optinv.exact.bounds.tape import prepared
from optinv.exact.bounds.workspace import LP_COLUMNS
from optinv.exact.incumbent import allowances
from studies.validation.generators.tiny import extended_problem
from studies.validation.generators.wide import wide_problem
from tests.builders import POLICIES, by_hand, varied_mesh

NAMES = ("order", "sales", "unmet", "stock", "shipment", TOTALS)


def bounds_of(problem, side_rows=None):
    return BoxBounds(problem.program, TOTALS, problem.scenarios, problem.space.is_whole, side_rows)


def mesh_problem(seed, scenarios=2):
    policy = POLICIES["cbs" if seed // 2 % 2 else "nbs"]
    return oi.Problem(varied_mesh(seed), policy, oi.Service(0.9), scenarios=scenarios, seed=seed)


def random_box(space, rng):
    """From a single point to the whole range, and mostly where stock is scarce."""
    span = space.upper - space.lower
    centre = space.lower + span * rng.uniform(0.1, 0.8, len(space))
    reach = span * rng.choice([0, 0.01, 0.05, 0.2, 1]) * rng.random(len(space))
    return space.snap([centre - reach, centre + reach])


def points_in(box, rng, count):
    """Half of them corners, where bounds are likeliest to fail."""
    shares = rng.random((count, box.shape[1]))
    shares[::2] = shares[::2].round()
    return np.rint(box[0] + shares * (box[1] - box[0]))


def totals_of(problem, points):
    return problem.simulator(TOTALS).totals(points, problem.scenarios, 1).T


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *product([mesh_problem, extended_problem, wide_problem], range(8)),
        # Huge capacities that cancel in a recurrence, and a divisor that may be 0.
        *product([wide_problem], [88, 101, 287, 814, 835, 961]),
    ],
)
def test_no_point_of_a_box_leaves_its_ranges(make, seed):
    problem, rng = make(seed), np.random.default_rng(seed)
    bounds, simulator = bounds_of(problem), problem.simulator(*NAMES)
    positions = [i for name in NAMES for i in bounds.program.names[name]]
    for _ in range(12):
        records = bounds.ranges(box := random_box(problem.space, rng))
        low, high, noise = (records[:, :, positions, column] for column in range(3))
        for point in points_in(box, rng, 12):
            values = simulator.by_period(point, problem.scenarios, 1)
            assert (values >= low - noise).all()
            assert (values <= high + noise).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_ranges_of_one_point_are_its_run(seed):
    problem = mesh_problem(seed)
    point, bounds = np.rint(0.4 * problem.space.upper), bounds_of(problem)
    records = bounds.ranges(np.array([point, point]))
    stock = records[:, :, bounds.program.names["stock"]]
    for end in range(2):
        assert stock[..., end] == pytest.approx(oi.trajectory(problem, point).stock, abs=1e-9)


def check_verdicts(problem, rng, boxes):
    """Returns how many boxes were closed, and how many only narrowed."""
    bounds, closed, narrowed = bounds_of(problem), 0, 0
    for _ in range(boxes):
        points = points_in(box := random_box(problem.space, rng), rng, 200)
        totals = totals_of(problem, points)
        weights = rng.random(totals.shape[1]) * (rng.random(totals.shape[1]) < 0.7)
        # Limits near those of the box's own best points, so that the verdict is a close call.
        allowed = np.full(len(weights), np.inf)
        allowed[2:] = np.quantile(totals[:, 2:], rng.choice([0, 0.1, 0.6]), axis=0)
        values, meets = totals @ weights, (totals <= allowed).all(axis=1)
        cutoff = values[meets].min(initial=values.max()) * rng.choice([0.7, 1.0001, 1.05]) + 1e-9
        verdicts = bounds.judge(box[np.newaxis], Goal(weights, cutoff, allowed))
        wanted, (lower, upper) = meets & (values < cutoff), verdicts.boxes[0]
        assert (values[wanted] >= verdicts.bound[0]).all()
        assert (totals[wanted] >= verdicts.least[0]).all()
        assert ((lower <= points[wanted]) & (points[wanted] <= upper)).all()
        closed += verdicts.bound[0] >= cutoff
        narrowed += verdicts.bound[0] < cutoff and (verdicts.boxes[0] != box).any()
    return closed, narrowed


@pytest.mark.parametrize("make", [mesh_problem, extended_problem])
def test_no_point_of_interest_is_lost_and_yet_boxes_shrink(make):
    counts = [check_verdicts(make(seed), np.random.default_rng(seed), 30) for seed in range(8)]
    closed, narrowed = np.sum(counts, axis=0)
    assert closed > 20
    assert narrowed > 10


def test_more_errors_than_the_linear_program_holds_only_weaken_it():
    problem = mesh_problem(0, scenarios=12)
    whole_range = np.array([[problem.space.lower, problem.space.upper]])
    anything = Goal(np.ones(3), np.inf, np.full(3, np.inf))
    assert bounds_of(problem).judge(whole_range, anything).binaries[0] > LP_COLUMNS
    check_verdicts(problem, np.random.default_rng(0), 20)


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
    assert bounds_of(problem, rows).judge(box[np.newaxis], goal).bound[0] == pytest.approx(least)


def test_verdicts_do_not_depend_on_threads_or_on_earlier_boxes():
    problem, rng = mesh_problem(2), np.random.default_rng(0)
    boxes = np.array([random_box(problem.space, rng) for _ in range(24)])
    goal = Goal(np.eye(3)[0], np.inf, allowances(problem))
    one = bounds_of(problem).judge(boxes, goal)
    two = bounds_of(problem).judge(boxes[::-1], goal, threads=2)
    is_open = one.bound < np.inf
    assert is_open.any()
    assert np.array_equal(one.bound, two.bound[::-1])
    for mine, other in zip(one, two, strict=True):
        assert np.array_equal(mine[is_open], other[::-1][is_open])


def test_orders_stay_at_the_size_of_demand_however_wide_the_box():
    model = replace(oi.random_mesh(1, 1, 1), nodes=[oi.Node("n1", demand=oi.Poisson(5))])
    problem = oi.Problem(model, oi.BaseStock(), scenarios=1)
    bounds = bounds_of(problem)
    records = bounds.ranges(np.array([[0.0], [1000.0]]))
    most_ordered = records[0, 1:, bounds.program.names["order"][0], 1]
    assert most_ordered == pytest.approx(problem.scenarios.demand[0, :-1, 0])


@pytest.mark.parametrize("policy", POLICIES.values())
def test_each_node_of_a_mesh_with_cycles_has_a_recurrence(policy):
    problem = oi.Problem(oi.random_mesh(6, 2, 3), policy, scenarios=1)
    assert len(recurrences(prepared(problem.program))) == 6
