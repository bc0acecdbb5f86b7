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
from optinv.policies.space import Params

if TYPE_CHECKING:
    import pandas as pd

_BY_NODE = ("order", "arrivals", "sales", "unmet", "stock", "backlog")


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """Every quantity of a run in every period, as `trajectory` returns it.

    The arrays are in units. All but `shipment` are (scenarios, periods, nodes).

    Attributes:
        model: The model, which gives the order of the nodes and of the links.
        warmup: The first period that counts in the figures. The arrays hold the earlier ones too.
        demand: What the node's market asked for.
        order: What the node ordered, after its order terms.
        arrivals: What it received.
        sales: What it delivered to its market, backorders included.
        unmet: The demand that was not served in its own period.
        stock: What was on hand at the close of the period.
        backlog: The demand that was waiting at the close; 0 where unmet demand is lost.
        shipment: What set out on each link, as (scenarios, periods, links).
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
    """Run given parameters, and keep every quantity of every period.

    Args:
        problem: The model, the policy and the scenarios.
        params: As for `simulate`.
        holdout: Run on the hold-out, and not on the search scenarios.
        scenarios: Run only this many of the first scenarios. None stands for all.
        threads: The most threads to use. None stands for all cores.

    Raises:
        InputError: The parameters cannot be used, the model has no hold-out to run on, or the
            arrays would be too large.
    """
    SWITCH.require("holdout", holdout)
    whole(1, MAX_SCENARIOS).or_none().require("scenarios", scenarios)
    model, candidate = problem.model, problem.to_candidate(params)
    if not (sample := problem.holdout_sample if holdout else problem.sample):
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
