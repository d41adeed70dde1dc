"""An MRS in HTML, with a predication on each line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from tfsdb.logic.quoting import quote_string
from tfsdb.render.html import escape

if TYPE_CHECKING:
    from delphin.mrs import EP, MRS

STYLE = """
.tfsdb-mrs { font: 13px/1.6 system-ui, sans-serif; }
.tfsdb-mrs .line { padding-left: 34px; text-indent: -34px; overflow-wrap: anywhere; }
.tfsdb-mrs .line * { text-indent: 0; }
.tfsdb-mrs .rels { margin: 4px 0; }
.tfsdb-mrs .handle { display: inline-block; min-width: 34px; }
.tfsdb-mrs .pair { display: inline-block; margin-right: 5px; }
.tfsdb-mrs .role { font-size: 10px; letter-spacing: .04em; opacity: .7; }
.tfsdb-mrs .variable { padding: 0 2px; border-radius: 3px; cursor: default;
  color: var(--on-lit, inherit); background: var(--lit, none); }
.tfsdb-mrs .predicate { font: inherit; font-weight: 600; color: inherit; text-align: left;
  background: var(--glow, none); border: 0; border-radius: 3px; padding: 0 2px; }
.tfsdb-mrs .predicate.chosen { background: var(--glow, #ffd84d55); }
.tfsdb-mrs summary { cursor: pointer; font-size: 12px; opacity: .7; }
"""


class Origin(NamedTuple):
    """What a predication is in a parse."""

    record: int | None = None
    tag: str = ""
    """What lights up with it."""
    is_chosen: bool = False


def _pair(role: str, value: str) -> str:
    return f'<span class="pair"><span class="role">{escape(role)}</span> {value}</span> '


def _line(content: str) -> str:
    return f'<div class="line">{content}</div>'


def mrs_html(mrs: MRS, tags: Mapping[str, str], origins: Sequence[Origin], buttons: bool) -> str:
    """The MRS. `tags` says what lights up with each variable, and `origins` follows `mrs.rels`."""

    def variable(name: str) -> str:
        if name not in tags:
            return escape(name)
        return f'<span class="variable" data-tag="{tags[name]}">{escape(name)}</span>'

    def predication(ep: EP, origin: Origin) -> str:
        element = "button" if buttons and origin.record is not None else "span"
        data = "" if origin.record is None else f' data-record="{origin.record}"'
        data += origin.tag and f' data-tag="{origin.tag}"'
        name = f'<{element} class="predicate{" chosen" * origin.is_chosen}"{data}>'
        roles = "".join(
            _pair(role, escape(quote_string(value)) if role == "CARG" else variable(value))
            for role, value in ep.args.items()
        )
        handle = f'<span class="handle">{variable(ep.label)}</span>'
        return _line(f"{handle}{name}{escape(ep.predicate)}</{element}> {roles}")

    def constraints(role: str, triples: Sequence[tuple[str, str, str]]) -> str:
        written = (
            f'<span class="pair">{variable(left)} {escape(relation)} {variable(right)}</span>'
            for left, relation, right in triples
        )
        return _line(f'<span class="role">{role}</span> {" ".join(written)}') if triples else ""

    hook = (("TOP", mrs.top), ("INDEX", mrs.index))
    rels = "".join(predication(*each) for each in zip(mrs.rels, origins, strict=True))
    properties = "".join(
        _line(
            f'<span class="handle">{variable(name)}</span>'
            + "".join(_pair(key, escape(value)) for key, value in own.items())
        )
        for name, own in mrs.variables.items()
        if own
    )
    return (
        '<div class="tfsdb-mrs">'
        + _line("".join(_pair(role, variable(name)) for role, name in hook if name))
        + f'<div class="rels">{rels}</div>'
        + constraints("HCONS", mrs.hcons)
        + constraints("ICONS", mrs.icons)
        + (properties and f"<details><summary>Properties</summary>{properties}</details>")
        + "</div>"
    )
