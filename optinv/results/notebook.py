"""A result as a notebook shows it."""

from collections.abc import Sequence
from html import escape
from typing import Any

from optinv.formatting import counted
from optinv.results.account import (
    TONE_LABELS,
    answer,
    figure_rows,
    link_rows,
    node_rows,
    shared_parameters,
)
from optinv.results.records import Answer

_NODES_SHOWN = 20


def result_html(result: Answer) -> str:
    """The answer, its standing and the first nodes. The notebook's own theme styles it."""
    names = list(result.search.nodes)
    method = [result.model, result.policy, getattr(result, "optimizer", "simulated")]
    findings = (f"<li>{TONE_LABELS[f.tone]}: {escape(f.text)}</li>" for f in result.findings)
    hidden = len(names) - _NODES_SHOWN
    parts = [
        f"<p><strong>{escape(answer(result))}</strong><br>{escape(' · '.join(method))}</p>",
        f"<ul>{''.join(findings)}</ul>",
        *(f"<p>{escape(shared)}</p>" for shared in [shared_parameters(result)] if shared),
        _table(figure_rows(result)),
        _table(node_rows(result, names[:_NODES_SHOWN])),
        *(_table(rows[: 1 + _NODES_SHOWN]) for rows in [link_rows(result)] if rows),
        f"<p>{counted(hidden, 'more node')}: see <code>.params</code>.</p>" * (hidden > 0),
    ]
    # The classes keep MathJax, in its versions 2 and 3, from reading "$" in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(rows: Sequence[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
