import pyomo.environ as pyo
import pytest

import optinv as oi

PROBLEM = oi.Problem(oi.random_mesh(2, 1, 1, horizon=5), scenarios=1)


class Relaxing:
    """Like a solver of nonlinear problems, it takes whole numbers for real ones."""

    def __init__(self, **options):
        self.highs = pyo.SolverFactory("appsi_highs")

    def available(self, exception_flag):
        return True

    def solve(self, model, **options):
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        return self.highs.solve(model, **options)


@pytest.mark.parametrize(
    ("solver", "reason"),
    [("gdpopt", "ValueError"), ("scipy.fsolve", "TypeError"), ("relaxing", "not find the optimum")],
)
def test_a_solver_that_takes_no_milp_is_refused_before_the_search(solver, reason):
    pyo.SolverFactory.register("relaxing")(Relaxing)
    seen, message = [], f'"{solver}" failed on a MILP.*{reason}.*use "highs"'
    try:
        with pytest.raises(oi.UnsupportedProblemError, match=message):
            oi.optimize(PROBLEM, oi.MILP(solver=solver), progress=lambda *now: seen.append(now))
    finally:
        pyo.SolverFactory.unregister("relaxing")
    assert not seen
