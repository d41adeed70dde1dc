"""REPP, the notation of tokenizers: rules that rewrite a sentence before it is split.

    !([^ ])([,.]) 	\\1 \\2      a regex, tabs, and what replaces each match
    #1 … #, >1             a group, and its call, which repeats it until nothing changes
    >quotes                the call of another module
    =<[^>]+>               a mask: no later rule changes what it matches
    :[ \\t]+                where the result is split

Each character remembers where in the sentence it came from, so that tokens have their offsets.
PyDelphin's REPP loses count of them wherever a rule drops text between two groups.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from tfsdb import limits
from tfsdb.deadline import check_time
from tfsdb.errors import InputError, LimitError

_REFERENCE = re.compile(r"\\(?:([1-9][0-9]?)|g<([^>]+)>|([0-7]{1,3})|(.))", re.DOTALL)
_ESCAPES = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


class _Source(NamedTuple):
    """Where a character came from. One that was merely inserted has no width."""

    start: int
    end: int
    mask: int = 0
    place: int = 0
    """If it is masked: which of the mask's characters it is."""


class _Rewrite(NamedTuple):
    """A rule, whose replacement is texts and the numbers of groups. A mask has none."""

    regex: Any
    replacement: list[str | int] | None


class _Call(NamedTuple):
    steps: list[_Rewrite | _Call]
    repeats: bool


class Repp:
    """A tokenizer. `modules` has the text of each module by name, with the main one as ""."""

    def __init__(self, modules: Mapping[str, str]) -> None:
        self._modules = modules
        self._gaps = _compile(r"[ \t]+")
        self._read: dict[str, _Call] = {}
        self._main = self._module("", ())

    def _module(self, name: str, callers: tuple[str, ...]) -> _Call:
        if name in callers:
            raise InputError(f"its module {name} calls itself")
        if name in self._read:
            return self._read[name]
        opened, groups, defined = [_Call([], False)], dict[str, _Call](), set[str]()
        for line in self._modules[name].split("\n"):
            operator, operand, steps = line[:1], line[1:].rstrip(), opened[-1].steps
            if operator == "!":
                steps.append(_rule(line[1:]))
            elif operator == "=":
                steps.append(_Rewrite(_compile(line[1:]), None))
            elif operator == ">" and operand.isdecimal():
                steps.append(groups.setdefault(operand, _Call([], True)))
            elif operator == ">" and operand and operand in self._modules:
                steps.append(self._module(operand, (*callers, name)))
            elif operator == "#" and operand.isdecimal() and operand not in defined:
                defined.add(operand)
                opened.append(groups.setdefault(operand, _Call([], True)))
            elif operator == "#" and not operand and len(opened) > 1:
                opened.pop()
            elif operator == ":":
                self._gaps = self._gaps if name else _compile(operand)
            elif line.strip() and operator not in ";@":
                raise InputError(f"the line `{line}` is no rule, call or group")
        for number, group in groups.items():
            if number not in defined:
                raise InputError(f"the group #{number} is not defined")
            if _calls(group, group, set()):
                raise InputError(f"the group #{number} calls itself")
        self._read[name] = opened[0]
        return opened[0]

    def split(self, sentence: str) -> list[tuple[str, tuple[int, int]]]:
        """Each token's form, and its offsets in the sentence."""
        sources = [_Source(n, n + 1) for n in range(len(sentence))]
        text, sources = _run(self._main, sentence, sources)
        tokens, start = [], 0
        for end, following in [*(gap.span() for gap in _find(self._gaps, text)), (len(text), 0)]:
            if text[start:end].strip():
                tokens.append((text[start:end], _extent(sources[start:end])))
            start = following
        return tokens


def _calls(caller: _Call, group: _Call, seen: set[int]) -> bool:
    seen.add(id(caller))
    called = (step for step in caller.steps if isinstance(step, _Call))
    return any(c is group or (id(c) not in seen and _calls(c, group, seen)) for c in called)


def _compile(source: str) -> Any:
    """Sets may stand within sets. Where that reading fails, a `[` in a set is just itself."""
    import regex

    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                return regex.compile(source, regex.V1)
            except regex.error:
                return regex.compile(source, regex.V0)
    except regex.error as error:
        raise InputError(f"bad regular expression {source}: {error}") from None


