"""Derivations in the UDF and UDX notations, as profiles store them.

    (root (1 subj-head 0 0 2 (2 kim 0 0 1 ("Kim")) (3 sleeps 0 1 2 ("sleeps" 9 "token [ … ]"))))

Most of a real derivation is the quoted text of its tokens. The strings are therefore cut out first,
by methods of `str`, and only the short skeleton that is left gets scanned.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place

Span = tuple[int, int]

_STRING = re.compile(r'"((?:[^"\\]++|\\.)*+)"', re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)

# In a skeleton, one `"` stands for a whole string.
_ROOT = re.compile(r'\s*\(\s*([^\s()"]++)\s*+(?=\()')
_PIECE = re.compile(
    r"""\s*+ (?:
        \( \s*+ -?\d++ \s++ (?P<entity> [^\s()"]++ | \^?" ) \s++ [^\s()"]++
            \s++ (?P<start> -?\d{1,9} ) \s++ (?P<end> -?\d{1,9} ) (?! [^\s()] )
      | \( \s*+ " (?: \s*+ \d++ \s++ \d++ | (?P<tokens> (?: \s*+ [^\s()"]++ \s*+ " )*+ ) ) \s*+ \)
      | (?P<symbol> \( \s*+ [^\s()"\d] [^\s()"]*+ \s*+ (?= \( ) )
      | (?P<close> \) )
      | (?P<fault> \S )
    )""",
    re.VERBOSE,
)

# PET writes a shared value with its tag, as in `+FROM #1="0"`.
_FROM = re.compile(r'\+FROM\s+(?:#\w+\s*[=&]\s*)?"(\d{1,9})"')
_TO = re.compile(r'\+TO\s+(?:#\w+\s*[=&]\s*)?"(\d{1,9})"')


@dataclass(slots=True)
class Node:
    """A rule or a lexical entry over the chart positions from `start` to `end`.

    `parent` (-1 for the top) and `daughters` are indices into `Derivation.nodes`. Only a leaf has
    a `form` and `tokens`, the unparsed text of each token structure. `entity` is in lower case.
    """

    entity: str
    start: int
    end: int
    parent: int
    daughters: list[int]
    form: str | None
    tokens: list[str]


class Derivation(NamedTuple):
    """The root symbol, if there is one, and the nodes below it in pre-order."""

    root: str | None
    nodes: list[Node]


def parse_derivation(text: str, place: Place) -> Derivation:
    """Read one derivation; any fault is reported at `place`."""
    skeleton, strings = _cut_strings(text, place)
    if not skeleton:
        raise InputError("the derivation is empty", place)
    root = _ROOT.match(skeleton)
    nodes, end = _read_nodes(skeleton, root.end() if root else 0, strings, place)
    rest = skeleton[end:].lstrip()
    if root and not rest:
        raise _unclosed(root[1], place)
    if rest != (")" if root else ""):
        raise _malformed("text follows the top node", rest, place)
    return Derivation(root[1] if root else None, nodes)


def _cut_strings(text: str, place: Place) -> tuple[str, list[str]]:
    """Split a text into its skeleton and its strings, unescaped."""
    masked = text.replace('\\"', "\0")
    if "\\" not in masked and "\0" not in text:
        parts = masked.split('"')
        skeleton = '"'.join(parts[::2])
        if len(parts) % 2 and "\0" not in skeleton:
            return skeleton.strip(), [part.replace("\0", '"') for part in parts[1::2]]
    outside, strings, position = [], [], 0
    while (quote := text.find('"', position)) >= 0:
        string = _STRING.match(text, quote)
        if not string:
            raise _malformed("a string is not closed", text[quote:], place)
        outside.append(text[position : quote + 1])
        strings.append("".join(_ESCAPE.split(string[1])))
        position = string.end()
    return ("".join(outside) + text[position:]).strip(), strings


def _read_nodes(
    skeleton: str, offset: int, strings: list[str], place: Place
) -> tuple[list[Node], int]:
    """Read the node at `offset` with all below it, and tell where it ends."""
    nodes: list[Node] = []
    current = -1
    depth = used = 0
    symbols: list[int] = []  # the depth of each open root symbol, which some tools put inside
    for piece in _PIECE.finditer(skeleton, offset):
        entity, start, end, tokens, symbol, close, fault = piece.groups()
        if entity:
            if entity[-1] == '"':
                entity = strings[used]
                used += 1
            entity = entity.removeprefix("^").partition("@")[0].lower()
            if not entity:
                raise _malformed("a node has no entity", piece[0], place)
            if depth:
                if nodes[current].form is not None:
                    raise _mixed(nodes[current], place)
                nodes[current].daughters.append(len(nodes))
            nodes.append(Node(entity, int(start), int(end), current, [], None, []))
            current = len(nodes) - 1
            depth += 1
            if depth > limits.NESTING or current >= limits.NODES:
                raise _too_large(depth, place)
        elif fault or not depth:
            cause = 'expected (id entity score start end …) or, inside it, ("form" …)'
            raise _malformed(cause, skeleton[piece.start() :], place)
        elif symbol:
            symbols.append(depth)
        elif close and symbols[-1:] == [depth]:
            symbols.pop()
        elif close:
            node = nodes[current]
            if node.form is None and not node.daughters:
                raise _malformed(f"{node.entity} has neither daughters nor a form", "", place)
            current = node.parent
            depth -= 1
            if not depth:
                return nodes, piece.end()
        else:
            node = nodes[current]
            if node.daughters:
                raise _mixed(node, place)
            # Some processors give a multiword entry one terminal for each word.
            node.form = strings[used] if node.form is None else f"{node.form} {strings[used]}"
            first = used + 1
            used = first + tokens.count('"') if tokens else first
            # Without chart mapping, PET has the quoted form where a token's structure would be.
            node.tokens += [text for text in strings[first:used] if text[:1] != '"']
    raise _unclosed(nodes[current].entity, place)


def _malformed(cause: str, rest: str, place: Place) -> InputError:
    rest = rest.strip()
    where = f" at: {rest[:40]}{'…' if len(rest) > 40 else ''}" if rest else ""
    return InputError(f"malformed derivation: {cause}{where}", place)


def _mixed(node: Node, place: Place) -> InputError:
    return _malformed(f"{node.entity} has both daughters and a form", "", place)


def _unclosed(entity: str, place: Place) -> InputError:
    return _malformed(f"the bracket of {entity} is not closed", "", place)


def _too_large(depth: int, place: Place) -> LimitError:
    if depth > limits.NESTING:
        return LimitError(f"the derivation nests more than {limits.NESTING:,} deep", place)
    return LimitError(f"the derivation has more than {limits.NODES:,} nodes", place)


def locate(derivation: Derivation, sentence: str) -> tuple[str, list[Span]]:
    """Give a text to display and, for each node, the characters of its words in that text.

    The text is `sentence` if the tokens' offsets or the leaves' forms can be placed in it, and
    otherwise the forms joined by spaces.
    """
    nodes = derivation.nodes
    leaves = [node for node in nodes if node.form is not None]
    forms = [leaf.form or "" for leaf in leaves]
    leaf_spans = _token_spans(leaves, sentence) or _aligned_spans(forms, sentence)
    if not leaf_spans:
        sentence, leaf_spans = " ".join(forms), _joined_spans(forms)
    spans = [(0, 0)] * len(nodes)
    # Going backwards through a pre-order meets the daughters before their mother.
    for index in range(len(nodes) - 1, -1, -1):
        below = nodes[index].daughters
        spans[index] = (spans[below[0]][0], spans[below[-1]][1]) if below else leaf_spans.pop()
    return sentence, spans


def _token_spans(leaves: list[Node], sentence: str) -> list[Span] | None:
    """Take the tokens' offsets, if every leaf has them, in order and inside the sentence."""
    spans: list[Span] = []
    previous_start = previous_end = 0
    for leaf in leaves:
        if not leaf.tokens:
            return None
        first, last = _FROM.search(leaf.tokens[0]), _TO.search(leaf.tokens[-1])
        if not first or not last:
            return None
        start, end = int(first[1]), int(last[1])
        # Spans may overlap: the parts of a token that the grammar split all keep its offsets.
        if not previous_start <= start <= end <= len(sentence) or end < previous_end:
            return None
        spans.append((start, end))
        previous_start, previous_end = start, end
    # A token that the grammar respelled may keep the offsets of only its first letters.
    following = len(sentence)
    for index in range(len(spans) - 1, -1, -1):
        start, end = spans[index]
        while start < end < following and sentence[end - 1 : end + 1].isalpha():
            end += 1
        spans[index], following = (start, end), start
    return spans


def _aligned_spans(forms: list[str], sentence: str) -> list[Span] | None:
    """Find the words of the forms in the sentence, from left to right."""
    folded = _fold(sentence)
    spans = []
    end = 0
    for form in forms:
        start = None
        for word in _fold(form).split():
            found = folded.find(word, end)
            if found < 0:
                return None
            start = found if start is None else start
            end = found + len(word)
        spans.append((end if start is None else start, end))
    return spans


def _fold(text: str) -> str:
    """Remove case without moving any character: İ alone grows when it is lowered."""
    return text.replace("İ", "i").lower().replace("ς", "σ")


def _joined_spans(forms: list[str]) -> list[Span]:
    spans = []
    start = 0
    for form in forms:
        spans.append((start, start + len(form)))
        start += len(form) + 1
    return spans
