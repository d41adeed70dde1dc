"""Well-formed unification. Graphs are copied into a scratch heap and unified there in place."""

import threading

from tfsdb.kernel.tables cimport fetch_constraint, meet
from tfsdb.kernel.words cimport (
    BASE, ENTERED, FORWARD, LEFT, LITERAL, NONE, PLACEHOLDER, TYPE, Layout, Arcs, arc_of, extend,
    pop, push, read, release, reserve, resolve, same_text, text_of,
)

cdef object per_thread = threading.local()
cdef size_t KEPT_WORDS = 1 << 20


cdef class Scratch:
    """A heap, and the tables that it reads."""

    def __dealloc__(self):
        empty(&self.heap)


cdef void empty(Heap* heap) noexcept:
    release(&heap.words)
    release(&heap.stack)
    release(&heap.suspects)
    release(&heap.out)
    release(&heap.map)


cdef Scratch borrow(Tables tables):
    """This thread's heap, cleared; a new one if that is in use. Pair with `give_back`."""
    cdef Scratch scratch = getattr(per_thread, "scratch", None)
    if scratch is None:
        scratch = per_thread.scratch = Scratch()
    elif scratch.busy:
        scratch = Scratch()
    scratch.busy = True
    scratch.tables = tables
    scratch.heap.signature = &tables.signature
    clear(&scratch.heap)
    return scratch


cdef void give_back(Scratch scratch) noexcept:
    if scratch.heap.words.room + scratch.heap.out.room + scratch.heap.map.room > KEPT_WORDS:
        empty(&scratch.heap)
    scratch.tables = None
    scratch.busy = False


cdef u32 bare(Heap* heap, u32 type) except 0xffffffff nogil:
    """A new node with no values."""
    cdef const SignatureView* signature = heap.signature
    cdef u32 at = <u32>heap.words.size
    cdef u32 blanks = 1 if signature.open else signature.layouts[signature.layout_of[type]].count
    push(&heap.words, type)
    for _ in range(blanks):
        push(&heap.words, 0)
    return at


cdef u32 fresh(Heap* heap, u32 type) except 0xffffffff nogil:
    """A new copy of a type's constraint."""
    cdef const SignatureView* signature = heap.signature
    if signature.open or signature.layouts[signature.layout_of[type]].count == 0:
        return bare(heap, type)
    if signature.constraints[type] == NULL:
        fetch_constraint(signature, type)
    return extend(&heap.words, signature.constraints[type], signature.constraint_sizes[type])


cdef inline bint in_base(const Heap* heap, u32 at) noexcept nogil:
    return at < heap.base_end or heap.words.data[at] & BASE


cdef inline bint below_fringe(const Heap* heap, u32 at) noexcept nogil:
    """Whether a node is a placeholder of the stored core under test. The parser's have a flag."""
    return heap.exact_end <= at < heap.base_end


cdef int join_base(Heap* heap, u32 keep, u32 gone) except -1 nogil:
    """Note what it means for cycles and for own parts that a node of the record gives way."""
    cdef u32* words = heap.words.data
    cdef Arcs node
    cdef u32 slot, arc
    if below_fringe(heap, keep) or below_fringe(heap, gone):
        heap.unsure = True
    if in_base(heap, keep):
        return push(&heap.suspects, keep)
    words[keep] |= BASE
    node = read(heap.signature, words, keep)
    for slot in range(node.count):
        if words[node.arcs + slot]:
            arc = arc_of(heap.signature, words, gone, node.features[slot])
            if arc == NONE or not words[arc]:
                push(&heap.suspects, node.arcs + slot + words[node.arcs + slot])
    return 0


