"""An exhaustive bottom-up chart parser, in the empty-first-daughter style of Penn and Munteanu.

It goes from right to left, so when a new edge becomes a rule's first daughter, all edges that could
follow it are there. The chart keeps only passive edges. A rule that is partly filled is a copy of
the heap on a stack. Rules whose first daughters are empty are filled that far once, in advance.
"""

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport Heap, Mask, clear, cyclic, unify
from tfsdb.kernel.words cimport (
    LITERAL, NONE, Arcs, Vec, extend, next_node, pop, push, read, release, reserve, text_hash,
    text_of, u32, u64,
)
from tfsdb.parsing.chart.edges cimport (
    APPLIED, CELL, DOUBT, LISTS, NOWHERE, PART, PARTS, Edge, Edges, edge_at, edge_count,
    is_spelt, key_of,
)
from tfsdb.kernel.lookup cimport cell_for, find
from tfsdb.parsing.chart.network cimport LEXICAL, SPELLING, SYNTAX, Graph, Network, CompiledRule, Slot

cdef enum:
    TICK = 256
    LARGE = 4096

ctypedef struct ActiveEdge:
    # A rule whose first daughters are filled.
    u32 slot              # the next daughter
    u32 end
    u32 left              # the forest's node for the daughters so far
    u32 below             # the edge among them that has their whole span
    bint unsure
    u32 trace
    u32 trace_high        # a hash of the edges so far; a stack of words aligns no more
    u32 size              # of its copy of the heap; 0 if it is the rule's own graph
    u32 saved             # for an initial one, where that copy lies
    u32 next              # for an initial one, the one before it with the same category

cdef size_t ITEM = sizeof(ActiveEdge) // 4


cdef inline u64 mix(u64 code, u64 word) noexcept nogil:
    code = (code + word + 1) * 0x9e3779b97f4a7c15ULL
    return code ^ (code >> 32)


cdef inline u64 trace_of(ActiveEdge item) noexcept nogil:
    return <u64>item.trace_high << 32 | item.trace


cdef u64 shape_hash(Heap* heap, u64 code) except? 0 nogil:
    """A hash of the graph in `heap.out`, in which it does not matter whether atoms are shared."""
    cdef const u32* words = heap.out.data
    cdef u32 at = 0, count = 0, arc, turn
    cdef Arcs node
    heap.map.size = 0
    reserve(&heap.map, heap.out.size)
    for turn in range(2):
        at = 0
        while at < heap.out.size:
            node = read(heap.signature, words, at)
            if turn == 0 and words[at] & LITERAL:
                heap.map.data[at] = text_hash(words[at], text_of(heap.signature, words, at))
            elif turn == 0:
                count += node.count > 0 or words[at] == 0
                heap.map.data[at] = count if node.count or words[at] == 0 else 0
            for arc in range(node.arcs, node.arcs + node.count * turn):
                code = mix(mix(code, node.features[arc - node.arcs]), words[<u32>(arc + words[arc])])
                code = mix(code, heap.map.data[<u32>(arc + words[arc])])
            at = next_node(words, at, node)
    return code


