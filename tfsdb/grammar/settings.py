"""What a config means for its grammar, beyond the settings that are simply looked up."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from tfsdb.errors import Text, warn
from tfsdb.formats.tdl.config import Config
from tfsdb.formats.tdl.files import parse_tdl
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.quoting import compose_type, quote_name
from tfsdb.logic.terms import ARC, TOP, TYPE, Definition, ListTypes

Settings = Mapping[str, Sequence[str]]

LIST_TYPES = {
    "list-type": ("*list*", "list"),
    "cons-type": ("*cons*", "cons", "*ne-list*", "ne-list"),
    "null-type": ("*null*", "null", "nil", "*e-list*", "e-list"),
    "diff-list-type": ("*diff-list*", "diff-list", "*dlist*", "dlist"),
}
_WITHOUT_PARSER = {
    "idiom-rules": "readings with incomplete idioms are kept",
    "english-pos-tagger": "plain text gets no tags",
    "ubertag-emission-path": "no entries are pruned",
    "übertag-emission-path": "no entries are pruned",
}
"""The settings that change ACE's readings and not ours, with what follows from that."""

_OBEYED = (
    *LIST_TYPES,
    "deleted-daughters",
    "parsing-roots",
    "spanning-only-rules",
    "preprocessor",
    "fragment-only-rules",
    "irregular-forms",
    "irregular-form-rule-suffix",
    "ortho-max-rules",
    "mrs-deleted-roles",
    "variable-property-mapping",
    "orth-path",
    "semantics-path",
    "lexicon-tokens-path",
    "lexicon-last-token-path",
    "token-mapping",
    "chart-dependencies",
)
_NO = ("no", "false", "nil", "off", "disabled")
_PATHS = ("orth-path", "lexicon-tokens-path", "lexicon-last-token-path")
TOKEN_FIELDS = ("form", "from", "to", "id", "postags", "posprobs")
"""What the input gives a token, each at the path of a setting such as `token-form-path`."""


def all_definitions(config: Config, own: list[Definition]) -> list[Definition]:
    """The definitions of a grammar's top file, after those that its config adds."""
    named = {compose_type(name) for values in config.settings.values() for name in values}
    named -= set(map(compose_type, config.settings.get("quickcheck-instance", ())))
    # Quick-check paths have the form of instances, but are no well-formed structures.
    added = [d for d in config.tdl.definitions if d.status != "instance" or d.name in named]
    definitions = own if _stand_apart(added, own, named) else added + own
    return _named_top(config.settings, definitions) + definitions


def _stand_apart(added: list[Definition], own: list[Definition], named: set[str]) -> bool:
    """Whether they are only new types that no sign can have, such as those of transfer rules."""
    if not added:
        return True
    if any(each.status != "type" or each.name in named for each in added):
        return False
    own_types = {each.name for each in own if each.status == "type"}
    introduced, parents = set(), {each.name: set[str]() for each in added}
    for each in added:
        for kind, node, value, *_ in each.term.equations:
            if node == 0 and kind == ARC:
                introduced.add(value)
            elif node == 0 and kind == TYPE and value != TOP:
                parents[each.name].add(value)
    if own_types & parents.keys() or any(len(_joined(name, parents)) > 1 for name in parents):
        return False
    for each in own:
        for kind, node, value, *_ in each.term.equations:
            if kind == TYPE and value in parents:
                return False
            if kind == ARC and node == 0 and each.status == "type":
                introduced.discard(value)
    return not any(e.kind == ARC and e.value in introduced for d in own for e in d.term.equations)


def _joined(name: str, parents: dict[str, set[str]]) -> set[str]:
    """The grammar's own types above an added type, with only added ones between."""
    found, waiting = set[str](), [name]
    while waiting:
        new = parents.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found - parents.keys()


def _named_top(settings: Settings, definitions: list[Definition]) -> list[Definition]:
    """If `top-type` gives the top another name, a type of that name above all others."""
    top = compose_type((settings.get("top-type") or [TOP])[0])
    defined = {each.name for each in definitions if each.status == "type"}
    if top == TOP or top in defined:
        return []
    if not any(e.kind == TYPE and e.value == top for d in definitions for e in d.term.equations):
        return []
    strings = "" if "string" in defined else f"string := {quote_name(top)}."
    return parse_tdl(Text(f"{quote_name(top)} := {TOP}. {strings}")).definitions


def list_types(settings: Settings, types: Container[str]) -> ListTypes:
    """The list types that the config names, or else the usual ones that the grammar has."""
    chosen = []
    for key, usual in LIST_TYPES.items():
        names = [name.lower() for name in settings.get(key) or usual]
        chosen.append(next((name for name in names if name in types), names[0]))
    return ListTypes(*chosen)


def is_set(settings: Settings, key: str) -> bool:
    """Whether a setting has a value, and is not switched off by it."""
    return any(value and value.lower() not in _NO for value in settings.get(key, ()))


def warn_of_unapplied(settings: Settings) -> None:
    """Name the settings by which ACE would find other readings."""
    for key, consequence in _WITHOUT_PARSER.items():
        if is_set(settings, key):
            warn(f"the setting {key} is not obeyed, so {consequence}")


def check_settings(settings: Settings, signature: ClosedSignature) -> None:
    """Warn of each setting that is meant for types or signs, and can have no effect."""
    from difflib import get_close_matches

    if is_set(settings, "transfer"):
        warn("the setting transfer is not obeyed: the types are loaded, but no transfer rule")
    unset = [key for key in _OBEYED if key not in settings]
    for key in settings:
        near = [] if key in _OBEYED else get_close_matches(key, unset, 1, cutoff=0.87)
        near += ["lexicon-last-token-path"] * (key == "lexicon-tokens-last-path")
        # A letter before a name is a common way to switch a setting off.
        if near and near[0] in unset and not key.endswith(near[0]):
            warn(f"the setting {key} is not obeyed; did you mean {near[0]}?")
    token_paths = [f"token-{f}-path" for f in TOKEN_FIELDS if is_set(settings, "token-mapping")]
    for key in (*_PATHS, *token_paths):
        names = [name for value in settings.get(key, ()) for name in value.upper().split(".")]
        if lacking := [name for name in names if name not in signature.feature_numbers]:
            warn(f"the setting {key} is not obeyed, as the grammar has no feature {lacking[0]}")
