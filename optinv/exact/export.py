"""The MILP for modellers: as a Pyomo model, or as an LP or MPS file."""

import os
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.checks.validation import FLAG, instance_of
from optinv.errors import raise_faults, show
from optinv.evaluation.constraints import Constraints, Rows
from optinv.evaluation.problem import Problem
from optinv.exact.support import (
    box_bounds,
    require_boundable,
    require_piecewise_linear,
    require_writable,
)
from optinv.policies.space import Params

PROBLEM = instance_of(Problem, "a Problem(model, policy, objective)")


def milp_model(
    problem: Problem,
    *,
    lower: Params | ArrayLike | None = None,
    upper: Params | ArrayLike | None = None,
    constraints: Constraints | None = None,
    quadratic: bool = False,
) -> Any:
    """The policy's run on the search scenarios, as a Pyomo `ConcreteModel`.

    Args:
        problem: What to state.
        lower: Parameters that replace the lower ends of the ranges. Narrower ranges give a smaller
            and tighter model.
        upper: Likewise, for the upper ends.
        constraints: Linear constraints on the parameters, on top of the problem's own.
        quadratic: State products, such as proportional rationing, as quadratic equations. The model
            is then not convex, and needs a global solver such as SCIP or Gurobi.

    Returns:
        The model. `model.params` holds the parameters' variables, laid out like a result's.
            `model.is_exact` is false where it is a relaxation, whose optimum is only a bound, or
            where its numbers lie so far apart that a solver's tolerances can move the optimum.

    Raises:
        UnsupportedProblemError: The rule is not piecewise linear and `quadratic` is off, or no
            solver could take the model for its size or its numbers.
    """
    from optinv.exact.milp.conditioning import require_ranges, well_scaled
    from optinv.exact.milp.formulation import Formulation
    from optinv.exact.milp.objective import state_objective

    PROBLEM.require("problem", problem)
    require_writable(problem)
    FLAG.require("quadratic", quadratic)
    require_boundable(problem)
    if not quadratic:
        require_piecewise_linear(problem)
    space = problem.space
    ends = (space.lower, lower), (space.upper, upper)
    box = np.array([own if given is None else problem.to_candidate(given) for own, given in ends])
    given = box.tolist()
    box = np.where(space.is_whole, [np.ceil(box[0]), np.floor(box[1])], box)
    raise_faults(
        f"{label} has no value to take from {show(low)} to {show(high)}; widen lower and upper."
        for label, low, high, is_empty in zip(space.labels, *given, box[0] > box[1], strict=True)
        if is_empty
    )
    bounds = box_bounds(problem, Rows(space, constraints))
    records = require_ranges(bounds, box)
    milp = Formulation(problem, bounds, box, records, lambda: None, named=True, quadratic=quadratic)
    is_well_scaled = well_scaled(milp)
    is_linear = state_objective(milp.writer, problem, milp.runs)
    model = milp.writer.model
    model.params = space.arranged(milp.writer.variables)
    model.is_exact = milp.is_exact and is_linear and is_well_scaled
    return model


def milp_text(problem: Problem, suffix: str, quadratic: bool) -> tuple[str, bool]:
    """The content of a ".lp" or ".mps" file, and whether the model is exact."""
    model = milp_model(problem, quadratic=quadratic)
    model.name = "optinv"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")
        model.write(os.fspath(path), io_options={"labeler": _Labels()})
        # SCIP reads a square only without the space.
        return path.read_text().replace(" ^ 2", "^2"), bool(model.is_exact)


class _Labels:
    """Readable names that both formats allow, and that stay apart whatever the nodes are called."""

    def __init__(self) -> None:
        self._uses = Counter[str]()

    def __call__(self, component: Any) -> str:
        family = component.parent_component()
        key = np.atleast_1d(component.index() if family.is_indexed() else ())
        inner = re.sub(r"[^A-Za-z0-9]+", "_", "_".join(map(str, key))).strip("_")[:80]
        label = f"{family.local_name}({inner})" if len(key) else family.local_name
        self._uses[label] += 1
        return label if self._uses[label] == 1 else f"{label}{self._uses[label]}"
