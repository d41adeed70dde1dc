"""One round of the fixpoint: every rule, applied to each combination with something new in it."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from hashlib import blake2b
from itertools import compress, islice
from typing import TypeVar

from pyroaring import BitMap

from tfsdb.approximation.combining import Combiner
from tfsdb.approximation.members import Members
from tfsdb.approximation.progress import Progress
from tfsdb.approximation.restriction import WORD_BYTES, Restriction, Schema
from tfsdb.threads import Backlog, in_order

NAME_BYTES = 8
"""The size of the name of a class of daughters. The log holds such names end to end."""

_BATCH = 1000
_REMEMBERED = 1 << 16
_RULES_AHEAD = 16
"""A rule may begin while so many before it have not had their mothers inserted."""
_WAITING_BYTES = 12 << 20
_HELD_DAUGHTERS = 4000

_Note = TypeVar("_Note")
_Job = tuple[bytes, bytes, list[bytes]]
_Outcome = tuple[list[bytes], list[tuple[_Note, "array[int]"]]]
"""The distinct results of a batch, and for each job its note and the index of each result."""


@dataclass
class Classes:
    """The members that fit one daughter, grouped by what they leave of the rule.

    A rule ignores most of a daughter, so members of one class give the same mothers, and the first
    of them stands for all.
    """

    members: dict[bytes, BitMap] = field(default_factory=dict)
    names: dict[int, bytes] = field(default_factory=dict)
    """The name of each class, by its first member."""

    def add(self, name: bytes, id_: int) -> None:
        if name not in self.members:
            self.members[name], self.names[id_] = BitMap(), name
        self.members[name].add(id_)


_Filling = tuple[tuple[int, ...], list[int]]
"""The first daughters of a rule, and some candidates for the last."""
_Made = tuple[list[Classes], _Outcome[_Filling]] | None
"""What came of a batch, with the classes of its rule's daughters; None ends a rule."""


def _combine(combiner: Combiner, batch: list[tuple[_Note, _Job]]) -> _Outcome[_Note]:
    results, outcomes = combiner.combine([job for _, job in batch])
    end = 0
    return results, [(note, outcomes[end : (end := end + len(job[2]))]) for note, job in batch]


def _make(classes: list[Classes], combiner: Combiner, batch: list[tuple[_Filling, _Job]]) -> _Made:
    return classes, _combine(combiner, batch)


def _weight(made: _Made) -> int:
    return sum(map(len, made[1][0])) + 40 * _BATCH if made else 0


def _chunks(ids: Iterable[int]) -> Iterator[list[int]]:
    remaining = iter(ids)
    return iter(lambda: list(islice(remaining, _BATCH)), [])


