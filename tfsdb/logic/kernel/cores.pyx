"""Packing for the store: a structure is a core, which many share, and an own part.

The core's *exact* nodes are those that the root reaches without a cut feature, with their strings
left blank. Below each cut feature the core has *stand-ins*, which hold just what the exact nodes'
types demand there. So a core is well-formed and subsumes all its members, and a unification that
changes no stand-in and fills no blank has the same outcome for each of them.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memset

from tfsdb.errors import DamageError

from tfsdb.logic.kernel.canon cimport canonical, canonize
from tfsdb.logic.kernel.codec cimport (
    Reader, Writer, expand, read_arc, read_nodes, read_text, write_arc, write_node, write_text,
)
from tfsdb.logic.kernel.heap cimport (
    Mask, Scratch, borrow, fresh, give_back, mask_of, masked, unify,
)
from tfsdb.logic.kernel.tables cimport Tables
from tfsdb.logic.kernel.words cimport (
    FORWARD, LITERAL, NONE, PLACE, TYPE, Node, Vec, extend, next_node, push, read, reserve, text_of,
    to_bytes, words_of,
)


cdef class Core:
    """A decoded core. `exact` is how many of its nodes are exact."""

    def __init__(self, Tables tables not None, bytes code not None, u32 exact):
        cdef Scratch scratch = borrow(tables)
        cdef Heap* heap = &scratch.heap
        cdef u32 index, at, arc, size, soft_start
        cdef Node node
        try:
            expand(heap, <const u8*><const char*>code, len(code), True)
            if tables.rules.open or not 0 < exact <= heap.map.size:
                raise DamageError("a stored core cannot be decoded")
            size = <u32>heap.words.size
            soft_start = heap.map.data[exact] if exact < heap.map.size else size
            extend(&heap.words, heap.map.data, exact)
            for index in range(exact):
                at = heap.map.data[index]
                node = read(heap.rules, heap.words.data, at)
                for arc in range(node.arcs, node.arcs + node.count):
                    if heap.words.data[arc] and <u32>(arc + heap.words.data[arc]) >= soft_start:
                        push(&heap.words, arc)
                if heap.words.data[at] & LITERAL:
                    push(&heap.words, FORWARD | (node.arcs + node.count))
            self.block = to_bytes(heap.words.data, heap.words.size)
            self.common = Common(words_of(self.block), size, soft_start,
                                 words_of(self.block) + size, exact,
                                 words_of(self.block) + size + exact,
                                 <u32>heap.words.size - size - exact)
        finally:
            give_back(scratch)

    def exact(self):
        """The exact nodes, as `split` gives them."""
        cdef bytearray nodes = bytearray(self.block[:4 * self.common.soft_start])
        cdef u32 index
        for index in range(self.common.gap_count):
            (<u32*><char*>nodes)[self.common.gaps[index] & PLACE] = 0
        return bytes(nodes)

    @property
    def size(self):
        """The bytes of memory that it takes."""
        return len(self.block) + 120


cdef int overlay(Heap* heap, const Common* core, const u8* own, size_t length) except -1 nogil:
    """Put a member, whole though not in canonical order, into an empty heap."""
    cdef Reader reader = Reader(own, own + length, core.node_count)
    cdef u32 index
    cdef int blank = 0
    heap.map.size = heap.stack.size = 0
    extend(&heap.words, core.words, core.soft_start)
    extend(&heap.map, core.nodes, core.node_count)
    for index in range(core.gap_count):
        if core.gaps[index] & FORWARD:
            blank |= read_text(&reader, heap, core.gaps[index] & PLACE)
        else:
            read_arc(&reader, heap, core.gaps[index])
    if read_nodes(&reader, heap) or blank:
        with gil:
            raise DamageError("a stored structure cannot be decoded")
    return 0


def unpack(Tables tables not None, Core core not None, bytes own not None):
    """The canonical graph of a member."""
    cdef Scratch scratch = borrow(tables)
    try:
        overlay(&scratch.heap, &core.common, <const u8*><const char*>own, len(own))
        return canonical(&scratch.heap, 0, mask_of(b""))
    finally:
        give_back(scratch)


cdef int visit(Heap* heap, const u32* words, u32 first, Mask cut) except -1 nogil:
    """Go on breadth first from `heap.stack[first]`, and number the nodes in `heap.map`."""
    cdef Vec* order = &heap.stack
    cdef u32 slot, to
    cdef Node node
    while first < order.size:
        node = read(heap.rules, words, order.data[first])
        first += 1
        for slot in range(node.count):
            if words[node.arcs + slot] and not masked(cut, node.features[slot]):
                to = node.arcs + slot + words[node.arcs + slot]
                if heap.map.data[to] == NONE:
                    heap.map.data[to] = <u32>order.size
                    push(order, to)
    return 0


cdef int divide(Heap* heap, const u32* words, u32 size, Mask cut, Writer* own) except -1 nogil:
    """Leave the exact nodes in `heap.words`, write the own part, and return the exact count."""
    cdef Vec* order = &heap.stack
    cdef Vec* places = &heap.suspects
    cdef u32 exact, index, at, arc, to, end = 0
    cdef Node node
    heap.map.size = order.size = 0
    reserve(&heap.map, size)
    memset(heap.map.data, 0xff, 4 * <size_t>size)
    heap.map.data[0] = 0
    push(order, 0)
    visit(heap, words, 0, cut)
    exact = own.expected = <u32>order.size
    visit(heap, words, 0, Mask(NULL, 0))
    for index in range(exact):
        at = order.data[index]
        push(places, end)
        end += 1 + read(heap.rules, words, at).count + (words[at] & LITERAL != 0)
    for index in range(exact):
        at = order.data[index]
        node = read(heap.rules, words, at)
        push(&heap.words, words[at])
        for arc in range(node.arcs, node.arcs + node.count):
            to = heap.map.data[<u32>(arc + words[arc])] if words[arc] else NONE
            push(&heap.words, places.data[to] - <u32>heap.words.size if to < exact else 0)
            if exact <= to < NONE:
                write_arc(own, to)
        if words[at] & LITERAL:
            push(&heap.words, 0)
            write_text(own, text_of(heap.rules, words, at))
    for index in range(exact, order.size):
        write_node(own, heap.rules, words, order.data[index], heap.map.data)
    return exact


def split(Tables tables not None, bytes graph not None, bytes cut not None):
    """Divide a canonical, well-formed graph into its exact nodes and its encoded own part.

    Graphs share a core if and only if their exact nodes are equal bytes.
    """
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef Writer own = Writer(&heap.out, 0, 0)
    cdef const u32* words = words_of(graph)
    cdef u32 size = len(graph) // 4
    cdef Mask mask = mask_of(cut)
    try:
        with nogil:
            divide(heap, words, size, mask, &own)
        return (to_bytes(heap.words.data, heap.words.size),
                PyBytes_FromStringAndSize(<char*>heap.out.data, own.length))
    finally:
        give_back(scratch)


def complete(Tables tables not None, bytes exact not None, bytes deleted not None):
    """Add the stand-ins to the exact nodes from `split`. Return the graph and the exact count."""
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef const u32* words = words_of(exact)
    cdef u32 size = len(exact) // 4, at = 0, count = 0
    cdef bytearray roots = bytearray(len(exact))
    cdef u32* root = <u32*><char*>roots
    cdef Node node
    try:
        heap.ignored = mask_of(deleted)
        with nogil:
            extend(&heap.words, words, size)
            while at < size:
                root[count] = at
                count += 1
                node = read(heap.rules, words, at)
                if node.count and not unify(heap, at, fresh(heap, words[at] & TYPE)):
                    with gil:
                        raise DamageError("a structure does not satisfy its types' constraints")
                at = next_node(words, at, node)
            canonize(heap, root, count, heap.ignored, 0)
        return to_bytes(heap.out.data, heap.out.size), count
    finally:
        give_back(scratch)
