"""A structure as an attribute-value matrix in HTML, for the web page and for notebooks.

It folds with `<details>`, so it needs no script. To light up a tag is to give each element with its
`data-tag` the colours `--lit`, `--on-lit` and `--glow`, which the tree and the MRS use too.
"""

from __future__ import annotations

import html
import re
from collections.abc import Container, Iterable, Mapping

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
.tfsdb-avm .tag { font: inherit; font-size: 10px; color: var(--on-lit, inherit);
  background: var(--lit, none); border: 1px solid; border-radius: 0; padding: 0 3px;
  margin-top: 1px; }
.tfsdb-avm .tag.variable { font-size: 11px; line-height: 14px;
  border-radius: 7px; padding: 0 4px; }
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

_Arc = tuple[int, str, int]

_SMALL = 60
"""A structure with at most so many places is shown unfolded."""
_DEEPEST = 80
"""Browsers stop nesting elements not far below."""


def escape(text: str) -> str:
    """Text that stays text in HTML, and in the MathJax of a notebook."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _attribute(text: str) -> str:
    return html.escape(text)


def variable_tag(node: int) -> str:
    """The `data-tag` of all places of an MRS variable."""
    return f"v{node}"


class _Writer:
    """A writer of one structure's outline as HTML."""

    def __init__(
        self, structure: Structure, ids: Mapping[int, int], names: Mapping[int, str], element: str
    ) -> None:
        self._signature = structure.signature
        self._ids = ids
        self._names = names
        self._element = element
        self.opened: set[Box] = set()
        self.asked: set[Box] = set()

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
            if name := self._names.get(box.node):
                tag = f' data-tag="{variable_tag(box.node)}"'
                written.append(self._control("tag variable", tag, name))
            elif box.tag:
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
        if not kind:
            data += f' data-type="{_attribute(signature.name(box.label))}"'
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


def _ends(root: Box, arcs: set[_Arc]) -> set[Box]:
    """The places that some arcs lead to. An atom without a tag may stand at other places too."""
    nodes, found = {node for _, _, node in arcs}, set()
    for box in _places(root)[0]:
        found |= {inner for name, inner in box.features if (box.node, name, inner.node) in arcs}
        inners = [*(box.items or ()), box.tail, box if box.tag else None]
        found |= {inner for inner in inners if inner and inner.node in nodes}
    return found


def _unfold(root: Box, arcs: list[_Arc], variables: Container[int]) -> set[Box]:
    """The places to show open: those along some arcs, or else the top of the structure."""
    boxes, above = _places(root)
    if len(boxes) <= _SMALL or not arcs:
        some = boxes if len(boxes) <= _SMALL else [value for _, value in root.features]
        opened = {root, *(box for box in some if box.node not in variables)}
    else:
        opened = {root}
    passed, reached = {node for node, _, _ in arcs}, {node for _, _, node in arcs}
    for box in boxes:
        if box.node in reached and box.label is not None:
            opened |= {box} if box.node in passed else set()
            while box in above:
                opened.add(box := above[box])
    return opened


def _along(structure: Structure, path: list[str], links: Mapping[int, str]) -> list[_Arc]:
    """The arcs of a path, as far as the matrix has it."""
    arcs = []
    for feature in path:
        if (inner := structure.get([feature])) is None:
            break
        arcs.append((structure.node, feature, inner.node))
        if (structure := inner).node in links:
            break
    return arcs


def to_html(
    structure: Structure,
    links: Mapping[int, str] | None = None,
    ids: Mapping[int, int] | None = None,
    paths: Iterable[list[str]] = (),
    buttons: bool = True,
    variables: Mapping[int, str] | None = None,
    unmarked: Iterable[list[str]] = (),
) -> str:
    """The matrix. It is open at `paths`, whose values it marks, and at the `unmarked` ones.

    Other records of the sentence are not spelled out, but have their names in `links`, and `ids`.
    A node that is among the `variables` has its name there for a tag.
    """
    asked = [_along(structure, path, links or {}) for path in paths]
    others = [_along(structure, path, links or {}) for path in unmarked]
    arcs = [arc for path in asked + others for arc in path]
    preferred = {(node, feature) for node, feature, _ in arcs}
    root = outline(structure.signature, structure.graph, structure.node, links, preferred)
    writer = _Writer(structure, ids or {}, variables or {}, "button" if buttons else "span")
    writer.asked = _ends(root, {path[-1] for path in asked if path})
    writer.opened = _unfold(root, arcs, variables or ())
    return f'<div class="tfsdb-avm">{writer.write(root)}</div>'


def for_notebook(content: str, style: str = STYLE) -> str:
    """HTML with its own style, in which pointing at a tag lights up its places without a script."""
    tags = sorted(set(re.findall(r' data-tag="(\w+)"', content)))
    lit = ",".join(f'.tfsdb-view:has([data-tag="{tag}"]:hover) [data-tag="{tag}"]' for tag in tags)
    style += lit and lit + "{--lit:#2f7de1;--on-lit:white;--glow:#2f7de140}"
    classes = "tfsdb-view tex2jax_ignore mathjax_ignore"
    return f'<style>{style}</style><div class="{classes}">{content}</div>'
