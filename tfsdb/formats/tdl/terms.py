"""Parse a TDL term into flat equations. `patterns.py` adds the forms of a search."""

from __future__ import annotations

from typing import Any, Final
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text
from tfsdb.formats.tdl.plain import read_plain
from tfsdb.formats.tdl.tokens import (
    QUERY_FEATURE,
    QUERY_TYPE,
    Token,
    fault,
    feature_name,
    regex_end,
    start_of,
    token_at,
    type_name,
    unescape,
    unexpected,
)
from tfsdb.logic.terms import (
    ARC,
    EITHER,
    LIST,
    NOT,
    REGEX,
    STRING,
    TAG,
    TYPE,
    Equation,
    EquationKind,
    Term,
)

COMPLETE: Final = -1
"""Stands in for the node to read next when a conjunct has just ended."""
_FINISHED: Final = -2
"""Stands in for the node to read next when the whole term has ended."""

_new = tuple.__new__
"""Makes a named tuple in half the time of its constructor, for the commonest equations."""

_VALUE = "a type, string, tag, `[` or `<`"
_ONLY_IN_PATTERNS = "is allowed only in the patterns of `search`"
_AFTER_A_PART = (",", "&", "|", ")", "]", "")
_CLOSERS = {"[": "]", "<": ">", "<!": "!>", "(": ")"}


def parse_term(text: Text) -> Term:
    """Parse a whole text as one term."""
    parser = TermParser(text, 0, query=True)
    term = parser.parse()
    parser.require_end("`&` or the end of the term")
    return term


def parse_term_at(text: Text, offset: int) -> tuple[Term, int]:
    """Parse the term that starts at `offset` in a TDL file, and tell where it ends."""
    if plain := read_plain(text.content, offset):
        return Term(plain[0], plain[1], text), plain[2]
    parser = TermParser(text, offset, query=False)
    return parser.parse(), parser.offset


class OpenBracket:
    """An open bracket or negation, or the whole term, and the value being read inside it."""

    __slots__ = ("alternatives", "bracket", "cell", "first", "node", "offset", "owner", "tail")

    def __init__(self, bracket: str, offset: int, owner: int, first: int) -> None:
        self.bracket = bracket
        self.offset = offset
        self.owner = owner  # the node that the bracket describes
        self.cell = owner  # in a list, the node whose FIRST is being read
        self.tail = False  # in a list, whether the value follows the dot
        self.node = owner  # the node that the value describes
        self.first = first  # the index of the value's first equation
        self.alternatives: list[list[Equation]] | None = None


