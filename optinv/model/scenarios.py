"""Draw what chance decides: demand and lead times, from independent random streams."""

import enum
import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import NoneType

import numpy as np

from optinv.arrays import Floats, Ints, read_only
from optinv.checks.limits import MAX_SCENARIO_CELLS
from optinv.checks.notices import notify
from optinv.checks.user_code import place_of
from optinv.errors import InputError, refusal
from optinv.model.demand.contract import Market, covered_nodes, drawn
from optinv.model.demand.distributions import Constant, is_built_in
from optinv.model.demand.history import History
from optinv.model.demand.joint import JointDemand
from optinv.model.network import Model
from optinv.model.steady import Window, steady_window

_BATCH_CELLS = 8_000_000

# A `Demand` draws this many paths at a time, or as many as fit. Both are part of every result.
_JOINT_PATHS, _JOINT_CELLS = 64, 4_000_000

# The long run on which every answer is scored, and the paths × periods × nodes that it may take:
# as a rule, and at most. Past the first it has fewer paths, and past the second it is shorter.
_LONG_RUN = Window(1000, 4000)
_LONG_RUN_CELLS = 2_000_000, 16_000_000
_FEWEST_LONG_PATHS = 8


class Stream(enum.IntEnum):
    """Uses of one seed that must not share random numbers. The values are part of every result."""

    SEARCH = 0
    HOLDOUT = 1
    CALIBRATION = 2
    OPTIMIZER = 3
    STEADY = 4
    TRAINING = 5


def random_stream(seed: int, stream: Stream, subject: str = "") -> np.random.Generator:
    """A generator keyed by name, so that adding or reordering nodes leaves the others' draws."""
    key = int.from_bytes(hashlib.blake2b(subject.encode(), digest_size=8).digest())
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=(int(stream), key)))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Paths to simulate, and the first period that counts in the figures.

    `inputs` is (scenarios, periods, columns): the demand at each of `model.markets`, then the lead
    time of that period's shipment on each of `model.random_links`, then the policy's own tables.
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


def distinct_paths(model: Model, *, held_out: bool = False) -> int | None:
    """How many different scenarios there are to search on, or to hold out; None for any number."""
    if has_drawn_demand(model) or model.random_links:
        return None
    if not (history := model.history):
        return 1
    return None if history.sampling == "bootstrap" else len(_recorded_paths(history, held_out))


def has_drawn_demand(model: Model) -> bool:
    own = (node.demand for node in model.nodes if node.demand)
    is_constant = all(isinstance(each, Constant) and is_built_in(each) for each in own)
    return not is_constant or type(model.demand) not in (NoneType, JointDemand)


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
        notify(message, stacklevel=3)
    return int(min(asked, paths))


def holdout_paths(model: Model) -> int:
    """How many hold-out scenarios the model has; 0 where nothing is held out."""
    history, paths = model.history, distinct_paths(model, held_out=True)
    if history and history.sampling == "replay":
        is_all = history.searched_periods(model.periods) == model.periods
        if is_all and history.searched_paths == history.paths:
            return 0
    elif paths is not None:
        return 0
    return model.holdout_scenarios if paths is None else paths


