"""Answers and matches as an HTML table, for notebooks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from tfsdb.render.html import escape
from tfsdb.render.kwic import Span, fill_empty

ROWS = 20
"""How many are shown."""


def marked(text: str, spans: Iterable[Span | None]) -> str:
    """A sentence with some of its words in `<mark>`."""
    text, found = fill_empty(text, [span for span in spans if span])
    pieces = []
    for start, end in pairwise(sorted({0, len(text), *(at for span in found for at in span)})):
        words = escape(text[start:end])
        pieces.append(f"<mark>{words}</mark>" if any(a <= start < b for a, b in found) else words)
    return "".join(pieces)


def table(rows: Sequence[tuple[str, str, str]], total: str) -> str:
    """Each row has ids and labels as plain text, and a sentence in HTML."""
    cell = '<td style="text-align:left">{}</td>'.format
    body = "".join(
        f"<tr>{cell(escape(ids))}{cell(escape(labels))}{cell(sentence)}</tr>"
        for ids, labels, sentence in rows
    )
    head = "".join(
        f'<th style="text-align:left">{name}</th>' for name in ("id", "label", "sentence")
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table><p>{escape(total)}</p></div>"
    )