class TermParser:
    """Reads one term, with its own stack of scopes so that depth costs no recursion.

    The methods that read return the node which the next conjunct describes, or `COMPLETE`.
    """

    pattern = False
    """Whether the forms of `search` are allowed."""

    def __init__(self, text: Text, offset: int, *, query: bool) -> None:
        self.text = text
        self.content = text.content
        self.offset = offset
        self.token_offset = offset  # where the last token taken starts, its gap included
        self.query = query
        self.equations: list[Equation] = []
        self.nodes = 1
        self.scopes = [OpenBracket("", offset, 0, 0)]
        self.negations = 0
        self.operator_depths: dict[int, int] = {}  # by the id of an EITHER or NOT equation

    def parse(self) -> Term:
        node = self.scopes[0].owner
        try:
            while node != _FINISHED:
                node = self._follow() if node == COMPLETE else self._conjunct(node, self._take())
        except InputError as error:
            if error.place:
                raise
            token = token_at(self.content, self.token_offset)
            raise fault(self.text, token, error.cause) from None
        return Term(self.equations, self.nodes, self.text)

    def require_end(self, expected: str) -> None:
        token = token_at(self.content, self.offset)
        if token[3] == ".":
            token = token_at(self.content, token.end())
            expected = "nothing after the final `.`"
        if token[3] != "":
            raise unexpected(self.text, token, expected)

    def _take(self) -> Token:
        self.token_offset = self.offset
        token = token_at(self.content, self.offset)
        self.offset = token.end()
        return token

    def _accept(self, mark: str) -> bool:
        token = token_at(self.content, self.offset)
        if token[3] != mark:
            return False
        self.offset = token.end()
        return True

    def _conjunct(self, node: int, token: Token) -> int:
        name, literal, mark = token.groups()
        if name:
            start = token.start(1)
            if self.query and (longer := QUERY_TYPE.match(self.content, start)):
                name, self.offset = longer[0], longer.end()
                if self.content.startswith(",", self.offset):
                    name += self._more_parts()
            self.equations.append(_new(Equation, (TYPE, node, type_name(name), 0, start)))
            return COMPLETE
        if literal:
            if self.pattern and literal[0] == "^":
                self.offset = regex_end(self.content, token)
                literal = self.content[token.start(2) : self.offset]
            self.equations.append(_literal(literal, node, token.start(2)))
            return COMPLETE
        if mark == "[":
            return self._open_avm(self._open(mark, token.start(3), node))
        if mark == "<":
            return self._open_list(self._open(mark, token.start(3), node))
        if mark == "<!":
            return self._open_diff_list(self._open(mark, token.start(3), node))
        if mark == "(" or mark == "~":
            self._require_pattern(token, "`( … )`" if mark == "(" else "negation with `~`")
            self.negations += mark == "~"
            self._limit_operators(self.negations, token.start(3))
            self._open(mark, token.start(3), node)
            return node
        raise self._unexpected(token, _VALUE)

    def _more_parts(self) -> str:
        """Read the rest of a combination, such as `,rel` in `int,rel`.

        A feature there would need a value. In a list, a comma divides the elements.
        """
        brackets = (s.bracket for s in reversed(self.scopes) if s.bracket not in ("(", "~"))
        content, start = self.content, self.offset
        if next(brackets).startswith("<"):
            return ""
        while content.startswith(",", self.offset):
            part = QUERY_TYPE.match(content, self.offset + 1)
            if not part or token_at(content, part.end())[0].lstrip() not in _AFTER_A_PART:
                break
            self.offset = part.end()
        return content[start : self.offset]

    def _follow(self) -> int:
        """Read what follows a conjunct: an operator, a separator or a closing bracket."""
        scope = self.scopes[-1]
        if scope.bracket == "~":
            negated = self._cut(scope)
            self._add_operator(NOT, scope.node, negated, [negated], scope.offset)
            self.negations -= 1
            return self._close()
        token = self._take()
        mark = token[3]
        if mark == "&":
            return scope.node
        if mark == "|":
            self._require_pattern(token, "an alternative with `|`")
            if scope.alternatives is None:
                scope.alternatives = []
            scope.alternatives.append(self._cut(scope))
            return scope.node
        if scope.alternatives:
            choices = [*scope.alternatives, self._cut(scope)]
            scope.alternatives = None
            start = next((choice[0].offset for choice in choices if choice), scope.offset)
            self._add_operator(EITHER, scope.node, choices, choices, start)
        if scope.bracket == "[":
            if mark == ",":
                return self._path(scope, self._take())
            if mark == "]":
                return self._close()
            raise self._unexpected(token, "`&`, `,` or `]`")
        if scope.bracket == "<":
            return self._continue_list(scope, token)
        if scope.bracket == "<!":
            return self._continue_diff_list(scope, token)
        if scope.bracket == "(":
            if mark == ")":
                return self._close()
            raise self._unexpected(token, "`&`, `|` or `)`")
        self.offset = token.start()
        return _FINISHED

    def _open(self, bracket: str, offset: int, node: int) -> OpenBracket:
        if bracket != "~" and len(self.scopes) - self.negations > limits.NESTING:
            cause = f"brackets nest more than {limits.NESTING:,} deep"
            raise LimitError(cause, self.text.place(offset))
        scope = OpenBracket(bracket, offset, node, len(self.equations))
        self.scopes.append(scope)
        return scope

    def _close(self) -> int:
        self.scopes.pop()
        return COMPLETE

    def _step(self, node: int, value: Any, offset: int, kind: EquationKind = ARC) -> int:
        target = self.nodes
        if target >= limits.NODES:
            cause = f"the term has more than {limits.NODES:,} nodes"
            raise LimitError(cause, self.text.place(offset))
        self.nodes = target + 1
        self.equations.append(_new(Equation, (kind, node, value, target, offset)))
        return target

    def _start_value(self, scope: OpenBracket, node: int) -> int:
        scope.node = node
        scope.first = len(self.equations)
        return node

    def _open_avm(self, scope: OpenBracket) -> int:
        token = self._take()
        return self._close() if token[3] == "]" else self._path(scope, token)

    def _path(self, scope: OpenBracket, token: Token) -> int:
        node = scope.owner
        while True:
            if token[3] == "(":
                node = self._repeated_step(node, token)
            else:
                node = self._step(node, self._feature(token), token.start(1))
            token = self._take()
            if token[3] != ".":
                self._start_value(scope, node)
                # An AVM is left to the main loop, as reading it from here would recurse.
                if token[3] != "[":
                    return self._conjunct(node, token)
                self.offset = token.start()
                return node
            token = self._take()

    def _feature(self, token: Token) -> str:
        name = token[1]
        if not name:
            raise self._unexpected(token, "a feature")
        if self.query and (longer := QUERY_FEATURE.match(self.content, token.start(1))):
            name, self.offset = longer[0], longer.end()
        return feature_name(name)

    def _repeated_step(self, node: int, bracket: Token) -> int:
        raise fault(self.text, bracket, f"a repeated step such as `(HEAD)+` {_ONLY_IN_PATTERNS}")

    def _open_list(self, scope: OpenBracket) -> int:
        if self._accept(">"):
            self.equations.append(Equation(LIST, scope.owner, "null", 0, scope.offset))
            return self._close()
        return self._element(scope, scope.owner, scope.offset)

    def _element(self, scope: OpenBracket, cell: int, offset: int) -> int:
        if scope.bracket == "<" and self._accept("..."):
            self.equations.append(Equation(LIST, cell, "list", 0, offset))
            if (token := self._take())[3] != ">":
                raise self._unexpected(token, "`>` after `...`")
            return self._close()
        scope.cell = cell
        self.equations.append(Equation(LIST, cell, "cons", 0, offset))
        return self._start_value(scope, self._step(cell, "FIRST", offset))

    def _continue_list(self, scope: OpenBracket, token: Token) -> int:
        mark = token[3]
        if scope.tail:
            if mark != ">":
                raise self._unexpected(token, "`&` or `>`")
            return self._close()
        if mark not in (",", ".", ">"):
            raise self._unexpected(token, "`&`, `,`, `.` or `>`")
        offset = token.start(3)
        rest = self._step(scope.cell, "REST", offset)
        if mark == ",":
            return self._element(scope, rest, offset)
        if mark == ".":
            scope.tail = True
            return self._start_value(scope, rest)
        self.equations.append(Equation(LIST, rest, "null", 0, offset))
        return self._close()

    def _open_diff_list(self, scope: OpenBracket) -> int:
        self.equations.append(Equation(LIST, scope.owner, "diff", 0, scope.offset))
        cell = self._step(scope.owner, "LIST", scope.offset)
        if self._accept("!>"):
            return self._close_diff_list(scope, cell, scope.offset)
        return self._element(scope, cell, scope.offset)

    def _continue_diff_list(self, scope: OpenBracket, token: Token) -> int:
        if token[3] not in (",", "!>"):
            raise self._unexpected(token, "`&`, `,` or `!>`")
        offset = token.start(3)
        rest = self._step(scope.cell, "REST", offset)
        if token[3] == ",":
            return self._element(scope, rest, offset)
        return self._close_diff_list(scope, rest, offset)

    def _close_diff_list(self, scope: OpenBracket, tail: int, offset: int) -> int:
        # A written tag is lower-cased, so it never equals this one, whatever it escapes.
        tag = f"LAST {tail}"
        self.equations.append(Equation(TAG, tail, tag, 0, offset))
        last = self._step(scope.owner, "LAST", offset)
        self.equations.append(Equation(TAG, last, tag, 0, offset))
        return self._close()

    def _cut(self, scope: OpenBracket) -> list[Equation]:
        """Take back the equations of the scope's value, to put them under an operator."""
        equations = self.equations[scope.first :]
        del self.equations[scope.first :]
        return equations

    def _add_operator(
        self, kind: EquationKind, node: int, value: Any, operands: list[list[Equation]], offset: int
    ) -> None:
        # Depth is counted from the inside, as a first alternative is read before its `|` is seen.
        inner = (self.operator_depths.get(id(each), 0) for part in operands for each in part)
        depth = 1 + max(inner, default=0)
        self._limit_operators(depth, offset)
        equation = Equation(kind, node, value, 0, offset)
        self.operator_depths[id(equation)] = depth
        self.equations.append(equation)

    def _limit_operators(self, depth: int, offset: int) -> None:
        if depth > limits.OPERATOR_NESTING:
            cause = f"alternatives and negations nest more than {limits.OPERATOR_NESTING} deep"
            raise LimitError(cause, self.text.place(offset))

    def _require_pattern(self, token: Token, form: str) -> None:
        if not self.pattern:
            raise fault(self.text, token, f"{form} {_ONLY_IN_PATTERNS}")

    def _unexpected(self, token: Token, expected: str) -> InputError:
        scope = next((scope for scope in reversed(self.scopes) if scope.bracket in _CLOSERS), None)
        if scope is None:
            return unexpected(self.text, token, expected)
        opened = self.text.place(scope.offset, len(scope.bracket))
        if start_of(token) == len(self.content):
            closer = _CLOSERS[scope.bracket]
            cause = f"the `{scope.bracket}` that opens here has no closing `{closer}`"
            return InputError(f"{cause}: expected {expected}, but the text ends", opened)
        where = f"line {opened.line}, column {opened.column}"
        note, start = f" (in the `{scope.bracket}` at {where})", start_of(token)
        is_after_a_type = self.query and self.equations and self.equations[-1].kind == TYPE
        if is_after_a_type and start == token.start() and self.content[start - 1] not in "])>":
            note += f"; write `\\{self.content[start]}` for this character in a name"
        return unexpected(self.text, token, expected, note)


def _literal(literal: str, node: int, offset: int) -> Equation:
    if literal[0] == '"':
        return Equation(STRING, node, unescape(literal[1:-1]), 0, offset)
    if literal[0] == "#":
        return Equation(TAG, node, type_name(literal[1:]), 0, offset)
    if literal[0] == "'":
        return Equation(STRING, node, unescape(literal[1:]), 0, offset)
    return Equation(REGEX, node, normalize("NFC", literal[1:-1]), 0, offset)
