"""Parameters from a file, for one item or for many, with the policies that they belong to."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import optinv as oi
from optinv import plugins
from optinv.arrays import Floats
from optinv.checks.notices import notify
from optinv.cli import choices
from optinv.cli.invocation import Invocation
from optinv.errors import refusal, show
from optinv.files.models.model_file import ModelFile
from optinv.files.results.result_file import ParamsFile
from optinv.files.tables.names import Names
from optinv.planning.refitting import with_whole_history

_Made = TypeVar("_Made")


def chosen_models(
    file: ModelFile, item: str | None, going_on: Callable[[str], AbstractContextManager[Any]]
) -> dict[Any, oi.Model]:
    """By item, which is None where the model has none. A faulty item does not stop the others."""
    if item is not None or len(file.items) < 2:
        return {item or next(iter(file.items), None): file.model(item)}
    models = {}
    for name in file.items:
        with going_on(f"item {show(name)}"):
            models[name] = file.model(name)
    return models


class Stored:
    """A file of parameters for these `models`."""

    def __init__(self, path: Path, models: Mapping[Any, oi.Model]) -> None:
        self._path, self._models = path, models
        self._file = ParamsFile(path, (name for m in models.values() for name in m.node_names))
        self.plugin_files: list[Path] = []
        if len(models) > 1 and not self._file.items:
            message = "it names no items, and the model has several; add them, or give --item."
            raise refusal(path, message)

    @cached_property
    def unlisted(self) -> list[str]:
        """Those of many items that the file does not name."""
        named = Names(self._file.items)
        return [item for item in self._models if len(self._models) > 1 and not named.find(item)]

    def subject(self, item: str | None) -> str:
        return f"item {show(item)}" * (len(self._models) > 1)

    def each(self, call: Invocation, make: Callable[[Any], _Made]) -> dict[Any, _Made]:
        """Among many items, one that fails is told of at the end. Alone, it ends the command."""
        if len(self._models) == 1:
            return {item: make(item) for item in self._models}
        made = {}
        for item in self._models:
            with call.going_on(self.subject(item)):
                made[item] = make(item)
        return made

    def as_tuned(
        self, item: str | None, policy: str | None, flags: Mapping[str, Any]
    ) -> Callable[[], tuple[oi.Problem, Floats]]:
        """Gives the problem, with the figures of demand that the search knew, and the candidate."""
        if item in self.unlisted:
            raise refusal(self._path, "it has no parameters for this item; tune it.")
        stored, model = self._file.of(item), self._models[item]
        spec, settings = choices.stored_policy(stored, self._path, policy)
        [rule], *_, files = choices.load_plugins(model, [spec], [], flags, settings)
        self.plugin_files += files
        if message := choices.other_policy(stored, self._path, rule):
            notify(message, stacklevel=2)
        if not (policy or stored.policy) and len(model.nodes) > 1:
            message = (
                f'{self._path} names no policy, so it is run under "nbs", where a node also orders '
                "for those that it supplies. For the levels of an ERP system, give --policy cbs."
            )
            notify(message, stacklevel=2)
        if stored.period and model.period and stored.period != model.period:
            message = (
                f"it was tuned by the {stored.period}, and the model goes by the {model.period}"
            )
            raise refusal(self._path, f"{message}; tune it again.")

        def make() -> tuple[oi.Problem, Floats]:
            search = stored.settings
            known = with_whole_history(model) if search.get("refit") else model
            if type(count := search.get("scenarios")) is int:
                known = replace(known, search_scenarios=count)
            problem = oi.Problem(known, rule, oi.Service(), seed=search.get("scenario_seed", 0))
            return problem, choices.stored_candidate(problem, stored, self._path)

        return make

    def as_baseline(
        self, item: str | None, problem: oi.Problem, policy: str | None
    ) -> tuple[oi.Policy, Floats]:
        """Parameters that name no policy are for the one being tuned, or the one that it wraps."""
        stored, rule = self._file.of(item), problem.policy
        is_own = stored.policy == rule.name and rule.name not in plugins.POLICIES
        if policy or (stored.policy and not is_own):
            spec, settings = choices.stored_policy(stored, self._path, policy, "--baseline-policy")
            rule = plugins.load_policy(spec, settings)
        elif not problem.space.columns.keys() <= stored.params.keys():
            rule = getattr(rule, "policy", rule)
        today = problem if rule is problem.policy else problem.with_policy(rule)
        return rule, choices.stored_candidate(today, stored, self._path)
