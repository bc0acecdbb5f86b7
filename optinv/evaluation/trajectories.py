"""Every quantity in every period, for given parameters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.limits import MAX_SCENARIO_CELLS, MAX_SCENARIOS
from optinv.checks.validation import SWITCH, whole
from optinv.engine.threads import thread_count
from optinv.errors import InputError
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.model.scenarios import holdout_sample
from optinv.policies.space import Params

if TYPE_CHECKING:
    import pandas as pd

_BY_NODE = ("order", "arrivals", "sales", "unmet", "stock", "backlog")


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """Arrays of (scenarios, periods, nodes); `shipment` is (scenarios, periods, links).

    `stock` and `backlog` stand at the close of the period. `unmet` is the demand that was not
    served in its own period. The figures count the periods from `warmup` on.
    """

    model: Model
    warmup: int
    demand: Floats
    order: Floats
    arrivals: Floats
    sales: Floats
    unmet: Floats
    stock: Floats
    backlog: Floats
    shipment: Floats

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario, period and node. `shipped` is all that the node sent on."""
        import pandas as pd

        scenarios, periods, _ = self.stock.shape
        levels = {
            "scenario": range(scenarios),
            "period": range(periods),
            "node": self.model.node_names,
        }
        shipped = np.zeros_like(self.stock)
        for k, link in enumerate(self.model.links):
            if link.supplier in self.model.node_index:
                shipped[..., self.model.node_index[link.supplier]] += self.shipment[..., k]
        columns = {name: getattr(self, name) for name in ("demand", *_BY_NODE)} | {
            "shipped": shipped
        }
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        return pd.DataFrame({k: v.reshape(-1) for k, v in columns.items()}, index).reset_index()


def trajectory(
    problem: Problem,
    params: Params | ArrayLike,
    *,
    holdout: bool = False,
    scenarios: int | None = None,
    threads: int | None = None,
) -> Trajectory:
    """Run `params` on the search scenarios, or on the hold-out; on the first `scenarios` only."""
    SWITCH.require("holdout", holdout)
    whole(1, MAX_SCENARIOS).or_none().require("scenarios", scenarios)
    model, candidate = problem.model, problem.to_candidate(params)
    if not (sample := holdout_sample(model, problem.seed) if holdout else problem.sample):
        raise InputError("Nothing is held out in this model; ask for the search scenarios.")
    sample = sample.first(int(scenarios or sample.count))
    count, nodes = sample.count, len(model.nodes)
    cells = count * sample.window.periods * ((1 + len(_BY_NODE)) * nodes + len(model.links))
    if cells > MAX_SCENARIO_CELLS:
        raise InputError(
            f"The trajectories of {count:,} scenarios hold {cells:,} numbers; the limit is "
            f"{MAX_SCENARIO_CELLS:,}. Ask for fewer scenarios."
        )
    paths = sample.draw()
    simulator = problem.simulator(*_BY_NODE, "shipment")
    values = simulator.by_period(candidate, paths, thread_count(threads))
    demand = np.zeros((count, paths.periods, nodes))
    demand[..., list(model.markets)] = paths.demand
    parts = np.split(values, nodes * np.arange(1, len(_BY_NODE) + 1), axis=2)
    return Trajectory(model, paths.warmup, demand, *parts)
