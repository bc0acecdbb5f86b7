"""Imports point down the list in docs/architecture.md, and files stay small."""

import ast
from pathlib import Path

import pytest

import optinv

PACKAGE = Path(optinv.__file__).parent
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")

LAYERS = [
    "__main__",
    "cli",
    "testing",
    "report",
    "study",
    "files",
    "plugins",
    "optimizers",
    "simulation trajectories",
    "findings",
    "outcomes",
    "intervals",
    "problem",
    "result scores provenance",
    "notebook",
    "engine",
    "dynamics",
    "policies",
    "program",
    "model",
    "objectives user_code",
    "rules notices",
    "errors limits arrays added_fields snapshots",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def imported_parts(node):
    """The parts of the package that run-time imports name, in functions too."""
    if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
        return
    names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "write imports in full"
        names = [f"{node.module}.{name}" for name in names]
    yield from (name.split(".")[1] for name in names if name.startswith("optinv."))
    for child in ast.iter_child_nodes(node):
        yield from imported_parts(child)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_down(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    parts = set(imported_parts(ast.parse(path.read_text(encoding="utf-8")))) - {own, "__version__"}
    assert [part for part in parts if DEPTH[part] <= DEPTH[own]] == []


def test_no_file_has_outgrown_one_job():
    assert [path for path in SOURCES if path.read_bytes().count(b"\n") > 350] == []
