"""Spelling rules: from a word to its possible stems, and from a stem to its forms."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from tfsdb.errors import LimitError

MOST_FORMS = 20_000
"""Stems and half-built forms that one word may have."""

Moves = dict[str, dict[int, set[str]]]
"""For each form that could lead to a word: the forms that each rule makes of it on the way."""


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
    """A grammar's affixes and irregular forms.

    All text is in lower case. A regular form is accepted even where an irregular one exists.
    """

    def __init__(
        self,
        affixes: Mapping[int, Any],
        letter_sets: Mapping[str, str],
        irregulars: list[tuple[str, int, str]],
        most_rules: int,
    ) -> None:
        self._letter_sets = {name: letters.lower() for name, letters in letter_sets.items()}
        self.most_rules = most_rules
        self._adding: dict[int, list[_Change]] = {}
        self._removing: list[_Change] = []
        for rule, affix in affixes.items():
            kind, patterns = affix or ("suffix", [("*", "*")])
            self._adding[rule] = [self._change(rule, kind, stem, form) for stem, form in patterns]
            self._removing += [self._change(rule, kind, form, stem) for stem, form in patterns]
        self._stems: dict[str, list[tuple[int, str]]] = {}
        self._forms: dict[tuple[int, str], list[str]] = {}
        for form, rule, stem in irregulars:
            self._stems.setdefault(form, []).append((rule, stem))
            self._forms.setdefault((rule, stem), []).append(form)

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

    def inflect(self, rule: int, stem: str) -> set[str]:
        """The forms that a rule makes of a stem. Of several words, the last may be irregular."""
        before, space, last = stem.rpartition(" ")
        regular = {form for change in self._adding[rule] for form in change.apply(stem)}
        return regular | {before + space + form for form in self._forms.get((rule, last), ())}

    def analyse(self, word: str) -> Moves:
        """Undo rules in every way, as often as the grammar's `ortho-max-rules` allows."""
        moves: Moves = {word: {}}
        newest = [word]
        for _ in range(self.most_rules):
            forms, newest = newest, []
            for form in forms:
                before, space, last = form.rpartition(" ")
                stems = [(c.rule, stem) for c in self._removing for stem in c.apply(form)]
                stems += [(rule, before + space + stem) for rule, stem in self._stems.get(last, ())]
                for rule, stem in stems:
                    if stem not in moves:
                        newest.append(stem)
                    moves.setdefault(stem, {}).setdefault(rule, set()).add(form)
                if len(moves) > MOST_FORMS:
                    raise LimitError(f"{word[:80]} has more than {MOST_FORMS:,} possible stems")
        return moves
