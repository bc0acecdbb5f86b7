"""`--baseline`: today's levels, checked before a search and set against its answer."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path

import optinv as oi
from optinv.cli.invocation import Invocation
from optinv.cli.stored import Stored, chosen_models
from optinv.errors import listing, show
from optinv.files.models.model_file import ModelFile


class Today:
    """An item that the file does not name is tuned all the same, with a warning."""

    def __init__(
        self,
        call: Invocation,
        file: ModelFile,
        item: str | None,
        problem_of: Callable[[oi.Model], oi.Problem],
    ) -> None:
        self._call, self._file, self._problem_of = call, file, problem_of
        path, policy = Path(call.flags["--baseline"]), call.flags.get("--baseline-policy")
        # A faulty item is told of when it is tuned.
        models = chosen_models(file, item, lambda _: contextlib.suppress(oi.InputError))
        stored = Stored(path, models)
        if unlisted := stored.unlisted:
            names = listing([show(name) for name in unlisted], most=3)
            call.warn(f"{path} has no levels for {names}, so no saving is given there.")
        self._levels = {
            name: stored.as_baseline(name, problem_of(model), policy)
            for name, model in models.items()
            if name not in unlisted
        }
        is_networked = any(rule.name == "nbs" for rule, _ in self._levels.values())
        if is_networked and len(models) > 1 and not policy:  # for one item, its finding says so
            call.warn(f'{path} is run under "nbs"; an ERP system needs --baseline-policy cbs.')

    def added_to(self, result: oi.Result, item: str | None = None) -> oi.Result:
        item = next(iter(self._levels)) if item is None else item
        policy, levels = self._levels[item]
        problem = self._problem_of(self._file.model(item))
        threads = self._call.flags.get("--threads")
        with self._call.going_on("--baseline"):
            return oi.with_baseline(result, problem, levels, policy, threads=threads)
        return result

    def added_to_all(self, results: Mapping[str, oi.Result | str]) -> dict[str, oi.Result | str]:
        return {
            item: self.added_to(r, item) if item in self._levels and not isinstance(r, str) else r
            for item, r in results.items()
        }
