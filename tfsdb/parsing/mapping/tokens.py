"""Tokens as feature structures: making them from the input, and rewriting them by the rules."""

from __future__ import annotations

from collections.abc import Sequence

from tfsdb import limits
from tfsdb.deadline import check_time
from tfsdb.errors import InputError, LimitError, warn
from tfsdb.formats.yy import InputToken
from tfsdb.grammar.mapping_rules import TOKEN_MAPPING
from tfsdb.grammar.settings import TOKEN_FIELDS, is_set
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.building import clash
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.signature import to_literal, to_text
from tfsdb.logic.structure import Structure
from tfsdb.parsing.mapping.compiling import compile_rules
from tfsdb.parsing.mapping.lattice import Arc, Lattice
from tfsdb.parsing.mapping.rewriting import Rewriter
from tfsdb.parsing.tokens import Token


def has_token_structures(grammar: Grammar) -> bool:
    """Whether the config switches token mapping on. If that cannot be obeyed, it warns."""
    if not is_set(grammar.settings, "token-mapping"):
        if TOKEN_MAPPING in grammar.statuses:
            warn("the token-mapping rules are not applied, as token-mapping is not enabled")
        return False
    signature = grammar.signature
    if _token_type(grammar) not in signature.type_numbers:
        lack = f"the grammar has no type {_token_type(grammar)}"
    elif not signature.feature_numbers.keys() >= {"FIRST", "REST"}:
        lack = "the grammar has no lists"
    elif paths := [k for k in ("token-form-path", "lexicon-tokens-path") if not grammar.path(k)]:
        lack = f"it needs {paths[0]}"
    else:
        return True
    warn(f"the setting token-mapping is not obeyed, as {lack}")
    return False


def _token_type(grammar: Grammar) -> str:
    return compose_type((grammar.settings.get("token-type") or ["token"])[0])


class TokenMapper:
    """A grammar's way from the input to the tokens that are looked up."""

    def __init__(self, grammar: Grammar) -> None:
        self._signature = signature = grammar.signature
        self._builder = Builder(signature.tables)
        self._type = signature.type_numbers[_token_type(grammar)]
        self._paths = {field: grammar.path(f"token-{field}-path") for field in TOKEN_FIELDS}
        self._rewriter = Rewriter(signature, compile_rules(grammar, TOKEN_MAPPING))

    def map(self, given: Sequence[InputToken], length: int) -> tuple[list[Token], int]:
        """The tokens in the order of their starts, and the number of the last vertex."""
        lattice = Lattice((Arc(t.start, t.end, self._graph(t)) for t in given), length)
        self._rewriter.rewrite(lattice)
        places = lattice.places()
        if len(places) > limits.TOKENS + 1:
            raise LimitError(f"the sentence has more than {limits.TOKENS:,} tokens")
        tokens = [
            Token(
                places[arc.start],
                places[arc.end],
                self._form(arc.graph),
                Structure(self._signature, arc.graph, canonical=True),
            )
            for arc in lattice.arcs
        ]
        return sorted(tokens, key=lambda token: token.start), len(places) - 1

    def _form(self, graph: bytes) -> str:
        tables = self._signature.tables
        node = graphs.follow(tables, graph, 0, self._paths["form"] or ())
        return "" if node is None else to_text(graphs.label(tables, graph, node)[1] or b"")

    def _graph(self, token: InputToken) -> bytes:
        check_time()
        builder, (first, last) = self._builder, token.characters
        builder.reset()
        root = builder.fresh(self._type)
        values = {
            "form": (self._put_string, token.form),
            "from": (self._put_string, str(first)),
            "to": (self._put_string, str(last)),
            "id": (self._put_id, str(token.id)),
        }
        lists = {"postags": [t for t, _ in token.tags], "posprobs": [p for _, p in token.tags]}
        try:
            for field, (put, text) in values.items():
                if path := self._paths[field]:
                    put(self._follow(root, path), text)
            for field, texts in lists.items():
                if path := self._paths[field]:
                    self._close(self._put_list(self._follow(root, path), texts))
            graph = builder.finish(root)
        except _Misfit:
            graph = None
        if graph is None:
            cause = clash(self._signature, builder, root)
            raise InputError(f"the token {token.form} does not fit the token-type: {cause}")
        return graph

    def _follow(self, node: int, path: list[int]) -> int:
        for feature in path:
            _require(self._builder.constrain(node, self._signature.introducer(feature)))
            node = self._builder.step(node, feature)
        return node

    def _put_string(self, node: int, text: str) -> None:
        string = self._builder.literal(self._signature.string, to_literal(text))
        _require(self._builder.unify(node, string))

    def _put_list(self, cell: int, texts: list[str]) -> int:
        """Begin a list with some strings, and give its tail."""
        numbers = self._signature.feature_numbers
        for text in texts:
            self._put_string(self._follow(cell, [numbers["FIRST"]]), text)
            cell = self._follow(cell, [numbers["REST"]])
        return cell

    def _close(self, tail: int) -> None:
        null = self._signature.type_numbers.get(self._signature.lists.null, 0)
        _require(self._builder.constrain(tail, null))

    def _put_id(self, node: int, text: str) -> None:
        """Ids are a difference list, so that a rule that joins tokens can append them."""
        numbers = self._signature.feature_numbers
        if not numbers.keys() >= {"LIST", "LAST"}:
            self._close(self._put_list(node, [text]))
            return
        tail = self._put_list(self._follow(node, [numbers["LIST"]]), [text])
        _require(self._builder.unify(tail, self._follow(node, [numbers["LAST"]])))


class _Misfit(Exception):
    """A value does not unify with what the token's type has in its place."""


def _require(holds: bool) -> None:
    if not holds:
        raise _Misfit
