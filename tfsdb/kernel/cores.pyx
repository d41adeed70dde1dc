"""The store's packing: a graph becomes a core, which many share, and an encoded own part.

`tfsdb.kernel.packing` explains the words. Here the strings of exact nodes are left blank, and the
own part fills them in. So a verdict on a core holds for every member only if it also compared no
blank.
"""

from libc.stdlib cimport calloc, free
from libc.string cimport memset

from tfsdb.errors import DamageError
from tfsdb.kernel.codec import encode

from tfsdb.kernel.canon cimport canonical, canonize
from tfsdb.kernel.codec cimport (
    Decoder, Encoder, expand, read_arc, read_nodes, read_text, write_arc, write_node, write_text,
)
from tfsdb.kernel.packing cimport can_be_exit, list_values, sort_exits
from tfsdb.kernel.unify cimport (
    Mask, Scratch, borrow, clear, fresh, give_back, mask_of, masked, unify,
)
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    FORWARD, LITERAL, NONE, PLACE, TYPE, Arcs, SignatureView, Vec, extend, next_node, pop, push,
    read, release, reserve, text_of, to_bytes, words_of,
)


cdef int broken() except -1:
    raise DamageError("a stored core cannot be decoded")


cdef class Core:
    """The part that some stored signs have in common, decoded from what `complete` gave."""

    def __init__(self, Tables tables not None, bytes stored not None):
        cdef Scratch scratch = borrow(tables)
        cdef Heap* heap = &scratch.heap
        cdef const u32* head = words_of(stored)
        cdef u32 exact, size, exact_end, gaps, start
        try:
            if tables.signature.open or len(stored) < 8 or head[1] > (len(stored) - 8) // 4:
                broken()
            exact, start = head[0], 8 + 4 * head[1]
            expand(heap, <const u8*><const char*>stored + start, len(stored) - start, True)
            if not 0 < exact <= heap.map.size:
                broken()
            self.exits = stored[8:start]
            size = <u32>heap.words.size
            exact_end = heap.map.data[exact] if exact < heap.map.size else size
            extend(&heap.words, heap.map.data, exact)
            gaps = list_gaps(heap, exact, exact_end)
            list_exits(heap, exact, exact_end, size, head + 2, head[1])
            self.block = to_bytes(heap.words.data, heap.words.size)
            head = words_of(self.block)
            self.common = Common(head, size, exact_end, head + size, exact, head + size + exact,
                                 gaps, head + size + exact + gaps)
        finally:
            give_back(scratch)

    def exact(self):
        """The exact nodes and the exits, as `split` gives them."""
        cdef bytearray nodes = bytearray(self.block[:4 * self.common.exact_end])
        cdef u32 index
        for index in range(self.common.gap_count):
            (<u32*><char*>nodes)[self.common.gaps[index] & PLACE] = 0
        return bytes(nodes), self.exits

    @property
    def size(self):
        """The bytes of memory that it takes."""
        return len(self.block) + len(self.exits) + 170


cdef int list_gaps(Heap* heap, u32 exact, u32 exact_end) except -1:
    """Append the positions that a member fills to a decoded core, and count them."""
    cdef size_t start = heap.words.size
    cdef u32 index, at, arc
    cdef Arcs node
    for index in range(exact):
        at = heap.map.data[index]
        node = read(heap.signature, heap.words.data, at)
        for arc in range(node.arcs, node.arcs + node.count):
            if heap.words.data[arc] and <u32>(arc + heap.words.data[arc]) >= exact_end:
                push(&heap.words, arc)
        if heap.words.data[at] & LITERAL:
            push(&heap.words, FORWARD | (node.arcs + node.count))
    return heap.words.size - start


