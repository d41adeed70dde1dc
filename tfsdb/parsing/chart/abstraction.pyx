"""The parser's packing: the core of a sign, which is all that a packed edge keeps of it.

`tfsdb.kernel.packing` explains the words. Here a placeholder is one node with the flag PLACEHOLDER.
It has the type that its holder demands and no values, and its exits follow its arcs.
"""

from tfsdb.kernel.canon cimport move
from tfsdb.kernel.packing cimport can_be_exit, sort_exits
from tfsdb.kernel.unify cimport masked
from tfsdb.kernel.tables cimport fetch_constraint
from tfsdb.kernel.words cimport (
    BASE, MOVED, PLACE, PLACEHOLDER, TYPE, Arcs, Vec, next_node, pop, push, read, resolve, value_of,
)


cdef inline int link(Heap* heap, u32 arc, Mask deleted) except -1 nogil:
    """Copy the value of an arc in `heap.out`."""
    cdef u32 at = resolve(heap.words.data, heap.out.data[arc] - 1)
    heap.unsure |= heap.words.data[at] & PLACEHOLDER != 0  # members could differ in their cores
    at = move(heap, at, deleted)
    heap.out.data[arc] = at - arc
    return 0


cdef int find_exits(Heap* heap, Mask deleted) except -1 nogil:
    """Search on from the own nodes in `heap.stack`, and leave their exits in `heap.map`."""
    cdef u32* words = heap.words.data
    cdef Vec* exits = &heap.map
    cdef u32 at, arc, end
    cdef Arcs node
    exits.size = heap.suspects.size = 0
    while heap.stack.size:
        at = resolve(words, pop(&heap.stack))
        if words[at] & MOVED:
            at = words[at] & PLACE
            if can_be_exit(heap.signature, heap.out.data, at):
                push(exits, at)
        elif not words[at] & BASE:
            words[at] |= BASE
            push(&heap.suspects, at)
            node = read(heap.signature, words, at)
            end = node.arcs + node.count
            for arc in range(node.arcs, end):
                if words[arc] and not masked(deleted, node.features[arc - node.arcs]):
                    push(&heap.stack, arc + words[arc])
            for arc in range(end + 1, end + 1 + (words[end] if words[at] & PLACEHOLDER else 0)):
                push(&heap.stack, arc + words[arc])
    while heap.suspects.size:
        words[pop(&heap.suspects)] &= ~BASE
    sort_exits(exits, 0)
    return 0


cdef int add_placeholder(Heap* heap, u32 holder, u32 feature) except -1 nogil:
    """Append a placeholder with the exits in `heap.map`."""
    cdef u32 type = heap.out.data[holder] & TYPE, index
    if heap.signature.constraints[type] == NULL:
        fetch_constraint(heap.signature, type)
    cdef const u32* demands = heap.signature.constraints[type]
    type = demands[value_of(heap.signature, demands, 0, feature)] & TYPE
    push(&heap.out, type | PLACEHOLDER)
    for index in range(heap.signature.layouts[heap.signature.layout_of[type]].count):
        push(&heap.out, 0)
    push(&heap.out, <u32>heap.map.size)
    for index in range(heap.map.size):
        push(&heap.out, heap.map.data[index] - <u32>heap.out.size)
    return 0


cdef int close_fringe(Heap* heap, u32 holder, Mask deleted) except -1 nogil:
    cdef Arcs node = read(heap.signature, heap.out.data, holder)
    cdef const u32* words = heap.words.data
    cdef u32 arc, at
    heap.stack.size = 0
    for arc in range(node.arcs, node.arcs + node.count):
        if heap.out.data[arc] and not words[resolve(words, heap.out.data[arc] - 1)] & MOVED:
            push(&heap.stack, heap.out.data[arc] - 1)
    find_exits(heap, deleted)
    for arc in range(node.arcs, node.arcs + node.count):
        if heap.out.data[arc]:
            at = resolve(words, heap.out.data[arc] - 1)
            if words[at] & MOVED:
                heap.out.data[arc] = (words[at] & PLACE) - arc
            else:
                heap.out.data[arc] = <u32>heap.out.size - arc
                add_placeholder(heap, holder, node.features[arc - node.arcs])
    return 0


cdef int abstract(Heap* heap, u32 root, Mask deleted, Mask cut) except -1 nogil:
    """Copy a node's core into `heap.out`, in a closed signature. Equal cores are equal words."""
    cdef Vec* out = &heap.out
    cdef Vec* waiting = &heap.map
    cdef u32 at = 0, arc, end
    cdef Arcs node
    out.size = waiting.size = 0
    move(heap, root, deleted)
    while at < out.size:
        node = read(heap.signature, out.data, at)
        for arc in range(node.arcs, node.arcs + node.count):
            if out.data[arc] and masked(cut, node.features[arc - node.arcs]):
                push(waiting, arc)
            elif out.data[arc]:
                link(heap, arc, deleted)
        at = next_node(out.data, at, node)
    for arc in range(waiting.size):
        link(heap, waiting.data[arc], deleted)
    end = <u32>out.size
    while at < end:
        node = read(heap.signature, out.data, at)
        for arc in range(node.arcs, node.arcs + node.count):
            if out.data[arc]:
                link(heap, arc, deleted)
        at = next_node(out.data, at, node)
    end = <u32>out.size
    while at < end:
        node = read(heap.signature, out.data, at)
        if node.count:
            close_fringe(heap, at, deleted)
        at = next_node(out.data, at, node)
    return 0
