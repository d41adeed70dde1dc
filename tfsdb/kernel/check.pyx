"""Exact tests of a query against whole graphs, cores and members, a batch in one call."""

from libc.stdlib cimport free, malloc
from libc.string cimport memset

from tfsdb.deadline import check_time
from tfsdb.errors import DamageError

from tfsdb.kernel.codec cimport expand
from tfsdb.kernel.cores cimport Common, Core, overlay
from tfsdb.kernel.prefetch cimport prefetch
from tfsdb.kernel.unify cimport Heap, Mask, Scratch, borrow, clear, cyclic, give_back, unify
from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Arcs, SignatureView, Vec, extend, pop, push, read, release, reserve,
    same_text, text_of, u8, u32, value_of, words_of,
)

cdef enum:
    WORK_BETWEEN_TICKS = 1 << 24

ctypedef struct Operand:
    # A decoded graph, and the node of it that is compared.
    const u32* words
    u32 size
    u32 root
    u32 exact_end         # where a core's placeholders begin; the size, if there are none

ctypedef struct Subject:
    # One record or core of a batch.
    Operand graph           # what to test, if it is decoded already
    const Common* core
    const u8* code        # otherwise the stored form: an own part if there is a core
    size_t length

ctypedef struct Kept:
    # A graph that several records share, as it was decoded.
    const u8* code
    Vec words
    Vec positions         # by index


cdef int subsumes(Heap* heap, Operand general, Operand specific) except -1 nogil:
    """Map the general graph onto the specific one. A mismatch at a placeholder leaves it UNSURE."""
    cdef const SignatureView* signature = heap.signature
    cdef u32 g, s, slot, value
    cdef int verdict = YES
    cdef const u32* wanted
    cdef const u32* found
    cdef u32* image
    cdef Arcs node
    cdef bint fits
    heap.map.size = heap.stack.size = 0
    reserve(&heap.map, general.size)
    image = heap.map.data
    memset(image, 0xff, 4 * <size_t>general.size)
    push(&heap.stack, general.root)
    push(&heap.stack, specific.root)
    while heap.stack.size:
        s = pop(&heap.stack)
        g = pop(&heap.stack)
        if image[g] != NONE:
            if image[g] != s:
                if max(image[g], s) < specific.exact_end:
                    return NO
                verdict = UNSURE
            continue
        image[g] = s
        value = specific.words[s] & TYPE
        fits = meet(signature, general.words[g] & TYPE, value) == value
        if fits and general.words[g] & LITERAL:
            fits = specific.words[s] & LITERAL
            if fits:
                wanted = text_of(signature, general.words, g)
                found = text_of(signature, specific.words, s)
                if wanted == NULL or found == NULL:
                    verdict = UNSURE
                else:
                    fits = same_text(wanted, found)
        node = read(signature, general.words, g)
        for slot in range(node.count if fits else 0):
            if general.words[node.arcs + slot]:
                value = value_of(signature, specific.words, s, node.features[slot])
                if value == NONE:
                    fits = False
                    break
                push(&heap.stack, node.arcs + slot + general.words[node.arcs + slot])
                push(&heap.stack, value)
        if not fits:
            if s < specific.exact_end:
                return NO
            verdict = UNSURE
    return verdict


cdef int judge(Heap* heap, int mode, Operand query, Operand record, bint is_core) except -1 nogil:
    """Test one graph, which is either outside the heap or all that the heap holds."""
    cdef int verdict
    if mode == UNIFIABLE:
        if heap.words.size == 0:
            extend(&heap.words, record.words, record.size)
        # Constraints bring deleted features back, and no clash may come through those.
        heap.ignored = Mask(heap.signature.deleted, heap.signature.features)
        heap.base_end = record.size
        heap.exact_end = record.exact_end
        if not unify(heap, record.root, extend(&heap.words, query.words, query.size) + query.root):
            return NO
        if heap.unsure:
            return UNSURE
        verdict = NO if not heap.signature.open and cyclic(heap) else YES
        return UNSURE if heap.unsure else verdict
    if mode != GENERAL:
        verdict = subsumes(heap, query, record)
        if mode == SPECIFIC or verdict == NO:
            return verdict
    if subsumes(heap, record, query) == NO:
        return NO
    return UNSURE if is_core else YES