cdef int list_exits(Heap* heap, u32 exact, u32 exact_end, u32 size, const u32* exits,
                    u32 length) except -1:
    """Append `Heap.exits`. A placeholder gets the exits of an exact node that it lies below."""
    cdef Vec* words = &heap.words
    cdef u32 table = <u32>words.size, none = size - exact_end, index, at, arc, to, mine, taken = 0
    cdef Arcs node
    for _ in range(none + 1):
        push(words, 0)
    for index in range(heap.map.size):
        at = heap.map.data[index]
        mine = none if index < exact else words.data[table + at - exact_end]
        if mine == 0 and none:
            broken()
        if index < exact and taken + 2 <= length and exits[taken] == index:
            if exits[taken + 1] > length - taken - 2:
                broken()
            mine = <u32>words.size - table
            push(words, exits[taken + 1])
            for arc in range(taken + 2, taken + 2 + exits[taken + 1]):
                if exits[arc] >= exact:
                    broken()
                push(words, heap.map.data[exits[arc]])
            taken += 2 + exits[taken + 1]
        node = read(heap.signature, words.data, at)
        for arc in range(node.arcs, node.arcs + node.count):
            to = arc + words.data[arc]
            if words.data[arc] and to >= exact_end and words.data[table + to - exact_end] == 0:
                words.data[table + to - exact_end] = mine
    return 0


cdef int overlay(Heap* heap, const Common* core, const u8* own, size_t length) except -1 nogil:
    """Put a member, whole though not in canonical order, into an empty heap."""
    cdef Decoder decoder = Decoder(own, own + length, core.node_count)
    cdef u32 index
    cdef int blank = 0
    heap.map.size = heap.stack.size = 0
    extend(&heap.words, core.words, core.exact_end)
    extend(&heap.map, core.nodes, core.node_count)
    for index in range(core.gap_count):
        if core.gaps[index] & FORWARD:
            blank |= read_text(&decoder, heap, core.gaps[index] & PLACE)
        else:
            read_arc(&decoder, heap, core.gaps[index])
    if read_nodes(&decoder, heap) or blank:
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


cdef int find_exits(Heap* heap, const u32* words, u32 holder, u32 exact) except -1 nogil:
    """Append (holder, count, exits…) to `heap.words`, if an exact node's own parts have exits.

    `heap.suspects` has a mark for each node, and beyond those the nodes still to be searched.
    """
    cdef Vec* todo = &heap.suspects
    cdef size_t marks = heap.stack.size, start = heap.words.size + 2
    cdef u32 index = holder, arc, at, to
    cdef Arcs node
    push(&heap.words, holder)
    push(&heap.words, 0)
    while True:
        node = read(heap.signature, words, heap.stack.data[index])
        for arc in range(node.arcs, node.arcs + node.count):
            at = arc + words[arc]
            to = heap.map.data[at] if words[arc] else NONE
            if to == NONE or todo.data[to] == holder or (to < exact and index == holder):
                continue
            todo.data[to] = holder
            if to >= exact:
                push(todo, to)
            elif can_be_exit(heap.signature, words, at):
                push(&heap.words, to)
        if todo.size == marks:
            break
        index = pop(todo)
    if heap.words.size == start:
        heap.words.size -= 2
    else:
        heap.words.data[start - 1] = sort_exits(&heap.words, start)
    return 0


ctypedef struct Listing:
    # The exact nodes of a graph, while they are numbered and copied.
    const SignatureView* signature
    const u32* words
    u32* index_of         # by position in `words`
    u32* order            # by index: the position in `words`
    u32* places           # by index: the position in `exact`
    u32* exact
    u32* waiting          # after the last index of a node whose arcs are yet to be copied
    u32 count, size


cdef inline u32 give_place(Listing* state, u32 at) noexcept nogil:
    """A node's position among the exact ones. If it is new, it is listed and its header copied.

    Whether it is new, and whether it has arcs, is hard to predict, so nothing branches on these.
    """
    cdef u32 header = state.words[at], index = min(state.index_of[at], state.count)
    cdef u32 is_new = index == state.count
    cdef u32 count = state.signature.layouts[state.signature.layout_of[header & TYPE]].count
    state.index_of[at] = state.waiting[0] = index
    state.order[state.count], state.places[state.count] = at, state.size
    state.exact[state.size] = header
    state.waiting += is_new & (count != 0)
    state.count += is_new
    state.size += is_new * (1 + count + (header & LITERAL != 0))
    return state.places[index]


