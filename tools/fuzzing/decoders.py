"""The targets that decode stored bytes, as if a checksum had let damage through.

Atheris sees no coverage in the kernel, so these rely on many real seeds, and on `--sanitize`.
"""

from array import array
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import cycle, islice, pairwise

from pyroaring import BitMap

import tfsdb
from fuzzing.target import Target, parses, signs, words
from tfsdb.index.gaps import from_gaps, to_gaps
from tfsdb.index.tables import read_bitmap
from tfsdb.kernel import check, codec, cores, graphs
from tfsdb.kernel.parts import SharedParts
from tfsdb.kernel.residue import Gist
from tfsdb.logic.signature import Signature
from tfsdb.logic.validity import fault_of
from tfsdb.store import bundles
from tfsdb.store.disk.access import pack
from tfsdb.store.disk.environment import Table

_ROOT = array("I", [0])
_CUT = ("ORTH", "RELS", "HCONS")
_QUERY = 'sign & [ ORTH < "kim", ... > ]'
Sample = Callable[[], tfsdb.Database]


@cache
def _graphs(sample: Sample) -> tuple[Signature, list[bytes]]:
    found = {record.structure.canonical for record in sample()}
    return sample().signature, sorted(found)[::4]


@cache
def _members() -> list[tuple[bytes, bytes]]:
    """Stored cores, each with an own part."""
    signature, found = _graphs(signs)
    parts = cores.split(signature.tables, found, signature.mask(_CUT), signature.deleted)
    return [
        (cores.complete(signature.tables, exact, exits, signature.deleted), own)
        for exact, exits, own in filter(None, parts)
    ]


def _tests(sample: Sample, choice: int) -> list[check.Test]:
    signature, found = _graphs(sample)
    query = found[choice % len(found)]
    return [check.Test(signature.tables, query, 0, mode.code) for mode in tfsdb.Mode]


def _use(sample: Sample, choice: int, graph: bytes) -> None:
    signature, found = _graphs(sample)
    fault_of(signature, graph)
    other = tfsdb.Structure(signature, found[choice % len(found)])
    for node in graphs.nodes(signature.tables, graph)[:2]:
        decoded = tfsdb.Structure(signature, graph, node)
        for left, right in ((decoded, other), (other, decoded), (decoded, decoded)):
            left.subsumes(right)
            left.unifiable(right)
            left.unify(right)


def whole_graph(sample: Sample, data: bytes) -> None:
    choice, code = int.from_bytes(data[:1]), data[1:]
    graph = codec.decode(_graphs(sample)[0].tables, code)
    for test in _tests(sample, choice):
        test.records([None], [code], _ROOT)
    _use(sample, choice, graph)


def parse(data: bytes) -> None:
    """The first byte chooses a query, and the features of a projection."""
    signature, choice, code = _graphs(parses)[0], int.from_bytes(data[:1]), data[1:]
    followed = bytes(choice >> n % 8 & 1 for n in range(len(signature.features)))
    _use(parses, choice, codec.project(signature.tables, code, followed))
    whole_graph(parses, data)
    for test in _tests(parses, choice):
        test.records([None] * 2, [code] * 2, array("I", [0, choice % 8]))


def gaps(data: bytes) -> None:
    """Any bytes are both a stored form, and a bitmap that is to be stored."""
    with suppress(ValueError):
        from_gaps(data)
    if stored := to_gaps(data):
        assert from_gaps(stored) == data


def bundle(data: bytes) -> None:
    """Any bytes are both a stored bundle, and what is compressed in one."""
    for stored in (data, bundles.compress(data)):
        with suppress(tfsdb.DamageError):
            values = bundles.decode_bundle(Table.CORES, stored)
            assert bundles.decode_bundle(Table.CORES, bundles.encode_bundle(values)) == values


def bitmap(data: bytes) -> None:
    """Likewise for a posting."""
    for stored in (data, bundles.compress(data)):
        with suppress(tfsdb.DamageError):
            (read_bitmap(stored) & BitMap(range(70_000))).to_array()


@cache
def _cores() -> list[cores.Core]:
    return [cores.Core(signs().signature.tables, stored) for stored, _ in _members()]


def shared_parts(data: bytes) -> None:
    """The first byte chooses a query. The parts are unified with it, and then extended."""
    (signature, found), choice = _graphs(signs), int.from_bytes(data[:1])
    parts = SharedParts(signature.tables, [data[1 : len(data) - (len(data) - 1) % 4]])
    for query in (found[choice % len(found)], signs().structure(_QUERY).canonical):
        Gist(signature.tables, query).unify(parts, array("I", range(4)))
    parts.holds(0, _cores()[choice % len(_cores())])
    parts.add([1], [_cores()[choice % len(_cores())]])


def _member(choice: int, stored: bytes, own: bytes) -> None:
    tables = _graphs(signs)[0].tables
    core = cores.Core(tables, stored)
    core.exact()
    for test in _tests(signs, choice):
        test.cores([core])
        with suppress(tfsdb.DamageError):
            test.records([core], [own], _ROOT)
    _use(signs, choice, cores.unpack(tables, core, own))


def member(part: int, data: bytes) -> None:
    """Replace one part of a real member: 0 is its core, and 1 its own part."""
    choice = int.from_bytes(data[:1])
    parts = list(_members()[choice % len(_members())])
    parts[part] = data[1:]
    _member(choice, *parts)


def _codes(sample: Sample) -> Iterator[bytes]:
    signature, found = _graphs(sample)
    for choice, graph in enumerate(found):
        yield bytes([choice]) + codec.encode(signature.tables, graph)


def _parse_codes() -> Iterator[bytes]:
    tables = parses().signature.tables
    for choice, graph in enumerate(sorted({record.structure.graph for record in parses()})):
        yield bytes([255 - choice]) + codec.encode(tables, graph)


def _bitmaps() -> Iterator[bytes]:
    for step in (3, 17, 300, 5000):
        for length in (1, step - 1):
            ids = BitMap(at + n for at in range(0, 12_000, step) for n in range(length))
            yield from filter(None, [data := ids.serialize(), to_gaps(data)])


def _bundles() -> Iterator[bytes]:
    values = [own if len(own) % 3 else None for _, own in islice(cycle(_members()), 32)]
    return iter([pack(values), bundles.encode_bundle(values)])


def _shared_parts() -> Iterator[bytes]:
    for choice, pair in enumerate(pairwise(_cores())):
        parts = SharedParts(signs().signature.tables)
        parts.add([0, 1], list(pair))
        yield bytes([choice]) + parts.data(0, parts.size)


def _parts(part: int) -> list[bytes]:
    return [bytes([choice]) + parts[part] for choice, parts in enumerate(_members())]


TARGETS = {
    "closed-graph": Target(partial(whole_graph, signs), partial(_codes, signs)),
    "open-graph": Target(partial(whole_graph, words), partial(_codes, words)),
    "parse": Target(parse, _parse_codes),
    "gaps": Target(gaps, _bitmaps),
    "core": Target(partial(member, 0), partial(_parts, 0)),
    "own-part": Target(partial(member, 1), partial(_parts, 1)),
    "shared-parts": Target(shared_parts, _shared_parts),
    "bundle": Target(bundle, _bundles),
    "bitmap": Target(bitmap, _bitmaps),
}
