"""The package is laid out as docs/architecture.md says, with no circle of imports."""

import ast
import graphlib
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import optinv

PACKAGE = Path(optinv.__file__).parent
GUIDE = Path(__file__).parents[1] / "docs" / "architecture.md"


def sources(package):
    """Each module's path, by the parts of its name below the package."""
    return {path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")}


def imports(package):
    """Pairs of a module and one that it imports: in functions and for type checking too.

    A name that is taken from `optinv` itself counts as an import of the module that defines it.
    """
    modules, stub = sources(package), (package / "__init__.pyi").read_text(encoding="utf-8")
    public = {name: home for home, name in re.findall(r"from \.(\S+) import (\w+)", stub)}
    for own, path in modules.items():
        for name in imported_names(ast.parse(path.read_text(encoding="utf-8"))):
            first, _, rest = name.partition(".")
            parts = tuple(public.get(first, first).split(".") + rest.split(".") * bool(rest))
            ways = [(*parts[:end], *last) for end in range(len(parts), 0, -1) for last in ENDINGS]
            if (other := next((way for way in ways if way in modules), own)) != own:
                yield own, other


ENDINGS = (), ("__init__",)


def imported_names(tree):
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write imports in full"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("oi", "optinv"):
            names = [f"optinv.{node.attr}"]
        yield from (name.removeprefix("optinv.") for name in names if name.startswith("optinv."))


def circle(package):
    """A circle among the files and folders of any one folder, or None.

    Every circle of files shows as one of these, in the folder that holds them all.
    """
    graph = defaultdict(set)
    for own, other in imports(package):
        depth = next(i for i, (a, b) in enumerate(zip(own, other, strict=False), 1) if a != b)
        graph["/".join(own[:depth])].add("/".join(other[:depth]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_imports_run_in_a_circle():
    assert circle(PACKAGE) is None


@pytest.mark.parametrize(
    "back",
    [
        "from optinv.a.one import x",
        "def f():\n    import optinv.a.one",
        "if TYPE_CHECKING:\n    from optinv.a import one",
        "from optinv.a.two import y",  # between the folders alone
        "import optinv as oi\noi.x",
    ],
)
def test_the_guard_sees_every_kind_of_circle(tmp_path, back):
    texts = {"a/one.py": "from optinv.b.one import z", "a/two.py": "", "b/one.py": ""}
    for name, text in (texts | {"__init__.pyi": "from .a.one import x as x"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert circle(tmp_path) is None
    (tmp_path / "b/one.py").write_text(back)
    assert set(circle(tmp_path)) == {"a", "b"}


def documented_layout():
    """The guide's tree, from the top down: each folder and loose module, as its parts."""
    tree = re.search(r"```text\noptinv/\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.S)[1]
    parts = ()
    for indent, name in re.findall(r"^( +)(\w+)(?:/|\.py)", tree, re.M):
        parts = (*parts[: len(indent) // 2 - 1], name)
        yield parts


def test_the_guide_lists_every_folder_and_loose_module():
    places = {parts[:-1] or parts for parts in sources(PACKAGE)} - {("__init__",)}
    assert set(documented_layout()) == places


def test_imports_point_down_the_list_in_the_guide():
    order = [parts[0] for parts in documented_layout()]
    upward = [(a, b) for a, b in imports(PACKAGE) if order.index(b[0]) < order.index(a[0])]
    assert upward == []


def test_no_folder_is_crowded():
    counts = Counter(parts[:-1] for parts in sources(PACKAGE))
    assert counts.pop(()) <= 8
    assert [folder for folder, count in counts.items() if count > 18] == []


def test_no_file_has_outgrown_one_job():
    assert [p for p in sources(PACKAGE).values() if p.read_bytes().count(b"\n") > 350] == []
