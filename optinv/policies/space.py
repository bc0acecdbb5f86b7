"""A policy's parameters laid out as the columns of a candidate, and back."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Flags, Floats, Ints, read_only
from optinv.checks.validation import LARGEST_NUMBER, is_number, number
from optinv.errors import Fault, PolicyError, listing, raise_faults, show, suggest
from optinv.model.network import Model
from optinv.policies.entries import Entries
from optinv.policies.parameters import Parameter

# As results hold them: by name, a number for the whole network, one for each node or link,
# or nested lists.
Params: TypeAlias = Mapping[str, Any]

LEVEL, SHARE = "level", "share"


class _Column(NamedTuple):
    label: str
    lower: float
    upper: float
    reference: float
    is_whole: bool


class SearchSpace:
    """The box that optimisers search. Columns follow the policy's parameters, then the nodes.

    A candidate is a row with a number for each column, and `len` counts the columns.

    Attributes:
        labels: The name of each column, such as `level[hub]`.
        lower: The lower end of each column, which is part of its range.
        upper: The upper end, likewise.
        is_whole: Which columns take whole numbers only.
        could_be_wider: Which columns are searched, and have an upper end that is no true limit.
        start: The candidate from which a search begins.
        reference: The policy's own start, before it is rounded and cut to the range as `start`.
        columns: For each parameter's name, the column of each node, link or cell.
        single: The names of the parameters that have one value for the whole network.
        entries: For each parameter's name, the `noun` of what it goes by, and their `places`.
    """

    def __init__(self, model: Model, parameters: Mapping[str, Parameter]) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise PolicyError(
                f"parameters() returned {show(parameters)}; return a dict such as "
                '{"level": oi.Integer(0, problem.full_service_levels)}.'
            )
        self._model = model
        self.columns: dict[str, Ints] = {}
        self.single: set[str] = set()
        self.entries: dict[str, Entries] = {}
        table: list[_Column] = []
        for name, parameter in parameters.items():
            table += self._lay_out(name, parameter, first=len(table))
        self.labels = _distinct(column.label for column in table)
        self.lower = read_only(np.array([column.lower for column in table]))
        self.upper = read_only(np.array([column.upper for column in table]))
        self.reference = read_only(np.array([column.reference for column in table]))
        self.is_whole: Flags = np.array([column.is_whole for column in table])
        self.is_whole.flags.writeable = False
        self.could_be_wider: Flags = self.upper > self.lower
        for name, parameter in parameters.items():
            self.could_be_wider[self.columns[name]] &= not parameter.high_is_limit
        self._all_whole = bool(self.is_whole.all())
        self.start = read_only(self.snap(self.reference))

    def __len__(self) -> int:
        return len(self.labels)

    def snap(self, candidates: ArrayLike) -> Floats:
        """The nearest points that are in range, and whole where they must be."""
        return self.rounded(np.minimum(np.maximum(candidates, self.lower), self.upper))

    def rounded(self, candidates: Floats) -> Floats:
        """The candidates with their whole columns rounded. The range is not checked."""
        whole: Floats = np.rint(candidates)
        return whole if self._all_whole else np.where(self.is_whole, whole, candidates)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` candidates, evenly from the whole range."""
        margin = 0.5 * self.is_whole
        return self.snap(rng.uniform(self.lower - margin, self.upper + margin, (count, len(self))))

    def to_params(self, candidate: Floats) -> dict[str, Any]:
        """A candidate by parameter and node."""
        numbers = [
            int(value) if whole and value.is_integer() else value
            for value, whole in zip(candidate.tolist(), self.is_whole, strict=True)
        ]
        return self.arranged(numbers)

    def arranged(self, values: Sequence[Any]) -> dict[str, Any]:
        """`values`, one for each column, laid out as a result's `params`."""
        return {
            name: values[columns[0]]
            if name in self.single
            else self.entries[name].for_a_result([values[i] for i in columns])
            for name, columns in self.columns.items()
        }

    def to_candidate(self, params: Params) -> Floats:
        """The inverse of `to_params`. One number stands for all nodes; the range is not checked."""
        candidate = np.full(len(self), np.nan)
        faults = []
        for name in self.columns:
            if name not in params:
                faults.append(Fault(f"{show(name)} is missing; give it for this policy.", "params"))
            else:
                place = f"params, {name}"
                faults += [Fault(text, place) for text in self._fill(candidate, name, params[name])]
        raise_faults(faults)
        return candidate

    def _fill(self, candidate: Floats, name: str, given: Any) -> Iterator[str]:
        noun, nodes, shape = self.entries[name]
        if hasattr(given, "keys"):  # a pandas Series goes by its labels too
            given = dict(given)
        elif isinstance(given, str) or not np.iterable(given):
            yield from self._fill_all(candidate, name, given)
            return
        else:
            given = np.array(list(given), dtype=object)
            if noun == "cell" and given.shape != shape:
                yield f"the values have the shape {given.shape}; it must be {shape}."
                return
            given = given.ravel() if noun == "cell" else given
            if len(given) != len(nodes):
                yield f"there are {len(given)} values; give one for each of {len(nodes)} {noun}s."
                return
            given = dict(zip(nodes, given, strict=True))
        if missing := [show(node) for node in nodes if node not in given]:
            yield f"there is no value for {listing(missing)}; give one for every {noun}."
        for node, value in given.items():
            if node not in nodes:
                yield f"{show(node)} is not a {noun}. {suggest(node, nodes)}"
                continue
            column = self.columns[name][nodes[node]]
            if wanted := _unmet_condition(value, self.lower[column]):
                yield f"{show(node)} has {show(value)}; it must be {wanted}.{number().cause(value)}"
            elif not np.isnan(candidate[column]) and candidate[column] != value:
                shared = f"{self.labels[column]}, which is {show(float(candidate[column]))}"
                yield f"{show(node)} has {show(value)}, but shares {shared}; make them equal."
            else:
                candidate[column] = value

    def _fill_all(self, candidate: Floats, name: str, value: Any) -> Iterator[str]:
        if wanted := _unmet_condition(value, self.lower[self.columns[name]].max()):
            cause = number().cause(value)
            each = f"or one for each {self.entries[name].noun}"
            yield f"the value is {show(value)}; it must be {wanted}, {each}.{cause}"
        else:
            candidate[self.columns[name]] = value

    def _lay_out(self, name: str, parameter: Parameter, first: int) -> list[_Column]:
        if not isinstance(name, str) or not hasattr(parameter, "is_whole"):
            raise PolicyError(
                f"The parameter {show(name)} is {show(parameter)}; name it with text, and make it "
                "oi.Integer(low, high) or oi.Real(low, high)."
            )
        self.entries[name] = entries = Entries.of(self._model, parameter)
        if name == LEVEL and entries.noun != "node":
            raise PolicyError(
                '"level" goes by node, as it is the opening stock; rename this parameter.'
            )
        start = parameter.high if parameter.start is None else parameter.start
        given = {"low": parameter.low, "high": parameter.high, "start": start}
        low, high, start = (self._by_entry(name, key, value) for key, value in given.items())
        keys = self._group_keys(name, parameter, any(map(np.iterable, given.values())))
        ceiling = self._model.node_values("max_level", np.inf) if name == LEVEL else high + np.inf
        if not isinstance(parameter.fixed, Mapping | None):
            raise PolicyError(
                f"The parameter {show(name)} has fixed={show(parameter.fixed)}; give values by "
                'node, such as {"hub": 0}.'
            )
        for node, value in (parameter.fixed or {}).items():
            index = self._entry(name, node)
            pinned = self._by_entry(name, f"fixed value of {show(node)}", value)[0]
            low[index] = high[index] = start[index] = pinned
            keys[index], ceiling[index] = ("node", node), np.inf
        members: dict[Hashable, list[int]] = {}
        for index, key in enumerate(keys):
            members.setdefault(key, []).append(index)
        if list(members) == [None]:
            self.single.add(name)
        self.columns[name] = np.empty(len(keys), dtype=np.int64)
        columns = []
        for column, (key, nodes) in enumerate(members.items(), first):
            self.columns[name][nodes] = column
            label = f"{name}[{key[1]}]" if isinstance(key, tuple) else name
            label = label.replace("[[", "[").replace("]]", "]") if parameter.shape else label
            lower, upper = low[nodes].min(), high[nodes].max()
            if (limit := ceiling[nodes].min()) < np.inf:
                lower, upper = min(lower, np.floor(limit)), limit
            if parameter.is_whole:
                lower, upper = np.ceil(lower - 1e-9) + 0.0, np.floor(upper + 1e-9)
            if lower > upper:
                raise PolicyError(
                    f"{label} has no value to take: its range is {lower:g} to {upper:g}. Widen it."
                )
            columns.append(_Column(label, lower, upper, start[nodes].max(), parameter.is_whole))
        return columns

    def _group_keys(self, name: str, parameter: Parameter, by_node: bool) -> list[Hashable]:
        """For each node, a key that it has in common with the nodes that share its value."""
        (noun, names, _), groups = self.entries[name], parameter.groups
        by_node |= noun != "node"
        if groups is None:
            return [("node", node) if by_node or parameter.per_node else None for node in names]
        labels = groups.values() if isinstance(groups, Mapping) else groups
        is_listed = np.iterable(labels) and not isinstance(labels, str | Set | Iterator)
        if not is_listed or not all(isinstance(label, Hashable) for label in labels):
            raise PolicyError(
                f"The parameter {show(name)} has groups={show(groups)}; give a label for each "
                'node, such as oi.tiers(problem.model) or {"Lyon": "south", "Nice": "south"}.'
            )
        if isinstance(groups, Mapping):  # a node that is left out has its own value
            for node in groups:
                self._entry(name, node)
            return [("group", groups[n]) if n in groups else ("node", n) for n in names]
        if len(groups) != len(names):
            raise PolicyError(
                f"The parameter {show(name)} has {len(groups)} group labels; give one for each of "
                f"the {len(names)} {noun}s."
            )
        return [("group", label) for label in groups]

    def _entry(self, name: str, node: str) -> int:
        noun, index, _ = self.entries[name]
        if node not in index:
            message = f"The parameter {show(name)} names {show(node)}, which is not a {noun}."
            raise PolicyError(f"{message} {suggest(node, index)}")
        return index[node]

    def _by_entry(self, name: str, key: str, value: Any) -> Floats:
        noun, names, shape = self.entries[name]
        try:
            values = np.broadcast_to(np.asarray(value, dtype=float), shape).flatten()
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if not (np.abs(values) <= LARGEST_NUMBER).all():
            raise PolicyError(
                f"The parameter {show(name)} has {show(value)} as its {key}; give one finite "
                f"number up to {LARGEST_NUMBER:g}, or one for each of the {len(names)} {noun}s."
            )
        return values


def _unmet_condition(value: Any, lower: float) -> str:
    if is_number(value) and not value < 0 <= lower:
        return ""
    return "a number" if lower < 0 else "a number, 0 or more"


def _distinct(labels: Iterable[str]) -> tuple[str, ...]:
    """A group may be called like a node, and backends key their variables by these labels."""
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return tuple(distinct)
