"""Spelling rules: from a word to its possible stems, and from a stem to its forms.

`Morphology.analyse` works backwards from a word, and finds the forms that could lead to it. The
chart then works forwards from the stems that the lexicon has, and asks `Spelling` at each step
which rules bring it nearer to the word. Neither lists the chains of rules, which may be millions.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from tfsdb.deadline import check_time
from tfsdb.errors import LimitError

MOST_FORMS = 100_000
"""Stems and half-built forms that one word may have."""

_REMEMBERED_WORDS = 256
_REMEMBERED_FORMS = 2000


class Form(NamedTuple):
    """A stem or a half-built form on the way to some word."""

    spare: int
    """The most rules that may have been applied by here, if the word is to be reached."""
    moves: dict[int, set[str]]
    """The forms that each rule makes of it on that way."""


Moves = dict[str, Form]
"""Each form that could lead to a word, the word itself included."""


class _Change(NamedTuple):
    """One direction of a pattern such as `(!ty !ties)`."""

    rule: int
    found: re.Pattern[str]
    written: list[str | tuple[str, str]]
    """Letters, and the letter sets by name and letters."""

    def apply(self, form: str) -> Iterator[str]:
        match = self.found.search(form)
        if match is None:
            return
        known = match.groupdict()
        free = dict(
            part for part in self.written if isinstance(part, tuple) and part[0] not in known
        )
        for letters in product(*free.values()):
            chosen = known | dict(zip(free, letters, strict=True))
            middle = "".join(p if isinstance(p, str) else chosen[p[0]] for p in self.written)
            if result := form[: match.start()] + middle + form[match.end() :]:
                yield result


class Morphology:
    """A grammar's affixes and irregular forms, which mean what they do in ACE.

    All text is in lower case. A stem that has an irregular form for a rule has no regular one.
    `precedes(a, b)` is false if no word can get the affix of rule b next after that of rule a.
    """

    def __init__(
        self,
        affixes: Mapping[int, Any],
        letter_sets: Mapping[str, str],
        irregulars: list[tuple[str, int, str]],
        most_rules: int,
        precedes: Callable[[int, int], bool] = lambda first, second: True,
    ) -> None:
        self._letter_sets = {name: letters.lower() for name, letters in letter_sets.items()}
        self.most_rules = most_rules
        self._precedes = precedes
        self._adding: dict[int, list[_Change]] = {}
        self._prefixes: set[int] = set()
        self._removing: dict[tuple[bool, str], list[_Change]] = {}
        """By whether it is a prefix, and by the plain letters at the word's edge that it needs."""
        for rule, affix in affixes.items():
            kind, patterns = affix or ("suffix", [("*", "*")])
            if kind == "prefix":
                self._prefixes.add(rule)
            self._adding[rule] = [self._change(rule, kind, stem, form) for stem, form in patterns]
            for stem, form in patterns:
                key = kind == "prefix", self._outer_letters(kind, form)
                self._removing.setdefault(key, []).append(self._change(rule, kind, form, stem))
        self._lengths = sorted({(is_prefix, len(letters)) for is_prefix, letters in self._removing})
        self._stems: dict[str, list[tuple[int, str]]] = {}
        self._forms: dict[tuple[int, str], list[str]] = {}
        for form, rule, stem in irregulars:
            self._stems.setdefault(form, []).append((rule, stem))
            self._forms.setdefault((rule, stem), []).append(form)
        self._analyses: dict[str, Moves] = {}

    def _outer_letters(self, kind: str, spelling: str) -> str:
        """What a pattern has between the edge of the word and its first letter set."""
        text = "".join(part if isinstance(part, str) else "\n" for part in self._parts(spelling))
        return text.split("\n")[0 if kind == "prefix" else -1]

    def _parts(self, spelling: str) -> list[str | tuple[str, str]]:
        parts: list[str | tuple[str, str]] = []
        for piece in re.findall(r"\\.|[!?][^\\]|.", "" if spelling == "*" else spelling):
            if piece in self._letter_sets:
                # A letter set is the same letter throughout a pattern, and a wild card is not.
                name = f"s{ord(piece[1])}" if piece[0] == "!" else f"w{len(parts)}_{len(spelling)}"
                parts.append((name, self._letter_sets[piece]))
            else:
                parts.append(piece.removeprefix("\\").lower())
        return parts

    def _change(self, rule: int, kind: str, found: str, written: str) -> _Change:
        pieces, named = [], set()
        for part in self._parts(found):
            if isinstance(part, str):
                pieces.append(re.escape(part))
            elif part[0][0] == "w":
                pieces.append(f"[{re.escape(part[1])}]")
            else:
                name, letters = part
                pieces.append(
                    f"(?P={name})" if name in named else f"(?P<{name}>[{re.escape(letters)}])"
                )
                named.add(name)
        expression = (r"\A{}" if kind == "prefix" else r"{}\Z").format("".join(pieces))
        return _Change(rule, re.compile(expression), self._parts(written))

    def _affected(self, rule: int, form: str) -> tuple[str, str, str]:
        """The word that takes a rule's affix, between the text before it and after it."""
        if rule in self._prefixes:
            first, space, after = form.partition(" ")
            return "", first, space + after
        before, space, last = form.rpartition(" ")
        return before + space, last, ""

    def inflect(self, rule: int, stem: str) -> set[str]:
        """The forms that a rule makes of a stem."""
        before, word, after = self._affected(rule, stem)
        if irregular := self._forms.get((rule, word)):
            return {before + form + after for form in irregular}
        return {form for change in self._adding[rule] for form in change.apply(stem)}

    def _undo(self, form: str) -> Iterator[tuple[int, str]]:
        """Each rule and stem for which `inflect` gives a form."""
        for is_prefix, length in self._lengths:
            if length <= len(form):
                letters = form[:length] if is_prefix else form[len(form) - length :]
                for change in self._removing.get((is_prefix, letters), ()):
                    for stem in change.apply(form):
                        if (change.rule, self._affected(change.rule, stem)[1]) not in self._forms:
                            yield change.rule, stem
        for word in dict.fromkeys([form.partition(" ")[0], form.rpartition(" ")[2]]):
            for rule, stem in self._stems.get(word, ()):
                before, affected, after = self._affected(rule, form)
                if affected == word:
                    yield rule, before + stem + after

    def analyse(self, word: str) -> Moves:
        """Undo up to `most_rules` rules, in every order in which they can follow each other."""
        moves = self._analyses.get(word)
        if moves is None:
            moves = self._analyse(word)
            if len(self._analyses) >= _REMEMBERED_WORDS:
                self._analyses.clear()
            if len(moves) <= _REMEMBERED_FORMS:
                self._analyses[word] = moves
        return moves

    def _analyse(self, word: str) -> Moves:
        moves = {word: Form(self.most_rules, {})}
        untried: dict[str, list[tuple[int, str]]] = {}
        newest: dict[str, set[int]] = {word: set()}
        """The forms that the last round reached, each with the rules that it undid for that."""
        for spare in reversed(range(self.most_rules)):
            forms, newest = newest, {}
            for form, later in forms.items():
                check_time()
                steps = untried[form] if form in untried else self._undo(form)
                untried[form] = []
                for rule, stem in steps:
                    if later and not any(self._precedes(rule, each) for each in later):
                        untried[form].append((rule, stem))
                        continue
                    moves.setdefault(stem, Form(spare, {})).moves.setdefault(rule, set()).add(form)
                    newest.setdefault(stem, set()).add(rule)
                if len(moves) > MOST_FORMS:
                    raise LimitError(f"{word[:80]} has more than {MOST_FORMS:,} possible stems")
            if not newest:
                break
        return moves


