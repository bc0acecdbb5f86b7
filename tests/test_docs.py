"""Every example in the README and the docs runs, and every link between them leads somewhere.

A page's `python` blocks run in order in one namespace, and so do the `optinv` lines of its `sh`
blocks. A block whose first line is `# name.ext` is that file. `console` blocks are not run.
"""

import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest

import optinv
from optinv.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "studies/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))


@every_page
@pytest.mark.filterwarnings("ignore::optinv.errors.OptinvWarning")
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    script = types.ModuleType(f"example_{page.stem}")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# ([\w.-]+\.\w+)\n", code):
            body = code if language in ("python", "toml") else code[named.end() :]
            (tmp_path / named[1]).write_text(body, encoding="utf-8")
        if language == "python":
            exec(compile(code, page.name, "exec"), script.__dict__)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("optinv "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line


@every_page
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_first_page_leads_to_every_other():
    docs = ROOT / "docs"
    linked = re.findall(r"\]\(([^)#]+)\)", (docs / "index.md").read_text(encoding="utf-8"))
    assert {docs / name for name in ["index.md", *linked]} == set(docs.rglob("*.md"))


def test_the_reference_has_every_public_name_once():
    text = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "docs/reference").glob("*.md"))
    names = re.findall(r"^::: optinv\.(\w+)$", text, re.MULTILINE)
    assert sorted(names) == sorted(name for name in optinv.__all__ if not name.startswith("_"))
