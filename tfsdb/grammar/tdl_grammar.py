"""A whole grammar: its signature, its named instances and its settings."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from tfsdb.collector import without_cycle_collection
from tfsdb.errors import ClashError, DamageError, InputError, LimitError, Text, strictly, warn
from tfsdb.formats.tdl.config import read_config
from tfsdb.formats.tdl.files import read_tdl
from tfsdb.formats.tdl.terms import parse_term_at
from tfsdb.grammar.categories import Categories
from tfsdb.grammar.companions import LABELS, read_companions
from tfsdb.grammar.declarations import Declarations, gather
from tfsdb.grammar.definitions import encode_definitions
from tfsdb.grammar.expansion import make_signature
from tfsdb.grammar.mapping_rules import MappingText, mapping_texts
from tfsdb.grammar.orthography import read_irregulars, read_tokenizer
from tfsdb.grammar.settings import LIST_TYPES, Settings, all_definitions, check_settings, list_types
from tfsdb.grammar.supplement import CONFIGURATION, DEFINITIONS, SUPPLEMENT, Supplement
from tfsdb.kernel import graphs
from tfsdb.logic.building import build
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.equations import packed
from tfsdb.logic.shapes import Shapes
from tfsdb.logic.structure import Structure, list_nodes
from tfsdb.logic.terms import Definition, Term

# The kinds of instance that tfsdb uses, by status. Each kind has its own names.
_KINDS = {
    "lex-entry": "entries",
    "generic-lex-entry": "entries",
    "rule": "rules",
    "lex-rule": "rules",
    "instance": "others",
    "root": "others",
}
_USUAL_SEMANTICS = ("SYNSEM", "LOCAL", "CONT")
_KEPT_GRAPHS = 15_000


class Instance(NamedTuple):
    """A rule, lexical entry or root condition, kept as the text of its terms."""

    status: str
    bodies: list[str]
    affix: Any = None
    """A lexical rule's ("prefix" or "suffix", patterns)."""