cdef inline Operand graph_of(bytes data, u32 root) noexcept:
    cdef u32 size = <u32>(len(data) // 4)
    return Operand(words_of(data), size, root, size)


cdef int decode(Heap* heap, const Subject* item, bint is_last, Kept* kept) except -1 nogil:
    """Put a stored graph in the heap. It is decoded once for all its records that are in a row."""
    if item.core != NULL:
        return overlay(heap, item.core, item.code, item.length)
    if item.code == kept.code:
        heap.map.size = 0
        extend(&heap.map, kept.positions.data, kept.positions.size)
        extend(&heap.words, kept.words.data, kept.words.size)
        return 0
    expand(heap, item.code, item.length, False)
    if not is_last and item[1].code == item.code:
        kept.code, kept.words.size, kept.positions.size = item.code, 0, 0
        extend(&kept.positions, heap.map.data, heap.map.size)
        extend(&kept.words, heap.words.data, heap.words.size)
    return 0


cdef int run(Heap* heap, int mode, Operand query, Subject* items, size_t count,
             u8* verdicts, Kept* kept, void* tick) except -1 nogil:
    cdef size_t index, offset, work = 0
    cdef Subject* item
    cdef Operand record
    for index in range(count):
        item = items + index
        if index + 1 < count and item[1].code == NULL:
            for offset in range(0, min(item[1].graph.size, <u32>1024), 16):
                prefetch(item[1].graph.words + offset)
        work += heap.words.size + query.size + item.graph.size
        if work > WORK_BETWEEN_TICKS:
            work = 0
            with gil:
                (<object>tick)()
        clear(heap)
        record = item.graph
        if item.code == NULL and item.core != NULL:
            heap.exits = item.core.exits
        elif item.code != NULL:
            decode(heap, item, index + 1 == count, kept)
            if record.root >= heap.map.size:
                with gil:
                    raise DamageError("a record's root lies outside its graph")
            record.root = heap.map.data[record.root]
            record.words = heap.words.data
            record.size = record.exact_end = <u32>heap.words.size
        verdicts[index] = judge(heap, mode, query, record, item.code == NULL and item.core != NULL)
    return 0


cdef class Test:
    """A query and a mode, ready to be tested against batches. Each gives a `Verdict` in each byte.

    In a batch of large graphs, `tick` is called every tenth of a second or so, and may raise.
    """

    cdef Tables tables
    cdef bytes query
    cdef u32 root
    cdef int mode
    cdef object tick

    def __init__(self, Tables tables not None, bytes query not None, u32 root, int mode,
                 tick=check_time):
        self.tick = tick
        self.tables = tables
        self.query = query
        self.root = root
        self.mode = mode

    cdef bytearray decide(self, Subject* items, size_t count):
        cdef bytearray verdicts = bytearray(count)
        cdef u8* out = <u8*><char*>verdicts
        cdef Operand query = graph_of(self.query, self.root)
        cdef Kept kept = Kept(NULL, Vec(NULL, 0, 0), Vec(NULL, 0, 0))
        cdef Scratch scratch = borrow(self.tables)
        try:
            with nogil:
                run(&scratch.heap, self.mode, query, items, count, out, &kept, <void*>self.tick)
        finally:
            release(&kept.words)
            release(&kept.positions)
            give_back(scratch)
        return verdicts

    def graphs(self, list graphs not None):
        """Test decoded graphs at their first node."""
        cdef Subject* items = new_items(len(graphs))
        cdef Py_ssize_t index
        try:
            for index in range(len(graphs)):
                items[index] = Subject(graph_of(<bytes?>graphs[index], 0), NULL, NULL, 0)
            return self.decide(items, len(graphs))
        finally:
            free(items)

    def cores(self, list cores not None):
        """Test cores. Where the verdict is sure, it holds for every member."""
        cdef Subject* items = new_items(len(cores))
        cdef const Common* core
        cdef Py_ssize_t index
        try:
            for index in range(len(cores)):
                core = &(<Core?>cores[index]).common
                items[index] = Subject(Operand(core.words, core.size, 0, core.exact_end),
                                       core, NULL, 0)
            return self.decide(items, len(cores))
        finally:
            free(items)

    def records(self, list cores not None, list codes not None, const u32[::1] roots not None):
        """Test stored records: for each its core or None, its code, and its root's index."""
        cdef Subject* items
        cdef Py_ssize_t index
        cdef bytes code
        if not len(cores) == len(codes) == roots.shape[0]:
            raise ValueError("the columns differ in length")
        items = new_items(len(codes))
        try:
            for index in range(len(codes)):
                code = <bytes?>codes[index]
                items[index] = Subject(Operand(NULL, 0, roots[index], 0), NULL,
                                    <const u8*><const char*>code, len(code))
                if cores[index] is not None:
                    items[index].core = &(<Core?>cores[index]).common
            return self.decide(items, len(codes))
        finally:
            free(items)


cdef Subject* new_items(size_t count) except NULL:
    cdef Subject* items = <Subject*>malloc((count + 1) * sizeof(Subject))
    if items == NULL:
        raise MemoryError
    return items


def holds(Tables tables not None, int mode, bytes query not None, u32 query_root,
          bytes record not None, u32 record_root):
    """Test one decoded graph."""
    cdef Scratch scratch = borrow(tables)
    cdef Operand left = graph_of(query, query_root), right = graph_of(record, record_root)
    cdef int verdict
    try:
        with nogil:
            verdict = judge(&scratch.heap, mode, left, right, False)
        return verdict == YES
    finally:
        give_back(scratch)
