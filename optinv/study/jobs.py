"""One run of a study: what it needs, how it travels, and what comes back."""

import io
import marshal
import pickle
import sys
import threading
import traceback
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from types import CodeType
from typing import Any, NamedTuple, TypeAlias, cast

import cloudpickle

from optinv.engine.threads import wait_for_leftovers
from optinv.errors import InputError, InputWarning, RangeWarning, TimeLimitWarning
from optinv.evaluation.fingerprint import state_digest
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.objectives import Objective
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.run import optimize, require_support
from optinv.policies.contract import Policy
from optinv.study.warm_up import warm_up
from optinv.workers.contract import WorkerDiedError, Workers, limited_blas
from optinv.workers.overruns import overruns_held_back


class Entry(NamedTuple):
    """A run's key, and its place in the grid."""

    key: str
    model: str
    nodes: int | None
    policy: str
    optimizer: str
    objective: str
    maximize: bool
    seed: int
    scenario_seed: int


class Outcome(NamedTuple):
    """A result as JSON holds it, or an error. A `transient` one may be the machine's fault."""

    result: dict[str, Any] | None = None
    error: str | None = None
    traceback: str | None = None
    transient: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """It has its own copies of the model, policy and optimiser.

    `model` is an error's text where it could not be made. `modules` must travel with the job.
    """

    entry: Entry
    problem_key: str
    model: Model | str
    policy: Policy
    optimizer: Optimizer
    objective: Objective | None
    scenarios: int | None
    time_limit: float | None
    max_evaluations: int | None
    threads: int
    modules: frozenset[str]


# Closing it abandons the runs that are under way.
Finished: TypeAlias = Generator[tuple[Entry, Outcome], None, None]

# What a worker sends back: the outcome, and the text of each `TimeLimitWarning`.
_Reply: TypeAlias = tuple[Outcome, list[str]]

# A problem's runs are neighbours, so each thread of a worker keeps its last one.
_last = threading.local()


def perform(job: Job) -> Outcome:
    """Only Ctrl-C is raised: half a search is no result."""
    if isinstance(job.model, str):
        return Outcome(error=job.model)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # they are findings
            problem = _problem(job, job.model)
        require_support(problem, job.optimizer)  # which also imports, off the clock
        warm_up(problem, job.optimizer, job.time_limit, job.max_evaluations)
        wait_for_leftovers()
        with warnings.catch_warnings(action="ignore", category=RangeWarning):  # it is in the notes
            result = optimize(
                problem,
                job.optimizer,
                time_limit=job.time_limit,
                max_evaluations=job.max_evaluations,
                seed=job.entry.seed,
                threads=job.threads,
            )
    except (Exception, SystemExit) as error:
        return _failure(error)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return Outcome(result.to_dict())


def _problem(job: Job, model: Model) -> Problem:
    """The last one again, unless a run has left something in its policy or its distributions."""
    if getattr(_last, "key", None) != job.problem_key or _last.state != _state(_last.problem):
        vars(_last).clear()
        seed = job.entry.scenario_seed
        problem = Problem(model, job.policy, job.objective, scenarios=job.scenarios, seed=seed)
        _last.problem, _last.state, _last.key = problem, _state(problem), job.problem_key
    return cast(Problem, _last.problem)


def _state(problem: Problem) -> str:
    return state_digest((problem.policy, [node.demand for node in problem.model.nodes]))


def in_this_process(jobs: Iterable[Job], threads: int) -> Finished:
    try:
        with limited_blas(threads):
            for job in jobs:
                yield job.entry, perform(job)
    finally:
        vars(_last).clear()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Code keeps the name of its file, which errors give and cloudpickle would drop."""

    def reducer_override(self, obj: object) -> Any:
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def pack(job: Job) -> bytes:
    """The job with the user's code in it, for a process that has none of the user's files."""
    new = job.modules - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in new if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    packed = io.BytesIO()
    try:
        _Pickler(packed).dump(job)
    except Exception as error:
        raise InputError(
            f"The run of {job.entry.optimizer} on {job.entry.policy} cannot be sent to a worker: "
            f"{error}. Open files, locks and connections inside its methods, or use one worker."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def perform_packed(packed: bytes) -> _Reply:
    try:
        job = pickle.loads(packed)
    except Exception as error:
        return _failure(error)._replace(transient=True), []
    with overruns_held_back() as overruns:
        return perform(job), overruns


def on_workers(jobs: Iterable[Job], workers: Workers) -> Finished:
    """Keep two jobs out for each slot: no worker waits, and memory does not grow with the study."""
    waiting, out = iter(jobs), dict[Future[_Reply], Entry]()
    with workers:
        while True:
            room = 2 * workers.slots()
            while len(out) < room and (job := next(waiting, None)):
                out[workers.submit(perform_packed, pack(job))] = job.entry
            if not out:
                return
            done, _ = wait(out, timeout=1, return_when=FIRST_COMPLETED)
            # An error may end the study, so the results that came with it go first.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                outcome, overruns = _reply(future)
                yield out.pop(future), outcome
                for message in overruns:
                    warnings.warn(message, TimeLimitWarning, stacklevel=2)


def _reply(future: "Future[_Reply]") -> _Reply:
    try:
        return future.result()
    except WorkerDiedError as error:
        return Outcome(error=f"{error} It crashed, or ran out of memory.", transient=True), []


def _failure(error: BaseException) -> Outcome:
    cause = error.__cause__ if isinstance(error, InputError) else error
    return Outcome(
        error=str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}",
        traceback="".join(traceback.format_exception(cause)) if cause else None,
        transient=isinstance(cause, MemoryError | OSError | ImportError),
    )