cdef inline bint copy_arcs(Listing* state, u32 index, Mask cut, Mask deleted,
                           Vec* cut_arcs) except -1 nogil:
    """Copy a node's arcs, or note in `cut_arcs` where they lie and lead. Say if it is whole."""
    cdef Arcs node = read(state.signature, state.words, state.order[index])
    cdef u32 slot, arc, to = state.places[index] + 1
    cdef bint is_whole = True
    for slot in range(node.count):
        arc = node.arcs + slot
        is_whole &= (state.words[arc] == 0) == masked(deleted, node.features[slot])
        if state.words[arc] == 0:
            pass
        elif masked(cut, node.features[slot]):
            push(cut_arcs, to + slot)
            push(cut_arcs, arc + state.words[arc])
        else:
            state.exact[to + slot] = give_place(state, arc + state.words[arc]) - to - slot
    return is_whole


cdef u32 list_exact(Heap* heap, const u32* words, u32 size, Mask cut,
                    Mask deleted) except 0xffffffff nogil:
    """List the exact nodes as `list_values` does, and copy them to `heap.words`.

    `heap.suspects` gets their positions there. Give the index from which on they are values of a
    cut feature's value, whose arcs are left blank; or 0 if a node before those is not whole.
    """
    cdef Vec* cut_arcs = &heap.out
    cdef u32 pair, values
    cdef bint is_whole = True
    heap.map.size = heap.stack.size = heap.suspects.size = cut_arcs.size = 0
    reserve(&heap.map, 2 * <size_t>size + 1)
    reserve(&heap.stack, size + 1)
    reserve(&heap.suspects, size + 1)
    reserve(&heap.words, size + 1)
    memset(heap.map.data, 0xff, 4 * <size_t>size)
    memset(heap.words.data, 0, 4 * <size_t>size)
    cdef u32* scanned = heap.map.data + size
    cdef u32* end
    cdef Listing state = Listing(heap.signature, words, heap.map.data, heap.stack.data,
                                 heap.suspects.data, heap.words.data, scanned, 0, 0)
    give_place(&state, 0)
    while scanned < state.waiting:
        is_whole &= copy_arcs(&state, scanned[0], cut, deleted, cut_arcs)
        scanned += 1
    for pair in range(0, cut_arcs.size, 2):
        state.exact[cut_arcs.data[pair]] = (
            give_place(&state, cut_arcs.data[pair + 1]) - cut_arcs.data[pair]
        )
    values, end = state.count, state.waiting
    while scanned < end:
        is_whole &= copy_arcs(&state, scanned[0], Mask(NULL, 0), deleted, cut_arcs)
        scanned += 1
    heap.stack.size, heap.words.size = state.count, state.size
    return values if is_whole else 0


cdef int divide(Heap* heap, const u32* words, u32 size, Mask cut, Mask deleted,
                Encoder* own) except -1 nogil:
    """Write the own part. Leave the exact nodes, whose size is returned, and exits in the heap.

    The size is 0 if the graph is not whole.
    """
    cdef Vec* order = &heap.stack
    cdef Vec* places = &heap.suspects
    cdef u32 values = list_exact(heap, words, size, cut, deleted), index, at, arc, to, copy
    cdef u32 exact = <u32>order.size, end = <u32>heap.words.size
    cdef Arcs node
    if values == 0:
        return 0
    own.expected = exact
    list_values(heap, words, values, NONE, Mask(NULL, 0), True)
    for index in range(values, order.size):
        node = read(heap.signature, words, order.data[index])
        for arc in range(node.count):
            if (words[node.arcs + arc] == 0) != masked(deleted, node.features[arc]):
                return 0
    for index in range(exact):
        at = order.data[index]
        if index >= values:
            node = read(heap.signature, words, at)
            for arc in range(node.arcs, node.arcs + node.count):
                to = heap.map.data[<u32>(arc + words[arc])] if words[arc] else NONE
                if to < exact:
                    copy = places.data[index] + arc - at
                    heap.words.data[copy] = places.data[to] - copy
                elif to != NONE:
                    write_arc(own, to)
        if words[at] & LITERAL:
            write_text(own, text_of(heap.signature, words, at))
    for index in range(exact, order.size):
        write_node(own, heap.signature, words, order.data[index], heap.map.data)
    places.size = order.size
    memset(places.data, 0xff, 4 * order.size)
    for index in range(values, exact):
        find_exits(heap, words, index, exact)
    return end


