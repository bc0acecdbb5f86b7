"""The progress bar, which only a terminal gets."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from optinv.cli.interrupts import Interrupts
from optinv.cli.streams import Stream
from optinv.show.terminal.wording import amount

if TYPE_CHECKING:
    from optinv.results.records import Progress
    from optinv.study.runner import Tally


class Bar:
    """Its methods are the `progress` callbacks of the library's functions."""

    def __init__(self, draw: Callable[[str, float], None], interrupts: Interrupts) -> None:
        self._draw, self._interrupts = draw, interrupts

    def of_search(self, now: Progress, share: float) -> None:
        self.of_runs(f"{now.evaluations:,} tried", now, share)

    def of_runs(self, label: str, now: Progress, share: float) -> None:
        self._interrupts.raise_if_pressed()
        best = f"best {amount(now.value)}" if now.feasible else "target not met"
        bound = "" if now.bound is None else f", bound {amount(now.bound)}"
        left = f", {100 * (1 - now.closed):.2g}% open" if now.closed else ""
        self._draw(f"{label}: {best}{bound}{left}", share)

    def of_tally(self, tally: Tally) -> None:
        done = tally.reused + tally.ran
        failed = f", {tally.failed:,} failed" if tally.failed else ""
        self._draw(f"{done:,} of {tally.total:,} done{failed}", done / max(1, tally.total))


@contextlib.contextmanager
def drawing(stream: Stream) -> Iterator[Callable[[str, float], None]]:
    """A function that shows a text and the share that is done. The bar leaves no trace."""
    from rich import progress
    from rich.cells import set_cell_size

    columns = (
        progress.BarColumn(16),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    # The "^C" that a terminal echoes must fit on the line too, or the bar would not be erased.
    room = max(0, stream.console.width - 36)
    with progress.Progress(*columns, console=stream.console, transient=True) as bar:
        task = bar.add_task("working", total=None)

        def draw(text: str, share: float) -> None:
            text = set_cell_size(stream.layout.safe(text), room)
            bar.update(task, description=text, completed=share, total=1)

        yield draw
