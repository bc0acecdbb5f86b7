"""Which of many items need a planner's attention, and why."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from optinv.results.account import reported
from optinv.results.records import Answer

_MISSES = {"target", "node_target", "limit", "search_target", "search_node_target", "search_limit"}

# Where no target is set, a fill rate below this is worth a look.
_POOR_FILL_RATE = 0.8


class Group(NamedTuple):
    title: str
    why: str
    holds: Callable[[Answer], bool]


def _stage(*stages: str) -> Callable[[Answer], bool]:
    return lambda result: bool(result.timeline and result.timeline.stage in stages)


def _warns(*kinds: str) -> Callable[[Answer], bool]:
    return lambda result: any(f.kind in kinds and f.tone == "warning" for f in result.findings)


_GROUPS = (
    Group(
        "New",
        "They had few or no sales to tune on. Check their levels against your own plans.",
        _stage("new"),
    ),
    Group(
        "Discontinued",
        "Their sales have stopped, or never began. Stop ordering, and clear what is left.",
        _stage("discontinued", "unsold"),
    ),
    Group(
        "Missing the target",
        "They fall short of a target or a limit. Raise it for a margin, or follow a forecast.",
        _warns(*_MISSES),
    ),
    Group(
        "Often out of stock",
        f"They serve less than {_POOR_FILL_RATE:.0%} of their demand. If that is too little, raise "
        "their shortage cost.",
        lambda r: "fill_rate" not in r.objective and reported(r).fill_rate < _POOR_FILL_RATE,
    ),
    Group(
        "Dearer than today",
        "Today's levels cost less in the test, by more than chance. Keep those for now.",
        _warns("baseline"),
    ),
    Group(
        "Demand has shifted",
        "Their levels are fixed, and suit the older sales. Let them follow a forecast.",
        _warns("demand_shift"),
    ),
)
IN_ORDER = Group("Nothing to flag", "", lambda _: True)


def grouped(results: Mapping[str, Answer]) -> dict[Group, list[str]]:
    """Each item under the first reason that holds, the dearest first. No group is empty."""
    found: dict[Group, list[str]] = {group: [] for group in (*_GROUPS, IN_ORDER)}
    for item in sorted(results, key=lambda item: -reported(results[item]).cost):
        found[next(group for group in found if group.holds(results[item]))].append(item)
    return {group: items for group, items in found.items() if items}
