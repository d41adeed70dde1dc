"""Checking a whole database: its checksums, its records, and its index against those."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

from pyroaring import BitMap

from tfsdb import limits
from tfsdb.errors import DamageError, LimitError
from tfsdb.formats.graph_json import graph_nodes
from tfsdb.index.cores import BY_CORE, PARTS, core_prefix, read_parts
from tfsdb.index.gathering import Packs, by_band, count, count_children, gather
from tfsdb.index.postings import Postings
from tfsdb.index.tables import BUDGET, PathTables, Row, features_of, read_bitmap, row_key
from tfsdb.logic.validity import fault_of
from tfsdb.store.cache import Cache
from tfsdb.store.columns.described import agree, described
from tfsdb.store.contents import ENTRY, core_digest, graph_digest
from tfsdb.store.directory import Column
from tfsdb.store.disk.access import unpack
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot

_CACHE_BYTES = 128 << 20
_BATCH = 1024
_REPAIR = "`tfsdb reindex` repairs this"


def audit(shared: Snapshot, faults_of_the_file: list[str]) -> list[str]:
    """The first things that are wrong. To walk damaged pages would not be safe."""
    # What is cached was read earlier, and says nothing of the file as it is now.
    snapshot = Snapshot(
        shared.view, shared.state, shared.signature, Cache(_CACHE_BYTES), shared.latest
    )
    found: dict[str, None] = {}
    for problem in [f"in the file, {fault}" for fault in faults_of_the_file] or _problems(snapshot):
        found[problem] = None
        if len(found) == limits.PROBLEMS:
            break
    return list(found)


def _problems(snapshot: Snapshot) -> Iterator[str]:
    """Each check relies on those before it."""
    is_sound = True
    for check in (_checksums, _grammar, _chunks, _records, _skeletons, _uses, _index, _parts):
        try:
            for problem in check(snapshot) if is_sound or check is _records else ():
                is_sound &= problem.endswith(_REPAIR)
                yield problem
        except (DamageError, LimitError) as error:
            is_sound = False
            yield _cause(error)


def _cause(error: DamageError | LimitError) -> str:
    return error.cause.rpartition(" is damaged: ")[2].removesuffix("; see `tfsdb check`")


def _checksums(snapshot: Snapshot) -> Iterator[str]:
    view = snapshot.view
    for table in Table:
        for key in view.keys(table):
            try:
                value = view.require(table, key)
                if table is Table.SOURCES or (table is Table.META and key.startswith(b"approx")):
                    unpack(value)
            except DamageError as error:
                yield _cause(error)


def _grammar(snapshot: Snapshot) -> Iterator[str]:
    from tfsdb.grammar.companions import Companions
    from tfsdb.grammar.definitions import decode_definitions
    from tfsdb.grammar.offers import from_data
    from tfsdb.grammar.supplement import DEFINITIONS, SUPPLEMENT

    if (data := snapshot.grammar_data()) is not None:
        try:
            from_data(snapshot.signature, data)
        except (LookupError, TypeError, ValueError, AttributeError, DamageError):
            yield "the grammar cannot be decoded"
    for name, decode in ((SUPPLEMENT, Companions.decode), (DEFINITIONS, decode_definitions)):
        if (stored := snapshot.extra(name)) is not None:
            try:
                decode(stored)
            except DamageError:
                yield f"the grammar's {name} cannot be decoded"


def _chunks(snapshot: Snapshot) -> Iterator[str]:
    """A search relies on more than reading a record does."""
    covered = BitMap()
    for first in snapshot.state.chunks:
        chunk = snapshot.chunks.open(first)
        if covered.range_cardinality(chunk.ids.start, chunk.ids.stop):
            yield f"the chunk at record {first} overlaps the one before it"
        covered.add_range(chunk.ids.start, chunk.ids.stop)
        chunk.open_annex()
        for table, shape in list(chunk.tables.items()):
            for feature in chunk.links(table):
                chunk.step(table, feature)
            if shape.pairs:
                chunk.pairs(table)
            if shape.is_dictionary and not chunk.dictionary(table).is_sound():
                yield f"the chunk at record {first} has its {table} out of order"
    if covered != snapshot.state.columnar:
        yield "the chunks do not have the ids that the state gives them"


def _records(snapshot: Snapshot) -> Iterator[str]:
    state, last_graph, sentences = snapshot.state, b"", BitMap()
    ids = iter(state.live)
    while batch := list(islice(ids, _BATCH)):
        try:
            records = list(snapshot.records(batch))
        except DamageError:
            records = []
        for position, id_ in enumerate(batch):
            try:
                record = records[position] if records else snapshot.record(id_)
                sentences.add(record.sentence.first)
                if record.structure.graph is not last_graph:
                    last_graph = record.structure.graph
                    if fault := fault_of(snapshot.signature, last_graph):
                        yield f"record {id_} {fault}"
                    else:
                        graph_nodes(snapshot.signature, last_graph)
                _ = record.meta, record.label, record.span
            except (DamageError, LimitError) as error:
                yield f"record {id_} cannot be read: {_cause(error)}"
            except UnicodeDecodeError:
                yield f"record {id_} has a text that is not UTF-8"
    if len(sentences) > state.sentences:
        yield f"the state counts {state.sentences:,} sentences, but there are {len(sentences):,}"


def _skeletons(snapshot: Snapshot) -> Iterator[str]:
    """A skeleton keeps deleted sentences too, so only the live ones can be compared."""
    state = snapshot.state
    for first in state.skeletons:
        try:
            stored = snapshot.chunks.open(first)
            ids = BitMap(state.skeleton_ids(first)) & state.live
            is_right = stored.ids == state.skeleton_ids(first) and all(
                agree(stored, group) for group in described(snapshot.records, ids, state.live)
            )
        except DamageError:
            is_right = False
        if not is_right:
            yield f"the skeleton at record {first} does not fit its sentences; {_REPAIR}"


def _uses(snapshot: Snapshot) -> Iterator[str]:
    """A wrong count would let a delete take away what other records still use."""
    state = snapshot.state
    uses, cores_of = (array("I", bytes(4 * state.next_graph)) for _ in range(2))
    for _, part in by_band(state.live - state.columnar):
        ids = part.to_array()
        for graph, core in zip(
            *(snapshot.column(ids, c) for c in (Column.GRAPH, Column.CORE)), strict=True
        ):
            if graph >= state.next_graph:
                raise DamageError(f"the directory names graph {graph}, which was never stored")
            uses[graph] += 1
            cores_of[graph] = core
    members: Counter[int] = Counter()
    for graph in filter(uses.__getitem__, range(state.next_graph)):
        members[cores_of[graph]] += 1
        code = snapshot.code(graph)
        if snapshot.view.get(Table.DIGESTS, graph_digest(cores_of[graph], code)) != ENTRY.pack(
            graph, uses[graph]
        ):
            yield f"the digest of graph {graph} is missing, or miscounts its {uses[graph]:,} uses"
    if state.format > 1 and state.cores != (cores := len(members.keys() - {0})):
        yield f"the state counts {state.cores:,} cores, but there are {cores:,}"
    for number, used in members.items():
        if (core := snapshot.cores([number])[0]) is not None:
            stored = snapshot.view.get(Table.DIGESTS, core_digest(*core.exact()))
            if stored != ENTRY.pack(number, used):
                yield f"the digest of core {number} is missing, or miscounts its {used:,} uses"


def _index(snapshot: Snapshot) -> Iterator[str]:
    view, state = snapshot.view, snapshot.state
    rows: dict[bytes, Row] = defaultdict(Row)

    def posted(key: bytes, given: BitMap) -> BitMap | None:
        try:
            data = view.get(Table.POSTINGS, key)
            return read_bitmap(data) & given if data else BitMap()
        except DamageError:
            return None

    def wrong(what: str, path: bytes) -> str:
        names = snapshot.signature.features
        spelt = ".".join(names[f] if f < len(names) else "?" for f in features_of(path))
        return f"the index has {what} at {spelt or 'the root'}; {_REPAIR}"

    def compare(band: int, prefix: bytes, postings: Postings, given: BitMap) -> Iterator[str]:
        expected = set()
        count(rows, postings)
        for key, data in postings.drain(band, prefix):
            expected.add(key)
            if posted(key, given) != read_bitmap(data):
                path = key[len(prefix) :].partition(b"\0")[0]
                yield wrong("a bitmap that is missing or does not fit the records", path)
        for key in view.keys(Table.POSTINGS, prefix):
            is_other = len(prefix) == 2 and key.startswith((BY_CORE, PARTS))
            if key not in expected and not is_other and posted(key, given):
                path = key[len(prefix) :].partition(b"\0")[0]
                yield wrong("a bitmap that no record belongs in", path)

    tables, ids = PathTables(snapshot), BitMap(range(state.next_id))
    parts, packs = dict(by_band(tables.records)), Packs() if tables.core_bands else None
    for band in range((state.next_id >> 16) + 1):
        postings = gather(snapshot, parts.get(band, BitMap()), packs=packs)
        yield from compare(band, band.to_bytes(2), postings, ids)
    for band in tables.core_bands:
        assert packs
        postings = packs.postings.pop(band, Postings(tables.depth, BUDGET))
        yield from compare(band, core_prefix(band), postings, tables.cores)
    count_children(rows)
    for key in sorted({*view.keys(Table.COUNTS), *map(row_key, rows)}):
        try:
            is_right = view.get(Table.COUNTS, key) == rows[key[1:]].encode()
        except DamageError:
            continue
        if not is_right:
            yield wrong("counts that do not fit the records", key[1:])


def _parts(snapshot: Snapshot) -> Iterator[str]:
    tables = PathTables(snapshot)
    for band, numbers in by_band(tables.cores - BitMap([0])) if tables.core_bands else ():
        parts = read_parts(snapshot, band)
        for number in numbers:
            (core,) = snapshot.cores([number])
            if core is None or not parts.holds(number & 0xFFFF, core):
                yield f"the index has parts that do not fit core {number}; {_REPAIR}"
