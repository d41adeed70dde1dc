"""A derivation or a constituent tree in SVG, for the web page and for notebooks."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import NamedTuple

from tfsdb.errors import printable
from tfsdb.render.kwic import width

STYLE = """
.tfsdb-tree { display: block; max-width: none; font: 12px system-ui, sans-serif; }
.tfsdb-tree text { fill: currentColor; text-anchor: middle; white-space: pre; }
.tfsdb-tree .edge { fill: none; stroke: currentColor; opacity: .5; }
.tfsdb-tree rect { fill: transparent; }
.tfsdb-tree .word { font-size: 14px; font-style: italic; }
.tfsdb-tree .category { font-size: 13px; font-weight: 600; }
.tfsdb-tree .entity, .tfsdb-tree .variable text { font-size: 11px; }
.tfsdb-tree .signless { opacity: .55; }
.tfsdb-tree .frame { fill: var(--glow, transparent); }
.tfsdb-tree .chosen > .frame { fill: var(--glow, #ffd84d55); }
.tfsdb-tree .variable { --lit: initial; --on-lit: initial; }
.tfsdb-tree .variable rect { fill: var(--lit, transparent); }
.tfsdb-tree .variable text { fill: var(--on-lit, currentColor); }
"""

_GAP = 12
_LINE = 14
_EDGE = 16
_BUTTON = 18
_MATRIX_ICON = "h-2v11h2m7 0h2v-11h-2m-6.5 3h6m-6 2.5h6m-6 2.5h6"


class Branch(NamedTuple):
    """One node of a tree. The nodes are in pre-order."""

    record: int | None
    parent: int
    label: str
    words: str
    category: str | None = None
    tag: str = ""
    """What lights up with it."""
    variables: Sequence[tuple[str, str]] = ()
    """The name and the tag of each variable that stands beside it."""
    is_chosen: bool = False
    is_signless: bool = False


def _pixels(text: str, size: float) -> float:
    """Room enough for a text in any usual font, as only a browser could measure it."""
    narrow = sum(map(text.count, "fijlrtI.,:;'-_/ "))
    wide = sum(map(text.count, "mwMW@%")) + sum(map(str.isupper, text)) / 3
    return size * (0.62 * width(text) - 0.2 * narrow + 0.35 * wide)


def _text(text: str, class_: str, x: float, y: float) -> str:
    safe = html.escape(text).replace("$", "<tspan>$</tspan>")
    return f'<text class="{class_}" x="{x:.0f}" y="{y:.0f}">{safe}</text>'


def _rect(class_: str, x: float, y: float, across: float, down: float) -> str:
    place = f'x="{x - across / 2:.0f}" y="{y:.0f}" width="{across:.0f}" height="{down:.0f}"'
    return f'<rect class="{class_}" {place} rx="3"></rect>'


class _Drawing:
    """A node's own picture: a line with its category and variables, above one with its label."""

    def __init__(self, branch: Branch, lines: int, has_button: bool) -> None:
        self.branch, self._lines = branch, lines
        self.words = printable(branch.words) or "∅"
        self._label, self._category = printable(branch.label), printable(branch.category or "")
        self._parts = [_pixels(self._category, 14) + 2 if self._category else 0]
        self._parts += [_pixels(name, 11) + 4 for name, _ in branch.variables]
        self._button = _BUTTON * has_button
        label = _pixels(self._label, 12 if lines == 1 else 11)
        self.width = max(sum(self._parts) + self._button, label) + 6
        self.height = _LINE * lines + 4

    def svg(self, x: float, y: float) -> str:
        branch, pieces = self.branch, [_rect("frame", x, y, self.width, self.height)]
        left = x - (sum(self._parts) + self._button) / 2
        if self._category:
            pieces.append(_text(self._category, "category", left + self._parts[0] / 2, y + 13))
        left += self._parts[0]
        for (name, tag), room in zip(branch.variables, self._parts[1:], strict=True):
            middle, left = left + room / 2, left + room
            box, text = _rect("", middle, y + 2, room, _LINE), _text(name, "", middle, y + 13)
            pieces.append(f'<g class="variable" data-tag="{tag}">{box}{text}</g>')
        kind = "label" if self._lines == 1 else "label entity"
        pieces.append(_text(self._label, kind, x, y + self.height - 5))
        classes = "node" + " chosen" * branch.is_chosen + " signless" * branch.is_signless
        record = "" if branch.record is None else f' data-record="{branch.record}"'
        data = record + (branch.tag and f' data-tag="{branch.tag}"')
        if not self._button:
            return f'<a class="{classes}"{data}>{"".join(pieces)}</a>'
        middle = left + _BUTTON / 2
        icon = f'<path d="M{round(middle) - 3.5} {y + 3.5}{_MATRIX_ICON}"></path>'
        return (
            f'<g class="{classes}"{data}>{"".join(pieces)}</g><a class="show"{record}>'
            f"<title>Show its matrix</title>{_rect('', middle, y, _BUTTON, 18)}{icon}</a>"
        )


def _centres(drawings: list[_Drawing], daughters: list[list[int]]) -> tuple[list[float], float]:
    """Where each node stands, and the width of all. Each subtree has a strip to itself."""
    strips, lefts, centres = ([0.0] * len(drawings) for _ in range(3))
    inner = strips[:]
    for n, drawing in reversed(list(enumerate(drawings))):
        inner[n] = sum(strips[daughter] for daughter in daughters[n])
        words = 0 if daughters[n] else _pixels(drawing.words, 14)
        strips[n] = max(inner[n], max(drawing.width, words) + _GAP)
    total = 0.0
    for n, drawing in enumerate(drawings):
        if drawing.branch.parent < 0:
            lefts[n], total = total, total + strips[n]
        free = lefts[n] + (strips[n] - inner[n]) / 2
        for daughter in daughters[n]:
            lefts[daughter], free = free, free + strips[daughter]
    for n, drawing in reversed(list(enumerate(drawings))):
        below, half = daughters[n], drawing.width / 2
        best = (centres[below[0]] + centres[below[-1]]) / 2 if below else lefts[n] + strips[n] / 2
        centres[n] = min(max(best, lefts[n] + half), lefts[n] + strips[n] - half)
    return centres, total


def to_svg(branches: Sequence[Branch], buttons: bool = False) -> str:
    """The tree. Each node is a link without an address or, with `buttons`, has one beside it."""
    lines = 2 if buttons or any(b.category or b.variables for b in branches) else 1
    drawings = [_Drawing(branch, lines, buttons) for branch in branches]
    daughters: list[list[int]] = [[] for _ in branches]
    for n, branch in enumerate(branches):
        if branch.parent >= 0:
            daughters[branch.parent].append(n)
    (centres, across), tops, pieces, down = _centres(drawings, daughters), list[int](), [], 0
    for drawing, x, below in zip(drawings, centres, daughters, strict=True):
        y, mother = 2, drawing.branch.parent
        if mother >= 0:
            foot = tops[mother] + drawing.height
            y = foot + (_EDGE if len(daughters[mother]) > 1 else _EDGE // 2)
            pieces.append(
                f'<path class="edge" d="M{centres[mother]:.0f} {foot}L{x:.0f} {y}"></path>'
            )
        tops.append(y)
        pieces.append(drawing.svg(x, y))
        if not below:
            pieces.append(_text(drawing.words, "word", x, y + drawing.height + 14))
        down = max(down, y + drawing.height + 22)
    size = f'width="{across:.0f}" height="{down}"'
    return f'<svg class="tfsdb-tree" {size} role="group" aria-label="Tree">{"".join(pieces)}</svg>'
