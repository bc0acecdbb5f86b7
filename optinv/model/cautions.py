"""What a valid model states that is probably not what was meant."""

from collections.abc import Iterator
from typing import NamedTuple

from optinv.errors import listing, show
from optinv.model.network import Model


class Caution(NamedTuple):
    """`key` is the setting that it is about, if any. One that `ignores_input` is a warning."""

    kind: str
    key: str
    text: str
    ignores_input: bool = True


def cautions(model: Model) -> Iterator[Caution]:
    history = model.history
    if history and history.sampling == "replay" and model.periods < history.periods:
        text = (
            f"horizon is {model.periods}, so only the first {model.periods} of the history's "
            f"{history.periods:,} periods are used. Remove it to use them all."
        )
        yield Caution("history_cut_short", "horizon", text)
    if history and history.period not in (None, model.period):
        text = (
            f"period is {show(model.period)}, but the history is by the {history.period}, and each "
            "of its rows counts as one period. Add it up to that length, or change period."
        )
        yield Caution("input", "period", text)
    if instant := [
        f"from {show(link.supplier)} to {show(link.customer)}"
        for link in model.links
        if link.supplier in model.node_index and link.share and 0 in link.lead_time_table
    ]:
        text = (
            f"lead_time is 0 {listing(instant, most=3)}. A node ships after it has sold, so the "
            "goods are on sale no sooner than with a lead time of 1, but they are charged as "
            "stock, and not as goods in transit. Write 1, unless that charge is meant."
        )
        yield Caution("zero_lead_time", "", text, ignores_input=False)
    guarded = {*model.guarded_markets, *model.guarded_suppliers}
    if idle := [
        show(n.name) for i, n in enumerate(model.nodes) if n.min_fill_rate and i not in guarded
    ]:
        text = (
            f"min_fill_rate has no effect at {listing(idle, most=5)}, where there is neither "
            "demand nor a node to supply. Remove it, or add the demand."
        )
        yield Caution("input", "", text)
    openings = {
        "initial_stock at": [node.name for node in model.nodes if node.initial_stock is not None],
        "in_transit on": [link.name for link in model.links if link.in_transit],
    }
    for key, names in openings.items():
        if names and model.run == "steady":
            text = (
                f"{key} {listing([show(name) for name in names], most=5)} plays no part under "
                'run = "steady", which has no opening. Use run = "finite" to start from it.'
            )
            yield Caution("input", "run", text)
