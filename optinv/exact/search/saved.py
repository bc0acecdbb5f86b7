"""A proof on disk, from which a later run goes on."""

import hashlib
import json
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.errors import InputWarning, refusal
from optinv.evaluation.constraints import Rows
from optinv.evaluation.fingerprint import fingerprint
from optinv.evaluation.problem import Problem
from optinv.exact.outline import target_allowances
from optinv.exact.search.boxes import Boxes
from optinv.objectives.summaries import Summary
from optinv.program.instructions import Instruction
from optinv.saving import StrPath, atomic_file, check_output

FORMAT = 1

# Saving takes at most about a twentieth of the time.
_SECONDS_BETWEEN_SAVES, _PAUSE_FOR_EACH_SECOND = 5.0, 20


class State(NamedTuple):
    """No point outside `boxes` has a loss below `lowest_closed`.

    `centre` and `radius` are those of the neighbourhood that is proved.
    """

    boxes: Boxes
    lowest_closed: float
    best: Floats
    centre: Floats
    radius: int
    counts: dict[str, int]


class SavedProof:
    """A file in `folder`, named after all that the proof is about. `state` is what it held."""

    def __init__(self, folder: StrPath, problem: Problem, further: Rows, gap: float) -> None:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = (error.strerror or str(error)).lower()
            raise refusal(folder, f"this folder cannot be made: {reason}; name another.") from None
        self.path = check_output(Path(folder, f"proof-{_key(problem, further, gap)}.npz"))
        self.state = self._read() if self.path.exists() else None
        self._due = time.monotonic() + _SECONDS_BETWEEN_SAVES

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> None:
        began = time.monotonic()
        parts: dict[str, Any] = (
            state._asdict() | state.boxes._asdict() | {"counts": json.dumps(state.counts)}
        )
        del parts["boxes"]
        with atomic_file(self.path) as file:
            np.savez(file, format=FORMAT, **parts)
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_SAVES, _PAUSE_FOR_EACH_SECOND * (now - began))

    def _read(self) -> State | None:
        """The archive's checksums show any damage."""
        try:
            with self.path.open("rb") as file, np.load(file) as parts:
                found = dict(parts)
            if (version := int(found["format"])) == FORMAT:
                boxes, counts = Boxes(found["corners"], found["bound"]), str(found["counts"])
                points, radius = (found["best"], found["centre"]), int(found["radius"])
                return State(
                    boxes, float(found["lowest_closed"]), *points, radius, json.loads(counts)
                )
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
        ):
            message = f"{self.path}: this saved proof is damaged, so the proof begins anew."
            warnings.warn(message, InputWarning, stacklevel=2)
            return None
        raise refusal(
            self.path,
            f"this proof has format {version}, and this optinv reads format {FORMAT}; upgrade "
            "optinv, or name another folder.",
        )


def _key(problem: Problem, further: Rows, gap: float) -> str:
    program, space, objective = problem.program, problem.space, problem.objective
    steps = [[int(op), *rest] for op, *rest in program.instructions]
    formula, aim = problem.aim.formula, []
    if formula.conditions or objective.maximize or not objective.value_is_cost:
        named = {i: _without_address(step) for i, step in formula.steps.items()}
        aim = [str(named), formula.root, formula.conditions, objective.maximize]
    side_rows = np.vstack([problem.aim.rows.matrix, further.matrix])
    described = [steps, program.delays, dict(program.names), problem.scenarios.warmup, aim, gap]
    digest = hashlib.sha256(json.dumps(described, default=float).encode())
    ranges = np.array([space.lower, space.upper, space.is_whole])
    for array in (problem.scenarios.inputs, ranges, target_allowances(problem), side_rows):
        digest.update(f"{array.shape}".encode() + np.asarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()[:24]


def _without_address(step: Instruction | Summary) -> Instruction | Summary:
    """A function of `runs.apply` counts by its code: an address may be another's next time."""
    if isinstance(step, Summary) and " at 0x" in repr(step.setting):
        return step._replace(setting=fingerprint(step.setting).digest)
    return step
