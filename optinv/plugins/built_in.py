"""The plug-ins that files and flags know by name, and where each is defined."""

from typing import NamedTuple

from optinv.objectives import OBJECTIVES as KINDS


class BuiltIn(NamedTuple):
    """A report calls a policy by its `title`, and explains its levels with `meaning`."""

    place: str
    title: str = ""
    meaning: str = ""


POLICIES = {
    "cbs": BuiltIn(
        "policies.base_stock:BaseStock",
        "classical base stock",
        "Each period, a node orders what brings its stock, with all that is on its way, up to "
        "its level.",
    ),
    "nbs": BuiltIn(
        "policies.networked_base_stock:NetworkedBaseStock",
        "networked base stock",
        "Each period, a node orders what brings its stock, with all that is on its way, up to "
        "its level, and adds what the nodes that it supplies are about to ask of it.",
    ),
    "echelon": BuiltIn(
        "policies.echelon:EchelonBaseStock",
        "echelon base stock",
        "A node's echelon level is for its own stock together with its share of all the stock "
        "below it, goods on their way included. Its level is what that leaves for itself.",
    ),
    "capped": BuiltIn(
        "policies.capped:CappedBaseStock",
        "capped base stock",
        "Each period, a node orders up to its level, but never more than its cap.",
    ),
    "capped-nbs": BuiltIn(
        "policies.capped_networked:CappedNetworkedBaseStock",
        "capped networked base stock",
        "Each period, a node orders up to its level and for the nodes that it supplies, but "
        "never more than its cap.",
    ),
    "ss": BuiltIn(
        "policies.min_max:MinMax",
        "min–max",
        "When a node's stock, with all that is on its way, is at or below its reorder point, it "
        "orders up to its level.",
    ),
    "rnq": BuiltIn(
        "policies.reorder_quantity:ReorderQuantity",
        "reorder point and quantity",
        "When a node's stock, with all that is on its way, is at or below its reorder point, it "
        "orders in whole multiples of its quantity.",
    ),
    "dual-index": BuiltIn(
        "policies.dual_index:DualIndex",
        "capped dual index",
        "A node with two suppliers orders up to its fast level from the quicker one, counting only "
        "what will be there by then. From the other it orders up to its slow level, but never more "
        "than its cap.",
    ),
    "cbs-shares": BuiltIn(
        "policies.tuned_shares:CBS_SHARES",
        "classical base stock with tuned shares",
        "Each period, a node orders up to its level, and splits the order among its suppliers by "
        "the tuned shares.",
    ),
    "nbs-shares": BuiltIn(
        "policies.tuned_shares:NBS_SHARES",
        "networked base stock with tuned shares",
        "Each period, a node orders up to its level and for the nodes that it supplies, and splits "
        "the order among its suppliers by the tuned shares.",
    ),
    "neural": BuiltIn(
        "policies.neural:Neural",
        "a trained network",
        "A small neural network corrects the orders of capped networked base stock. The levels and "
        "caps mean nothing without its weights.",
    ),
}
POLICIES |= {
    f"forecast-{name}": BuiltIn(
        f"policies.forecasting.follow:FORECAST_{name.upper()}",
        f"{POLICIES[name].title} that follows a forecast",
        f"{POLICIES[name].meaning} That {moved} is worked out anew each period: the forecast "
        "demand until the next order can arrive, and a safety stock in proportion to it.",
    )
    for name, moved in {"cbs": "level", "nbs": "level", "ss": "point", "rnq": "point"}.items()
}

OBJECTIVES = {name: BuiltIn(f"objectives:{kind.__name__}") for name, kind in KINDS.items()}

DEMANDS = {"joint": BuiltIn("model.demand.joint:JointDemand")}

OPTIMIZERS = {
    "auto": BuiltIn("optimizers.auto:Auto"),
    "ga": BuiltIn("optimizers.ga:GA"),
    "ga-paper": BuiltIn("optimizers.ga:PaperGA"),
    "optuna": BuiltIn("optimizers.optuna:Optuna"),
    "cmaes": BuiltIn("optimizers.cma:CMAES"),
    "gradient": BuiltIn("optimizers.gradient:Gradient"),
    "grid": BuiltIn("optimizers.grid:Grid"),
    "milp": BuiltIn("exact.optimizer:MILP"),
}