cdef inline int absorb(Heap* heap, u32 keep, u32 gone) except -1 nogil:
    """Forward one node to another whose type is at least as specific, and pair up their values."""
    cdef const SignatureView* signature = heap.signature
    cdef u32* words = heap.words.data
    cdef const Layout* kept = signature.layouts + signature.layout_of[words[keep] & TYPE]
    cdef const Layout* lost = signature.layouts + signature.layout_of[words[gone] & TYPE]
    cdef u32 slot, arc, value
    cdef u32* top
    if in_base(heap, gone):
        join_base(heap, keep, gone)
    words[gone] = FORWARD | keep
    reserve(&heap.stack, 2 * lost.count)
    top = heap.stack.data + heap.stack.size
    for slot in range(lost.count):
        value = words[gone + 1 + slot]
        if value == 0 or masked(heap.ignored, lost.features[slot]):
            continue
        value += gone + 1 + slot
        arc = keep + 1 + (slot if kept == lost else kept.slots[signature.colour[lost.features[slot]]])
        if words[arc]:
            top[0] = arc + words[arc]
            top[1] = value
            top += 2
        else:
            words[arc] = value - arc
            if in_base(heap, keep):
                heap.unsure |= below_fringe(heap, keep)
                push(&heap.suspects, value)
    heap.stack.size = top - heap.stack.data
    return 0


cdef int merge_open(Heap* heap, u32 a, u32 b, u32 type) except -1 nogil:
    """Forward two nodes to a new one that has the features of both."""
    cdef u32* words = heap.words.data
    cdef u32 at = <u32>heap.words.size, count = 0, i = 0, j = 0, arc, left, right, link
    cdef Arcs x, y
    reserve(&heap.words, 3 + 2 * (<size_t>words[a + 1] + words[b + 1]))
    words = heap.words.data
    x = read(heap.signature, words, a)
    y = read(heap.signature, words, b)
    while i < x.count or j < y.count:
        left = x.features[i] if i < x.count else NONE
        right = y.features[j] if j < y.count else NONE
        words[at + 2 + count] = min(left, right)
        count += 1
        i += left <= right
        j += right <= left
    i = j = 0
    for arc in range(at + 2 + count, at + 2 + 2 * count):
        left = right = NONE
        if i < x.count and x.features[i] == words[arc - count]:
            if words[x.arcs + i]:
                left = x.arcs + i + words[x.arcs + i]
            i += 1
        if j < y.count and y.features[j] == words[arc - count]:
            if words[y.arcs + j]:
                right = y.arcs + j + words[y.arcs + j]
            j += 1
        words[arc] = 0 if left == right == NONE else min(left, right) - arc
        if left != NONE and right != NONE:
            push(&heap.stack, min(left, right))
            push(&heap.stack, max(left, right))
    words[at] = type | ((words[a] | words[b]) & LITERAL)
    words[at + 1] = count
    heap.words.size += 2 + 2 * count
    if words[at] & LITERAL:
        link = x.arcs + x.count if words[a] & LITERAL else y.arcs + y.count
        push(&heap.words, link + words[link] - <u32>heap.words.size)
    words[a] = words[b] = FORWARD | at
    return 0


cdef inline bint literals_fit(Heap* heap, u32 a, u32 b, u32 type) noexcept nogil:
    cdef const u32* words = heap.words.data
    cdef const u32* left
    cdef const u32* right
    # A literal is a leaf, so it meets only the types above its own.
    if words[a] & LITERAL and words[a] & TYPE != type:
        return False
    if words[b] & LITERAL and words[b] & TYPE != type:
        return False
    if not words[a] & words[b] & LITERAL:
        return True
    left = text_of(heap.signature, words, a)
    right = text_of(heap.signature, words, b)
    if left == NULL or right == NULL:
        heap.unsure = True
        return True
    return same_text(left, right)


cdef bint leaves_alone(const Heap* heap, u32 other, u32 placeholder, u32 type) noexcept nogil:
    """Whether a node asks nothing of a placeholder but what that is known to have."""
    cdef const u32* words = heap.words.data
    cdef Arcs node = read(heap.signature, words, other)
    cdef u32 arc
    for arc in range(node.arcs, node.arcs + node.count):
        if words[arc]:
            return False
    return not words[other] & (PLACEHOLDER | LITERAL) and words[placeholder] & TYPE == type


