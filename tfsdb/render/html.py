"""A structure as an attribute-value matrix in HTML, for the web page and for notebooks.

It folds with `<details>`, so it needs no script.
"""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping

from tfsdb.errors import printable
from tfsdb.logic.outline import Box, is_open_tail, outline
from tfsdb.logic.quoting import quote_name
from tfsdb.logic.structure import Structure

STYLE = """
.tfsdb-avm { font: 13px/1.35 system-ui, sans-serif; overflow-x: auto; white-space: nowrap; }
.tfsdb-avm .place { display: inline-flex; align-items: flex-start; gap: 4px; }
.tfsdb-avm .matrix { position: relative; padding: 3px 7px; margin: 1px 0; }
.tfsdb-avm .matrix::before, .tfsdb-avm .matrix::after {
  content: ""; position: absolute; top: 0; bottom: 0; width: 4px; border: 1px solid; }
.tfsdb-avm .matrix::before { left: 0; border-right: 0; }
.tfsdb-avm .matrix::after { right: 0; border-left: 0; }
.tfsdb-avm .matrix > .value { margin-left: 16px; min-height: 17px; display: block; }
.tfsdb-avm summary { position: absolute; top: 3px; left: 6px; width: 16px; cursor: pointer;
  display: block; list-style: none; opacity: .65; }
.tfsdb-avm summary::-webkit-details-marker { display: none; }
.tfsdb-avm summary::before { content: "+"; }
.tfsdb-avm details[open] > summary::before { content: "\\2212"; }
.tfsdb-avm .rows { display: grid; grid-template-columns: auto 1fr; gap: 1px 10px;
  align-items: start; justify-items: start; }
.tfsdb-avm .feature { font-size: 11px; line-height: 18px; letter-spacing: .04em; }
.tfsdb-avm .feature:has(+ .place > .matrix, + .place > .list > .items > .place > .matrix),
.tfsdb-avm .tag:has(+ .matrix, + .list > .items > .place > .matrix) { margin-top: 5px; }
.tfsdb-avm .value { font: inherit; font-style: italic; color: inherit; background: none;
  border: 0; border-radius: 3px; padding: 0 2px; white-space: pre; }
.tfsdb-avm .string, .tfsdb-avm .link { font-style: normal; }
.tfsdb-avm .top { opacity: .45; }
.tfsdb-avm .asked { background: #ffd84d66; }
.tfsdb-avm .tag { font: inherit; font-size: 10px; color: inherit; background: none;
  border: 1px solid; border-radius: 0; padding: 0 3px; margin-top: 1px; }
.tfsdb-avm .tag.lit { background: #2f7de1; color: white; }
.tfsdb-avm .list { display: inline-flex; align-items: center; gap: 4px; }
.tfsdb-avm .items { display: inline-flex; align-items: center; gap: 4px; }
.tfsdb-avm .items.tall { flex-direction: column; align-items: flex-start; }
.tfsdb-avm .list::before, .tfsdb-avm .list::after { content: ""; align-self: stretch;
  width: 6px; min-height: 15px; flex: none; background: currentColor; }
.tfsdb-avm .list::before {
  clip-path: polygon(100% 0, 1px 50%, 100% 100%, 5px 100%, 0 50%, 5px 0); }
.tfsdb-avm .list::after {
  clip-path: polygon(0 0, calc(100% - 1px) 50%, 0 100%, 1px 100%, 100% 50%, 1px 0); }
"""

_SMALL = 60
"""A structure with at most so many places is shown unfolded."""
_DEEPEST = 80
"""Browsers stop nesting elements not far below."""