ctypedef struct Piece:
    # One graph of a batch that `split` divides.
    const u32* words
    u32 size
    u32 exact, exits, own     # the bytes of each part; no `exact` if the graph is not whole


cdef int divide_into(Heap* heap, Piece* piece, Mask cut, Mask deleted,
                     Vec* parts) except -1 nogil:
    cdef Encoder own = Encoder(&heap.out, 0, 0)
    clear(heap)
    piece.exact = 4 * divide(heap, piece.words, piece.size, cut, deleted, &own)
    if piece.exact == 0:
        return 0
    piece.exits = 4 * <u32>heap.words.size - piece.exact
    piece.own = <u32>own.length
    extend(parts, heap.words.data, heap.words.size)
    if piece.own:
        extend(parts, heap.out.data, (piece.own + 3) // 4)
    return 0


def split(Tables tables not None, list graphs not None, bytes cut not None,
          bytes deleted not None):
    """Divide each canonical, well-formed graph into its exact nodes, exits and encoded own part.

    Graphs share a core if and only if the first two are equal bytes. A graph that is not whole
    gives None.
    """
    cdef size_t index, count = len(graphs)
    cdef Mask mask = mask_of(cut), absent = mask_of(deleted)
    cdef Vec parts = Vec(NULL, 0, 0)
    cdef const char* at
    cdef Piece* piece
    cdef list found = [None] * len(graphs)
    cdef Scratch scratch = borrow(tables)
    cdef Piece* pieces = <Piece*>calloc(count + 1, sizeof(Piece))
    try:
        if pieces == NULL:
            raise MemoryError
        if tables.signature.open:
            raise ValueError("only the graphs of a closed signature have cores")
        for index in range(count):
            pieces[index].words = words_of(<bytes?>graphs[index])
            pieces[index].size = len(graphs[index]) // 4
        with nogil:
            for index in range(count):
                divide_into(&scratch.heap, pieces + index, mask, absent, &parts)
        at = <const char*>parts.data
        for index in range(count):
            piece = pieces + index
            if piece.exact:
                found[index] = (at[:piece.exact], (at + piece.exact)[:piece.exits],
                                (at + piece.exact + piece.exits)[:piece.own])
                at += piece.exact + piece.exits + (piece.own + 3) // 4 * 4
        return found
    finally:
        give_back(scratch)
        free(pieces)
        release(&parts)


cdef inline bint has_gap(const u32* words, Arcs node, Mask deleted) noexcept nogil:
    cdef u32 slot
    for slot in range(node.count):
        if words[node.arcs + slot] == 0 and not masked(deleted, node.features[slot]):
            return True
    return False


def complete(Tables tables not None, bytes exact not None, bytes exits not None,
             bytes deleted not None):
    """Add the placeholders to the exact nodes from `split`, and give the core's stored form."""
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef const u32* words = words_of(exact)
    cdef u32 size = len(exact) // 4, at = 0, count = 0
    cdef bytearray roots = bytearray(len(exact))
    cdef u32* root = <u32*><char*>roots
    cdef u32 head[2]
    cdef Arcs node
    try:
        heap.ignored = mask_of(deleted)
        with nogil:
            extend(&heap.words, words, size)
            while at < size:
                root[count] = at
                count += 1
                node = read(heap.signature, words, at)
                if has_gap(words, node, heap.ignored):
                    if not unify(heap, at, fresh(heap, words[at] & TYPE)):
                        with gil:
                            raise DamageError("a structure does not satisfy its types' constraints")
                at = next_node(words, at, node)
            canonize(heap, root, count, heap.ignored, 0)
        graph = to_bytes(heap.out.data, heap.out.size)
    finally:
        give_back(scratch)
    head[:] = [count, len(exits) // 4]
    return to_bytes(head, 2) + exits + encode(tables, graph)
