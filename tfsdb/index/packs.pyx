"""Path extraction for records that have cores.

A path that stays among a core's exact nodes has the same type in every member, so it is posted
once, under the core's number. The other paths, and all texts, are posted for each member. The
core's paths count as the earlier ones, so that it alone says which of them lead to one node.
"""

from libc.stdlib cimport free, malloc

from tfsdb.index.postings cimport (
    ANY_TEXT, DEEP, MARK, SHARED, STOP, TEXT, TYPED, Postings, longer, note,
)
from tfsdb.kernel.cores cimport Common, Core, overlay
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.unify cimport Heap, Scratch, borrow, clear, give_back
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Arcs, SignatureView, Vec, pop, push, read, release, reserve,
    text_of, u8, u32,
)

ctypedef struct Visit:
    # One path of a walk.
    u32 at                # its node; in `Walk.gaps`, the arc to that
    u32 parent            # the visit that it is one feature longer than
    u32 feature
    u32 level
    u32 leader            # the first visit of the same node
    u32 is_stopped        # whether the budget ran out here
    u32 path              # its number among the members' postings, once that is needed
    u32 text              # of a literal's leader: its spelling in the member at hand

cdef enum:
    VISIT = 8             # its words

ctypedef struct Member:
    # One record of a batch.
    const Common* core
    const u8* own
    size_t length

ctypedef struct Walk:
    # The paths of a core, followed by those of one member.
    const SignatureView* signature
    u32 depth, budget
    Vec visits
    Vec gaps              # the paths that leave the exact nodes
    Vec first             # by node: its first visit, or NONE
    Vec texts             # the core's visits of literals
    Vec chain
    u32 common            # how many visits are the core's
    bint is_deep          # whether some path is left out
    bint is_core_deep


cdef inline Visit* visit(Walk* walk, u32 index) noexcept nogil:
    return <Visit*>walk.visits.data + index


cdef inline u32 visited(Walk* walk) noexcept nogil:
    return <u32>walk.visits.size // VISIT


cdef inline int append(Vec* visits, Visit new) except -1 nogil:
    reserve(visits, VISIT)
    (<Visit*>(visits.data + visits.size))[0] = new
    visits.size += VISIT
    return 0


cdef int go_on(Walk* walk, const u32* words, u32 size, u32 head, u32 exact_end) except -1 nogil:
    """Walk breadth first from visit `head` on. An arc to `exact_end` or beyond is a gap."""
    cdef u32 slot, arc, to, waiting = 0
    cdef Visit here
    cdef Arcs node
    while walk.first.size < size:
        push(&walk.first, NONE)
    while head < visited(walk):
        here = visit(walk, head)[0]
        if walk.first.data[here.at] == NONE:
            walk.first.data[here.at] = head
        visit(walk, head).leader = walk.first.data[here.at]
        node = read(walk.signature, words, here.at)
        if node.count == 0:
            pass
        elif here.level == walk.depth:
            walk.is_deep = True
        elif visited(walk) + waiting + node.count > walk.budget:
            visit(walk, head).is_stopped = walk.is_deep = True
        else:
            for slot in range(node.count):
                arc = node.arcs + slot
                to = arc + words[arc]
                if words[arc]:
                    waiting += to >= exact_end
                    append(&walk.visits if to < exact_end else &walk.gaps, Visit(
                        to if to < exact_end else arc, head, node.features[slot], here.level + 1,
                        0, False, NONE, 0
                    ))
        head += 1
    return 0


cdef void go_back(Walk* walk, u32 count) noexcept nogil:
    """Forget all visits but the first `count`."""
    cdef u32 index
    for index in range(count, visited(walk)):
        if visit(walk, index).leader == index:
            walk.first.data[visit(walk, index).at] = NONE
    walk.visits.size = VISIT * count


cdef u32 path_of(Walk* walk, Postings postings, u32 index) except 0xffffffff nogil:
    """A visit's path among the members' postings. Most of a core's are never needed there."""
    cdef Visit* here
    cdef u32 above = index
    while visit(walk, above).path == NONE:
        push(&walk.chain, above)
        above = visit(walk, above).parent
    while walk.chain.size:
        here = visit(walk, pop(&walk.chain))
        here.path = longer(postings, visit(walk, here.parent).path, here.feature)
    return visit(walk, index).path