@dataclass
class Grammar:
    """A compiled TDL grammar, as a database keeps it. Instances are expanded at their first use."""

    signature: ClosedSignature
    settings: dict[str, list[str]]
    instances: dict[str, dict[str, Instance]]
    """By kind ("entries", "rules", "others") and name."""
    letter_sets: dict[str, str]
    statuses: list[str]
    """Every status that the grammar's files use."""
    irregulars: list[list[str]]
    """(form, rule, stem)"""
    tokenizer: dict[str, str]
    """The REPP modules by name, with the main one as ""."""
    extras: dict[str, bytes] = field(default_factory=dict)
    """Its supplement, definitions and configuration as stored, if the database has them."""
    mapping: list[MappingText] | None = None
    """The text of its chart-mapping rules. None if an older tfsdb stored it, which kept none."""
    _graphs: dict[tuple[str, str], bytes] = field(default_factory=dict)
    _daughters: dict[str, list[int]] = field(default_factory=dict)
    _named: dict[str, list[tuple[str, int]]] = field(default_factory=dict)

    @property
    def fingerprint(self) -> bytes:
        return self.signature.fingerprint

    @cached_property
    def supplement(self) -> Supplement:
        return Supplement(self.signature, self.extras.get(SUPPLEMENT))

    @cached_property
    def categories(self) -> Categories | None:
        """The labels for signs that are to be stored. If some are named but lacking, it warns."""
        settings = self.supplement.companions.settings if self.extras else self.settings
        try:
            return self.supplement.categories if settings.get(LABELS) else None
        except InputError as error:
            warn(f"the signs get no @CATEGORY: {error.cause}")
            return None

    def graph(self, kind: str, name: str) -> bytes:
        """An instance's well-formed graph. A rule keeps its daughters."""
        graph = self._graphs.get((kind, name))
        if graph is None:
            graph = self._expanded(kind, name)
            if len(self._graphs) >= _KEPT_GRAPHS:
                self._graphs.clear()
            self._graphs[kind, name] = graph
        return graph

    def lexicon(self) -> Iterator[tuple[str, bytes]]:
        """The name and the sign of each entry but the generic ones, which are no words."""
        signature, shapes = self.signature, Shapes(self.signature, _parse_body)
        for name, (status, bodies, _) in self.instances["entries"].items():
            if status == "lex-entry":
                graph = shapes.graph(bodies[0]) if len(bodies) == 1 else None
                graph = graph or self._expanded("entries", name)
                yield name, graphs.extract(signature.tables, graph, 0, signature.deleted)

    def _expanded(self, kind: str, name: str) -> bytes:
        terms = [_parse_body(Text(body)) for body in self.instances[kind][name].bodies]
        try:
            return build(self.signature, terms, name)
        except ClashError as error:
            raise ClashError(error.cause) from None

    def daughters(self, rule: str) -> list[int]:
        """The nodes of a rule's daughters in its graph; none unless its ARGS are a closed list."""
        if rule not in self._daughters:
            signature, graph = self.signature, self.graph("rules", rule)
            nodes, end = list_nodes(Structure(signature, graph).get("ARGS"))
            null = signature.type_numbers.get(signature.lists.null, 0)
            closed = end and signature.tables.meet(end.label[0], null) == end.label[0]
            self._daughters[rule] = nodes if closed else []
        return self._daughters[rule]

    def daughter_features(self) -> list[str]:
        """The deleted features that may lead to one daughter, such as HD-DTR."""
        features, deleted = self.signature.features, self.signature.deleted
        return [name for name in compress(features, deleted) if name != "ARGS"]

    def named_daughters(self, rule: str) -> list[tuple[str, int]]:
        """Each of the `daughter_features` that a rule shares with a daughter, and which that is."""
        if rule not in self._named:
            sign = Structure(self.signature, self.graph("rules", rule))
            nodes, _ = list_nodes(sign.get("ARGS"))
            values = ((name, sign.get([name])) for name in self.daughter_features())
            self._named[rule] = [
                (n, nodes.index(v.node)) for n, v in values if v and v.node in nodes
            ]
        return self._named[rule]

    def path(self, setting: str) -> list[int] | None:
        """The features of a path that the config names, if it does and they exist."""
        names = [n for value in self.settings.get(setting, ()) for n in value.upper().split(".")]
        numbers = self.signature.feature_numbers
        return [numbers[name] for name in names] if names and set(names) <= numbers.keys() else None

    def orthography(self) -> list[int] | None:
        """The path to a sign's words: the config's, or else the usual one."""
        numbers = self.signature.feature_numbers
        usual = ([numbers[name]] for name in ("ORTH", "STEM") if name in numbers)
        return self.path("orth-path") or next(usual, None)

    def semantics(self) -> list[int] | None:
        """The path to a sign's meaning: the config's, or else the usual one."""
        numbers = self.signature.feature_numbers
        if "semantics-path" not in self.settings and numbers.keys() >= set(_USUAL_SEMANTICS):
            return [numbers[name] for name in _USUAL_SEMANTICS]
        return self.path("semantics-path")

    def packing_restrictor(self) -> list[str]:
        """The features that signs with one core may differ in."""
        paths = (self.orthography(), self.path("lexicon-tokens-path"))
        named = [name.upper() for name in self.settings.get("parsing-packing-restrictor", ())]
        return list(dict.fromkeys(named + [self.signature.features[p[0]] for p in paths if p]))

    def to_data(self) -> dict[str, Any]:
        """Plain values for all but the signature."""
        names = ["settings", "instances", "statuses", "extras"]
        if CONFIGURATION not in self.extras:
            names += ["letter_sets", "irregulars", "tokenizer"]
        return {name: getattr(self, name) for name in names}

    @classmethod
    def from_data(cls, signature: ClosedSignature, data: dict[str, Any]) -> Grammar:
        instances = {
            kind: {name: Instance(*fields) for name, fields in named.items()}
            for kind, named in data["instances"].items()
        }
        stored = data.get("extras", {}).get(CONFIGURATION)
        current = decode_configuration(stored) if stored else {}
        return cls(signature, **{**data, **current, "instances": instances})


def _parse_body(text: Text) -> Term:
    return parse_term_at(text, 0)[0]


def decode_configuration(stored: bytes) -> dict[str, Any]:
    """The fields of a `Grammar` that another config of the same definitions may replace."""
    try:
        return dict(msgpack.unpackb(zlib.decompress(stored), unicode_errors="surrogatepass"))
    except (zlib.error, TypeError, ValueError):
        raise DamageError(
            "the grammar's configuration cannot be decoded; see `tfsdb check`"
        ) from None


