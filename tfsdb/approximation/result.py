"""From a fixpoint to a context-free grammar without useless symbols or cycles."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator

from pyroaring import BitMap

from tfsdb.approximation.fixpoint import NAME_BYTES, Fixpoint
from tfsdb.approximation.progress import Log, Progress
from tfsdb.errors import InputError

Choice = tuple[int, ...]
"""The members that may stand at one place of a production."""

Productions = dict[int, set[tuple[Choice, ...] | str]]
"""For each nonterminal its right-hand sides; text stands for terminals between spaces."""


def _class_names(joined: bytes) -> list[bytes]:
    return [joined[at : at + NAME_BYTES] for at in range(0, len(joined), NAME_BYTES)]


def collect(fixpoint: Fixpoint, progress: Progress, logs: Iterable[Log]) -> Productions:
    """A replaced mother's productions go to its replacement, which has its own as a daughter."""
    choices: dict[tuple[int, int], dict[bytes, Choice]] = {}
    for schema in fixpoint.schemata:
        for position in range(schema.arity):
            classes = fixpoint.classes(schema, position, progress.members).members
            choices[schema.number, position] = {name: tuple(ids) for name, ids in classes.items()}
    found: Productions = defaultdict(set)
    replacements: dict[int, int] = {}
    for log in logs:
        replacements.update(log.replacements)
        for text, id_ in log.terminals:
            found[id_].add(text)
        for rule, before, after, mothers in log.productions:
            firsts, lasts = _class_names(before), _class_names(after)
            for index, mother in enumerate(array("I", mothers)):
                names = firsts + lasts[index : index + 1]  # a rule without daughters has no last
                right = [choices[rule, n].get(name) for n, name in enumerate(names)]
                if None not in right:
                    found[mother].add(tuple(filter(None, right)))
    for old in sorted(replacements):  # a replacement is younger than what it replaces
        found[replacements[old]] |= found.pop(old, set())
    return found


def useful(productions: Productions, tops: BitMap) -> tuple[Productions, Choice]:
    """Keep what derives some terminals and is reached from the tops. Give those that are left."""
    productive: set[int] = set()
    while more := {
        mother
        for mother, sides in productions.items()
        if mother not in productive
        and any(isinstance(s, str) or not any(map(productive.isdisjoint, s)) for s in sides)
    }:
        productive |= more
    known: dict[Choice, Choice] = {}
    kept: Productions = {}
    todo = list(starts := tuple(id_ for id_ in tops if id_ in productive))
    while todo:
        if (mother := todo.pop()) in kept:
            continue
        kept[mother] = set()
        for side in productions[mother]:
            if isinstance(side, str):
                kept[mother].add(side)
            elif not any(map(productive.isdisjoint, side)):
                for choice in side:
                    if choice not in known:
                        known[choice] = tuple(id_ for id_ in choice if id_ in productive)
                        todo += known[choice]
                kept[mother].add(tuple(known[choice] for choice in side))
    return kept, starts


def without_cycles(productions: Productions, tops: Choice) -> tuple[Productions, Choice]:
    """Nonterminals on a cycle of unary productions derive the same, so the first stands for all."""
    below = {
        mother: {id_ for s in sides if not isinstance(s, str) and len(s) == 1 for id_ in s[0]}
        for mother, sides in productions.items()
    }
    reach: dict[int, BitMap] = {mother: BitMap(ids) for mother, ids in below.items() if ids}
    for middle, far in reach.items():
        for near in reach.values():
            if middle in near:
                near |= far
    first = {
        a: min(b for b in far if a in reach.get(b, ())) for a, far in reach.items() if a in far
    }

    def renamed(choice: Choice) -> Choice:
        return tuple(sorted({first.get(id_, id_) for id_ in choice})) if first else choice

    merged: Productions = defaultdict(set)
    for old, sides in productions.items():
        mother = first.get(old, old)
        for side in sides:
            if isinstance(side, str):
                merged[mother].add(side)
            elif len(side) == 1:
                merged[mother] |= {((id_,),) for id_ in renamed(side[0]) if id_ != mother}
            else:
                merged[mother].add(tuple(map(renamed, side)))
    return merged, renamed(tops)


def lines(productions: Productions, start: int, choices: dict[Choice, int]) -> Iterator[str]:
    """The grammar in NLTK's notation. `choices` has the nonterminal for each choice of several."""
    yield f"%start N{start}"

    def symbol(choice: Choice) -> str:
        return f"N{choice[0] if len(choice) == 1 else choices[choice]}"

    for mother in [start, *sorted(productions.keys() - {start})]:
        sides = (
            map(_quoted, side.split()) if isinstance(side, str) else map(symbol, side)
            for side in productions[mother]
        )
        yield from sorted(" ".join([f"N{mother}", "->", *side]) for side in sides)
    for choice, id_ in choices.items():
        yield from (f"N{id_} -> N{member}" for member in choice)


def require_quotable(text: str, entry: str) -> None:
    """NLTK's notation has no escapes, so a terminal can hold only one kind of quote."""
    for terminal in text.split():
        if '"' in terminal and "'" in terminal:
            advice = "rename the entry" if terminal == entry else "use --terminals entries"
            raise InputError(f"NLTK's notation cannot write {terminal}; {advice}")


def _quoted(terminal: str) -> str:
    return f"'{terminal}'" if '"' in terminal else f'"{terminal}"'
