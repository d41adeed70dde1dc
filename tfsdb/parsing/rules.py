"""The three kinds of grammar in the one form that the parser reads."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from tfsdb.deadline import check_time
from tfsdb.errors import InputError, suggestion, warn
from tfsdb.grammar.nltk_grammar import Productions
from tfsdb.grammar.settings import is_set, warn_of_unapplied
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder, mother_of
from tfsdb.logic.draft import Draft, assemble
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure, list_nodes
from tfsdb.parsing.chart.network import RuleKind
from tfsdb.parsing.morphology import Morphology
from tfsdb.parsing.overlaps import overlap_groups
from tfsdb.parsing.tokens import Tokenizer
from tfsdb.parsing.unpacking import Unpacker

_MOST_AFFIXES = 7
"""The default of `ortho-max-rules`, as in ACE."""


class Rule(NamedTuple):
    """A TDL rule or an NLTK production, with its categories numbered."""

    name: str
    category: int
    daughters: list[tuple[int, int]]
    """Each one's category, and its node in `graph`."""
    graph: bytes = b""
    """Empty if categories are atomic."""
    mother: bytes = b""
    kind: RuleKind = RuleKind.SYNTAX
    spanning: bool = False
    overlap_group: int = 0
    """Shared with the rules that it can become equal to, or 0; see `tfsdb.parsing.overlaps`."""


@dataclass
class Rules:
    """A grammar, ready to parse with. Categories number the names of an NLTK grammar; 0 is none."""

    signature: Signature
    rules: list[Rule]
    roots: dict[str, bytes]
    """A reading must unify with one of these."""
    orthography: list[int]
    deleted: bytes
    tokenizer: Tokenizer
    morphology: Morphology
    cut: list[str] = field(default_factory=list)
    """The features below which packed edges may differ."""
    categories: dict[str, int] = field(default_factory=dict)
    start: int = 0
    is_typed: bool = False
    """Whether it is a TDL grammar, in which case does not matter."""
    grammar: Grammar | None = field(default=None, repr=False)
    """The TDL grammar, which has what gives a sign its MRS and its category."""

    def __post_init__(self) -> None:
        self.unpacker = Unpacker(self.apply)
        self._places = [[node for _, node in rule.daughters] for rule in self.rules]

    def apply(self, number: int, daughters: list[bytes], is_sure: bool) -> bytes | None:
        """The sign that a rule makes of some signs; None if they do not unify.

        If the chart `is_sure` that they do, no cycle is looked for.
        """
        rule, signature = self.rules[number], self.signature
        if not rule.graph and isinstance(signature, OpenSignature):
            draft = Draft()
            return assemble(signature, draft, [draft.node("fs", {"LABEL": rule.name})])[0]
        places = self._places[number]
        return mother_of(signature.tables, rule.graph, places, daughters, self.deleted, is_sure)

    def describe(self, number: int) -> str:
        """A rule's name or, as an NLTK grammar has none, its production."""
        rule, names = self.rules[number], {n: name for name, n in self.categories.items()}
        if self.is_typed:
            return rule.name
        return " ".join([rule.name, "->", *(names.get(c, "?") for c, _ in rule.daughters)])

    def root_of(self, sign: bytes) -> str | None:
        """The first root condition that a sign meets."""
        top, signature = Structure(self.signature, sign), self.signature
        met = (
            name for name, root in self.roots.items() if top.unifiable(Structure(signature, root))
        )
        return next(met, None)


