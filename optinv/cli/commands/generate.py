"""`optinv generate`."""

from pathlib import Path
from typing import Annotated

import typer

import optinv as oi
from optinv.cli import options
from optinv.cli.invocation import Invocation
from optinv.cli.options import flag
from optinv.formatting import counted
from optinv.results.result import RESULT_FORMAT


def generate(
    context: typer.Context,
    path: Annotated[Path, flag("--output", "MODEL", "The model to write: .toml or .xlsx.")],
    nodes: Annotated[int, flag("--nodes", "N", "Nodes that hold stock.")] = 15,
    sources: Annotated[int, flag("--sources", "M", "Sources with unlimited stock.")] = 5,
    suppliers: Annotated[int, flag("--suppliers", "C", "Suppliers of each node.")] = 4,
    markets: Annotated[
        int | None, flag("--markets", "K", "Nodes that face demand; by default all.")
    ] = None,
    acyclic: Annotated[bool, typer.Option("--acyclic", help="Allow no cycles.")] = False,
    horizon: Annotated[int, flag("--horizon", "N", "Periods of a run.")] = 50,
    seed: options.Seed = 0,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a random mesh as a model file."""
    with Invocation(context) as call:
        mesh = oi.random_mesh(
            nodes, sources, suppliers, markets=markets, acyclic=acyclic, seed=seed, horizon=horizon
        )
        oi.save_model(mesh, path)
        size = f"{counted(len(mesh.nodes), 'node')} and {counted(len(mesh.links), 'link')}"
        call.show({"format": RESULT_FORMAT, "files": [str(path)]}, [f"Wrote {path}: {size}."])
