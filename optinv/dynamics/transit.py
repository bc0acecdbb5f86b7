"""Lead times, fixed or drawn."""

from collections.abc import Sequence
from typing import Any

from optinv.model.network import Model
from optinv.policies.views.links import IN_TRANSIT, SENT, scheduled
from optinv.program.memory import Past
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in
from optinv.program.values import Value, Vector, nonnegative, where


class Pipelines:
    """Goods on their way. A node has one stage for each lead time, which feeds the next shorter."""

    def __init__(
        self, model: Model, recorder: Recorder, drawn: dict[int, Value], end: int, past: Past
    ) -> None:
        self._model, self._recorder, self._drawn, self._end = model, recorder, drawn, end
        self._past, self._parts = past, dict[tuple[int, int], Any]()
        self._sent: list[dict[int, list[Any]]] = [{} for _ in model.nodes]
        for link in model.links:
            for time in link.lead_time_table:
                self._sent[model.node_index[link.customer]][self._capped(time)] = []
        self._stages: list[dict[int, Value]] = []
        for sent in self._sent:
            times = sorted(sent.keys() - {0})
            lags = {time: time - before for time, before in zip(times, [0, *times], strict=False)}
            stages = {t: Value(recorder, recorder.delayed(lags[t], recorder.zero)) for t in times}
            self._stages.append(stages)
            nonnegative(stages.values())
        self.due = Vector(next(iter(stages.values()), 0.0) for stages in self._stages)

    def open(self, opening: Sequence[Sequence[float]], period: Value) -> None:
        """Add what each link brings, in periods 0, 1 and so on, from orders before the run."""
        self._opening = [(sum(due), scheduled(due, period)) for due in opening]
        due = list(self.due)
        for link, (_, now) in zip(self._model.links, self._opening, strict=True):
            due[self._model.node_index[link.customer]] += now
        self.due = Vector(due)

    def send(self, shipments: dict[int, Any]) -> Vector:
        """Put shipments on their links. Returns what lands in this same period."""
        landing: list[list[Any]] = [[] for _ in self._sent]
        for k, shipment in shipments.items():
            link = self._model.links[k]
            node = self._model.node_index[link.customer]
            for time in link.lead_time_table:
                part = (
                    where(self._drawn[k] == time, shipment, 0.0) if k in self._drawn else shipment
                )
                self._parts[k, time] = part
                (self._sent[node][self._capped(time)] if time else landing[node]).append(part)
        return Vector(Vector(parts).sum() for parts in landing)

    def close(self) -> Vector:
        """Move all goods on by one period. Returns what set out in this one."""
        set_out = []
        for sent, stages in zip(self._sent, self._stages, strict=True):
            joining = [Vector(sent[time]).sum() for time in stages]
            further_out = [*list(stages.values())[1:], 0.0]
            for stage, new, old in zip(stages.values(), joining, further_out, strict=False):
                self._recorder.feed(stage.position, position_in(self._recorder, new + old))
            set_out.append(Vector(joining).sum())
        return Vector(set_out)

    def sent(self, link: int, lead_time: int) -> Any:
        """What has set out on a link in this period, and takes so long."""
        return self._parts[link, lead_time]

    def closing(self, link: int) -> Any:
        """What is under way on one link at the close. Only a model that asks pays for it."""
        at_first, now = self._opening[link]
        times = [time for time in self._model.links[link].lead_time_table if time]
        if not times and not at_first:
            return 0.0
        moved = (self.sent(link, time) - self._past.of((SENT, link, time), time) for time in times)
        before = self._past.of((IN_TRANSIT, link), initial=at_first)
        return nonnegative([before - now + sum(moved)])[0]

    def _capped(self, lead_time: int) -> int:
        return min(lead_time, self._end)  # either way it arrives after the run
