import math
from dataclasses import replace

import pytest

import optinv as oi
from optinv import Link, Node
from optinv.model.checks import is_rounded_whole

A, B = Node("a"), Node("b")
INTO_A, INTO_B = Link("s", "a", lead_time=1), Link("a", "b", lead_time=0)
HISTORY = oi.History([[1]] * 8, ["b"])


def model(**changes):
    parts = {"sources": ["s"], "nodes": [A, B], "links": [INTO_A, INTO_B], "horizon": 8}
    return oi.Model(**parts | changes)


def faults(**changes):
    with pytest.raises(oi.InputError) as error:
        model(**changes)
    return error.value.faults


def into_b(**changes):
    return {"links": [INTO_A, replace(INTO_B, **changes)]}


def plus(link):
    return {"links": [INTO_A, INTO_B, link]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (into_b(share=0.9), 'links, entry 2: the shares into "b" add up to 0.9'),
        (into_b(share=1.5), "share is 1.5"),
        (into_b(lead_time=-1), "lead_time is -1"),
        (into_b(lead_time=1.5), "lead_time is 1.5"),
        (into_b(lead_time=True), "lead_time is True"),
        (into_b(lead_time=10_001), "from 0 to 10,000"),
        (into_b(lead_time={1: 0.5, 2: 0.3}), "add up to 0.8"),
        (into_b(lead_time={}), "add up to 0"),
        (into_b(capacity=math.inf), "capacity is inf"),
        (into_b(supplier="aa"), '"aa" is neither a node nor a source. Did you mean "a"?'),
        (into_b(supplier=None), "supplier is None"),
        (plus(Link("b", "b", share=0, lead_time=1)), '"b" supplies itself'),
        (plus(Link("b", "s", lead_time=1)), "a source has no suppliers"),
        (plus(replace(INTO_B, share=0)), "entries 2 and 3: the link from"),
        ({"links": [INTO_A]}, 'nodes, entry 2: no path leads from a source to "b"'),
        ({"nodes": [A, B, A]}, 'entries 1 and 3: "a" is listed 2 times'),
        ({"nodes": [A, Node("b", holding_cost=math.nan)]}, "holding_cost is nan"),
        ({"nodes": [A, Node("b", initial_stock=-1)]}, "initial_stock is -1"),
        ({"nodes": [A, Node("b", demand=5)]}, "it must be a distribution"),
        ({"nodes": [A, "b"]}, "write Node(...)"),
        ({"nodes": []}, "there are no nodes"),
        ({"sources": ["s", "a"]}, '"a" is both a node and a source'),
        ({"warmup": 8}, "it must be shorter than the horizon"),
        ({"horizon": None}, "horizon is missing"),
        ({"rationing": "fair"}, '"proportional", "priority" or "equal_cover"'),
        ({"history": HISTORY, "horizon": 9}, "the history has 8 periods"),
        ({"history": replace(HISTORY, holdout=0.5), "warmup": 4}, "that is not held out"),
        ({"history": replace(HISTORY, nodes=["bb"])}, '"bb" is not a node. Did you mean "b"?'),
        ({"history": HISTORY, "nodes": [A, Node("b", demand=oi.Poisson(1))]}, "has both"),
    ],
)
def test_each_slip_gives_one_fault(changes, words):
    (fault,) = faults(**changes)
    assert words in str(fault)


def test_faults_come_together_and_know_their_entries():
    found = faults(nodes=[Node("a", holding_cost=-1), B], warmup=-1, **into_b(lead_time=0.5))
    assert [(f.table, f.entries) for f in found] == [("", ()), ("nodes", (0,)), ("links", (1,))]


def test_a_cycle_fed_only_by_a_share_of_zero_has_no_path():
    links = [replace(INTO_A, share=0), Link("b", "a", lead_time=1), INTO_B]
    assert ["no path" in fault.message for fault in faults(links=links)] == [True, True]


@pytest.mark.parametrize(
    ("shares", "rounded"),
    [
        ([0.33] * 3, True),
        ([0.17] * 6, True),
        ([0.143] * 7, True),
        ([0.3] * 3, False),
        ([0.5, 0.48], False),
        ([0.333, 0.333, 0.324], False),
        ([0.05] * 19, False),
    ],
)
def test_rounding_is_told_from_a_mistake(shares, rounded):
    assert is_rounded_whole(shares) == rounded


def test_rounded_shares_are_rescaled_with_a_notice():
    links = [Link(source, "a", share=0.33, lead_time=2.0) for source in "stu"]
    with pytest.warns(oi.InputWarning, match='into "a" add up to 0.99'):
        settled = model(sources=["s", "t", "u"], nodes=[A], links=links).links
    assert [link.share for link in settled] == pytest.approx([1 / 3] * 3)
    assert type(settled[0].lead_time) is int


def test_a_lead_time_with_one_outcome_is_not_random():
    settled = model(**into_b(lead_time={2: 1.0, 5: 0.0}))
    assert (settled.links[1].lead_time, settled.random_links) == (2, ())