class Fixpoint:
    """The search for all structures that the rules can make, one round at a time.

    The kernel runs on `jobs` threads, of which only the caller's uses the index. Some rules make
    many mothers with few unifications, and others the reverse. So the other threads go on to later
    rules while the caller inserts the mothers of one.
    """

    def __init__(
        self,
        restriction: Restriction,
        names: list[str],
        members: Members,
        progress: Progress,
        jobs: int,
    ) -> None:
        self._restriction = restriction
        self._names = names
        self._members = members
        self._progress = progress
        self._jobs = jobs
        self._mothers: dict[bytes, int] = {}
        uses_lexical_rules = progress.options["terminals"] == "entries"
        self.schemata = [s for s in restriction.schemata if uses_lexical_rules or not s.is_lexical]

    def classes(self, schema: Schema, position: int, within: BitMap) -> Classes:
        nodes = array("I", schema.nodes)
        ids = self._members.unifiable(schema.graph, nodes[position], within)
        found = Classes()
        if schema.is_unary:
            for id_ in ids:
                found.add(id_.to_bytes(NAME_BYTES), id_)
            return found
        nodes.insert(0, nodes.pop(position))
        jobs = ((c, (schema.graph, nodes.tobytes(), self._members.graphs(c))) for c in _chunks(ids))
        work = partial(_combine, self._restriction.partial)
        for results, done in in_order(self._jobs, work, _batches(jobs), 2 * self._jobs + 1):
            names = [blake2b(result, digest_size=NAME_BYTES).digest() for result in results]
            for chunk, outcomes in done:
                for id_, outcome in zip(chunk, outcomes, strict=True):
                    if outcome < len(names):
                        found.add(names[outcome], id_)
        return found

    def round(self) -> Iterator[None]:
        """Go on with the round. At each pause, the progress says where to resume."""
        progress = self._progress
        within = progress.members & BitMap(range(progress.new[1]))
        schemata = [schema for schema in self.schemata if schema.number >= progress.rule]
        # A rule passes over the members that were replaced a fixed number of rules before it, so
        # that the result does not depend on how far ahead the threads are.
        daughters = [within - progress.replaced] * (_RULES_AHEAD + 1)
        calls = self._calls(schemata, daughters, progress.first_daughter)
        with closing(Backlog(self._jobs, calls, _weight, _WAITING_BYTES)) as backlog:
            for schema in schemata:
                if schema.arity == 0 and progress.rounds == 0:
                    mother = self._mother(schema, self._restriction.phrasal.apply(schema.graph))
                    progress.log.productions.append(
                        (schema.number, b"", b"", array("I", [mother]).tobytes())
                    )
                while made := backlog.take():
                    self._insert(schema, *made, backlog.refill)
                    yield
                progress.rule, progress.first_daughter = schema.number + 1, 0
                daughters.append(within - progress.replaced)
                yield

    def _calls(
        self, schemata: list[Schema], daughters: list[BitMap], first_daughter: int
    ) -> Iterator[Callable[[], _Made] | None]:
        """The batches of each rule in turn, as soon as `daughters` has the members for it."""
        for index, schema in enumerate(schemata):
            while index == len(daughters):
                yield None
            if schema.arity:
                yield from self._apply(schema, daughters[index], 0 if index else first_daughter)
            yield lambda: None

    def _apply(
        self, schema: Schema, within: BitMap, first_daughter: int
    ) -> Iterator[Callable[[], _Made]]:
        if schema.is_unary:
            within = within - BitMap(range(self._progress.new[0]))
        classes = [self.classes(schema, n, within) for n in range(schema.arity)]
        # A class's first member may be gone when a run resumes, but then the next one is later.
        choices = [BitMap(each.names) for each in classes]
        choices[0] -= BitMap(range(first_daughter))
        if not all(choices):
            return
        lasts = BitMap() if schema.is_unary else choices[-1][:_HELD_DAUGHTERS]
        held = dict(zip(lasts, self._members.graphs(lasts), strict=True)) if lasts else {}
        combiner = self._restriction.lexical if schema.is_lexical else self._restriction.phrasal
        for batch in _batches(self._fillings(schema.graph, schema.nodes, choices, (), held)):
            yield partial(_make, classes, combiner, batch)

    def _insert(
        self,
        schema: Schema,
        classes: list[Classes],
        outcome: _Outcome[_Filling],
        refill: Callable[[], None],
    ) -> None:
        """Insert the mothers of a batch, and log its productions."""
        progress, (results, done), mothers = self._progress, outcome, list[int]()
        for result in results:
            mothers.append(self._mother(schema, result))
            refill()
        mothers.append(0)
        for (firsts, lasts), outcomes in done:
            made = list(map(mothers.__getitem__, outcomes))
            if any(made):
                before = b"".join(c.names[id_] for c, id_ in zip(classes, firsts, strict=False))
                after = b"".join(map(classes[-1].names.__getitem__, compress(lasts, made)))
                found = array("I", filter(None, made)).tobytes()
                progress.log.productions.append((schema.number, before, after, found))
            progress.first_daughter = (firsts or lasts)[0]

    def _fillings(
        self,
        graph: bytes,
        nodes: bytes,
        choices: list[BitMap],
        firsts: tuple[int, ...],
        held: dict[int, bytes],
    ) -> Iterator[tuple[_Filling, _Job]]:
        """Fill all daughters but the last in every way, and give the candidates for that.

        `held` has the graphs of the earliest of those, which are needed again and again.
        """
        members, oldest_new = self._members, self._progress.new[0]
        ids, is_last = choices[len(firsts)], len(firsts) + 1 == len(choices)
        if is_last and max(firsts, default=0) < oldest_new:
            ids = ids - BitMap(range(oldest_new))
        if firsts and ids:
            ids = members.unifiable(graph, array("I", nodes)[0], ids)
        for chunk in _chunks(ids):
            is_held = is_last and chunk[-1] in held
            job = (
                graph,
                nodes,
                [*map(held.__getitem__, chunk)] if is_held else members.graphs(chunk),
            )
            if is_last:
                yield (firsts, chunk), job
                continue
            results, outcomes = self._restriction.partial.combine([job])
            for id_, outcome in zip(chunk, outcomes, strict=True):
                if outcome < len(results):
                    rest, size = results[outcome], len(nodes) - WORD_BYTES
                    yield from self._fillings(
                        rest[:-size], rest[-size:], choices, (*firsts, id_), held
                    )

    def _mother(self, schema: Schema, graph: bytes) -> int:
        """The member for a result, or 0 if it fails. If it is replaced, the log says by which."""
        name = blake2b(graph, digest_size=16).digest()
        if name not in self._mothers:
            if len(self._mothers) >= _REMEMBERED:
                self._mothers.clear()
            restricted = self._restriction.finish(graph, schema.is_lexical)
            label, is_cyclic = self._names[schema.number], self._restriction.is_cyclic(restricted)
            self._mothers[name] = 0 if is_cyclic else self._members.insert(restricted, label)
        return self._mothers[name]


def _batches(jobs: Iterable[tuple[_Note, _Job]]) -> Iterator[list[tuple[_Note, _Job]]]:
    batch, size = [], 0
    for each in jobs:
        batch.append(each)
        size += len(each[1][2])
        if size >= _BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
