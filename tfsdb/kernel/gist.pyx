"""A query's *gist*: the few paths from which the types' constraints give all the rest of it.

`[ SYNSEM.LOCAL.CAT.HEAD verb ]` is a whole sign of some hundred nodes, but its gist has five.
Records satisfy the constraints, so to unify one with the query is to impose the gist on it.
"""

from libc.stdlib cimport calloc, free
from libc.string cimport memcmp

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.tables cimport meet
from tfsdb.kernel.unify cimport Mask, bare, clear, fresh, unify
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Arcs, extend, next_node, pop, push, read, resolve, text_of, text_size,
    value_of,
)

ctypedef struct Trace:
    # What is known of one word of the query: of a node if it is a header, and else of an arc.
    u32 image             # a node's counterpart in what the gist gives so far
    u32 arc               # the arc that first reached a node
    u32 owner             # an arc's node
    u32 point              # a node's first point, plus 1
    bint needed
    bint tagged           # a node that the gist reaches by several arcs


cdef int impose(Heap* heap, const u32* query, u32 at, u32 node) except -1 nogil:
    """Give a node of the heap the type and text of the query's node `at`. Return 0 on a clash."""
    cdef u32 present = heap.words.data[resolve(heap.words.data, node)] & TYPE, literal
    cdef u32 type = meet(heap.signature, present, query[at] & TYPE)
    cdef const u32* text
    if type == NONE or (type != present and not unify(heap, node, fresh(heap, type))):
        return 0
    if not query[at] & LITERAL:
        return 1
    literal, text = bare(heap, query[at] & TYPE), text_of(heap.signature, query, at)
    heap.words.data[literal] |= LITERAL
    push(&heap.words, 1)
    extend(&heap.words, text, text_size(text[0]))
    return unify(heap, node, literal)


cdef inline void need(Trace* traces, u32 at) noexcept nogil:
    """Put the first path to a node in the gist."""
    while at and not traces[traces[at].arc].needed:
        traces[traces[at].arc].needed = True
        at = traces[traces[at].arc].owner


cdef inline u32 image_below(Heap* heap, u32 node, u32 feature) noexcept nogil:
    return value_of(heap.signature, heap.words.data, resolve(heap.words.data, node), feature)


cdef bint rebuild(Heap* heap, const u32* query, u32 size, Trace* traces) except -1 nogil:
    """Build the query again, types first and then coreferences, and mark the steps that it needs.

    The answer is False if that gives something else, as it does for a restricted query.
    """
    cdef u32 at, slot, arc, to, image, header, root = fresh(heap, 0)
    cdef int joining
    cdef Arcs node
    traces[0].image = root
    if not impose(heap, query, 0, root):
        return False
    for joining in range(2):
        at = 0
        while at < size:
            node = read(heap.signature, query, at)
            for slot in range(node.count):
                arc = node.arcs + slot
                to = arc + query[arc]
                if query[arc] == 0 or (traces[to].arc == arc if joining else traces[to].arc != 0):
                    continue
                image = image_below(heap, traces[at].image, node.features[slot])
                if image == NONE or to == 0:
                    return False
                image = resolve(heap.words.data, image)
                traces[arc].owner = at
                if not joining:
                    traces[to].arc, traces[to].image = arc, image
                    header = heap.words.data[image] & (TYPE | LITERAL)
                    if header != query[to] & (TYPE | LITERAL):
                        need(traces, to)
                        if not impose(heap, query, to, image):
                            return False
                elif image != resolve(heap.words.data, traces[to].image):
                    traces[arc].needed = traces[to].tagged = True
                    need(traces, at)
                    need(traces, to)
                    if not unify(heap, image, traces[to].image):
                        return False
            at = next_node(query, at, node)
    canonize(heap, &root, 1, heap.ignored, 0)
    return heap.out.size == size and memcmp(heap.out.data, query, 4 * <size_t>size) == 0


cdef int list_points(Heap* heap, const u32* query, Trace* traces, Vec* out) except -1 nogil:
    cdef Vec* todo = &heap.stack
    cdef u32 count = 0, arc, at, slot, index, below
    cdef Point point
    cdef Point* points
    cdef Arcs node
    todo.size = 0
    for _ in range(3):
        push(todo, 0)
    while todo.size:
        arc = pop(todo)
        point.feature = pop(todo)
        point.parent = pop(todo)
        at = point.node = arc + query[arc] if arc else 0
        traces[at].point = traces[at].point or count + 1
        point.header, point.end = query[at] & (TYPE | LITERAL), count + 1
        point.twin = traces[at].point - 1 if traces[at].tagged else NONE
        point.tangled, point.is_remembered = traces[at].tagged, False
        extend(out, <u32*>&point, sizeof(Point) // 4)
        node = read(heap.signature, query, at)
        for slot in range(node.count if traces[at].arc == arc else 0):
            if traces[node.arcs + slot].needed:
                push(todo, count)
                push(todo, node.features[slot])
                push(todo, node.arcs + slot)
        count += 1
    points = <Point*>out.data
    for index in reversed(range(1, count)):
        points[points[index].parent].end = max(points[points[index].parent].end, points[index].end)
        points[points[index].parent].tangled |= points[index].tangled
        # Parts that are nearly as large as their parents differ nearly as often.
        below = points[index].end - index
        points[index].is_remembered = points[index].parent != 0 and below >= 3
    return 0


cdef bint find_gist(Heap* heap, const u32* query, u32 size, Vec* points) except -1 nogil:
    """Write the gist of a canonical graph in a closed signature, and say whether it has one."""
    cdef Trace* traces = <Trace*>calloc(size + 1, sizeof(Trace))
    if traces == NULL:
        with gil:
            raise MemoryError
    try:
        clear(heap)
        heap.ignored = Mask(heap.signature.deleted, heap.signature.features)
        if not rebuild(heap, query, size, traces):
            return False
        list_points(heap, query, traces, points)
        return True
    finally:
        free(traces)
