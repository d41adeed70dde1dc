"""The passive edges of a chart, packed, and the forest of the ways in which they were made."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport Heap, clear, cyclic, unify
from tfsdb.kernel.check cimport NO, UNSURE, YES
from tfsdb.kernel.words cimport (
    NONE, extend, push, release, to_bytes, words_of,
)
from tfsdb.parsing.chart.abstraction cimport abstract
from tfsdb.kernel.lookup cimport cell_for, forget

cdef enum:
    LONGEST_CHAIN = 200


class EndlessChain(Exception):
    """Edges over one span keep making more. The argument lists their rules, from the top."""


cdef class Edges:
    """The edges of one sentence, and their forest. `Chart` adds the algorithm that makes them.

    The empty edges are made once, and stay from one sentence to the next.
    """

    def __dealloc__(self):
        self.kept_edges = 0
        self.drop()
        release(&self.edges)
        release(&self.nodes)
        release(&self.ways)
        release(&self.agenda)
        release(&self.spelling)
        release(&self.moves)
        release(&self.empties)

    cdef void drop(self) noexcept:
        """Forget the last sentence."""
        cdef u32 number
        for number in range(self.kept_edges, edge_count(&self.edges)):
            free(edge_at(&self.edges, number).values)
        self.edges.size = self.kept_edges * sizeof(Edge) // 4
        self.nodes.size, self.ways.size = self.kept_nodes, self.kept_ways
        self.agenda.size = self.spelling.size = self.moves.size = self.graph_bytes = 0
        forget(&self.lookup)

    def begin(self, u32 length, spelling):
        """Begin a sentence, whose words have their states from a `Spelling`."""
        self.drop()
        self.length, self.speller = length, spelling

    cdef int learn_states(self) except -1:
        """Give `spelling` an entry for each state that is new."""
        cdef list spelt = self.speller.spelt
        cdef size_t state
        for state in range(self.spelling.size // 2, <size_t>len(spelt)):
            push(&self.spelling, spelt[state])
            push(&self.spelling, NONE)
        return 0

    cdef int learn_moves(self, u32 state) except -1:
        cdef u32 first = <u32>self.moves.size
        for rule, following in self.speller.following(state):
            push(&self.moves, rule)
            push(&self.moves, following)
        push(&self.moves, NONE)
        self.spelling.data[2 * state + 1] = first
        return self.learn_states()

    cdef u32 respell(self, u32 state, u32 rule) noexcept nogil:
        """The state after a rule has added its affix; 0 if that leads to no word of the input."""
        cdef const u32* move = self.moves.data + self.spelling.data[2 * state + 1]
        while move[0] != NONE:
            if move[0] == rule:
                return move[1]
            move += 2
        return 0

    cdef u32 add_way(self, u32 node, u32 label, u32 left, u32 right) except 0xffffffff nogil:
        """Note one more way to make a node, which is new if it is NONE."""
        if node == NONE:
            node = <u32>self.nodes.size
            push(&self.nodes, NONE)
        cdef Way way = Way(label, left, right, self.nodes.data[node])
        self.nodes.data[node] = extend(&self.ways, <u32*>&way, sizeof(Way) // 4)
        return node

    cdef int copy_out(self, u32 root) except -1 nogil:
        """Leave the category of a new edge in `heap.out`."""
        if self.network.cut.size:
            return abstract(self.network.heap, root, self.network.deleted, self.network.cut)
        return canonize(self.network.heap, &root, 1, self.network.deleted, 0)

    cdef int add_edge(self, Edge edge, u32 label, u32 left, u32 right) except -1 nogil:
        """Add an edge whose graph is in `heap.out`, or pack it into an equal one."""
        cdef const Vec* graph = &self.network.heap.out
        cdef u32 width = self.network.width, number = edge_count(&self.edges), index
        cdef u64 code = key_of(0, edge.start, edge.end, edge.category) + (<u64>edge.state << 20)
        cdef u32* cell
        cdef Edge* other
        edge.size = 0 if self.network.is_atomic else <u32>graph.size
        edge.same_hash = edge.next = NONE
        if self.network.packs:
            for index in range(edge.size):
                code = (code << 7 | code >> 57) + graph.data[index]
            cell = cell_for(&self.lookup, code | <u64>1 << 63)
            index = edge.same_hash = cell[0]
            while index != NONE:
                other = edge_at(&self.edges, index)
                if (other.start == edge.start and other.end == edge.end
                        and other.category == edge.category and other.state == edge.state
                        and other.size == edge.size and (edge.size == 0 or memcmp(
                            other.values + width, graph.data, 4 * <size_t>edge.size) == 0)):
                    self.add_way(other.node, label, left, right)
                    return 0
                index = other.same_hash
            cell[0] = number
        edge.depth = 0 if edge.below == NONE else edge_at(&self.edges, edge.below).depth + 1
        if edge.depth > LONGEST_CHAIN + self.network.rule_count * self.network.is_atomic:
            with gil:
                self.refuse_chain(edge)
        if edge.state and self.spelling.data[2 * edge.state + 1] == NONE:
            with gil:
                self.learn_moves(edge.state)
        edge.node = self.add_way(NONE, label, left, right)
        edge.values = NULL
        extend(&self.edges, <u32*>&edge, sizeof(Edge) // 4)
        other = edge_at(&self.edges, number)
        if edge.size:
            other.values = <u32*>malloc(4 * (<size_t>width + edge.size))
            if other.values == NULL:
                with gil:
                    raise MemoryError
            self.graph_bytes += 4 * (<size_t>width + edge.size)
            memcpy(other.values + width, graph.data, 4 * <size_t>edge.size)
            self.network.measure(graph.data, 0, other.values)
        if edge.start != NOWHERE and is_spelt(&self.spelling, edge.state):
            index = edge.category if self.network.by_category else 0
            cell = cell_for(&self.lookup, key_of(CELL, edge.start, 0, index))
            other.next, cell[0] = cell[0], number
        return push(&self.agenda, number)

    cdef int refuse_chain(self, Edge edge) except -1:
        cdef list rules = []
        while edge.below != NONE:
            rules.append(edge.rule)
            edge = edge_at(&self.edges, edge.below)[0]
        raise EndlessChain(rules)

    def add_word(self, u32 number, u32 start, u32 end, u32 category, u32 state,
                 bytes graph not None, tuple rules=()):
        """Add a lexical edge. The words of one start must be added just before it is closed.

        `rules` are the lexical rules, if any, that have made `graph` of the word's entry.
        """
        cdef Edge edge = Edge(NULL, 0, start, end, category, NONE, state, 0, NONE, 0, 0, 0)
        cdef u32 label = WORD | number, below = NONE
        for rule in rules:
            below = self.add_way(NONE, label, NONE, below)
            label = edge.rule = rule
        self.learn_states()
        if not self.network.is_atomic:
            clear(self.network.heap)
            extend(&self.network.heap.words, words_of(graph), len(graph) // 4)
            self.copy_out(0)
        self.add_edge(edge, label, NONE, below)

    def words(self):
        """(word's number, start, end, rules, graph) for each word that has all its affixes.

        The chart must not pack, so that each edge was made in one way.
        """
        cdef Edge* edge
        cdef Edge* lowest
        cdef u32 number
        cdef list found = [], rules
        for number in range(self.kept_edges, edge_count(&self.edges)):
            edge = lowest = edge_at(&self.edges, number)
            if edge.state and is_spelt(&self.spelling, edge.state):
                rules = []
                while lowest.below != NONE:
                    rules.append(lowest.rule)
                    lowest = edge_at(&self.edges, lowest.below)
                found.append(((<Way*>(self.ways.data + self.nodes.data[lowest.node])).label - WORD,
                              edge.start, edge.end, tuple(rules[::-1]),
                              to_bytes(edge.values + self.network.width, edge.size)))
        return found

    def __len__(self):
        return edge_count(&self.edges)

    @property
    def memory(self):
        """The bytes that the edges and the forest take."""
        words = self.edges.size + self.nodes.size + self.ways.size + 4 * self.lookup.room
        return self.graph_bytes + 4 * words

    def spans(self):
        """(start, end, node, is it a word with all its affixes) for each edge that is not empty."""
        cdef Edge* edge
        cdef u32 number
        for number in range(self.kept_edges, edge_count(&self.edges)):
            edge = edge_at(&self.edges, number)
            yield edge.start, edge.end, edge.node, edge.state and is_spelt(&self.spelling, edge.state)

    def roots(self, u32 category, list conditions not None):
        """For each edge over the whole sentence, its node and the first condition that it meets.

        A third item says whether that is in doubt.
        """
        cdef Heap* heap = self.network.heap
        cdef Edge* edge
        cdef u32 number, start = 0 if self.length else NOWHERE, end = self.length or NOWHERE
        cdef list found = []
        for number in range(edge_count(&self.edges)):
            edge = edge_at(&self.edges, number)
            if edge.start != start or edge.end != end or not is_spelt(&self.spelling, edge.state):
                continue
            if self.network.is_atomic:
                found += [(edge.node, 0, False)] if edge.category == category else []
                continue
            for index, condition in enumerate(conditions):
                verdict = meets(heap, edge.values + self.network.width, edge.size, condition)
                if verdict != NO:
                    found.append((edge.node, index, verdict == UNSURE))
                    break
        return found

    def ways_of(self, u32 node):
        """The ways to make a node, in the order found: (label, left node, right node), or -1."""
        cdef list found = []
        cdef u32 at = self.nodes.data[node]
        cdef Way* way
        while at != NONE:
            way = <Way*>(self.ways.data + at)
            found.append((way.label, <int>way.left, <int>way.right))
            at = way.next
        return found[::-1]


cdef int meets(Heap* heap, const u32* words, u32 size, bytes condition) except -1:
    clear(heap)
    extend(&heap.words, words, size)
    if not unify(heap, 0, extend(&heap.words, words_of(condition), len(condition) // 4)):
        return NO
    push(&heap.suspects, 0)
    if not heap.signature.open and cyclic(heap) and not heap.unsure:
        return NO
    return UNSURE if heap.unsure else YES
