"""One round of the fixpoint: every rule, applied to each combination with something new in it."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import compress, islice
from typing import TypeVar

from pyroaring import BitMap

from tfsdb.approximation.combining import Combiner
from tfsdb.approximation.members import Members
from tfsdb.approximation.progress import Progress
from tfsdb.approximation.restriction import WORD_BYTES, Restriction, Schema
from tfsdb.threads import in_order

NAME_BYTES = 8
"""The size of the name of a class of daughters. The log holds such names end to end."""

_BATCH = 1000
_REMEMBERED = 1 << 16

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


def _chunks(ids: Iterable[int]) -> Iterator[list[int]]:
    remaining = iter(ids)
    return iter(lambda: list(islice(remaining, _BATCH)), [])


class Fixpoint:
    """The search for all structures that the rules can make, one round at a time.

    The kernel runs on `jobs` threads, of which only the caller's uses the index.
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

    def _run(
        self, combiner: Combiner, jobs: Iterable[tuple[_Note, _Job]]
    ) -> Iterator[_Outcome[_Note]]:
        """Do jobs in batches, and give their outcomes in order."""

        def work(batch: list[tuple[_Note, _Job]]) -> _Outcome[_Note]:
            results, outcomes = combiner.combine([job for _, job in batch])
            end = 0
            return results, [
                (note, outcomes[end : (end := end + len(job[2]))]) for note, job in batch
            ]

        return in_order(self._jobs, work, _batches(jobs), ahead=2 * self._jobs + 1)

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
        for results, done in self._run(self._restriction.partial, jobs):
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
        for schema in self.schemata:
            if schema.number < progress.rule:
                continue
            if schema.arity == 0 and progress.rounds == 0:
                mother = self._mother(schema, self._restriction.phrasal.apply(schema.graph))
                progress.log.productions.append(
                    (schema.number, b"", b"", array("I", [mother]).tobytes())
                )
            elif schema.arity:
                yield from self._apply(schema, within - progress.replaced)
            progress.rule, progress.first_daughter = schema.number + 1, 0
            yield

    def _apply(self, schema: Schema, within: BitMap) -> Iterator[None]:
        progress, restriction = self._progress, self._restriction
        if schema.is_unary:
            within = within - BitMap(range(progress.new[0]))
        classes = [self.classes(schema, n, within) for n in range(schema.arity)]
        # A class's first member may be gone when a run resumes, but then the next one is later.
        choices = [BitMap(each.names) for each in classes]
        choices[0] -= BitMap(range(progress.first_daughter))
        if not all(choices):
            return
        jobs = self._fillings(schema.graph, schema.nodes, choices, ())
        combiner = restriction.lexical if schema.is_lexical else restriction.phrasal
        for results, done in self._run(combiner, jobs):
            mothers = [self._mother(schema, result) for result in results] + [0]
            for (firsts, lasts), outcomes in done:
                made = [mothers[outcome] for outcome in outcomes]
                if any(made):
                    before = b"".join(c.names[id_] for c, id_ in zip(classes, firsts, strict=False))
                    after = b"".join(map(classes[-1].names.__getitem__, compress(lasts, made)))
                    found = array("I", filter(None, made)).tobytes()
                    progress.log.productions.append((schema.number, before, after, found))
                progress.first_daughter = (*firsts, *lasts)[0]
            yield

    def _fillings(
        self, graph: bytes, nodes: bytes, choices: list[BitMap], firsts: tuple[int, ...]
    ) -> Iterator[tuple[tuple[tuple[int, ...], list[int]], _Job]]:
        """Fill all daughters but the last in every way, and give the candidates for that."""
        members, oldest_new = self._members, self._progress.new[0]
        ids, is_last = choices[len(firsts)], len(firsts) + 1 == len(choices)
        if is_last and max(firsts, default=0) < oldest_new:
            ids = ids - BitMap(range(oldest_new))
        if firsts and ids:
            ids = members.unifiable(graph, array("I", nodes)[0], ids)
        for chunk in _chunks(ids):
            job = (graph, nodes, members.graphs(chunk))
            if is_last:
                yield (firsts, chunk), job
                continue
            results, outcomes = self._restriction.partial.combine([job])
            for id_, outcome in zip(chunk, outcomes, strict=True):
                if outcome < len(results):
                    rest, size = results[outcome], len(nodes) - WORD_BYTES
                    yield from self._fillings(rest[:-size], rest[-size:], choices, (*firsts, id_))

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
