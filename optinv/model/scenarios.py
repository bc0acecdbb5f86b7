"""Draw what chance decides: demand and lead times, from independent random streams."""

import enum
import hashlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats, read_only
from optinv.errors import InputError, InputWarning
from optinv.limits import MAX_SCENARIO_CELLS
from optinv.model.distributions import Constant, is_built_in
from optinv.model.history import History
from optinv.model.network import Model

_BATCH_CELLS = 8_000_000


class Stream(enum.IntEnum):
    """Uses of one seed that must not share random numbers. The values are part of every result."""

    SEARCH = 0
    HOLDOUT = 1
    CALIBRATION = 2
    OPTIMIZER = 3


def random_stream(seed: int, stream: Stream, subject: str = "") -> np.random.Generator:
    """A generator keyed by name, so that adding or reordering nodes leaves the others' draws."""
    key = int.from_bytes(hashlib.blake2b(subject.encode(), digest_size=8).digest())
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=(int(stream), key)))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Paths to simulate, and the first period that counts in the figures.

    `inputs` is (scenarios, periods, columns): the demand at each of `model.markets`, then the lead
    time of that period's shipment on each of `model.random_links`.
    """

    inputs: Floats
    markets: int
    warmup: int

    def __len__(self) -> int:
        return len(self.inputs)

    @property
    def periods(self) -> int:
        return int(self.inputs.shape[1])

    @property
    def demand(self) -> Floats:
        """(scenarios, periods, markets)."""
        return self.inputs[:, :, : self.markets]

    def counted_demand(self) -> Floats:
        """(scenarios, markets): the demand from the end of the warm-up on."""
        totals: Floats = self.demand[:, self.warmup :].sum(axis=1)
        return totals


def distinct_paths(model: Model) -> int | None:
    """How many different scenarios there are; None where any number can be drawn."""
    demands = (node.demand for node in model.nodes if node.demand)
    varies = not all(isinstance(demand, Constant) and is_built_in(demand) for demand in demands)
    if varies or model.random_links or (model.history and model.history.sampling == "bootstrap"):
        return None
    return model.history.paths if model.history else 1


def search_paths(model: Model, asked: int | None) -> int:
    """How many scenarios to search on. Recorded ones are all used, unless fewer are asked for."""
    paths = distinct_paths(model)
    if asked is None and model.search_scenarios != Model.search_scenarios:
        return min(model.search_scenarios, paths or model.search_scenarios)
    if asked is None or paths is None:
        return int(asked or paths or model.search_scenarios)
    if asked > paths:
        message = (
            f"{asked} scenarios were asked for, and the demand has only {paths}, which will be "
            'used. To make more from a history, set sampling = "bootstrap".'
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return int(min(asked, paths))


def holdout_paths(model: Model) -> int:
    """How many hold-out scenarios the model has; 0 where nothing is held out."""
    history, paths = model.history, distinct_paths(model)
    if history and history.sampling == "replay":
        if history.searched_periods(model.periods) == model.periods:
            return 0
    elif paths is not None:
        return 0
    return model.holdout_scenarios if paths is None else paths


def draw_scenarios(model: Model, count: int, seed: int, stream: Stream) -> Scenarios:
    """`count` scenarios at once. The first k are the same whatever the count."""
    return next(scenario_batches(model, count, seed, stream, batch_size=count))


def scenario_batches(
    model: Model, count: int, seed: int, stream: Stream, *, batch_size: int | None = None
) -> Iterator[Scenarios]:
    """The scenarios of `draw_scenarios`, a few at a time, for sets too large to hold."""
    periods, warmup = _window(model, stream)
    columns = len(model.markets) + len(model.random_links)
    cells = periods * max(1, columns)
    batch_size = batch_size or max(1, _BATCH_CELLS // cells // 8) * 8
    if min(count, batch_size) * cells > MAX_SCENARIO_CELLS:
        raise InputError(
            f"{min(count, batch_size):,} scenarios of {periods:,} periods at {columns:,} markets "
            f"are more than {MAX_SCENARIO_CELLS:,} numbers. Use fewer scenarios (--scenarios), "
            "or a shorter horizon."
        )
    markets = [model.nodes[index] for index in model.markets]
    column_of = {node.name: column for column, node in enumerate(markets)}
    links = [model.links[index] for index in model.random_links]
    history_rng = random_stream(seed, stream, "history")
    demand_rngs = [random_stream(seed, stream, f"demand/{node.name}") for node in markets]
    link_rngs = [random_stream(seed, stream, f"link/{k.supplier}/{k.customer}") for k in links]

    for first in range(0, count, batch_size):
        size = (min(batch_size, count - first), periods)
        inputs = np.empty((*size, columns))
        if history := model.history:
            if history.sampling == "replay":
                paths = history.values[(first + np.arange(size[0])) % history.paths, :periods]
            else:
                paths = _bootstrap(history, stream, history_rng, size)
            inputs[:, :, [column_of[name] for name in history.nodes]] = paths
        for column, (node, rng) in enumerate(zip(markets, demand_rngs, strict=True)):
            if node.demand:
                inputs[:, :, column] = node.demand.sample(rng, size)
        for column, (link, rng) in enumerate(zip(links, link_rngs, strict=True), len(markets)):
            table = link.lead_time_table
            inputs[:, :, column] = rng.choice(list(table), size, p=list(table.values()))
        yield Scenarios(read_only(inputs), len(markets), warmup)


def _window(model: Model, stream: Stream) -> tuple[int, int]:
    """(periods, warm-up). A replayed hold-out runs it all, and counts only the held-out end."""
    if not model.history or model.history.sampling != "replay":
        return model.periods, model.warmup
    searched = model.history.searched_periods(model.periods)
    return (model.periods, searched) if stream is Stream.HOLDOUT else (searched, model.warmup)


def _bootstrap(
    history: History, stream: Stream, rng: np.random.Generator, size: tuple[int, int]
) -> Floats:
    """Circular blocks of periods, all nodes together, so that their correlations survive."""
    searched = history.searched_periods(history.periods)
    held_out = stream is Stream.HOLDOUT and searched < history.periods
    pool = history.values[:, searched:] if held_out else history.values[:, :searched]
    pool_periods = pool.shape[1]
    length = min(pool_periods, history.block_length or math.ceil(searched ** (1 / 3)))
    count, periods = size
    draws = rng.random((count, math.ceil(periods / length))) * (history.paths * pool_periods)
    path, start = np.divmod(draws.astype(np.int64), pool_periods)
    block, offset = np.divmod(np.arange(periods), length)
    paths: Floats = pool[path[:, block], (start[:, block] + offset) % pool_periods]
    return paths
