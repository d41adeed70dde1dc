"""Parse the patterns of a search: TDL terms with a few more forms.

[ UPOS verb, (HEAD [ DEPREL conj ]){1,3} #v ], [ @START > #n + 2 ] without [ DEPREL =obj ]
"""

from __future__ import annotations

import re
from typing import NamedTuple

from tfsdb import limits
from tfsdb.errors import LimitError, Text
from tfsdb.formats.tdl.terms import COMPLETE, OpenBracket, TermParser
from tfsdb.formats.tdl.tokens import NAME, TAG, Token, fault, start_of, token_at, type_name
from tfsdb.logic import terms
from tfsdb.logic.terms import COMPARE, NAMED, REPEAT, Comparison, Equation, Repetition, Term

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
_COMPARISON = (
    rf"(?P<operator>[<>]=?|=)\s*(?:(?P<number>{_NUMBER})(?=[\s,&|)\]>]|\Z)"
    rf"|(?P<tag>{TAG})(?:\s*(?P<sign>[-+])\s*(?P<offset>[0-9]+(?:\.[0-9]+)?))?)"
)
_REPEATED = r"\((?:[^()]|\([^()]*\))*\)[+*{]"
_PATH_AND_VALUE = rf'{NAME}(?:\.{NAME})*\s+(?!#\||""")[^\s,>&|.;]'
_NO_LIST = (
    rf"\s*(?:[\])]|\Z|[&|]\s*(?:>\s*[-+=#0-9]|<=)|,\s*(?:{_REPEATED}|{_PATH_AND_VALUE})"
    r"|,\s*\S+\s+>\s*[-+=#0-9]|without\s)"
)
"""What follows `< 3` if that is a comparison, as no list could go on like this."""
_TIMES = r"\{\s*([0-9]*)\s*(,?)\s*([0-9]*)\s*\}"


class WrittenSearch(NamedTuple):
    """The patterns of a text, and the groups of patterns that follow each `without` in it."""

    patterns: list[Term]
    without: list[list[Term]]


def parse_patterns(text: Text) -> WrittenSearch:
    """Parse a whole text: patterns with commas between them, and perhaps `without` and more."""
    groups, offset = [list[Term]()], 0
    while True:
        parser = _PatternParser(text, offset, query=True)
        groups[-1].append(parser.parse())
        token = token_at(text.content, parser.offset)
        if token[1] == "without":
            groups.append([])
        elif token[3] != ",":
            parser.require_end("`&` or the end of the term")
            return WrittenSearch(groups[0], groups[1:])
        offset = token.end()


class _PatternParser(TermParser):
    pattern = True
    conditions = 0
    """How many conditions of repeated steps this term lies in."""

    def _conjunct(self, node: int, token: Token) -> int:
        if token[3] in ("<", ">", "="):
            start = token.start(3)
            if comparison := self._comparison(start):
                self.equations.append(Equation(COMPARE, node, comparison, 0, start))
                return COMPLETE
            if token[3] == "=":
                return self._named(node, start)
        return super()._conjunct(node, token)

    def _comparison(self, start: int) -> Comparison | None:
        if self.content.startswith("< ", start) and self.content[start + 2 : start + 3] in "[>":
            return None
        found = re.compile(_COMPARISON, re.DOTALL).match(self.content, start)
        if not found or (
            found["operator"] == "<" and not re.compile(_NO_LIST).match(self.content, found.end())
        ):
            return None
        self.offset = found.end()
        if found["number"]:
            return Comparison(found["operator"], float(found["number"]))
        tag, offset = found["tag"][1:], (found["sign"] or "") + (found["offset"] or "")
        if not offset and (joined := re.fullmatch(r"(.+?)([-+][0-9]+)", tag)):
            tag, offset = joined.groups()
        return Comparison(found["operator"], float(offset or 0), type_name(tag))

    def _named(self, node: int, start: int) -> int:
        token = self._take()
        if not (token[1] or (token[2] or "").startswith("^")):
            raise self._unexpected(token, "a type, a number, a tag or a regular expression")
        super()._conjunct(node, token)
        self.equations[-1] = Equation(NAMED, node, self.equations[-1], 0, start)
        return COMPLETE

    def _repeated_step(self, node: int, bracket: Token) -> int:
        self._open("(", bracket.start(3), node)
        features = [self._feature(self._take())]
        while (token := self._take())[3] == ".":
            features.append(self._feature(self._take()))
        condition, root = list[Equation](), self.nodes
        if token[3] not in (")", "", "]", ","):
            condition, token = self._condition(token), self._take()
        if token[3] != ")":
            raise self._unexpected(token, "`.` or `)`")
        self._close()
        repetition = Repetition(tuple(features), *self._times(token), condition, root)
        return self._step(node, repetition, bracket.start(3), REPEAT)

    def _condition(self, first: Token) -> list[Equation]:
        """Read what each value on the way must be. Its root is the next new node."""
        self._limit_operators(self.conditions + 1, start_of(first))
        inner = _PatternParser(self.text, first.start(), query=True)
        inner.conditions, inner.nodes = self.conditions + 1, self.nodes + 1
        inner.scopes = [OpenBracket("", first.start(), self.nodes, 0)]
        equations = inner.parse().equations
        self.offset, self.nodes = inner.offset, inner.nodes
        for equation in terms.flatten(equations):
            if equation.kind == terms.TAG or (equation.kind == COMPARE and equation.value.tag):
                token = token_at(self.content, equation.offset)
                raise fault(self.text, token, "the condition of a repeated step can have no tag")
        return equations

    def _times(self, bracket: Token) -> tuple[int, int | None]:
        # `+`, `*` and `{` are letters of names, so only what touches the bracket is taken.
        if self.content.startswith(("+", "*"), self.offset):
            self.offset += 1
            return int(self.content[self.offset - 1] == "+"), None
        found = re.compile(_TIMES).match(self.content, self.offset)
        if not found or not (found[1] or found[3]):
            cause = "expected `+` or `*` right after this `)`, or bounds such as `{1,3}`"
            raise fault(self.text, bracket, cause)
        place, self.offset = self.text.place(self.offset, len(found[0])), found.end()
        least, last = int(found[1][:10] or 0), found[3] if found[2] else found[1]
        most = int(last[:9]) if last else None
        if least > limits.REPETITIONS:
            raise LimitError(f"a step can be required at most {limits.REPETITIONS} times", place)
        if most is not None and most < least:
            raise fault(self.text, token_at(self.content, found.start()), "the bounds descend")
        return least, most
