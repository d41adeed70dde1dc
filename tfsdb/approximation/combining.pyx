"""Filling one daughter of a rule with many structures, and restricting the results."""

from cpython.array cimport array, clone
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memset

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport (
    Heap, Mask, Scratch, borrow, clear, give_back, mask_of, unify,
)
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Arcs, Vec, extend, next_node, push, read, release, reserve, text_of,
    to_bytes, u32, u64, value_of, words_of,
)
from tfsdb.kernel.lookup cimport Lookup, cell_for, forget

cdef array WORDS = array("I")

ctypedef struct Span:
    # Some words of a `bytes` object that the caller keeps alive.
    const u32* words
    u32 size

ctypedef struct Combination:
    # One unification of a batch.
    Span rule
    Span nodes            # the daughter to fill, and then those that remain
    Span daughter


cdef inline Span span_of(bytes words) noexcept:
    return Span(words_of(words), <u32>(len(words) // 4))


cdef class Combiner:
    """A unifier of rules with daughters, which restricts each result. Threads may share it.

    Results lose the features in `cut` and, with `blanks`, their strings. A finished mother also
    loses what follows the first `length` cells of a list, whose tail is the feature `rest`, and
    what lies more than `depth` features deep.
    """

    cdef Tables tables
    cdef bytes cut
    cdef Mask mask
    cdef bint blanks
    cdef u32 rest, length, depth

    def __init__(self, Tables tables not None, bytes cut not None, bint blanks, int rest,
                 u32 length, u32 depth):
        self.tables, self.cut, self.blanks = tables, cut, blanks
        self.mask = mask_of(cut)
        self.rest, self.length, self.depth = <u32>rest, length, depth

    cdef int trim(self, Heap* heap, bint is_finished) except -1 nogil:
        """Cut the graph in `heap.out` in place, and say whether that changed it."""
        cdef u32* words = heap.out.data
        cdef u32 at = 0, following, arc, to, cells, level = 0, level_end = 1
        cdef bint changed = False
        cdef Arcs node
        heap.map.size = 0
        reserve(&heap.map, heap.out.size)
        memset(heap.map.data, 0, 4 * heap.out.size)
        cdef u32 reached = 1
        while at < heap.out.size:
            if at >= level_end:
                level += 1
                level_end = reached
            node = read(heap.signature, words, at)
            following = next_node(words, at, node)
            for arc in range(node.arcs, node.arcs + node.count * is_finished):
                if words[arc] == 0:
                    continue
                to = arc + words[arc]
                reached = max(reached, to + 1)
                cells = heap.map.data[at] + 1 if node.features[arc - node.arcs] == self.rest else 0
                if level >= self.depth or (
                    cells >= self.length and value_of(heap.signature, words, to, self.rest) != NONE
                ):
                    words[arc] = 0
                    changed = True
                else:
                    heap.map.data[to] = max(heap.map.data[to], cells)
            if self.blanks and words[at] & LITERAL:
                words[at] &= ~LITERAL
                changed = True
            at = following
        return changed

    cdef int restrict(self, Heap* heap, u32* roots, u32 count) except -1 nogil:
        canonize(heap, roots, count, self.mask, 0)
        if self.trim(heap, count == 1):
            heap.words.size = 0
            extend(&heap.words, heap.out.data, heap.out.size)
            canonize(heap, roots, count, self.mask, 0)
        extend(&heap.out, roots + 1, count - 1)
        return 0

    cdef int fill(self, Heap* heap, Combination combination, Vec* roots) except -1 nogil:
        clear(heap)
        extend(&heap.words, combination.rule.words, combination.rule.size)
        roots.size = 0
        extend(roots, combination.nodes.words, combination.nodes.size)
        # Cycles are not sought: most would run through what is cut, and to keep one is sound.
        if not unify(heap, roots.data[0],
                     extend(&heap.words, combination.daughter.words, combination.daughter.size)):
            return False
        roots.data[0] = 0
        self.restrict(heap, roots.data, <u32>roots.size)
        return True

    def apply(self, bytes graph not None):
        """One structure, restricted."""
        cdef Scratch scratch = borrow(self.tables)
        cdef u32 root = 0
        try:
            extend(&scratch.heap.words, words_of(graph), len(graph) // 4)
            self.restrict(&scratch.heap, &root, 1)
            return to_bytes(scratch.heap.out.data, scratch.heap.out.size)
        finally:
            give_back(scratch)

    def combine(self, list jobs not None):
        """Do some (rule's graph, its open daughters' nodes as words, graphs for the first of them).

        Give the distinct results, each followed by the nodes of its open daughters; and for each
        graph in turn the index of its result, or the number of results if it does not unify.
        """
        cdef size_t count = sum([len(job[2]) for job in jobs]), index = 0
        cdef array outcomes = clone(WORDS, count, False)
        cdef u32* outcome = outcomes.data.as_uints
        cdef Combination* batch = <Combination*>calloc(count + 1, sizeof(Combination))
        cdef Vec roots = Vec(NULL, 0, 0), results = Vec(NULL, 0, 0), ends = Vec(NULL, 0, 0)
        cdef Lookup known = Lookup(NULL, 0, 0)
        cdef Scratch scratch = borrow(self.tables)
        try:
            if batch == NULL:
                raise MemoryError
            for rule, nodes, daughters in jobs:
                for daughter in daughters:
                    batch[index] = Combination(span_of(rule), span_of(nodes),
                                               span_of(<bytes?>daughter))
                    index += 1
            with nogil:
                push(&ends, 0)
                for index in range(count):
                    outcome[index] = NONE
                    if self.fill(&scratch.heap, batch[index], &roots):
                        outcome[index] = intern(&scratch.heap.out, &results, &ends, &known)
                for index in range(count):
                    outcome[index] = min(outcome[index], <u32>ends.size - 1)
            return [to_bytes(results.data + ends.data[index], ends.data[index + 1] - ends.data[index])
                    for index in range(ends.size - 1)], outcomes
        finally:
            give_back(scratch)
            free(batch)
            release(&roots)
            release(&results)
            release(&ends)
            forget(&known)


cdef u32 intern(const Vec* graph, Vec* results, Vec* ends, Lookup* known) except 0xffffffff nogil:
    cdef u64 code = 0
    cdef size_t index
    for index in range(graph.size):
        code = (code << 7 | code >> 57) + graph.data[index]
    cdef u32* cell = cell_for(known, code | <u64>1 << 63)
    if cell[0] == NONE or ends.data[cell[0] + 1] - ends.data[cell[0]] != graph.size or memcmp(
        results.data + ends.data[cell[0]], graph.data, 4 * graph.size
    ):
        cell[0] = <u32>ends.size - 1
        extend(results, graph.data, graph.size)
        push(ends, <u32>results.size)
    return cell[0]


def values_at(Tables tables not None, bytes graph not None, u32 root, list paths not None):
    """The value at each path: a type, a literal's label, or None if there is none."""
    cdef const u32* words = words_of(graph)
    cdef const u32* text
    cdef list found = []
    cdef u32 at
    for path in paths:
        at = root
        for feature in <tuple?>path:
            at = value_of(&tables.signature, words, at, feature)
            if at == NONE:
                break
        if at != NONE and words[at] & LITERAL:
            text = text_of(&tables.signature, words, at)
            found.append((words[at] & TYPE, (<const char*>(text + 1))[:text[0]]))
        else:
            found.append(None if at == NONE else words[at] & TYPE)
    return found
