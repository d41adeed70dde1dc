"""Whether a graph of a closed signature is well-formed."""

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport (
    Heap, Mask, Scratch, borrow, clear, cyclic, fresh, give_back, unify,
)
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    TYPE, Arcs, extend, next_node, push, read, to_bytes, u32, words_of,
)


cdef int complete(Heap* heap, const u32* words, u32 size) except -1 nogil:
    cdef Mask deleted = Mask(heap.signature.deleted, heap.signature.features)
    cdef u32 at = 0
    cdef Arcs node
    extend(&heap.words, words, size)
    push(&heap.suspects, 0)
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
    at = 0
    canonize(heap, &at, 1, deleted, 0)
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
