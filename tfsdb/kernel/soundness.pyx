"""Whether a graph of a closed signature is well-formed."""

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport (
    Heap, Mask, Scratch, borrow, clear, cyclic, fresh, give_back, unify,
)
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, TYPE, Arcs, Vec, extend, next_node, push, read, to_bytes, u32, words_of,
)


cdef int list_roots(Heap* heap, const u32* words, u32 size, Vec* roots) except -1 nogil:
    """The records of a parse, or else the first node."""
    cdef u32 at = 0
    roots.size = 0
    while at == 0 or (at < size and words[at] & ENTRY):
        push(roots, at)
        at = next_node(words, at, read(heap.signature, words, at))
    return 0


cdef int complete(Heap* heap, const u32* words, u32 size) except -1 nogil:
    cdef Mask deleted = Mask(heap.signature.deleted, heap.signature.features)
    cdef u32 at = 0
    cdef Arcs node
    extend(&heap.words, words, size)
    list_roots(heap, words, size, &heap.suspects)
    if cyclic(heap):
        return False
    clear(heap)
    heap.ignored = deleted
    extend(&heap.words, words, size)
    while at < size:
        node = read(heap.signature, words, at)
        if node.count and not unify(heap, at, fresh(heap, words[at] & TYPE)):
            return False
        at = next_node(words, at, node)
    list_roots(heap, words, size, &heap.stack)
    canonize(heap, heap.stack.data, <u32>heap.stack.size, deleted, words[0] & ENTRY)
    return True


def completed(Tables tables not None, bytes graph not None):
    """The graph with all that its types demand; None if it has a cycle, or that does not unify."""
    cdef Scratch scratch = borrow(tables)
    cdef const u32* words = words_of(graph)
    cdef u32 size = len(graph) // 4
    cdef int holds
    try:
        with nogil:
            holds = complete(&scratch.heap, words, size)
        return to_bytes(scratch.heap.out.data, scratch.heap.out.size) if holds else None
    finally:
        give_back(scratch)
