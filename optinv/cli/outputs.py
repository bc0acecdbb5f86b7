"""The files that flags ask for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optinv.errors import raise_faults, refusal
from optinv.files.log import Log
from optinv.files.output import REPORT_SUFFIXES, TABLE_SUFFIXES, write_table
from optinv.saving import check_output, write_text

if TYPE_CHECKING:
    from optinv.study.comparison import Comparison
    from optinv.study.tradeoff import Frontier

_SUFFIXES = {
    "--output": (".json", *TABLE_SUFFIXES),
    "--report": REPORT_SUFFIXES,
    "--trajectory": TABLE_SUFFIXES,
    "--write-milp": (".lp", ".mps"),
}


def check_outputs(flags: Mapping[str, Any], inputs: Sequence[Path], folder: str | None) -> None:
    """Refuse what cannot be written, or would replace an input or another output.

    The folder of runs, under the flag `folder`, is made first: the other outputs may lie in it.
    """
    log = Log()
    paths = {flag: (Path(flags[flag]), _SUFFIXES[flag]) for flag in _SUFFIXES if flag in flags}
    if folder is not None and folder in flags:
        _make(Path(flags[folder]))
        paths[folder] = Path(flags[folder], "runs.csv"), TABLE_SUFFIXES
    taken: dict[Path, str] = {}
    for flag, (path, suffixes) in paths.items():
        with log.collecting():
            check_output(path, inputs=inputs, suffixes=suffixes)
            if (other := taken.setdefault(path.resolve(), flag)) != flag:
                log.fault(str(path), f"{other} and {flag} lead to one file; give each its own.")
    raise_faults(log.faults)


def save_runs(runs: Comparison | Frontier, path: Path) -> None:
    """The document that `--json` prints, or the table with a row for each run."""
    from optinv.files.results.result_file import json_text

    if path.suffix.lower() in TABLE_SUFFIXES:
        write_table(runs.table(), path, sheet="runs")
    else:
        write_text(path, json_text(runs.to_dict()))


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = str(error.strerror).lower()
        raise refusal(folder, f"the folder cannot be made: {reason}. Choose another.") from error
