"""The findings of many runs as one list."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from optinv.errors import listing
from optinv.results.records import Finding

# These kinds hold any sentence at all, so only their wording tells two of them apart.
_FREE_TEXT = ("input", "note", "optimizer")


def summarised(runs: Iterable[tuple[str, Sequence[Finding]]]) -> Iterator[Finding]:
    """Each warning once, with the labels of the runs that it concerns; else what all runs share."""
    alike: dict[tuple[str, ...], dict[str, Finding]] = defaultdict(dict)
    count = 0
    for label, findings in runs:
        count += 1
        for finding in findings:
            wording = finding.text if finding.kind in _FREE_TEXT else ""
            alike[finding.kind, finding.tone, wording][label] = finding
    for found in alike.values():
        label, first = next(iter(found.items()))
        if len(found) == count and len(set(found.values())) == 1:
            yield first
        elif first.tone == "warning" or (len(found) == count and first.kind != "target"):
            others = f" Likewise {listing(list(found)[1:], most=5)}." * (len(found) > 1)
            yield replace(first, text=f"{label}: {first.text}{others}")
