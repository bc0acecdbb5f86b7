import pickle
import subprocess
import sys
import textwrap

import cloudpickle
import pytest

import optinv as oi
from optinv import plugins
from tests.by_hand import one_shop

POLICY = """
import optinv as oi

class Mine(oi.Policy):
    def parameters(self, problem):
        return {"level": oi.Integer(0, 9)}

    def order(self, state, params):
        return params["level"] - state.position
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(text))

    return write


def refusal(load, *arguments):
    with pytest.raises(oi.InputError) as raised:
        load(*arguments)
    return str(raised.value)


def test_each_built_in_name_is_the_name_in_its_results():
    assert [oi.load_policy(name).name for name in plugins.POLICIES] == list(plugins.POLICIES)
    assert [oi.load_optimizer(n).name for n in plugins.OPTIMIZERS] == list(plugins.OPTIMIZERS)
    assert oi.load_policy(" CBS ") == oi.BaseStock()


def test_the_names_are_known_without_the_heavy_libraries():
    code = "import sys, optinv.plugins; print({'numpy', 'cloudpickle'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_an_unknown_name_gets_the_nearest():
    assert 'no policy "capped_nbs". Did you mean "capped-nbs"?' in refusal(
        oi.load_policy, "capped_nbs"
    )
    assert '"cmaes", "gradient"' in refusal(oi.load_optimizer, "xyz")
    assert "give its name as text" in refusal(oi.load_optimizer, None)


def test_a_file_is_found_from_a_folder_and_read_again_once_edited(write):
    write("my rules/mine.py", POLICY)
    first = oi.load_policy("mine.py:Mine", folder="my rules")
    assert type(oi.load_policy("my rules/mine.py:Mine")) is type(first)
    write("my rules/mine.py", POLICY + "    name = 'edited'\n")
    assert (first.name, oi.load_policy("my rules/mine.py:Mine").name) == ("Mine", "edited")
    assert plugins.plugin_file("my rules/mine.py:Mine").is_file()
    assert plugins.plugin_file("nbs") is None


def test_a_ready_object_can_be_named_and_changed(write):
    write("few.py", "import optinv as oi\ntiers = oi.SafetyFactors(oi.BaseStock())")
    assert oi.load_policy("few.py:tiers", {"step": "0.1"}) == oi.SafetyFactors(
        oi.BaseStock(), step=0.1
    )


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        (POLICY, "mien.py:Mine", 'mien.py: there is no such file. Did you mean "mine.py"?'),
        (POLICY, "nowhere/mine.py:Mine", "no such file. Check its name and folder."),
        (POLICY, "mine.py", "Name the policy after the file, as in mine.py:Mine."),
        (POLICY, "mine.py:mine", 'does not define "mine". Did you mean "Mine"?'),
        (POLICY, "mine.py:oi", "is no policy; make it a subclass of oi.Policy"),
        ("x = 1", "mine.py:Mine", "mine.py has no policy"),
        (POLICY.replace("def order", "def orders"), "mine.py:Mine", "define its order"),
        ("x = 1\ndef broken(:\n", "mine.py:Mine", "mine.py, line 2: SyntaxError"),
        ("\n\nimport absent_library", "mine.py:Mine", "mine.py, line 3: ModuleNotFoundError"),
        ("import json\njson.loads('{')", "mine.py:Mine", "mine.py, line 2: JSONDecodeError"),
        ("import sys\nsys.exit(0)", "mine.py:Mine", "mine.py, line 2: SystemExit"),
        ("x\0 \0=\0", "mine.py:Mine", "save it as UTF-8"),
        (POLICY + "    def __init__(self): 1 / 0", "mine.py:Mine", "line 10: ZeroDivisionError"),
    ],
)
def test_a_fault_in_a_file_is_placed_and_explained(write, text, spec, message):
    write("mine.py", text)
    path = list(sys.path)
    assert message in refusal(oi.load_policy, spec)
    assert message in refusal(oi.load_policy, spec)  # nothing half loaded is kept
    assert sys.path == path


def test_a_fault_in_a_rule_or_a_search_has_its_line_and_keeps_its_cause(write):
    write("mine.py", POLICY.replace("state.position", "state.positon"))
    with pytest.raises(oi.PolicyError, match=r"^mine.py, line 9: AttributeError") as raised:
        oi.Problem(one_shop([1, 2]), oi.load_policy("mine.py:Mine"))
    assert isinstance(raised.value.__cause__, AttributeError)
    write("seek.py", "import optinv as oi\nclass Seek(oi.Optimizer):\n def search(s, e, r): 1 / 0")
    with pytest.raises(oi.InputError, match=r"^seek.py, line 3: ZeroDivisionError"):
        oi.optimize(oi.Problem(one_shop([1, 2])), oi.load_optimizer("seek.py:Seek"))


def test_a_class_and_the_modules_beside_it_travel_without_their_files(write, tmp_path):
    write("own/beside_mine.py", "def label():\n    return 'from beside'")
    body = "    gain: float = 1.0\n    name = property(lambda self: beside_mine.label())\n"
    header = "from __future__ import annotations\nimport beside_mine, dataclasses\n"
    write("own/mine.py", header + POLICY.replace("class", "@dataclasses.dataclass\nclass") + body)
    sent = cloudpickle.dumps(oi.load_policy("own/mine.py:Mine", {"gain": "2"}))
    (tmp_path / "own").rename(tmp_path / "gone")
    code = "import pickle, sys; p = pickle.load(sys.stdin.buffer); print(p.name, p.gain)"
    output = subprocess.check_output([sys.executable, "-c", code], input=sent)
    assert output.split() == [b"from", b"beside", b"2.0"]
    assert isinstance(pickle.loads(sent), oi.Policy)


def test_entry_points(write, tmp_path, monkeypatch):
    write("installed_rules.py", POLICY)
    write("rules-1.dist-info/METADATA", "Name: rules\nVersion: 1\n")
    write(
        "rules-1.dist-info/entry_points.txt",
        """
        [optinv.policies]
        installed = installed_rules:Mine
        broken = installed_rules:Gone
        cbs = installed_rules:Mine
        [optinv.optimizers]
        paper = optinv.optimizers.ga:PaperGA
        """,
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert oi.load_policy("installed").name == "Mine"
    assert oi.load_policy("cbs") == oi.BaseStock()
    assert oi.load_optimizer("paper", {"population": "4"}) == oi.PaperGA(population=4)
    assert 'Did you mean "installed"?' in refusal(oi.load_policy, "instaled")
    assert "installed_rules:Gone, which cannot be loaded" in refusal(oi.load_policy, "broken")
