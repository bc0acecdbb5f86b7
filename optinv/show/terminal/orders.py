"""Today's orders."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from optinv.formatting import counted
from optinv.show.terminal.layout import Block, Heading, Table
from optinv.show.terminal.wording import amounts

if TYPE_CHECKING:
    from optinv.model.network import Model


def orders_page(
    name: str, model: "Model", rows: Sequence[tuple[Any, ...]], rest: str
) -> Iterator[Block]:
    """A row is an item or None, a supplier, a customer and a quantity."""
    period, history, when = model.period or "period", model.history, "now"
    if history:
        last = history.labels[-1] if history.labels else history.periods
        when = f"for the {period} after the last sales, which are those of {period} {last}"
    yield Heading(f"{name}: orders {when}")
    if not rows:
        yield "Nothing needs ordering."
        return
    items, quantities = {row[0] for row in rows}, [row[-1] for row in rows]
    is_whole = all(isinstance(each, int) for each in quantities)
    texts = [f"{each:,}" for each in quantities] if is_whole else amounts(quantities, 4)
    headers = ["item", "from", "to", "quantity"][None in items :]
    cells = [[*row[None in items : -1], text] for row, text in zip(rows, texts, strict=True)]
    yield Table(headers, cells, labels=len(headers) - 1, rest=rest)
    yield counted(len(rows), "order") + f" for {len(items):,} items" * (len(items) > 1) + "."