def _rule(line: str) -> _Rewrite:
    parts = re.fullmatch(r"([^\t]+)\t+(.*)", line)
    if parts is None:
        raise InputError(f"the rule `!{line}` has no tab before its replacement")
    regex, pieces, position = _compile(parts[1]), list[str | int](), 0
    for found in _REFERENCE.finditer(parts[2]):
        digits, name, octal, letter = found.groups()
        pieces.append(parts[2][position : found.start()])
        position = found.end()
        if octal or letter:
            pieces.append(chr(int(octal, 8)) if octal else _ESCAPES.get(letter, found[0]))
            continue
        group = int(digits or name) if (digits or name).isdecimal() else regex.groupindex.get(name)
        if group is None or group > regex.groups:
            raise InputError(f"the rule `!{line}` has no group {digits or name}")
        pieces.append(group)
    return _Rewrite(regex, [piece for piece in [*pieces, parts[2][position:]] if piece != ""])


def _find(regex: Any, text: str) -> list[Any]:
    try:
        return list(regex.finditer(text, timeout=limits.REGEX_SECONDS))
    except TimeoutError:
        raise LimitError(f"the tokenizer's regex {regex.pattern} takes too long") from None


def _run(call: _Call, text: str, sources: list[_Source]) -> tuple[str, list[_Source]]:
    while True:
        check_time()
        before = text
        for step in call.steps:
            if isinstance(step, _Call):
                text, sources = _run(step, text, sources)
            elif matches := _find(step.regex, text):
                check_time()
                if step.replacement is None:
                    _mask(matches, sources)
                else:
                    text, sources = _replace(matches, step.replacement, text, sources)
        if not call.repeats or text == before:
            return text, sources


def _mask(matches: list[Any], sources: list[_Source]) -> None:
    """Masks that overlap become one."""
    number = max((source.mask for source in sources), default=0)
    for found in matches:
        start, end = found.span()
        joined, number = {source.mask for source in sources[start:end]} - {0}, number + 1
        while start > 0 and sources[start - 1].mask in joined:
            start -= 1
        while end < len(sources) and sources[end].mask in joined:
            end += 1
        for index in range(start, end):
            sources[index] = sources[index]._replace(mask=number, place=index)


def _replace(
    matches: list[Any], replacement: list[str | int], text: str, sources: list[_Source]
) -> tuple[str, list[_Source]]:
    pieces, origins, position = [], [], 0
    is_masked = any(source.mask for source in sources)
    for found in matches:
        start, end = found.span()
        parts = list(_parts(found, replacement, sources))
        new = [source for _, some in parts for source in some]
        left, right = sources[max(start - 1, 0) : start], sources[end : end + 1]
        if is_masked and _masked(left + new + right) != _masked(left + sources[start:end] + right):
            continue
        pieces += [text[position:start], *(piece for piece, _ in parts)]
        origins += sources[position:start] + new
        position = end
        if len(origins) > limits.SENTENCE_CHARACTERS:
            raise LimitError("the tokenizer's rules lengthen the sentence without end")
    return "".join(pieces) + text[position:], origins + sources[position:]


def _parts(
    found: Any, replacement: list[str | int], sources: list[_Source]
) -> Iterator[tuple[str, list[_Source]]]:
    """A group keeps its sources. A text stands for what was matched between its neighbours."""
    position = found.start()
    for index, piece in enumerate(replacement):
        if isinstance(piece, int):
            if found[piece] is not None:
                yield found[piece], sources[found.start(piece) : found.end(piece)]
                position = max(position, found.end(piece))
            continue
        later = (found.start(p) for p in replacement[index:] if isinstance(p, int))
        end = next((start for start in later if start >= 0), found.end())
        if position < end:
            source = _Source(*_extent(sources[position:end]))
        else:
            point = sources[position - 1].end if position else 0
            source = _Source(point, point)
        yield piece, [source] * len(piece)


def _masked(sources: list[_Source]) -> tuple[list[_Source], set[tuple[_Source, _Source]]]:
    """The characters that are masked, and which of them are neighbours within one mask."""
    pairs = {(a, b) for a, b in pairwise(sources) if a.mask and a.mask == b.mask}
    return sorted(source for source in sources if source.mask), pairs


def _extent(sources: list[_Source]) -> tuple[int, int]:
    real = [source for source in sources if source.start < source.end] or sources
    return min(real).start, max(source.end for source in real)
