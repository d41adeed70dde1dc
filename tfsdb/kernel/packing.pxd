# The steps that the three kinds of packing share. `packing.pyx` explains the words.

from libc.string cimport memset

from tfsdb.kernel.unify cimport Heap, Mask, masked
from tfsdb.kernel.words cimport (
    LITERAL, NONE, Arcs, SignatureView, Vec, ascending, push, qsort, read, reserve, u32,
)


cdef inline int list_values(Heap* heap, const u32* words, u32 first, size_t end, Mask cut,
                            bint literals) except -1 nogil:
    """List the values of `heap.stack[first:end]` there too, and number them in `heap.map`.

    This passes over the features in `cut`, and over literals unless `literals` is set.
    """
    cdef Vec* order = &heap.stack
    cdef u32 slot, to
    cdef Arcs node
    while first < min(order.size, end):
        node = read(heap.signature, words, order.data[first])
        first += 1
        for slot in range(node.count):
            if words[node.arcs + slot] and not masked(cut, node.features[slot]):
                to = node.arcs + slot + words[node.arcs + slot]
                if heap.map.data[to] == NONE and (literals or not words[to] & LITERAL):
                    heap.map.data[to] = <u32>order.size
                    push(order, to)
    return 0


cdef inline int list_uncut(Heap* heap, const u32* words, u32 size, Mask cut,
                           bint literals) except -1 nogil:
    """Begin `heap.stack` and `heap.map` anew, with all that `list_values` reaches from the root."""
    heap.map.size = heap.stack.size = 0
    reserve(&heap.map, size)
    memset(heap.map.data, 0xff, 4 * <size_t>size)
    heap.map.data[0] = 0
    push(&heap.stack, 0)
    return list_values(heap, words, 0, NONE, cut, literals)


cdef inline bint can_be_exit(const SignatureView* signature, const u32* words,
                             u32 at) noexcept nogil:
    """Exits serve to find cycles. A plain string stays a leaf, so no cycle can pass through it."""
    return not words[at] & LITERAL or read(signature, words, at).count != 0


cdef inline u32 sort_exits(Vec* exits, size_t start) noexcept nogil:
    """Put `exits[start:]` in order and drop repeats, so that equal cores are equal. Count them."""
    cdef size_t index, end = start
    if exits.size > start + 1:
        qsort(exits.data + start, exits.size - start, 4, ascending)
    for index in range(start, exits.size):
        if end == start or exits.data[index] != exits.data[end - 1]:
            exits.data[end] = exits.data[index]
            end += 1
    exits.size = end
    return <u32>(end - start)
