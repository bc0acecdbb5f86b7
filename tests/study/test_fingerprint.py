import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import optinv as oi
from optinv.evaluation.fingerprint import fingerprint

NOTEBOOK = """
import functools, re
from dataclasses import dataclass
import numpy as np
import optinv as oi

GAIN, NAMES, WEIGHTS = 0.5, {"a", "b", "c"}, np.zeros(2000)

@functools.cache
def scale(x, by=2):
    return by * x if x else scale(1)

def times(factor):
    return lambda x: factor * x

class Base(oi.BaseStock):
    pattern = re.compile("n1")

    @property
    def offset(self):
        return 11

    @staticmethod
    def shift():
        return 13

@dataclass(frozen=True)
class Mine(Base):
    cap: float = 17

    def order(self, state, params, triple=times(3)):
        return [GAIN * scale(len(NAMES)) + WEIGHTS[i] for i in range(2)]

policy = Mine()
"""


def digest(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["policy"]).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.5", "0.6"),
        ('"c"', '"d"'),
        ("np.zeros(2000)", "np.eye(2000)[1000]"),
        ("by=2", "by=3"),
        ("by * x", "by + x"),
        ("times(3)", "times(4)"),
        ('"n1"', '"n2"'),
        ("11", "12"),
        ("13", "14"),
        ("Mine()", "Mine(18)"),
        ("oi.BaseStock", "oi.NetworkedBaseStock"),
    ],
)
def test_any_change_to_what_a_plugin_does_changes_its_digest(old, new):
    assert old in NOTEBOOK
    assert digest(NOTEBOOK.replace(old, new)) != digest(NOTEBOOK)


def test_the_rest_of_a_script_and_the_use_of_a_plugin_do_not():
    used = "\nimport copy\nseeds = 20\nscale(5)\ncopy.deepcopy(policy)"
    assert digest("# a remark\n" + NOTEBOOK + used) == digest(NOTEBOOK)


def test_the_digest_is_the_same_in_every_process():
    code = (
        NOTEBOOK + "from optinv.evaluation.fingerprint import *; print(fingerprint(policy).digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == digest(NOTEBOOK)


@pytest.mark.parametrize(
    "source",
    ["import helper\ndef policy(): return helper.gain()", "def policy():\n    import helper"],
)
def test_a_module_that_a_plugin_uses_counts(tmp_path, monkeypatch, source):
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for gain in ("1", "1", "2.5"):
        (tmp_path / "helper.py").write_text(f"def gain(): return {gain}")
        digests.append(digest(source))
        sys.modules.pop("helper", None)
    assert digests[0] == digests[1] != digests[2]


def test_a_model_counts_by_its_content_down_to_one_cell(mesh):
    def recorded(cell):
        values = np.ones((3000, 1))
        values[1500] = cell
        nodes = [replace(node, demand=None) for node in mesh.nodes]
        return replace(mesh, nodes=nodes, history=oi.History(values, ["n1"]))

    used = recorded(1)
    oi.Problem(used, scenarios=1)
    assert fingerprint(used) == fingerprint(recorded(1)) != fingerprint(recorded(1 + 1e-12))


def test_built_in_records_have_the_digest_of_the_first_release():
    rule = oi.BaseStock()
    records = [
        *(oi.Node("a", demand=oi.Normal(3, 1)), oi.Link("a", "b", lead_time=1)),
        *(oi.Poisson(1), oi.Geometric(1), oi.NegativeBinomial(4, 3), oi.Uniform(0, 1)),
        *(oi.Constant(1), oi.Service(), oi.Fitness(), oi.Integer(0, 3), oi.SafetyFactors(rule)),
        *(oi.ScaledLevels(rule), oi.Auto(), oi.CMAES(), oi.GA(), oi.Gradient(), oi.Grid()),
        *(oi.MILP(), oi.Optuna(), oi.History(np.ones((3, 1)), ["a"])),
    ]
    assert fingerprint(records).digest == "bb5c8d0dcbe9b59a856c7f1512aa63b4"


def test_the_kind_of_run_counts_and_notices_do_not():
    model = oi.random_mesh(2, 1, 1)
    assert fingerprint(replace(model, notices=["sales.csv: a remark."])) == fingerprint(model)
    assert fingerprint(replace(model, run="steady")) != fingerprint(model)