@dataclass(frozen=True, eq=False)
class Sample:
    """A set of scenarios that has not been drawn yet. The first k are the same for any `count`.

    `recorded` and `paths` are the periods and scenarios of the history that its figures rest on.
    They are resampled in blocks of `block_length`; without one they are replayed, as often as the
    window takes. `tables` are a policy's own (paths, periods, columns), which go with the demand.
    """

    model: Model
    seed: int
    stream: Stream
    count: int
    window: Window
    is_steady: bool
    recorded: range = range(0)
    block_length: int | None = None
    paths: range = range(0)
    tables: tuple[Floats, ...] = ()

    def draw(self) -> Scenarios:
        """All the scenarios at once."""
        return next(self.batches(self.count))

    def batches(self, batch_size: int | None = None) -> Iterator[Scenarios]:
        """The same scenarios, a few at a time, for sets too large to hold."""
        model, periods = self.model, self.window.periods
        drawn_columns = len(model.markets) + len(model.random_links)
        columns = drawn_columns + sum(table.shape[2] for table in self.tables)
        cells = periods * max(1, columns)
        batch_size = min(self.count, batch_size or max(1, _BATCH_CELLS // cells // 8) * 8)
        if batch_size * cells > MAX_SCENARIO_CELLS:
            raise InputError(
                f"{batch_size:,} scenarios of {periods:,} periods at {columns:,} markets "
                f"are more than {MAX_SCENARIO_CELLS:,} numbers. Use fewer scenarios (--scenarios), "
                f"or {'longer periods' if self.is_steady else 'a shorter horizon'}."
            )
        markets = [model.nodes[index] for index in model.markets]
        column_of = {node.name: column for column, node in enumerate(markets)}
        links = [model.links[index] for index in model.random_links]
        history_rng = self._rng("history")
        demand_rngs = [self._rng(f"demand/{node.name}") for node in markets]
        link_rngs = [self._rng(f"link/{link.supplier}/{link.customer}") for link in links]
        together = covered_nodes(model.demand, model.nodes) if model.demand else []
        joint_paths, is_tied = self._joint_paths(together), any(node.demand for node in together)

        if history := model.history:  # laid out as the inputs, so that a period is one copy
            recorded = np.empty((len(history.values) * history.periods, columns))
            own = [column_of[name] for name in history.nodes]
            recorded[:, own] = history.values.reshape(len(recorded), -1)

        for first in range(0, self.count, batch_size):
            size = (min(batch_size, self.count - first), periods)
            inputs = np.empty((*size, columns))
            path, period = np.zeros((size[0], 1), np.int64), np.arange(periods)
            if history:
                path, period = self._recorded_rows(history_rng, first, size[0])
                inputs = recorded.take(path * history.periods + period, axis=0)
            if self.tables:
                rows = [table[path % len(table), period % table.shape[1]] for table in self.tables]
                inputs[:, :, drawn_columns:] = np.concatenate(rows, axis=2)
            for column, (node, rng) in enumerate(zip(markets, demand_rngs, strict=True)):
                if node.demand and not is_tied:
                    inputs[:, :, column] = node.demand.sample(rng, size)
            if together:
                joint = np.array(list(itertools.islice(joint_paths, size[0])))
                inputs[:, :, [column_of[node.name] for node in together]] = joint
            for column, (link, rng) in enumerate(zip(links, link_rngs, strict=True), len(markets)):
                table = link.lead_time_table
                inputs[:, :, column] = rng.choice(list(table), size, p=list(table.values()))
            yield Scenarios(read_only(inputs), len(markets), self.window.warmup)

    def first(self, count: int) -> "Sample":
        """No more than `count` of the scenarios."""
        return replace(self, count=min(count, self.count))

    def recorded_demand(self) -> Floats:
        """(paths, periods, nodes of the history), over the `recorded` periods."""
        assert self.model.history is not None
        values = self.model.history.values[self.paths.start : self.paths.stop]
        return values[:, self.recorded.start : self.recorded.stop]

    def rests_on_the_same(self, other: "Sample") -> bool:
        """Whether both take the same part of the history."""
        return (self.recorded, self.paths) == (other.recorded, other.paths)

    def replayed_periods(self) -> Ints:
        """For each period of a replay, that of the history."""
        periods = np.arange(self.window.periods)
        if not self.is_steady:
            return periods
        return self.recorded.start + (periods - self.window.warmup) % len(self.recorded)

    def _recorded_rows(self, rng: np.random.Generator, first: int, count: int) -> tuple[Ints, Ints]:
        """The history's path and period for each period of these scenarios.

        Blocks are circular, and take all nodes together, so that their correlations survive.
        """
        if not (length := self.block_length):
            in_turn = self.paths.start + (first + np.arange(count)) % len(self.paths)
            return in_turn[:, np.newaxis], self.replayed_periods()
        periods, recorded = self.window.periods, len(self.recorded)
        draws = rng.random((count, math.ceil(periods / length))) * (len(self.paths) * recorded)
        block, offset = np.divmod(np.arange(periods), length)
        path, start = np.divmod(draws.astype(np.int64)[:, block], recorded)
        return self.paths.start + path, self.recorded.start + (start + offset) % recorded

    def _joint_paths(self, nodes: list[Market]) -> Iterator[Floats]:
        """In blocks of a fixed size, so that no path depends on how many are asked for."""
        assert self.model.demand is not None
        periods = self.window.periods
        size = int(np.clip(_JOINT_CELLS // (periods * len(nodes)), 1, _JOINT_PATHS)), periods
        demand = self.model.demand
        for block in itertools.count():
            paths = drawn(demand, self._rng(f"joint/{block}"), size, nodes)
            is_tested = (
                self.stream is Stream.SEARCH and not block and type(demand) is not JointDemand
            )
            if is_tested and (paths != drawn(demand, self._rng("joint/0"), size, nodes)).any():
                message = "sample() gave two sets of paths for one seed; draw on its rng alone."
                raise refusal(place_of(demand.sample), message)
            yield from paths

    def _rng(self, subject: str) -> np.random.Generator:
        return random_stream(self.seed, self.stream, subject)


def search_sample(model: Model, seed: int, count: int) -> Sample:
    return _sample(model, seed, Stream.SEARCH, count)


def holdout_sample(model: Model, seed: int) -> Sample | None:
    """None where nothing is held out. Problems of one model and seed share their hold-out."""
    if not (count := holdout_paths(model)):
        return None
    window = None
    if model.run == "steady":  # some networks only tip into their lasting state after many cycles
        warmup, counted = steady_window(model)
        affordable = _LONG_RUN_CELLS[1] // (count * _width(model)) - counted
        wanted = np.clip(10 * warmup, _LONG_RUN.warmup, _LONG_RUN.periods // 2)
        window = Window(max(warmup, min(int(wanted), affordable // 10 * 10)), counted)
    return _sample(model, seed, Stream.HOLDOUT, count, window, held_out=True)


def long_run_sample(model: Model, seed: int) -> Sample | None:
    """Regular operation, on the hold-out's kind of demand if there is one; None if too large."""
    least, width = steady_window(model), _width(model)
    distinct = distinct_paths(model, held_out=True)
    fewest = distinct or _FEWEST_LONG_PATHS
    if min(8, fewest) * least.periods * width > MAX_SCENARIO_CELLS:
        return None
    wanted = Window(*(max(usual, 2 * own) for usual, own in zip(_LONG_RUN, least, strict=True)))
    share = min(1.0, _LONG_RUN_CELLS[1] / (fewest * wanted.periods * width))
    window = Window(*(max(own, int(share * n)) for own, n in zip(least, wanted, strict=True)))
    affordable = _LONG_RUN_CELLS[0] // (window.periods * width)
    count = distinct or max(fewest, min(affordable, model.holdout_scenarios // 16) // 8 * 8)
    return _sample(model, seed, Stream.STEADY, count, window, held_out=holdout_paths(model) > 0)


def _width(model: Model) -> int:
    return len(model.nodes) + len(model.random_links)


def _sample(
    model: Model,
    seed: int,
    stream: Stream,
    count: int,
    steady: Window | None = None,
    *,
    held_out: bool = False,
) -> Sample:
    if steady is None and model.run == "steady":
        steady = steady_window(model)
    if steady and model.demand:
        cycle = int(model.demand.cycle)
        steady = Window(steady.warmup, math.ceil(steady.counted / cycle) * cycle)
    window = steady or Window(model.warmup, model.periods - model.warmup)
    sample = Sample(model, seed, stream, count, window, is_steady=steady is not None)
    if not (history := model.history):
        return sample
    sample = replace(sample, paths=_recorded_paths(history, held_out))
    searched, used = history.searched_periods(model.periods), history.used_periods(model.periods)
    recorded = range(searched, used) if held_out and searched < used else range(searched)
    if history.sampling == "bootstrap":
        length = min(len(recorded), history.block_length or math.ceil(searched ** (1 / 3)))
        return replace(sample, recorded=recorded, block_length=length)
    if steady:  # whole laps, so that every recorded period weighs the same
        window = Window(steady.warmup, math.ceil(steady.counted / len(recorded)) * len(recorded))
    elif recorded.start:  # the searched periods warm the held-out ones up
        window = Window(searched, len(recorded))
    else:
        window = Window(model.warmup, searched - model.warmup)
    return replace(sample, window=window, recorded=recorded)


def _recorded_paths(history: History, held_out: bool) -> range:
    kept = history.searched_paths
    return range(kept, history.paths) if held_out and kept < history.paths else range(kept)