class _AffixOrder:
    """Which spelling rules can follow each other, to judge by their mothers and daughters alone."""

    def __init__(self, signature: Signature, rules: list[Rule]) -> None:
        self._signature, self._rules = signature, rules
        self._plain = [n for n, rule in enumerate(rules) if rule.kind is RuleKind.LEXICAL]
        self._feeds, self._leading_to = cache(self._unifies), cache(self._chain)
        self.precedes = cache(self._precedes)

    def _unifies(self, first: int, second: int) -> bool:
        check_time()
        rule = self._rules[second]
        builder = Builder(self._signature.tables, self._signature.deleted)
        daughter = builder.mount(rule.graph, rule.daughters[0][1])
        return builder.fill([daughter], [self._rules[first].mother])

    def _chain(self, last: int) -> list[int]:
        """A rule, and the lexical rules without an affix from which it can be reached."""
        found, others = [last], self._plain
        for rule in found:
            found += [other for other in others if self._feeds(other, rule)]
            others = [other for other in others if not self._feeds(other, rule)]
        return found

    def _precedes(self, first: int, second: int) -> bool:
        return self._feeds(first, second) or any(
            self._feeds(first, rule) for rule in self._leading_to(second)
        )


def with_roots(rules: Rules, names: list[str]) -> Rules:
    """The same grammar with other root conditions or, if it is NLTK's, another start symbol."""
    if rules.grammar:
        return replace(rules, roots=_conditions(rules.grammar, names, "the choice of roots"))
    if len(names) > 1:
        raise InputError("an NLTK grammar has one start symbol, so choose one root")
    if names[0] not in rules.categories and rules.categories:
        hint = suggestion(names[0], rules.categories)
        raise InputError(f"the grammar has no category {names[0]}{hint}")
    assert isinstance(rules.signature, OpenSignature)
    draft = Draft()
    goal = draft.node("fs", {"LABEL": names[0]})
    if Structure(rules.signature, rules.roots[""]).get("SLASH") is not None:
        draft.values[goal]["SLASH"] = draft.node("-")
    graph = assemble(rules.signature, draft, [goal])[0]
    return replace(rules, roots={"": graph}, start=rules.categories.get(names[0], 0))


def rules_of(grammar: Grammar | Productions) -> Rules:
    return _from_tdl(grammar) if isinstance(grammar, Grammar) else _from_productions(grammar)


def _daughters(signature: Signature, graph: bytes) -> tuple[list[int], Structure | None]:
    return list_nodes(Structure(signature, graph).get("ARGS"))


def _from_productions(grammar: Productions) -> Rules:
    signature, productions = grammar.signature, grammar.rules + grammar.entries
    names = [grammar.start, *(name for p in productions for name in (p.mother, *p.daughters))]
    categories = {name: number for number, name in enumerate(dict.fromkeys(names), 1)}
    if "" in categories:
        categories = {}  # a category that is left open could be any
    deleted, rules = signature.mask(["ARGS", "ORTH"]), []
    groups = overlap_groups(signature, [((p.mother, *p.daughters), p.graph) for p in grammar.rules])
    for (name, mother, daughters, _, graph), group in zip(grammar.rules, groups, strict=True):
        nodes = _daughters(signature, graph)[0] if graph else [0] * len(daughters)
        slots = [(categories.get(d, 0), node) for d, node in zip(daughters, nodes, strict=True)]
        cut = graph and graphs.extract(signature.tables, graph, 0, deleted)
        rules.append(Rule(name, categories.get(mother, 0), slots, graph, cut, overlap_group=group))
    return Rules(
        signature,
        rules,
        {"": grammar.goal},
        [signature.feature_numbers["ORTH"]],
        deleted,
        Tokenizer({}),
        Morphology({}, {}, [], 0),
        categories=categories,
        start=categories.get(grammar.start, 0),
    )


def _warn_of_gaps(grammar: Grammar) -> None:
    """Name what the grammar asks for and the parser will do without."""
    warn_of_unapplied(grammar.settings)
    if (named := grammar.settings.get("preprocessor")) and not grammar.tokenizer:
        warn(f"the tokenizer {named[0]} was missing or is no .rpp file, so spaces divide the words")
    if (named := grammar.settings.get("irregular-forms")) and not grammar.irregulars:
        warn(f"{named[0]} was missing or empty, so the grammar has no irregular forms")


