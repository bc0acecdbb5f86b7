"""Arrange a network in layers, sources first, so that few links cross (after Sugiyama)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple, TypeAlias

from optinv.model.network import Model
from optinv.model.topology import tiers

# A source or a node, by its name; or where a link passes a layer, as (link, layer).
Stop: TypeAlias = str | tuple[int, int]

_SWEEPS = 4


class Kind(NamedTuple):
    """How a source or a node is drawn, and its `rank` in the legend."""

    rank: int
    label: str
    fill: str
    edge: str


@dataclass(frozen=True)
class Layers:
    """The stops of each layer in their order, and the stops of each link from its supplier on."""

    stops: list[list[Stop]]
    routes: list[list[Stop]]
    layer_of: dict[Stop, int]


def layer_numbers(model: Model) -> dict[str, int]:
    """0 for the sources, and from 1 for the tiers of nodes."""
    below = (tier + 1 for tier in tiers(model))
    return dict.fromkeys(model.sources, 0) | dict(zip(model.node_names, below, strict=True))


def arranged(model: Model, *, waypoints: bool) -> Layers:
    """With `waypoints`, a link takes a place of its own in each layer that it passes."""
    layer_of: dict[Stop, int] = dict(layer_numbers(model).items())
    routes: list[list[Stop]] = []
    for index, link in enumerate(model.links):
        start, end = layer_of[link.supplier], layer_of[link.customer]
        step = 1 if end >= start else -1
        passed = {(index, n): n for n in range(start + step, end, step)} if waypoints else {}
        layer_of.update(passed.items())
        routes.append([link.supplier, *passed, link.customer])
    stops: list[list[Stop]] = [[] for _ in range(max(layer_of.values()) + 1)]
    for stop, layer in layer_of.items():
        stops[layer].append(stop)
    _untangle(stops, routes, layer_of)
    return Layers(stops, routes, layer_of)


def _untangle(stops: list[list[Stop]], routes: list[list[Stop]], layer_of: dict[Stop, int]) -> None:
    """Sort each layer by the mean place of the neighbours above it, then below it, and so on."""
    above, below = defaultdict(list), defaultdict(list)
    for route in routes:
        for pair in pairwise(route):
            upper, lower = sorted(pair, key=layer_of.__getitem__)
            if layer_of[upper] < layer_of[lower]:
                above[lower].append(upper)
                below[upper].append(lower)

    def places(layer: list[Stop]) -> dict[Stop, float]:
        return {stop: (index + 0.5) / len(layer) for index, stop in enumerate(layer)}

    place = {stop: at for layer in stops for stop, at in places(layer).items()}
    for neighbours, order in [(below, stops[::-1]), (above, stops)] * _SWEEPS:
        for layer in order:
            pull = {s: fmean([place[other] for other in neighbours[s] or [s]]) for s in layer}
            layer.sort(key=pull.__getitem__)
            place.update(places(layer))
