"""What the page and notebooks show of a record: its sentence's tree, its MRS and its matrix.

Places that light up together have the same `data-tag`. A variable's is made of its node in the
graph, which all records of a parse share. A predication has the tag of the node that it came from.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from tfsdb.errors import InputError, MissingError
from tfsdb.kernel import graphs
from tfsdb.logic.structure import Structure
from tfsdb.render import html, mrs, tree

if TYPE_CHECKING:
    from tfsdb.grammar.semantics import Meaning
    from tfsdb.grammar.supplement import Supplement
    from tfsdb.importers.sentence import Annotation

STYLE = html.STYLE + tree.STYLE + mrs.STYLE

_NOTEBOOK = """
.tfsdb-view .picture { overflow-x: auto; }
.tfsdb-view .beside { display: flex; flex-wrap: wrap; align-items: start; gap: 8px 24px; }
.tfsdb-view .tfsdb-mrs { flex: 0 1 400px; }
"""
_BESIDE_A_NODE = ("LTOP", "INDEX")


class Display:
    """The views of the record at `index` in a sentence whose first record has the id `first`."""

    def __init__(
        self,
        annotation: Annotation,
        first: int,
        index: int,
        structure: Structure,
        supplement: Supplement | None,
        notebook: bool,
    ) -> None:
        self._annotation, self._first, self._index = annotation, first, index
        self._structure, self._supplement, self._notebook = structure, supplement, notebook
        self._nodes = graphs.entries(structure.signature.tables, structure.graph)
        self.is_parse = annotation.format == "parses"
        self._sources = annotation.links.get("@SOURCE") or [-1] * len(annotation.labels)
        self.note = ""
        """Why there is no MRS, or only a part of it."""
        self.meaning = self._read_meaning()
        self._names = self.meaning.variables if self.meaning else {}

    def _part(self, index: int) -> Structure:
        """The structure of any record of a parse."""
        return Structure(self._structure.signature, self._structure.graph, self._nodes[index])

    def _has_sign(self, index: int) -> bool:
        return not self.is_parse or self._part(index).label[0] != 0

    def _read_meaning(self) -> Meaning | None:
        """A sign's own; in a parse, that of the highest sign above the record."""
        sign, parents = self._structure, self._annotation.parents
        if self.is_parse:
            top = max(self._sources[self._index], 0) if parents[self._index] < 0 else self._index
            while parents[top] >= 0 and self._has_sign(parents[top]):
                top = parents[top]
            sign = self._part(top)
            if not self._has_sign(top):
                self.note = "This parse does not replay, so its grey nodes have no sign and no MRS."
                return None
            if top:
                words = (self._annotation.text or "")[slice(*self._annotation.spans[top])]
                self.note = f"This parse does not replay, so the MRS is only that of “{words}”"
        try:
            return self._supplement.semantics.read(sign) if self._supplement else None
        except (InputError, MissingError) as error:
            self.note = f"There is no MRS: {error.cause}." if self.is_parse else ""
            return None

    def _hook(self, index: int) -> dict[str, int]:
        """The nodes of the variables that a node of the tree offers, if the MRS has them."""
        if not (self._supplement and self._names and (self.is_parse or index == self._index)):
            return {}
        sign = self._part(index) if self.is_parse else self._structure
        hook = self._supplement.semantics.hook(sign)
        nodes = {name: hook[name].node for name in _BESIDE_A_NODE if name in hook}
        return {name: node for name, node in nodes.items() if node in self._names}

    def _index_path(self) -> list[list[str]]:
        has_hook = self._supplement and self.is_parse and self._names
        return [self._supplement.semantics.index_path] if self._supplement and has_hook else []

    def variables(self, index: int) -> dict[str, str]:
        """By path, the variables that a search may join a record of a parse on."""
        paths = self._index_path()
        if paths and self._sources[index] >= 0:
            paths = [[name] for name, _ in self._part(index).items() if name != "LBL"]
        values = ((".".join(path), self._part(index).get(path)) for path in paths)
        return {path: self._names[v.node] for path, v in values if v and v.node in self._names}

    def tree(self) -> str | None:
        """The sentence's tree in SVG, if it has one."""
        annotation, names = self._annotation, self._names
        if not annotation.parents or annotation.format == "conllu":
            return None
        text, categories = annotation.text or "", annotation.values.get("@CATEGORY")
        spans = annotation.spans or [None] * len(annotation.parents)
        sources = set(self._sources)
        branches = [
            tree.Branch(
                None if self._notebook else self._first + n,
                parent,
                annotation.labels[n],
                text[slice(*spans[n])] if spans[n] else "",
                categories[n] if categories and self._has_sign(n) else None,
                f"n{n}" if n in sources else "",
                [(names[node], html.variable_tag(node)) for node in self._hook(n).values()],
                self._notebook and n == self._index,
                not self._has_sign(n),
            )
            for n, parent in enumerate(annotation.parents)
            if self._sources[n] < 0
        ]
        return tree.to_svg(branches, buttons=self.is_parse and not self._notebook)

    def mrs(self) -> str | None:
        """The MRS in HTML, if there is one."""
        if self.meaning is None:
            return None
        records = {self._nodes[n]: n for n, source in enumerate(self._sources) if source >= 0}
        origins = [
            mrs.Origin()
            if (n := records.get(node)) is None
            else mrs.Origin(
                self._first + n, f"n{self._sources[n]}", self._notebook and n == self._index
            )
            for node in self.meaning.predications
        ]
        tags = {name: html.variable_tag(node) for node, name in self._names.items()}
        return mrs.mrs_html(self.meaning.mrs, tags, origins, buttons=not self._notebook)

    def matrix(self, links: Mapping[int, str], paths: Iterable[list[str]] = ()) -> str:
        """The record's matrix, which is open at some paths and, in a parse, at its index."""
        ids = {node: id_ for id_, node in enumerate(self._nodes, self._first)}
        return html.to_html(
            self._structure, links, ids, paths, not self._notebook, self._names, self._index_path()
        )

    def page(self, heading: str, links: Mapping[int, str]) -> str:
        """All views below a heading in HTML, with the style that they need in a notebook."""
        picture, note = self.tree() or "", self.note and f"<p>{html.escape(self.note)}</p>"
        beside = f'<div class="beside">{self.mrs() or ""}{self.matrix(links)}</div>'
        content = f'<p>{heading}</p>{note}<div class="picture">{picture}</div>{beside}'
        return html.for_notebook(content, STYLE + _NOTEBOOK)