def _from_tdl(grammar: Grammar) -> Rules:
    signature, settings, instances = grammar.signature, grammar.settings, grammar.instances["rules"]
    orthography = grammar.orthography()
    if orthography is None:
        raise InputError("parsing needs the path to a sign's words; set orth-path in the config")
    _warn_of_gaps(grammar)
    suffix = compose_type("".join(settings.get("irregular-form-rule-suffix", ())[:1]))
    irregulars = [(form, rule + suffix, stem) for form, rule, stem in grammar.irregulars]
    irregular = {rule for _, rule, _ in irregulars}
    spanning = set(map(compose_type, settings.get("spanning-only-rules", ())))
    for_fragments = set(map(compose_type, settings.get("fragment-only-rules", ())))
    rules, affixes = list[Rule](), {}
    for name, instance in instances.items():
        if name in for_fragments:
            continue
        graph = _closed(signature, grammar.graph("rules", name))
        slots = [(0, node) for node in _daughters(signature, graph)[0]]
        kind = (
            RuleKind.LEXICAL
            if instance.status == "lex-rule" and len(slots) == 1
            else RuleKind.SYNTAX
        )
        if len(slots) == 1 and (instance.affix or name in irregular):
            kind, affixes[len(rules)] = RuleKind.SPELLING, instance.affix
        if slots:
            mother = graphs.extract(signature.tables, graph, 0, signature.deleted)
            rules.append(Rule(name, 0, slots, graph, mother, kind, name in spanning))
    numbers = {rules[number].name: number for number in affixes}
    forms = [(form, numbers[rule], stem) for form, rule, stem in irregulars if rule in numbers]
    if lacking := sorted(irregular - numbers.keys() - for_fragments):
        names = ", ".join(lacking[:5]) + ", …" * (len(lacking) > 5)
        warn(f"the grammar has no lexical rule {names}, so those irregular forms are left out")
    named = (int(n) for n in settings.get("ortho-max-rules", ()) if n.isdecimal())
    longest, order = next(named, _MOST_AFFIXES), _AffixOrder(signature, rules)
    return Rules(
        signature,
        rules,
        _roots(grammar),
        orthography,
        signature.deleted,
        Tokenizer(grammar.tokenizer),
        Morphology(affixes, grammar.letter_sets, forms, longest, order.precedes),
        _cut(grammar, orthography),
        is_typed=True,
        grammar=grammar,
    )


def _cut(grammar: Grammar, orthography: list[int]) -> list[str]:
    """With token mapping, rules read the tokens' traits in the orthography, so it stays whole.

    Cut, it would put nearly every tree in doubt. The config may still name it.
    """
    named = [name.upper() for name in grammar.settings.get("parsing-packing-restrictor", ())]
    spelling = grammar.signature.features[orthography[0]]
    is_read = is_set(grammar.settings, "token-mapping") and spelling not in named
    return [name for name in grammar.packing_restrictor() if not (is_read and name == spelling)]


def _closed(signature: Signature, graph: bytes) -> bytes:
    """A rule takes just the daughters that it names, as it does in a replay."""
    end, null = _daughters(signature, graph)[1], signature.type_numbers.get(signature.lists.null)
    builder = Builder(signature.tables)
    builder.mount(graph)
    if end is None or null is None or not builder.constrain(end.node, null):
        return graph
    return builder.finish(0) or graph


def _roots(grammar: Grammar) -> dict[str, bytes]:
    signature, others = grammar.signature, grammar.instances["others"]
    names = list(map(compose_type, grammar.settings.get("parsing-roots", ())))
    names = names or [name for name in others if name == "root" or others[name].status == "root"]
    if not names:
        warn("the grammar names no parsing-roots, so every sign over a whole sentence is a reading")
        builder = Builder(signature.tables)
        return {"": builder.finish(builder.bare(0)) or b""}
    return _conditions(grammar, names, "parsing-roots")


def _conditions(grammar: Grammar, names: list[str], chooser: str) -> dict[str, bytes]:
    signature, others = grammar.signature, grammar.instances["others"]
    names = list(map(compose_type, names))
    for name in names:
        if name not in others:
            hint = suggestion(name, others)
            raise InputError(f"{chooser} names {name}, which the grammar does not define{hint}")
    return {
        name: graphs.extract(signature.tables, grammar.graph("others", name), 0, signature.deleted)
        for name in names
    }
