"""The arguments and flags that commands share, and what values they take."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from optinv.checks import validation
from optinv.checks.limits import MAX_SCENARIOS, MAX_WORKERS
from optinv.engine.threads import MAX_THREADS
from optinv.errors import listing
from optinv.objectives import OBJECTIVES
from optinv.plugins import OPTIMIZERS, POLICIES

_OBJECTIVES = listing([*OBJECTIVES, "file.py:Class"], last="or")
_POLICIES = listing([*POLICIES, "file.py:Class"], most=99, last="or")
_OPTIMIZERS = listing([*OPTIMIZERS, "file.py:Class"], most=99, last="or")


def flag(name: str, value: str, help: str, **settings: Any) -> Any:
    """A flag that takes a `value`. Paths are left for their readers and writers to judge."""
    return Option(name, metavar=value, help=help, readable=False, **settings)


ModelPath = Annotated[
    Path, Argument(metavar="MODEL", help="A model: .toml, or an Excel workbook.", readable=False)
]
Item = Annotated[str | None, flag("--item", "NAME", "One item of the demand table.")]

Run = Annotated[
    str | None,
    flag("--run", "KIND", "steady (regular operation) or finite; by default the model's."),
]

Policy = Annotated[str, flag("--policy", "NAME", f"{_POLICIES}.")]
Params = Annotated[
    Path, flag("--params", "FILE", 'A saved result, a table of levels, or JSON with "params".')
]
StoredPolicy = Annotated[
    str | None, flag("--policy", "NAME", "By default the one that --params names, or else nbs.")
]
Policies = Annotated[str, flag("--policies", "A,B", f"Any of {_POLICIES}.")]
Optimizer = Annotated[str, flag("--optimizer", "NAME", f"{_OPTIMIZERS}.")]
Optimizers = Annotated[str, flag("--optimizers", "A,B", f"Any of {_OPTIMIZERS}.")]
Settings = Annotated[
    list[str] | None,
    flag(
        "--set",
        "KEY=VALUE",
        "A setting of any plug-in: tail=0.2, population=50 or ga.population=50. Repeatable.",
    ),
]

Objective = Annotated[
    str | None, flag("--objective", "KIND", f"{_OBJECTIVES}; by default the model's.")
]
Demand = Annotated[
    str | None, flag("--demand", "NAME", "joint or file.py:Class, to draw the markets together.")
]
FillRate = Annotated[
    float | None, flag("--fill-rate", "X", "The target, such as 0.98. Implies --objective service.")
]
Confidence = Annotated[
    float | None,
    flag("--confidence", "X", "Add a margin, to meet the target on fresh demand with this chance."),
]
Scenarios = Annotated[
    int | None, flag("--scenarios", "N", "How many search scenarios; by default the model's.")
]
Seed = Annotated[int, flag("--seed", "N", "Seeds all that is random.")]

TimeLimit = Annotated[
    float | None, flag("--time-limit", "SECONDS", "End each search after this time.")
]
MaxEvaluations = Annotated[
    int | None, flag("--max-evaluations", "N", "End each search after this many candidates.")
]
Threads = Annotated[int | None, flag("--threads", "N", "Threads for each run.")]
Workers = Annotated[
    int | None,
    flag("--workers", "N", "Local processes that share the runs, or the boxes of a proof."),
]
Scheduler = Annotated[
    str | None, flag("--scheduler", "ADDRESS", "Share the runs on this Dask cluster instead.")
]

Clairvoyant = Annotated[
    bool, Option("--clairvoyant", help="Also find the bound for orders that know the demand.")
]
Optimal = Annotated[
    bool, Option("--optimal", help="Also find the best policy of any form, on a tiny model.")
]

Output = Annotated[Path | None, flag("--output", "FILE", "Save the result: .json, .csv or .xlsx.")]
Report = Annotated[Path | None, flag("--report", "FILE", "Write a report: one .html page.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of tables.")]
Quiet = Annotated[bool, Option("--quiet", help="Print only results and errors.")]

FILL_RATE = validation.Validator(validation.number(0, 1).holds, "from 0 to 1, such as 0.98")
_VALIDATORS = {
    "--run": validation.one_of("finite", "steady"),
    "--fill-rate": FILL_RATE,
    "--confidence": validation.Validator(
        lambda value: 0.5 <= value < 1, "from 0.5 to below 1, such as 0.95"
    ),
    "--scenarios": validation.whole(1, MAX_SCENARIOS),
    "--seed": validation.whole(),
    "--seeds": validation.whole(1, 10_000),
    "--time-limit": validation.number(0, above=True),
    "--max-evaluations": validation.whole(1),
    "--threads": validation.whole(1, MAX_THREADS),
    "--workers": validation.whole(1, MAX_WORKERS),
    "--scheduler": validation.Validator(
        validation.NAME.holds, "an address, such as tcp://127.0.0.1:8786"
    ),
}


def given_flags(context: typer.Context) -> dict[str, Any]:
    """The values of a command's flags, by their names on the command line."""
    values = {each.opts[0]: context.params.get(each.name or "") for each in context.command.params}
    return {name: value for name, value in values.items() if value is not None}


def flag_faults(flags: dict[str, Any]) -> Iterator[str]:
    """All that is wrong with the flags, alone or together, as far as no file is needed to tell."""
    for name, value in flags.items():
        if name in _VALIDATORS:
            yield from _VALIDATORS[name].faults(name, value)
    if (kind := flags.get("--objective", "service")).strip().lower() != "service":
        for name in ("--fill-rate", "--confidence"):
            if name in flags:
                yield f'{name} belongs to the objective "service", not "{kind}"; leave one out.'
    if "--baseline-policy" in flags and "--baseline" not in flags:
        yield "--baseline-policy needs today's levels; add --baseline."
    if "--workers" in flags and "--scheduler" in flags:
        yield "--workers starts local processes, and --scheduler uses a cluster; leave one out."
