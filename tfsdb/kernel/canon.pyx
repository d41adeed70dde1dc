"""Copying a graph out of the heap in canonical form, in the manner of Cheney's collector."""

from libc.string cimport memcpy, memset

from tfsdb.kernel.unify cimport masked
from tfsdb.kernel.words cimport (
    LITERAL, MOVED, NONE, PLACE, TYPE, Arcs, Layout, Vec, extend, next_node, push, read, reserve,
    resolve, same_text, text_hash, text_of, text_size, to_bytes,
)

ctypedef struct Copying:
    # A graph of a closed signature on its way into `heap.out`.
    u32* words
    u32* out
    u32 size              # how much of `out` is given out
    u32* waiting          # after the last of the nodes whose arcs are yet to be copied
    const u32* layout_of
    const Layout* layouts


cdef u32* literal_cell(Heap* heap, u32 header, const u32* text) except NULL nogil:
    """Where the copy of an equal literal is noted. An open signature keeps one node for each."""
    cdef u32 code = text_hash(header, text), size = 16
    cdef u32* cell
    if heap.map.size == 0:
        while size < heap.words.size // 2:
            size *= 2
        reserve(&heap.map, size)
        memset(heap.map.data, 0xff, 4 * size)
        heap.map.size = size
    while True:
        cell = heap.map.data + (code & (heap.map.size - 1))
        if cell[0] == NONE or (
            heap.out.data[cell[0]] & (TYPE | LITERAL) == header
            and same_text(text, text_of(heap.signature, heap.out.data, cell[0]))
        ):
            return cell
        code += 1


cdef u32 move(Heap* heap, u32 at, Mask cut) except 0xffffffff nogil:
    """Copy a node once. Until the copy is scanned, its arcs hold positions in the heap, plus 1."""
    return copy(heap, at, cut)


cdef inline u32 copy(Heap* heap, u32 at, Mask cut) except 0xffffffff nogil:
    cdef u32* words = heap.words.data
    cdef Vec* out = &heap.out
    cdef u32 to = <u32>out.size, slot, count = 0, header
    cdef const u32* text = NULL
    cdef u32* cell
    cdef Arcs node
    at = resolve(words, at)
    if words[at] & MOVED:
        return words[at] & PLACE
    header = words[at] & (TYPE | LITERAL)
    node = read(heap.signature, words, at)
    if header & LITERAL:
        text = text_of(heap.signature, words, at)
    reserve(out, 2 + 2 * <size_t>node.count)
    out.data[to] = header
    cell = out.data + to + 1
    if heap.signature.open:
        for slot in range(node.count):
            if words[node.arcs + slot] and not masked(cut, node.features[slot]):
                count += 1
                cell[count] = node.features[slot]
        cell[0] = count
        cell += 1 + count
    for slot in range(node.count):
        if words[node.arcs + slot] and not masked(cut, node.features[slot]):
            cell[0] = node.arcs + slot + words[node.arcs + slot] + 1
            cell += 1
        elif not heap.signature.open:
            cell[0] = 0
            cell += 1
    out.size = cell - out.data
    if text != NULL and heap.signature.open and count == 0:
        cell = literal_cell(heap, header, text)
        if cell[0] != NONE:
            out.size = to
            words[at] = MOVED | cell[0]
            return cell[0]
        cell[0] = to
    if header & LITERAL:
        push(out, text != NULL)
        if text != NULL:
            extend(out, text, text_size(text[0]))
    words[at] = MOVED | to
    return to


cdef inline u32 give_place(Heap* heap, Copying* state, u32 at) except 0xffffffff nogil:
    """A node's position in the copy. If it is new, all of it but its arcs is copied.

    Whether it is new, and whether it has arcs, is hard to predict, so nothing branches on these.
    """
    at = resolve(state.words, at)
    cdef u32 header = state.words[at]
    cdef u32 if_new = <u32>(header & MOVED != 0) - 1
    cdef u32 count = state.layouts[state.layout_of[header & TYPE & if_new]].count & if_new
    cdef u32 to = state.size & if_new | header & PLACE & ~if_new, link
    cdef const u32* text
    state.out[state.size] = header & (TYPE | LITERAL)
    state.size += 1 + count & if_new
    state.words[at] = MOVED | to
    state.waiting[0] = at
    state.waiting += count != 0
    if header & LITERAL & if_new:
        link = at + 1 + count
        state.out[state.size] = state.words[link] != 0
        state.size += 1
        if state.words[link]:
            text = state.words + <u32>(link + state.words[link])
            # Literals may share a text in the heap, so each needs room of its own.
            reserve(&heap.out, text_size(text[0]))
            heap.out.size += text_size(text[0])
            state.out = heap.out.data
            memcpy(state.out + state.size, text, 4 * <size_t>text_size(text[0]))
            state.size += text_size(text[0])
    return to


cdef int canonize_closed(Heap* heap, u32* roots, u32 count, Mask cut, u32 flags) except -1 nogil:
    cdef u32 index, at, to, slot, value
    cdef Layout layout
    reserve(&heap.out, heap.words.size + 1)
    heap.out.size = heap.words.size + 1  # for now, the most that the copy can need
    reserve(&heap.map, heap.words.size // 2 + 1)
    cdef u32* scanned = heap.map.data
    cdef Copying state = Copying(heap.words.data, heap.out.data, 0, scanned,
                                 heap.signature.layout_of, heap.signature.layouts)
    for index in range(count):
        roots[index] = give_place(heap, &state, roots[index])
        state.out[roots[index]] |= flags
    while scanned < state.waiting:
        at = scanned[0]
        scanned += 1
        to = state.words[at] & PLACE
        layout = state.layouts[state.layout_of[state.out[to] & TYPE]]
        for slot in range(1, layout.count + 1):
            value = 0
            if state.words[at + slot] and not masked(cut, layout.features[slot - 1]):
                value = give_place(heap, &state, at + slot + state.words[at + slot]) - to - slot
            state.out[to + slot] = value
    heap.out.size = state.size
    return 0


cdef int canonize(Heap* heap, u32* roots, u32 count, Mask cut, u32 flags) except -1 nogil:
    """Copy what the roots reach into `heap.out`, roots first, and update `roots` to match.

    The features in `cut` are left out, and the roots get `flags`. This uses up the heap.
    """
    cdef u32 at = 0, index, arc, to
    cdef Arcs node
    heap.out.size = heap.map.size = 0
    if not heap.signature.open:
        return canonize_closed(heap, roots, count, cut, flags)
    for index in range(count):
        roots[index] = copy(heap, roots[index], cut)
        heap.out.data[roots[index]] |= flags
    while at < heap.out.size:
        node = read(heap.signature, heap.out.data, at)
        for arc in range(node.arcs, node.arcs + node.count):
            if heap.out.data[arc]:
                to = copy(heap, heap.out.data[arc] - 1, cut)
                heap.out.data[arc] = to - arc
        at = next_node(heap.out.data, at, node)
    return 0


cdef bytes canonical(Heap* heap, u32 root, Mask cut):
    with nogil:
        canonize(heap, &root, 1, cut, 0)
    return to_bytes(heap.out.data, heap.out.size)
