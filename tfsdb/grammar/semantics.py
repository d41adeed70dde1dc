"""Reading the Minimal Recursion Semantics (MRS) off a sign, as ACE does by the same settings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from delphin import predicate
from delphin.lnk import Lnk
from delphin.mrs import EP, MRS, HCons, ICons
from delphin.sembase import role_priority

from tfsdb.errors import MissingError, warn
from tfsdb.grammar.companions import Companions
from tfsdb.grammar.variables import Variables, symbol
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.structure import Structure

_NO_ROLES = ("PRED", "LBL", "CFROM", "CTO", "LNK", "WLINK")
_YES = ("yes", "true", "t", "on", "enabled")


class Meaning(NamedTuple):
    """An MRS, and the nodes of the sign's graph that it was read from."""

    mrs: MRS
    variables: dict[int, str]
    """The name of each variable, by its node."""
    predications: list[int]


class _Names:
    """The variables of one MRS, which are numbered as they are met."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self.by_node: dict[int, str] = {}
        self.properties: dict[str, dict[str, str]] = {}

    def new(self, sort: str) -> str:
        self.properties[name := f"{sort}{len(self.properties)}"] = {}
        return name

    def __call__(self, variable: Structure) -> str:
        if variable.node not in self.by_node:
            sort = self._variables.sort(variable)
            name = self.by_node[variable.node] = self.new(sort)
            self.properties[name] = self._variables.properties(variable, sort)
        return self.by_node[variable.node]


class Semantics:
    """Where a grammar's signs have their meaning, and how its variables are mapped."""

    def __init__(self, signature: ClosedSignature, companions: Companions) -> None:
        path, word = companions.path, companions.word
        if companions.settings.get("cleanup-rules"):
            warn("the setting cleanup-rules is not obeyed, so an MRS is just as its sign has it")
        self._variables = Variables(signature, companions)
        self._content = path("semantics-path", "SYNSEM LOCAL CONT")
        self._hook = path("hook-path", "HOOK")
        self._relations = path("mrs-rels-list", "RELS LIST")
        self._hcons = path("mrs-hcons-list", "HCONS LIST")
        has_icons = word("enable-icons", "no") in _YES
        self._icons = path("mrs-icons-list", "ICONS LIST") if has_icons else None
        self._sides = path("icons-left", "IC-LEFT"), path("icons-right", "IC-RIGHT")
        self._no_roles = {*_NO_ROLES, *path("mrs-deleted-roles", "")}
        self._invents_top = word("invent-ltop", "yes") in _YES
        self._top_constraint = word("top-hcons-type", "qeq")

    @property
    def index_path(self) -> list[str]:
        """Where a sign has its index."""
        return [*self._content, *self._hook, "INDEX"]

    def hook(self, sign: Structure) -> dict[str, Structure]:
        """The variables that a sign offers to others, by their features."""
        hook = sign.get(self._content + self._hook)
        return dict(hook.items()) if hook else {}

    def read(self, sign: Structure) -> Meaning:
        """The meaning of a sign. A predication by itself gives an MRS of just that, with no top."""
        name = _Names(self._variables)
        if sign.get(self._content + self._relations[:1]) is None and "PRED" in sign:
            alone = MRS(rels=[self._predication(sign, name)], variables=name.properties)
            return Meaning(alone, name.by_node, [sign.node])
        try:
            content = sign[self._content]
            content[self._relations[:1]]
        except MissingError as error:
            raise MissingError(
                f"the structure has no semantics, as there is {error.cause}"
            ) from None
        hook = self.hook(sign)
        invented = name.new("h") if self._invents_top and "LTOP" in hook else None
        top, index = (name(hook[key]) if key in hook else None for key in ("LTOP", "INDEX"))
        relations = list(_elements(content, self._relations))
        rels = [self._predication(relation, name) for relation in relations]
        hcons, icons = [], []
        if invented and top and self._top_constraint in ("qeq", "leq"):
            hcons.append(HCons(invented, self._top_constraint, top))
        for each in _elements(content, self._hcons):
            hcons.append(HCons(name(each["HARG"]), symbol(each), name(each["LARG"])))
        for each in _elements(content, self._icons) if self._icons else ():
            left, right = (name(each[side]) for side in self._sides)
            icons.append(ICons(left, symbol(each), right))
        mrs = MRS(invented or top, index, rels, hcons, icons, name.properties)
        return Meaning(mrs, name.by_node, [relation.node for relation in relations])

    def _predication(self, relation: Structure, name: _Names) -> EP:
        """An older grammar has no PRED, and then the relation's type is its predicate."""
        values = dict(relation.items())
        label = name(values["LBL"]) if "LBL" in values else name.new("h")
        roles = {}
        for role in sorted(values.keys() - self._no_roles, key=role_priority):
            value = values[role]
            if role != "CARG":
                roles[role] = name(value) if value.string is None else value.type
            elif value.label[0] != value.signature.string or value.string is not None:
                roles[role] = symbol(value)
        ends = [values[end].string or "" for end in ("CFROM", "CTO") if end in values]
        is_placed = len(ends) == 2 and all(end.isdecimal() and len(end) < 10 for end in ends)
        return EP(
            predicate.normalize(symbol(values.get("PRED", relation))),
            label,
            roles,
            Lnk.charspan(*map(int, ends)) if is_placed else None,
        )


def _elements(content: Structure, path: list[str]) -> Iterator[Structure]:
    """The elements of a list. A difference list ends at LAST, where other signs' may follow."""
    cell = content.get(path)
    last = content.get([*path[:-1], "LAST"]) if path[-1:] == ["LIST"] else None
    while cell and not (last and last.node == cell.node) and (first := cell.get("FIRST")):
        yield first
        cell = cell.get("REST")
