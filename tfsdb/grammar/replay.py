"""Replaying derivations into signs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import cast

from tfsdb.errors import ClashError, InputError, Text
from tfsdb.formats.derivation import Derivation, Node
from tfsdb.formats.tdl.ace import parse_token
from tfsdb.formats.tdl.tokens import type_name
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel.builder import Builder
from tfsdb.logic.building import build, clash
from tfsdb.logic.shapes import Shapes

_KEPT_NAMES = 4096
_KEPT_BYTES = 24 << 20


class UnknownEntityError(InputError):
    """A derivation names a rule or an entry that the grammar lacks."""

    entities: Sequence[tuple[str, str]] = ()
    """The kind and the name of each that it stands for. The message has only the first."""

    @classmethod
    def at(cls, *nodes: Node) -> UnknownEntityError:
        first = nodes[0]
        error = cls(f"unknown {'rule' if first.daughters else 'lexical entry'} {first.entity}")
        error.entities = [(_kind(node), node.entity) for node in nodes]
        return error


def _kind(node: Node) -> str:
    return "rules" if node.daughters else "entries"


@lru_cache(_KEPT_NAMES)
def instance_name(entity: str) -> str:
    """A derivation's entity as the grammar spells it."""
    return type_name(entity.replace("\\", "\\\\"))


def _instance(grammar: Grammar, entity: str, is_rule: bool) -> bytes | None:
    kind, name = "rules" if is_rule else "entries", instance_name(entity)
    return grammar.graph(kind, name) if name in grammar.instances[kind] else None


class Replay:
    """A builder of the sign at each node of a derivation. One thread may use it at a time."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self._signature = grammar.signature
        self._builder = Builder(grammar.signature.tables)
        self._tokens = grammar.path("lexicon-tokens-path")
        self._last_token = grammar.path("lexicon-last-token-path")
        self._shapes = Shapes(grammar.signature, parse_token)
        self._instance = lru_cache(_KEPT_NAMES)(partial(_instance, grammar))
        self._built: dict[tuple[object, ...], bytes] = {}
        """Recent signs, by their entity and their tokens or their daughters, which are here too.

        The readings of an item share most of their subtrees, and sentences often begin alike.
        """
        self._built_bytes = 0

    def signs(self, derivation: Derivation) -> list[bytes]:
        """The canonical graph of each node, in the derivation's order."""
        nodes, built = derivation.nodes, self._built
        if unknown := [node for node in nodes if not self._knows(node)]:
            raise UnknownEntityError.at(*unknown)
        if self._built_bytes > _KEPT_BYTES:
            built.clear()
            self._built_bytes = 0
        signs = [b""] * len(nodes)
        for index in reversed(range(len(nodes))):
            node = nodes[index]
            daughters = [signs[daughter] for daughter in node.daughters]
            key = (node.entity, *(map(id, daughters) if daughters else node.tokens))
            if (sign := built.get(key)) is None:
                sign = built[key] = self._sign(node, self._graph(node), daughters)
                self._built_bytes += len(sign) + sum(map(len, node.tokens)) + 200
            signs[index] = sign
        return signs

    def _knows(self, node: Node) -> bool:
        return self._instance(node.entity, bool(node.daughters)) is not None

    def _graph(self, node: Node) -> bytes:
        if (graph := self._instance(node.entity, bool(node.daughters))) is None:
            raise UnknownEntityError.at(node)
        return graph

    def _sign(self, node: Node, graph: bytes, daughters: list[bytes]) -> bytes:
        builder = self._builder
        builder.reset()
        root = builder.mount(graph)
        holds = self._join(node, root, daughters)
        sign = builder.finish(root, self._signature.deleted) if holds else None
        if sign is None:
            raise self._clash(node, root)
        return sign

    def _clash(self, node: Node, root: int) -> ClashError:
        where = f"{node.entity} over {node.start}-{node.end}"
        return ClashError(f"{where} fails {clash(self._signature, self._builder, root)}")

    def _join(self, node: Node, root: int, daughters: list[bytes] | list[int]) -> bool:
        """Unify its daughters or its tokens into the rule or entry that is mounted at `root`."""
        builder, signature = self._builder, self._signature
        if daughters:
            places = self._grammar.daughters(instance_name(node.entity))
            if len(places) == len(daughters):
                for place, daughter in zip(places, daughters, strict=True):
                    if not builder.unify(root + place, self._node(daughter)):
                        return False
                return True
            tail = self._fill(self._step(root, self._feature("ARGS")), daughters)
            null = signature.type_numbers.get(signature.lists.null, 0)
            return tail is not None and builder.constrain(tail, null)
        if node.tokens and self._tokens:
            tokens = [builder.mount(self._token(text)) for text in node.tokens]
            return self._join_tokens(root, tokens) is not None
        return True

    def _join_tokens(self, root: int, tokens: list[int]) -> int | None:
        """Unify some tokens into an entry, and give the tail of its list of them."""
        tail = self._fill(self._follow(root, self._tokens or []), tokens)
        if tail is not None and self._last_token:
            last = self._follow(root, self._last_token)
            if last is None or not self._builder.unify(last, tokens[-1]):
                return None
        return tail

    def with_tokens(self, entry: bytes, tokens: list[bytes]) -> bytes | None:
        """An entry whose list of tokens has just these; None if they do not unify."""
        builder, signature = self._builder, self._signature
        builder.reset()
        root = builder.mount(entry)
        tail = self._join_tokens(root, [builder.mount(token) for token in tokens])
        null = signature.type_numbers.get(signature.lists.null, 0)
        if tail is None or not builder.constrain(tail, null):
            return None
        return builder.finish(root, signature.deleted)

    def _node(self, item: object) -> int:
        return self._builder.mount(item) if isinstance(item, bytes) else cast(int, item)

    def _fill(self, cell: int | None, items: list[bytes] | list[int]) -> int | None:
        """Unify graphs or nodes into the first elements of a list, and return its tail."""
        first, rest = self._feature("FIRST"), self._feature("REST")
        for item in items:
            slot = self._step(cell, first)
            node = self._node(item)
            if slot is None or not self._builder.unify(slot, node):
                return None
            cell = self._step(cell, rest)
        return cell

    def _feature(self, name: str) -> int:
        if name not in self._signature.feature_numbers:
            raise InputError(f"derivations need the feature {name}, which the grammar lacks")
        return self._signature.feature_numbers[name]

    def _step(self, node: int | None, feature: int) -> int | None:
        if node is None or not self._builder.constrain(node, self._signature.introducer(feature)):
            return None
        return self._builder.step(node, feature)

    def _follow(self, node: int | None, path: list[int]) -> int | None:
        for feature in path:
            node = self._step(node, feature)
        return node

    def _token(self, text: str) -> bytes:
        try:
            graph = self._shapes.graph(text)
            return graph or build(self._signature, [parse_token(Text(text))], "a token")
        except InputError as error:
            raise type(error)(f"in a token: {error.cause}") from None