def escape(text: str) -> str:
    """Text that stays text in HTML, and in the MathJax of a notebook."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _attribute(text: str) -> str:
    return html.escape(text)


class _Writer:
    """A writer of one structure's outline as HTML."""

    def __init__(self, structure: Structure, ids: Mapping[int, int], element: str) -> None:
        self._signature = structure.signature
        self._ids = ids
        self._element = element
        self.opened: set[Box] = set()
        self.asked: set[Box] = set()
        self.tags = 0

    def _control(self, classes: str, data: str, text: str) -> str:
        return f'<{self._element} class="{classes}"{data}>{escape(text)}</{self._element}>'

    def write(self, root: Box) -> str:
        written: list[str] = []
        todo: list[tuple[Box, str, int] | str] = [(root, "", 0)]
        while todo:
            piece = todo.pop()
            if isinstance(piece, str):
                written.append(piece)
                continue
            box, step, depth = piece
            written.append(f'<div class="place"{step}>')
            if box.tag:
                self.tags = max(self.tags, box.tag)
                written.append(self._control("tag", f' data-tag="{box.tag}"', str(box.tag)))
            todo += ["</div>", *reversed(self._content(box, depth + 1))]
        return "".join(written)

    def _content(self, box: Box, depth: int) -> list[tuple[Box, str, int] | str]:
        signature, asked = self._signature, " asked" * (box in self.asked)
        if box.link:
            data = f' data-record="{self._ids[box.node]}"'
            return [self._control(f"value link{asked}", data, f"→ {box.link}")]
        if box.label is None:
            return []
        if depth > _DEEPEST:
            return ["…"]
        if box.items is not None:
            return self._list(box, box.items, depth)
        kind = " string" if box.label[1] is not None else " top" * (box.label[0] == 0)
        data = f' data-value="{_attribute(signature.written(box.label))}"'
        value = self._control(f"value{kind}{asked}", data, signature.name(box.label))
        if not box.features:
            return [value]
        state = " open" * (box in self.opened)
        pieces: list[tuple[Box, str, int] | str] = [
            f'<div class="matrix">{value}<details{state}><summary title="fold or unfold">'
            '</summary><div class="rows">'
        ]
        for name, inner in box.features:
            step = f' data-feature="{_attribute(quote_name(name))}"'
            pieces += [f'<span class="feature">{escape(name)}</span>', (inner, step, depth)]
        return [*pieces, "</div></details></div>"]

    def _list(self, box: Box, items: list[Box], depth: int) -> list[tuple[Box, str, int] | str]:
        asked = " asked" * (box in self.asked)
        if not items:
            blank = self._control(
                f"value{asked}", ' data-value="&lt; &gt;" title="empty list"', " "
            )
            return [f'<div class="list">{blank}</div>']
        is_tall = len(items) > 1 and any(item.features or item.items or item.link for item in items)
        pieces: list[tuple[Box, str, int] | str] = [
            f'<div class="list"><div class="items{" tall" * is_tall}">'
        ]
        for position, item in enumerate(items):
            pieces += ["," * (position and not is_tall), (item, f' data-item="{position}"', depth)]
        if box.tail and is_open_tail(self._signature, box.tail):
            pieces.append("<span>…</span>" if is_tall else ", …")
        elif box.tail:
            tail = (box.tail, f' data-tail="{len(items)}"', depth)
            return [*pieces, "</div></div><span>⊕</span>", tail]
        return [*pieces, "</div></div>"]


def _places(root: Box) -> tuple[list[Box], dict[Box, Box]]:
    """All places, and for each the one above it."""
    boxes, above = [root], dict[Box, Box]()
    for box in boxes:
        for inner in filter(None, [*dict(box.features).values(), *(box.items or ()), box.tail]):
            above[inner] = box
            boxes.append(inner)
    return boxes, above


def _ends(root: Box, arcs: set[tuple[int, str, int]]) -> set[Box]:
    """The places that some arcs lead to. An atom without a tag may stand at other places too."""
    nodes, found = {node for _, _, node in arcs}, set()
    for box in _places(root)[0]:
        found |= {inner for name, inner in box.features if (box.node, name, inner.node) in arcs}
        inners = [*(box.items or ()), box.tail, box if box.tag else None]
        found |= {inner for inner in inners if inner and inner.node in nodes}
    return found


def _unfold(root: Box, named: set[int]) -> set[Box]:
    """The places to show open: those above a named node, or else the top of the structure."""
    boxes, above = _places(root)
    if len(boxes) <= _SMALL:
        return set(boxes)
    opened = {root} if named else {root, *(value for _, value in root.features)}
    for box in boxes:
        if box.node in named and box.label is not None:
            while box in above and above[box] not in opened:
                opened.add(box := above[box])
    return opened


def to_html(
    structure: Structure,
    links: Mapping[int, str] | None = None,
    ids: Mapping[int, int] | None = None,
    paths: Iterable[list[str]] = (),
    notebook: bool = False,
) -> str:
    """The matrix, open at some paths. For a notebook it has its own style, and no buttons.

    Other records of the sentence are not spelled out, but have their names in `links`, and `ids`.
    """
    root = outline(structure.signature, structure.graph, structure.node, links)
    writer, named = _Writer(structure, ids or {}, "span" if notebook else "button"), set()
    last_arcs: set[tuple[int, str, int]] = set()
    for path in paths:
        value, last = structure, []
        for feature in path:
            if (inner := value.get([feature])) is None:
                break
            last = [(value.node, feature, inner.node)]
            named.add((value := inner).node)
            if links and value.node in links:
                break
        last_arcs.update(last)
    writer.asked, writer.opened = _ends(root, last_arcs), _unfold(root, named)
    matrix = f'<div class="tfsdb-avm tex2jax_ignore mathjax_ignore">{writer.write(root)}</div>'
    if not notebook:
        return matrix
    lit = ",".join(
        f'.tfsdb-avm:has([data-tag="{n}"]:hover) [data-tag="{n}"]'
        for n in range(1, writer.tags + 1)
    )
    return f"<style>{STYLE}{lit and lit + '{background:#2f7de1;color:white}'}</style>{matrix}"