class _State(NamedTuple):
    """How far a stem has come on its way to a word."""

    word: str
    forms: frozenset[str]
    """All that the rules so far could have made, so that no derivation is found twice."""
    applied: int
    idlers: frozenset[int]
    """The rules so far that can leave some form as it is. They may not do so from now on."""


class Spelling:
    """The states through which a sentence's stems become its tokens, numbered from 1.

    A state is made only when the chart has an edge in the one before it.
    """

    def __init__(self) -> None:
        self.spelt: list[bool] = [True]
        """For each state, whether it has all its affixes. State 0 is that of a phrase."""
        self._states: list[_State] = []
        self._numbers: dict[_State, int] = {}
        self._words: dict[str, tuple[Moves, frozenset[int]]] = {}

    def state(self, stems: list[str], word: str, moves: Moves) -> int:
        """The state of any of some stems, with no affix yet. `moves` is the word's analysis."""
        if word not in self._words:
            idlers = (r for f, form in moves.items() for r, to in form.moves.items() if f in to)
            self._words[word] = moves, frozenset(idlers)
        return self._number(_State(word, frozenset(stems), 0, frozenset()))

    def _number(self, state: _State) -> int:
        if state not in self._numbers:
            self._states.append(state)
            self.spelt.append(state.word in state.forms)
            self._numbers[state] = len(self._states)
        return self._numbers[state]

    def following(self, number: int) -> list[tuple[int, int]]:
        """The rules that lead on from a state, each with the state after it."""
        word, forms, applied, used = self._states[number - 1]
        moves, idlers = self._words[word]
        after: dict[int, set[str]] = {}
        for form in forms:
            for rule, results in moves[form].moves.items():
                for new in results:
                    if applied < moves[new].spare and not (new == form and rule in used):
                        after.setdefault(rule, set()).add(new)
        return [
            (rule, self._number(_State(word, frozenset(new), applied + 1, used | idlers & {rule})))
            for rule, new in sorted(after.items())
        ]