cdef int post_core(Walk* walk, const Common* core, Postings postings, u32 number,
                   u32 members) except -1 nogil:
    cdef Vec* paths = &postings.queue
    cdef u32 index, path, header
    cdef Visit* here
    go_back(walk, 0)
    walk.gaps.size = walk.texts.size = paths.size = walk.is_deep = 0
    append(&walk.visits, Visit(0, 0, 0, 0, 0, False, 0, 0))
    go_on(walk, core.words, core.size, 0, core.exact_end)
    walk.common, walk.is_core_deep = visited(walk), walk.is_deep
    for index in range(walk.common):
        here = visit(walk, index)
        path = longer(postings, paths.data[here.parent], here.feature) if index else 0
        push(paths, path)
        header = core.words[here.at]
        note(postings, path, ANY_TEXT if header & LITERAL else TYPED, header & TYPE)
        if header & LITERAL:
            push(&walk.texts, index)
        if here.leader != index:
            note(postings, path, SHARED, paths.data[here.leader])
        if here.is_stopped:
            note(postings, path, MARK, STOP)
    if walk.is_deep:
        note(postings, 0, MARK, DEEP)
    return postings.post_noted(number, members)


cdef inline int note_text(Walk* walk, const u32* words, Postings postings,
                          u32 index) except -1 nogil:
    cdef Visit* here = visit(walk, index)
    cdef u32 at = here.at
    if here.leader == index:
        here.text = postings.spelling(words[at] & TYPE, text_of(walk.signature, words, at))
    return note(postings, path_of(walk, postings, index), TEXT, visit(walk, here.leader).text)


cdef int post_member(Walk* walk, const Vec* graph, Postings postings, u32 id) except -1 nogil:
    """Post what a member has beyond its core. Its exact nodes lie where the core has them."""
    cdef const u32* words = graph.data
    cdef u32 index, path, header
    cdef Visit* here
    go_back(walk, walk.common)
    for index in range(walk.gaps.size // VISIT):
        here = <Visit*>walk.gaps.data + index
        if here.path == NONE:
            here.path = longer(postings, path_of(walk, postings, here.parent), here.feature)
        if words[here.at]:
            append(&walk.visits, here[0])
            visit(walk, visited(walk) - 1).at += words[here.at]
    walk.is_deep = False
    go_on(walk, words, <u32>graph.size, walk.common, NONE)
    for index in range(walk.texts.size):
        note_text(walk, words, postings, walk.texts.data[index])
    for index in range(walk.common, visited(walk)):
        here = visit(walk, index)
        if here.path == NONE:
            here.path = longer(postings, visit(walk, here.parent).path, here.feature)
        path, header = here.path, words[here.at]
        note(postings, path, ANY_TEXT if header & LITERAL else TYPED, header & TYPE)
        if header & LITERAL:
            note_text(walk, words, postings, index)
        if here.leader != index:
            note(postings, path, SHARED, path_of(walk, postings, here.leader))
        if here.is_stopped:
            note(postings, path, MARK, STOP)
    if walk.is_deep and not walk.is_core_deep:
        note(postings, 0, MARK, DEEP)
    return postings.post_noted(id, 1)


def post_packs(Tables tables not None, Postings by_core not None, Postings by_record not None,
               list cores not None, list codes not None, const u32[::1] numbers not None,
               const u32[::1] ids not None):
    """Post some records, given each one's core, own part, core's number and id.

    It is quickest if the members of a core follow each other.
    """
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef Py_ssize_t index = 0, end, count = ids.shape[0]
    cdef const Common* core
    cdef bytes code
    cdef Walk walk = Walk(&tables.signature, by_record.depth, by_record.budget, Vec(NULL, 0, 0),
                          Vec(NULL, 0, 0), Vec(NULL, 0, 0), Vec(NULL, 0, 0), Vec(NULL, 0, 0),
                          0, False, False)
    cdef Member* members = <Member*>malloc((count + 1) * sizeof(Member))
    try:
        if members == NULL:
            raise MemoryError
        if not len(cores) == len(codes) == numbers.shape[0] == count:
            raise ValueError("the columns differ in length")
        for index in range(count):
            code = <bytes?>codes[index]
            members[index] = Member(&(<Core?>cores[index]).common, <const u8*><const char*>code,
                                  len(code))
        end = 0
        with nogil:
            for index in range(count):
                core = members[index].core
                if index == end:
                    while end < count and numbers[end] == numbers[index]:
                        end += 1
                    post_core(&walk, core, by_core, numbers[index], <u32>(end - index))
                clear(heap)
                overlay(heap, core, members[index].own, members[index].length)
                post_member(&walk, &heap.words, by_record, by_record.enter(ids[index]))
    finally:
        give_back(scratch)
        free(members)
        release(&walk.visits)
        release(&walk.gaps)
        release(&walk.first)
        release(&walk.texts)
        release(&walk.chain)