cdef int unify(Heap* heap, u32 a, u32 b) except -1 nogil:
    """Unify two nodes. On failure, return 0 and leave the nodes that clashed in `heap.clash`."""
    cdef const SignatureView* signature = heap.signature
    cdef u32* words
    cdef u32 first, second, type, both
    heap.stack.size = 0
    while True:
        words = heap.words.data
        a = resolve(words, a)
        b = resolve(words, b)
        if a != b:
            if a > b:
                a, b = b, a  # on a tie the earlier node stays, which is the record's
            first = words[a] & TYPE
            second = words[b] & TYPE
            type = first if first == second else meet(signature, first, second)
            if type == NONE or (
                (words[a] | words[b]) & LITERAL and not literals_fit(heap, a, b, type)
            ):
                heap.clash[0] = a
                heap.clash[1] = b
                return 0
            if heap.unfold:
                unfold(heap, a)
                unfold(heap, b)
            if (words[a] | words[b]) & PLACEHOLDER:
                if words[b] & PLACEHOLDER:
                    a, b, first, second = b, a, second, first
                heap.unsure |= not leaves_alone(heap, b, a, type)
            if signature.open:
                if type == first and words[b + 1] == 0 and not words[b] & LITERAL:
                    words[b] = FORWARD | a
                else:
                    merge_open(heap, a, b, type)
            elif type == first and not words[b] & ~words[a] & LITERAL:
                absorb(heap, a, b)
            elif type == second:
                absorb(heap, b, a)
            else:
                both = fresh(heap, type)
                absorb(heap, both, a)
                absorb(heap, both, b)
        if heap.stack.size == 0:
            return 1
        b = pop(&heap.stack)
        a = pop(&heap.stack)


cdef inline bint may_lead_on(const Heap* heap, u32 at) noexcept nogil:
    """False for most nodes that the search for cycles can pass over. Nothing here branches."""
    cdef const SignatureView* signature = heap.signature
    cdef u32 header = heap.words.data[at]
    cdef u32 own = header & (<u32>(header >> 31) - 1)  # 0 if the node is forwarded
    if signature.open:
        return True
    return (own & LEFT == 0) & (
        (header & (FORWARD | PLACEHOLDER) != 0)
        | (at - heap.exact_end < heap.base_end - heap.exact_end)
        | (signature.layouts[signature.layout_of[own & TYPE]].count != 0)
    )


cdef int cyclic(Heap* heap) except -1 nogil:
    """Search depth first from the suspects, and leave a node of any cycle in `heap.clash`.

    The record had no cycle, so a new one must pass where two of its nodes were joined or one gained
    an arc. A placeholder leads on to its exits, the exact nodes that a member's own part may reach
    from it, so a cycle that is found after a placeholder may not be real.
    """
    cdef u32* words = heap.words.data
    cdef Vec* todo = &heap.suspects
    cdef u32 at, arc
    cdef const u32* exits
    cdef bint supposed = False
    cdef Arcs node
    while todo.size:
        at = pop(todo)
        if at & FORWARD:
            words[at & ~FORWARD] |= LEFT
            continue
        at = resolve(words, at)
        if words[at] & LEFT:
            continue
        if words[at] & ENTERED:
            heap.clash[0] = heap.clash[1] = at
            heap.unsure |= supposed
            return 1
        unfold(heap, at)
        node = read(heap.signature, words, at)
        if node.count or below_fringe(heap, at) or words[at] & PLACEHOLDER:
            words[at] |= ENTERED
            push(todo, at | FORWARD)
            reserve(todo, node.count)
            for arc in range(node.arcs, node.arcs + node.count):
                if words[arc] and not masked(heap.ignored, node.features[arc - node.arcs]):
                    todo.data[todo.size] = arc + words[arc]
                    todo.size += may_lead_on(heap, arc + words[arc])
            if below_fringe(heap, at):
                exits = heap.exits + heap.exits[at - heap.exact_end]
                extend(todo, exits + 1, exits[0])
                supposed |= exits[0] != 0
            elif words[at] & PLACEHOLDER:
                at = node.arcs + node.count
                for arc in range(at + 1, at + 1 + words[at]):
                    push(todo, arc + words[arc])
                    supposed = True
    return 0
