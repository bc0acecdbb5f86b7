"""How networked base stock fares when what it hears from other nodes is late or noisy.

    python -m studies.imperfect_information [--meshes 10] [--max-evaluations 20000] [--quick]

Each node knows its own position. Every variant is tuned anew to a fill rate of 98%, in steady
operation, on meshes of 10 nodes with 2 suppliers each. A cost is on the hold-out, against that of
`nbs` with perfect information: the mean over the meshes, with its 95% interval.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import optinv as oi
from studies.common import mean_with_interval, print_header, print_row, read_flags, steady_mesh


@dataclass(frozen=True)
class Hearsay(oi.Policy):
    """Others' positions are `late` periods old, and off by an sd of `noise` periods of flow."""

    late: int = 0
    noise: float = 0.0

    def parameters(self, problem: oi.Setting) -> dict[str, Any]:
        return {"level": oi.Integer(0, problem.full_service_levels)}

    def order(self, state: oi.State, params: Any) -> Any:
        gap = params["level"] - state.position
        # A rule draws no random numbers, but the far decimals of real demand serve as some.
        error = 12**0.5 * (1000 * state.last_demand % 1 - 0.5)
        heard = state.ago(gap, self.late) + self.noise * state.problem.mean_flow * error
        own_weight = oi.phi_inverse(state.problem.model).diagonal()
        return state.propagate(heard) + own_weight * (gap - heard)


VARIANTS = {
    "`nbs`": Hearsay(),
    **{f"Late by {late}": Hearsay(late=late) for late in (1, 2, 4)},
    **{f"Noise of {noise:.0%}": Hearsay(noise=noise) for noise in (0.1, 0.25, 0.5)},
    "`cbs`": oi.BaseStock(),
}


def main() -> None:
    quick = {"meshes": 2, "max_evaluations": 300}
    options = read_flags(__doc__, quick, meshes=10, max_evaluations=20_000)
    nodes = 3 if options.quick else 10
    print_header("Meshes", "Information", "Cost a period", "Above `nbs`, %", "Fill rate")
    for kind in ("acyclic", "cycles"):
        meshes = [steady_mesh(nodes, 2, seed, kind == "acyclic") for seed in range(options.meshes)]
        perfect = None
        for name, policy in VARIANTS.items():
            problems = (oi.Problem(mesh, policy, oi.Service(0.98), scenarios=16) for mesh in meshes)
            found = [
                oi.optimize(p, max_evaluations=options.max_evaluations).holdout for p in problems
            ]
            costs = np.array([each.cost / each.periods for each in found])
            perfect = costs if perfect is None else perfect
            above = mean_with_interval(100 * (costs / perfect - 1))
            rate = np.mean([each.fill_rate for each in found])
            print_row(kind, name, f"{costs.mean():,.1f}", above, f"{rate:.2%}")


if __name__ == "__main__":
    main()
