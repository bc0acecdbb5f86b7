"""Save results as JSON, CSV or Excel, and read them back."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from optinv.checks.validation import whole
from optinv.errors import refusal, show
from optinv.files.log import Log
from optinv.files.output import TABLE_SUFFIXES, write_sheets
from optinv.files.results.result_table import (
    FAILED,
    ResultTable,
    choose_item,
    item_sheets,
    result_sheets,
)
from optinv.files.tables.names import Names
from optinv.files.tables.text import open_input, read_text
from optinv.results.result import RESULT_FORMAT, Result, Simulation
from optinv.saving import StrPath, check_output, write_text

RESULT_SUFFIXES = (".json", *TABLE_SUFFIXES)

_PARAMS_EXAMPLE = '{"params": {"level": {"hub": 283, "shop": 299}}}'


class StoredParams(NamedTuple):
    params: dict[str, Any]
    policy: str | None  # the one that they were found for, if the file says
    policy_settings: dict[str, Any]
    settings: dict[str, Any]  # those of their result, such as the demand that they were found under
    period: Any = None


def save_result(result: Simulation, path: StrPath) -> None:
    """Write a result to a file, which appears whole or not at all.

    Args:
        result: What `optimize` or `simulate` returned.
        path: Ends in .json, which holds everything; or in .csv or .xlsx, which hold the parameters
            and the figures with a row for each node.

    Raises:
        InputError: The path has another ending, or cannot be written.
    """
    if _is_json(path):
        write_text(path, json_text(result.to_dict()))
    else:
        write_sheets(result_sheets(result), path)


def save_item_results(results: Mapping[str, Simulation | str], path: StrPath) -> None:
    """Write the results of many items in one file. Text stands for the error of a failed item."""
    if _is_json(path):
        write_text(path, json_text(items_document(results)))
    else:
        write_sheets(item_sheets(results), path)


def items_document(results: Mapping[str, Simulation | str]) -> dict[str, Any]:
    items = {
        item: {"status": FAILED, "error": result} if isinstance(result, str) else result.to_dict()
        for item, result in results.items()
    }
    return {"format": RESULT_FORMAT, "items": items}


def json_text(document: Any) -> str:
    """JSON that any parser takes: what is not finite becomes null."""
    return json.dumps(_plain(document), indent=2, ensure_ascii=False, default=str) + "\n"


def load_result(path: StrPath, *, item: str | None = None) -> Result | Simulation:
    """Read back a result that was saved as JSON.

    Args:
        path: The JSON file.
        item: Which item to take from a file of items. None will do unless there are several.

    Returns:
        A `Result` if it came from a search, and else a `Simulation`.

    Raises:
        InputError: The file cannot be read, or holds no whole result. For a table, or for
            parameters alone, use `load_params`.
    """
    path, log = Path(path), Log()
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise refusal(path, "a table holds only part of a result; read it with load_params.")
    document = _result_of(item, _read_json(path, log), path)
    log.report()
    try:
        return (Result if "optimizer" in document else Simulation).from_dict(document)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        message = f"this is not a whole result ({reason}); load_params reads parameters alone."
        raise refusal(path, message) from error


def load_params(
    path: StrPath, *, item: str | None = None, nodes: Iterable[str] = ()
) -> dict[str, Any]:
    """Read parameters, to give to `simulate` or as the `start` of `optimize`.

    Args:
        path: A saved result in any format, a JSON file with only `params`, or a table with a `node`
            column and a column for each parameter.
        item: Which item to take from a file of items. None will do unless there are several.
        nodes: The model's node names. With them, a name that a spreadsheet has changed in a table,
            such as 007 into 7, is put right.

    Returns:
        The parameters by name and node, as a result's `params` holds them.

    Raises:
        InputError: The file cannot be read, or holds no parameters.
    """
    return read_params(path, item=item, nodes=nodes).params


def read_params(
    path: StrPath, *, item: str | None = None, nodes: Iterable[str] = ()
) -> StoredParams:
    """As `load_params`, with the policy that the parameters belong to."""
    return ParamsFile(Path(path), nodes).of(item)


class ParamsFile:
    """A file of parameters in any format, read once. `items` is empty where it names none."""

    def __init__(self, path: Path, nodes: Iterable[str] = ()) -> None:
        self.path, self._log = path, Log()
        self._content: ResultTable | dict[str, Any] = {}
        with self._log.collecting():
            with open_input(path, self._log) as file:
                is_json = file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
            if is_json or path.suffix.lower() == ".json":
                self._content = _read_json(path, self._log)
            else:
                self._content = ResultTable(path, Names(nodes), self._log)
        if self._log.faults:
            self._log.report()

    @property
    def items(self) -> list[str]:
        if isinstance(self._content, ResultTable):
            return self._content.items
        return list(items) if isinstance(items := self._content.get("items"), dict) else []

    def of(self, item: str | None) -> StoredParams:
        log, self._log = self._log, Log()
        document: dict[str, Any] = {}
        with log.collecting():
            if isinstance(self._content, ResultTable):
                document = _usable(self._content.document(item, log), self.path)
            else:
                document = _result_of(item, self._content, self.path)
        log.report()
        return _stored(document, self.path)


def _stored(document: dict[str, Any], path: Path) -> StoredParams:
    params, policy = document.get("params"), document.get("policy")
    if not isinstance(params, dict) or not params:
        raise refusal(path, f'it has no "params"; write them as in {_PARAMS_EXAMPLE}.')
    settings = document.get("settings")
    settings = settings if isinstance(settings, dict) else {}
    return StoredParams(
        params,
        policy if isinstance(policy, str) and policy else None,
        settings["policy"] if isinstance(settings.get("policy"), dict) else {},
        settings,
        timeline.get("period") if isinstance(timeline := document.get("timeline"), dict) else None,
    )


def _is_json(path: StrPath) -> bool:
    return check_output(path, suffixes=RESULT_SUFFIXES).suffix.lower() == ".json"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _read_json(path: Path, log: Log) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(a for a, b in itertools.pairwise(keys) if a == b)
            raise ValueError(f"{show(twice)} is given twice")
        return members

    text = read_text(path, log)
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        message = f"this is not valid JSON ({error}); write it as in {_PARAMS_EXAMPLE}."
        raise refusal(path, message) from None
    return _usable(document, path)


def _result_of(item: str | None, document: dict[str, Any], path: Path) -> dict[str, Any]:
    """The one result in a file, or that of `item` in a file of many."""
    if isinstance(items := document.get("items"), dict):
        return _usable(items[choose_item(list(items), item, str(path))], path)
    return document


def _usable(document: Any, path: Path) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise refusal(path, f"it holds {show(document)}; write it as in {_PARAMS_EXAMPLE}.")
    if not whole(1, RESULT_FORMAT).holds(version := document.get("format", RESULT_FORMAT)):
        remedy = "upgrade it" if whole(1).holds(version) else "write that number"
        message = f"format is {show(version)}, and this optinv reads up to {RESULT_FORMAT}"
        raise refusal(path, f"{message}; {remedy}.")
    if "error" in document:
        raise refusal(path, f"this item has no result, as it failed: {document['error']}")
    if "runs" in document:
        raise refusal(path, "it holds the runs of a comparison; save the one that you want alone.")
    return document