class GrammarFiles:
    """A grammar as read, but not yet compiled. Its fingerprint ignores layout and comments."""

    @without_cycle_collection()
    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        strict: bool = False,
        skip_bad_entries: bool = False,
    ) -> None:
        self._strict = strict
        self._skip_bad_entries = skip_bad_entries
        with strictly(strict):
            self._config = read_config(path, encoding=encoding)
            self._file = read_tdl(self._config.top, encoding=encoding)
        self._file.definitions = all_definitions(self._config, self._file.definitions)
        self.settings = {key: list(values) for key, values in self._config.settings.items()}
        self.fingerprint = self.fingerprint_under(self.settings)
        self._configuration: dict[str, Any] = {
            "settings": self.settings,
            "letter_sets": self._config.tdl.letter_sets | self._file.letter_sets,
            "irregulars": read_irregulars(self._config, encoding),
            "tokenizer": read_tokenizer(self._config, encoding),
            "mapping": mapping_texts(self._file.definitions),
        }
        packed = msgpack.packb(self._configuration, unicode_errors="surrogatepass")
        self.extras = {
            CONFIGURATION: zlib.compress(packed, 3),
            SUPPLEMENT: read_companions(self._config, encoding).encode(),
            DEFINITIONS: encode_definitions(self._file.definitions),
        }

    def fingerprint_under(self, settings: Settings) -> bytes:
        """The fingerprint that the same definitions have with some settings."""
        return _fingerprint(self._file.definitions, settings)

    @without_cycle_collection()
    def compile(self) -> Grammar:
        """Make the signature, and check that every instance expands."""
        groups: dict[str, list[Definition]] = {kind: [] for kind in ("type", *_KINDS.values())}
        for definition in self._file.definitions:
            groups.get(_KINDS.get(definition.status, definition.status), []).append(definition)
        types = gather(groups.pop("type"))
        deleted = self.settings.get("deleted-daughters", [])
        with strictly(self._strict):
            signature = make_signature(
                types, list_types(self.settings, types), deleted, self.fingerprint
            )
        check_settings(self.settings, signature)
        bad: dict[str, list[InputError]] = {kind: [] for kind in groups}
        instances = {
            kind: _instances(signature, gather(groups[kind]), bad[kind]) for kind in groups
        }
        self._report(bad)
        statuses = sorted({definition.status for definition in self._file.definitions})
        return Grammar(
            signature,
            instances=instances,
            statuses=statuses,
            extras=self.extras,
            **self._configuration,
        )

    def _report(self, bad: dict[str, list[InputError]]) -> None:
        """Raise one error for all instances that do not expand, unless they are to be skipped."""
        for error in bad.pop("entries") if self._skip_bad_entries else ():
            warn(f"{error.cause}; the entry is left out", error.place)
        if errors := [error for group in bad.values() for error in group]:
            details = [f"also {error.summary}" for error in errors[1:]]
            if count := len(bad.get("entries", ())):
                what = "this entry" if count == 1 else f"these {count:,} entries"
                details.append(f"--skip-bad-entries loads the grammar without {what}")
            errors[0].details = tuple(details)
            raise errors[0]


def _instances(
    signature: ClosedSignature, declarations: Declarations, bad: list[InputError]
) -> dict[str, Instance]:
    """The instances that expand. The fault of each other one is added to `bad`."""
    found, shapes = {}, Shapes(signature, _parse_body)
    for name, definitions in declarations.items():
        first = definitions[0]
        try:
            if not (
                first.status == "lex-entry" and len(definitions) == 1 and shapes.holds(first.body)
            ):
                build(signature, [definition.term for definition in definitions], name)
        except LimitError:
            raise
        except InputError as error:
            subject = "" if f"{name} " in error.cause else f"in {name}: "
            kind = ClashError if isinstance(error, ClashError) else InputError
            bad.append(kind(subject + error.cause, error.place))
            continue
        bodies = [definition.body for definition in definitions if definition.term.equations]
        found[name] = Instance(first.status, bodies, first.affix)
    return found


def _fingerprint(definitions: Iterable[Definition], settings: Settings) -> bytes:
    digest = hashlib.blake2b(digest_size=16)
    pack = msgpack.Packer(unicode_errors="surrogatepass").pack
    meaningful = (
        "deleted-daughters",
        "lexicon-tokens-path",
        "lexicon-last-token-path",
        *LIST_TYPES,
    )
    digest.update(pack([settings.get(key) for key in meaningful]))
    for each in definitions:
        # Joined, these are the bytes of one list of five items.
        digest.update(b"\x95" + pack([each.name, each.status, each.addendum, each.affix])[1:])
        digest.update(packed(each.term.equations, pack))
    return digest.digest()
