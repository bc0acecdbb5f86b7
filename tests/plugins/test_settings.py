from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest

import optinv as oi
from optinv import plugins
from optinv.plugins.settings import configured


@dataclass
class Typed:
    count: int = 1
    rate: "float" = 0.5
    flag: bool = False
    word: str = ""
    mode: Literal["fast", "slow"] = "fast"
    limit: int | None = 3
    either: str | float = ""
    sizes: tuple[int, ...] = ()
    file: Path = Path()


class Untyped:
    def __init__(self, needed, step=1, word="a", **others):
        self.given = needed, step, word, others


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("count", "12", 12),
        ("count", "1e3", 1000),
        ("count", 4.0, 4),
        ("rate", "2", 2.0),
        ("flag", "False", False),
        ("flag", "yes", True),
        ("word", "007", "007"),
        ("mode", "slow", "slow"),
        ("limit", "none", None),
        ("limit", "5", 5),
        ("either", "0.5", 0.5),
        ("either", "auto", "auto"),
        ("sizes", "[1, 2]", (1, 2)),
        ("sizes", [1, 2], (1, 2)),
        ("file", "a.txt", Path("a.txt")),
    ],
)
def test_a_setting_takes_the_type_of_its_field(name, given, value):
    found = getattr(configured(Typed, {name: given}, "here"), name)
    assert (found, type(found)) == (value, type(value))


def test_without_annotations_text_is_read_by_its_look():
    made = configured(Untyped, {"needed": "True", "step": "1.5", "word": "1", "a-b": "x"}, "here")
    assert made.given == (True, 1.5, "1", {"a_b": "x"})
    with pytest.raises(oi.InputError, match="here: needed is missing"):
        configured(Untyped, {}, "here")


def test_all_faults_are_told_at_once():
    settings = {"cuont": "1", "count": 1.5, "flag": "maybe", "mode": "Fast", "sizes": "1,x"}
    with pytest.raises(oi.InputError) as raised:
        configured(Typed, settings, "here")
    assert [fault.message for fault in raised.value.faults] == [
        '"cuont" is not one of its settings. Did you mean "count"?',
        "count is 1.5; it must be a whole number.",
        'flag is "maybe"; it must be true or false.',
        'mode is "Fast"; it must be "fast" or "slow".',
        'sizes is "1,x"; it must be a whole number.',
    ]


def test_built_ins_check_their_settings():
    with pytest.raises(oi.InputError, match=r'^optimiser "ga-paper": mutation is 3; it must be'):
        oi.load_optimizer("ga-paper", {"mutation": "3"})
    with pytest.raises(oi.InputError, match="It takes none"):
        oi.load_policy("cbs", {"level": "3"})
    assert "sampler" in plugins.optimizer_settings("optuna")
    assert plugins.policy_settings("cbs") == ()
