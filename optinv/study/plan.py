"""The runs of a study, each under a key made from all that decides its result."""

import hashlib
import itertools
import pickle
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any, NamedTuple, cast

import optinv
from optinv.errors import InputError, show
from optinv.evaluation.fingerprint import fingerprint
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.study.axes import objective_label
from optinv.study.changes import WatchedSnapshots
from optinv.study.design import BY_MODEL, Design
from optinv.study.jobs import Entry, Job


class _Plugin:
    """A policy or an optimiser as it was when the study began."""

    def __init__(self, value: object) -> None:
        self.mark, self.snapshots = fingerprint(value), WatchedSnapshots()
        self._snapshot = self.snapshots.take(value)

    def copy(self) -> Any:
        return self.snapshots.restore(self._snapshot)


class _Run(NamedTuple):
    entry: Entry
    problem_key: str
    objective: Objective | None
    modules: frozenset[str]


class Plan:
    """Reads each model, policy and optimiser once, and gives every run a copy of what it read.

    So a key names what its run is given, however the user's objects change meanwhile.
    The models wait in `spool`, an empty file, so that only one is in memory.
    """

    def __init__(self, study: Design, spool: IO[bytes]) -> None:
        self._study, self._spool, self._spooled = study, spool, 0
        self._policies, self._optimizers = (
            {label: _Plugin(value) for label, value in cast(Any, axis).items()}
            for axis in (study.policies, study.optimizers)
        )
        self._models = WatchedSnapshots()
        self._time_limit = study.time_limit and float(study.time_limit)

    def read(self, is_wanted: Callable[[Entry], bool]) -> Iterator[Entry]:
        """Every run, to be walked once. Those that are wanted are kept for `jobs`."""
        for label in cast(Mapping[str, Model], self._study.models):
            model = self._model(label)
            runs = list(self._runs(str(label), model))
            if wanted := [run for run in runs if is_wanted(run.entry)]:
                snapshots = self._models.take(model), self._models.take(wanted)
                pickle.dump(snapshots, self._spool)
                self._spool.flush()
                self._spooled += 1
            yield from (run.entry for run in runs)

    def jobs(self) -> Iterator[Job]:
        study = self._study
        self._spool.seek(0)
        for _ in range(self._spooled):
            model, runs = pickle.load(self._spool)
            for run in self._models.restore(runs):
                yield Job(
                    **run._asdict(),
                    model=self._models.restore(model),
                    policy=self._policies[run.entry.policy].copy(),
                    optimizer=self._optimizers[run.entry.optimizer].copy(),
                    scenarios=study.scenarios,
                    time_limit=self._time_limit,
                    max_evaluations=study.max_evaluations,
                    threads=study.threads,
                )

    def snapshots(self) -> dict[str, WatchedSnapshots]:
        """By whose they are, as a message names them."""
        owners = {f"the policy {show(k)}": v.snapshots for k, v in self._policies.items()}
        owners |= {f"the optimiser {show(k)}": v.snapshots for k, v in self._optimizers.items()}
        return owners | {"the models' own code": self._models}

    def _model(self, label: str) -> Model | str:
        """A model that cannot be made is its error, and fails its own runs alone."""
        try:
            model = cast(Mapping[str, Model], self._study.models)[label]
        except InputError as error:
            return str(error)
        if not isinstance(model, Model):
            raise InputError(
                f"The model {show(label)} is {show(model)}; it must be a model, such as "
                "load_model(path)."
            )
        return model

    def _runs(self, label: str, model: Model | str) -> Iterator[_Run]:
        study = self._study
        by_model = study.scenario_seed == BY_MODEL
        scenario_seed = zlib.crc32(label.encode()) if by_model else int(study.scenario_seed)
        content = fingerprint((optinv.__version__, label, model, study.scenarios, scenario_seed))
        budget = self._time_limit, study.max_evaluations, study.threads
        for policy, (objective_name, objective) in itertools.product(
            self._policies, self._objectives(model)
        ):
            parts = content, self._policies[policy].mark, fingerprint(objective)
            problem_key = _digest(*(part.digest for part in parts))
            modules = frozenset[str]().union(*(part.modules for part in parts))
            # Seed by seed, so that a study which is cut short has treated its optimisers alike.
            for seed in cast(Any, study.seeds):
                for name, optimizer in self._optimizers.items():
                    entry = Entry(
                        key=_digest(problem_key, optimizer.mark.digest, seed, budget),
                        model=label,
                        nodes=None if isinstance(model, str) else len(model.nodes),
                        policy=policy,
                        optimizer=name,
                        objective=objective_name,
                        maximize=bool(objective and objective.maximize),
                        seed=seed,
                        scenario_seed=scenario_seed,
                    )
                    yield _Run(entry, problem_key, objective, modules | optimizer.mark.modules)

    def _objectives(self, model: Model | str) -> list[tuple[str, Objective | None]]:
        if self._study.objectives is not None:
            return list(cast(Mapping[str, Objective], self._study.objectives).items())
        if isinstance(model, str):
            return [("unknown", None)]
        return [(objective_label(model.objective), model.objective)]


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()