cdef class Chart(Edges):
    """A chart that fills itself: add the words at each position, from the last, and `close` it.

    `tick` is called often, and may raise to stop the work. `failed` and `unified` count tries.
    With `words_only`, it applies only the lexical rules.
    """

    cdef Vec initials, first_initial, saved, items, current, wanted, lists
    cdef object tick
    cdef u32 start, fuel
    cdef public u64 failed, unified
    cdef public bint words_only

    def __init__(self, Network network not None, tick):
        self.network, self.tick = network, tick
        reserve(&self.wanted, network.width)
        for _ in range(network.category_count + 1):
            push(&self.first_initial, NONE)

    def __dealloc__(self):
        release(&self.initials)
        release(&self.first_initial)
        release(&self.saved)
        release(&self.items)
        release(&self.current)
        release(&self.wanted)
        release(&self.lists)

    def prepare(self):
        """Make the empty edges, and the *initial* active edges: rules that have no word yet."""
        cdef Network network = self.network
        cdef ActiveEdge item = ActiveEdge(network.first_slot, NOWHERE, NONE, NONE, False, 0, 0, 0, 0, NONE)
        cdef u32 rule = network.first_empty
        self.start = NOWHERE
        while rule != NONE:
            self.restore(rule, NULL, 0)
            self.finish(rule, item, NONE, 0)
            rule = network.rules[rule].next
        extend(&self.items, <u32*>&item, ITEM)
        with nogil:
            self.work()
        self.kept_edges, self.kept_nodes = edge_count(&self.edges), self.nodes.size
        self.kept_ways = self.ways.size

    def close(self, u32 start):
        """Make all edges that begin at `start`, from the words that were just added."""
        self.start = start
        self.items.size = 0
        if start + 1 == self.length:
            self.lists.size = 0
        with nogil:
            self.work()

    cdef int work(self) except -1 nogil:
        cdef ActiveEdge item
        while self.items.size or self.agenda.size:
            if self.items.size == 0:
                self.open_rules(pop(&self.agenda))
                continue
            self.items.size -= ITEM
            item = (<ActiveEdge*>(self.items.data + self.items.size))[0]
            self.items.size -= item.size
            self.current.size = 0
            extend(&self.current, self.items.data + self.items.size, item.size)
            while item.slot != NONE:
                self.continue_rule(item)
                item.slot = self.network.slots[item.slot].sibling
        return 0

    cdef int open_rules(self, u32 edge) except -1 nogil:
        """Try a new edge as the first daughter of each rule."""
        cdef u32 category = edge_at(&self.edges, edge).category * self.network.by_category
        cdef u32 at = self.first_initial.data[min(category, self.network.category_count)]
        cdef ActiveEdge item
        if self.start == NOWHERE:
            push(&self.empties, edge)
        while at != NONE:
            item = (<ActiveEdge*>(self.initials.data + at))[0]
            if self.state_after(item.slot, edge) != NONE and self.admits(item.slot, edge):
                self.fill(item, self.saved.data + item.saved, edge)
            at = item.next
        return 0

    cdef int continue_rule(self, ActiveEdge item) except -1 nogil:
        """Try each edge that can be an item's next daughter. Its heap is in `current`."""
        cdef Slot* slot = self.network.slots + item.slot
        cdef u32 category = slot.category * self.network.by_category, index, edge, first
        if self.start == NOWHERE:
            item.saved = extend(&self.saved, self.current.data, item.size)
            item.next = self.first_initial.data[category]
            self.first_initial.data[category] = extend(&self.initials, <u32*>&item, ITEM)
        for index in range(self.empties.size):
            edge = self.empties.data[index]
            if self.admits(item.slot, edge):
                self.fill(item, self.current.data, edge)
        if item.end >= self.length:
            return 0
        if self.network.is_atomic:
            edge = find(&self.lookup, key_of(CELL, item.end, 0, category))
            while edge != NONE:
                self.fill(item, NULL, edge)
                edge = edge_at(&self.edges, edge).next
            return 0
        first = self.candidates(item.slot, item.end)
        if slot.check_count and self.lists.data[first]:
            self.network.measure(self.current.data, slot.node, self.wanted.data)
        for index in range(first + 1, first + 1 + self.lists.data[first]):
            edge = self.lists.data[index]
            if self.network.fits(item.slot, self.wanted.data, edge_at(&self.edges, edge).values):
                self.fill(item, self.current.data, edge)
        return 0

    cdef u32 candidates(self, u32 slot, u32 start) except 0xffffffff nogil:
        """Where `lists` has the count and the numbers of the edges that a slot admits at `start`."""
        cdef u32* cell = cell_for(&self.lookup, key_of(LISTS, start, 0, slot))
        cdef u32 first = <u32>self.lists.size, edge
        if cell[0] != NONE:
            return cell[0]
        cell[0] = first
        push(&self.lists, 0)
        edge = self.network.slots[slot].category * self.network.by_category
        edge = find(&self.lookup, key_of(CELL, start, 0, edge))
        while edge != NONE:
            if self.admits(slot, edge):
                push(&self.lists, edge)
                self.lists.data[first] += 1
            edge = edge_at(&self.edges, edge).next
        return first

    cdef inline int admits(self, u32 slot, u32 number) except -1 nogil:
        cdef Edge* edge = edge_at(&self.edges, number)
        if self.network.by_category and edge.category != self.network.slots[slot].category:
            return False
        return self.network.is_atomic or self.network.admits(slot, edge.rule, edge.values)

    cdef inline u32 state_after(self, u32 slot, u32 edge) noexcept nogil:
        """Lexical rules take only words, and other rules no word that lacks an affix."""
        cdef u32 rule = self.network.slots[slot].rule, state = edge_at(&self.edges, edge).state
        if self.network.rules[rule].kind == SYNTAX:
            return 0 if is_spelt(&self.spelling, state) and not self.words_only else NONE
        if state and self.network.rules[rule].kind == SPELLING:
            state = self.respell(state, rule)
        return state if state else NONE

    cdef int is_hopeless(self, Slot* slot, u32 end) except -1 nogil:
        """Whether a rule could not be finished after this slot, whatever fills it."""
        cdef bint spanning = self.network.rules[slot.rule].spanning
        if spanning and (self.start != 0 or (slot.child == NONE and end != self.length)):
            return True
        if slot.ends != NONE or self.empties.size or self.start == NOWHERE:
            return False
        if end == self.length:
            return True
        end = self.candidates(slot.child, end)
        return self.lists.data[end] == 0

    cdef inline int restore(self, u32 rule, const u32* words, u32 size) except -1 nogil:
        cdef Graph graph = Graph(words, size) if size else self.network.rules[rule].graph
        clear(self.network.heap)
        extend(&self.network.heap.words, graph.words, graph.size)
        return 0

    cdef int fill(self, ActiveEdge item, const u32* words, u32 number) except -1 nogil:
        """Unify an edge into an item's slot, and go on with the result."""
        cdef Heap* heap = self.network.heap
        cdef Slot* slot = self.network.slots + item.slot
        cdef Edge edge = edge_at(&self.edges, number)[0]
        cdef u32 state = self.state_after(item.slot, number), rule = slot.ends, node = NONE
        cdef u32* known = NULL
        cdef u64 trace
        cdef bint holds = edge.category == slot.category
        # Large edges burn more, or graphs that double at each step would outrun the limits.
        self.fuel += 1 + edge.size // LARGE
        if self.fuel >= <u32>TICK << 4 * self.network.is_atomic:
            self.fuel = 0
            with gil:
                self.tick()
        if edge.end != NOWHERE:
            item.below = number if item.end == NOWHERE else NONE
            item.end = edge.end
        elif item.end == NOWHERE and (
            item.below == NONE or edge.depth > edge_at(&self.edges, item.below).depth
        ):
            item.below = number
        if not self.network.is_atomic:
            if self.is_hopeless(slot, item.end):
                return 0
            self.restore(slot.rule, words, item.size)
            heap.unsure = item.unsure
            holds = unify(heap, slot.node,
                          extend(&heap.words, edge.values + self.network.width, edge.size))
        self.unified += holds
        self.failed += not holds
        if not holds:
            return 0
        trace = mix(trace_of(item), number)
        item.trace, item.trace_high = <u32>trace, trace >> 32
        while rule != NONE:
            self.finish(rule, item, edge.node, state)
            rule = self.network.rules[rule].next
        if slot.child == NONE:
            return 0
        if self.network.is_atomic and self.network.packs:
            known = cell_for(&self.lookup, key_of(PARTS, self.start, item.end, item.slot))
            node = known[0]
        item.left = self.add_way(node, PART, item.left, edge.node)
        if known != NULL:
            known[0] = item.left
        if node == NONE:
            item.slot, item.unsure = slot.child, heap.unsure
            item.size = 0 if self.network.is_atomic else <u32>heap.words.size
            extend(&self.items, heap.words.data, item.size)
            extend(&self.items, <u32*>&item, ITEM)
        return 0

    cdef int is_repeat(self, u32 rule, ActiveEdge item) except -1 nogil:
        """Whether another rule of its overlap group has become the same over the same edges."""
        cdef Heap* heap = self.network.heap
        cdef u32 root = 0
        cdef u64 code = mix(trace_of(item), self.network.rules[rule].overlap_group)
        canonize(heap, &root, 1, Mask(NULL, 0), 0)
        heap.words.size = 0
        extend(&heap.words, heap.out.data, heap.out.size)
        code = shape_hash(heap, code) >> 3 | key_of(APPLIED, 0, 0, 0)
        cdef u32* cell = cell_for(&self.lookup, code)
        if cell[0] == NONE:
            cell[0] = rule
        return cell[0] != rule

    cdef int finish(self, u32 rule, ActiveEdge item, u32 last, u32 state) except -1 nogil:
        """Add the mother of a rule that is filled in the heap."""
        cdef Heap* heap = self.network.heap
        cdef Edge edge = Edge(NULL, 0, self.start, item.end, self.network.rules[rule].category,
                              rule, state, 0, item.below, 0, 0, 0)
        if not self.network.is_atomic:
            heap.suspects.size = 0
            push(&heap.suspects, 0)
            if not heap.signature.open and cyclic(heap) and not heap.unsure:
                return 0
            if self.network.rules[rule].overlap_group and self.is_repeat(rule, item):
                return 0
            self.copy_out(0)
        return self.add_edge(edge, rule | (DOUBT if heap.unsure else 0), item.left, last)
