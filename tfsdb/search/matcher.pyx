"""Matching patterns within sentences: a small backtracking machine over decoded graphs."""

from cpython.array cimport array
from libc.stdlib cimport calloc, free

from tfsdb.errors import DamageError

from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, SignatureView, Vec, next_node, pop, push, read, release, same_text, text_of,
    to_bytes, u32, u64, value_of, words_of,
)

cpdef enum Op:
    # An instruction is an operation and three operands, a, b and c. `a` is a register.
    HAS_TYPE              # its type is b or below
    HAS_TEXT              # it is the literal in the constants at b
    MATCHES               # it is a literal that regex b accepts
    ARC                   # its feature b has a value, which goes to register c
    LOOP                  # each node that repeating the path at b reaches goes to register c
    TAG                   # it is the node of tag b, or becomes that
    RECALL                # it gets the node of tag b; if there is none, go to c
    ROOT                  # it gets the record chosen for pattern b
    ANY                   # it gets each candidate of list b
    SPLIT                 # if what follows fails, go to c
    JUMP                  # go to c
    MARK                  # it notes how many choices are open
    CUT                   # the choices made since that MARK are final
    FAIL
    END                   # of pattern number a

cdef enum:
    CHOICE = 5            # words in an open choice: instruction, trail, and three of its own
    TICK = 1 << 18

ctypedef struct Ref:
    const u32* words      # NULL for a tag that is not bound
    u32 at
    u32 owner             # 0 in a sentence's graph; otherwise the id of the graph's one record

ctypedef struct Decoded:
    const u32* words
    u32 size

ctypedef struct Level:
    u32 start             # the pattern's first instruction
    u32 chosen            # the candidate that is being tried
    u32 trail


cdef void* zeroed(size_t count, size_t size) except NULL:
    cdef void* block = calloc(count + 1, size)
    if block == NULL:
        raise MemoryError
    return block


cdef inline bint same(const SignatureView* signature, Ref a, Ref b) noexcept nogil:
    """Nodes of two graphs are never the same one, so there a tag asks for equal atomic values."""
    if a.owner == b.owner:
        return a.at == b.at
    if (a.words[a.at] ^ b.words[b.at]) & (TYPE | LITERAL):
        return False
    if read(signature, a.words, a.at).count or read(signature, b.words, b.at).count:
        return False
    return not a.words[a.at] & LITERAL or same_text(text_of(signature, a.words, a.at),
                                                    text_of(signature, b.words, b.at))


cdef class Matcher:
    """Finds each tuple of records once, in order, and can pause between any two.

    The first `settled` patterns bind their tags in only one way, so their bindings are kept while
    later patterns are tried. The others are run again for each longer tuple.
    """

    cdef Tables tables
    cdef tuple program
    cdef const u32* code
    cdef const u32* constants
    cdef list regexes, held
    cdef object tick
    cdef u32 patterns, lists, settled, fuel
    cdef Ref* registers
    cdef Ref* tags
    cdef Level* levels
    cdef Vec choices, trail, places, found
    # The batch: for each sentence and list, `bounds` has where its candidates end.
    cdef Decoded* graphs
    cdef const u32[::1] ids, slots, bounds
    cdef u32[::1] nodes
    cdef const u32* ends
    cdef u32 sentence
    cdef int depth
    cdef bint has_match
    cdef readonly u64 matches, sentences

    def __init__(self, Tables tables not None, bytes code not None, bytes constants not None,
                 list starts not None, list regexes not None, u32 registers, u32 tags, u32 lists,
                 u32 settled, tick):
        self.tables, self.program = tables, (code, constants)
        self.code = words_of(code)
        self.constants = words_of(constants)
        self.regexes, self.tick = regexes, tick
        self.patterns, self.lists, self.settled = len(starts), lists, settled
        self.registers = <Ref*>zeroed(registers, sizeof(Ref))
        self.tags = <Ref*>zeroed(tags, sizeof(Ref))
        self.levels = <Level*>zeroed(self.patterns, sizeof(Level))
        for index, start in enumerate(starts):
            self.levels[<u32>index].start = start

    def __dealloc__(self):
        free(self.registers)
        free(self.tags)
        free(self.levels)
        free(self.graphs)
        release(&self.choices)
        release(&self.trail)
        release(&self.places)
        release(&self.found)

    def load(self, list graphs not None, const u32[::1] ids not None,
             const u32[::1] slots not None, u32[::1] roots not None,
             const u32[::1] bounds not None):
        """Begin a batch of `tfsdb.store.joins`. `roots` turn from indexes into positions."""
        cdef Py_ssize_t index
        cdef bytes graph
        free(self.graphs)
        self.graphs = NULL
        self.graphs = <Decoded*>zeroed(len(graphs), sizeof(Decoded))
        for index in range(len(graphs)):
            graph = <bytes?>graphs[index]
            self.graphs[index] = Decoded(words_of(graph), len(graph) // 4)
        self.held, self.ids, self.slots, self.nodes, self.bounds = graphs, ids, slots, roots, bounds
        self.sentence, self.depth = 0, -1

    def run(self, size_t most=0):
        """Go on for `most` matches, and give their candidates' indexes. With 0, just count all."""
        self.found.size = 0
        if self.regexes:
            self.advance(most)  # to take the GIL back for each string could mean a long wait
        else:
            with nogil:
                self.advance(most)
        return array("I", to_bytes(self.found.data, self.found.size))

    cdef int enter(self) except -1 nogil:
        """Begin the next sentence, and find its candidates' nodes."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef u32 index, slot = NONE, at = 0
        cdef Decoded graph = Decoded(NULL, 0)
        self.ends = &self.bounds[self.sentence * self.lists]
        for index in range(self.ends[0], self.ends[self.lists]):
            if self.slots[index] != slot:
                slot = self.slots[index]
                graph = self.graphs[slot]
                self.places.size = at = 0
            while self.places.size <= self.nodes[index]:
                if at >= graph.size:
                    with gil:
                        raise DamageError("a record's root lies outside its graph")
                push(&self.places, at)
                at = next_node(graph.words, at, read(signature, graph.words, at))
            self.nodes[index] = self.places.data[self.nodes[index]]
        self.sentence += 1
        self.has_match = False
        self.depth = 0
        self.levels[0].chosen = self.ends[0] - 1
        return 0

    cdef int advance(self, size_t most) except -1 nogil:
        cdef u32 depth, index, last = self.patterns - 1
        cdef Level* level
        while most == 0 or self.found.size < most * self.patterns:
            if self.depth < 0:
                if self.sentence * self.lists + 1 >= self.bounds.shape[0]:
                    break
                self.enter()
            depth = self.depth
            level = self.levels + depth
            level.chosen += 1
            if level.chosen == self.ends[depth + 1]:
                self.depth -= 1
            elif self.is_taken(depth) or not self.solve(depth, depth + (depth == last)):
                pass
            elif depth < last:
                self.depth += 1
                level[1].chosen = self.ends[depth + 1] - 1
                level[1].trail = <u32>self.trail.size
            else:
                self.matches += 1
                self.sentences += not self.has_match
                self.has_match = True
                for index in range(self.patterns if most else 0):
                    push(&self.found, self.levels[index].chosen)
        return 0

    cdef inline bint is_taken(self, u32 depth) noexcept nogil:
        cdef u32 index
        for index in range(depth):
            if self.ids[self.levels[index].chosen] == self.ids[self.levels[depth].chosen]:
                return True
        return False

    cdef inline Ref candidate(self, u32 index) noexcept nogil:
        cdef const u32* words = self.graphs[self.slots[index]].words
        cdef u32 at = self.nodes[index]
        return Ref(words, at, 0 if words[at] & ENTRY else self.ids[index])

    cdef inline void unbind(self, u32 kept) noexcept nogil:
        while self.trail.size > kept:
            self.tags[pop(&self.trail)].words = NULL

    cdef inline int choose(self, u32 pc, u32 a, u32 b, u32 c) except -1 nogil:
        push(&self.choices, pc)
        push(&self.choices, <u32>self.trail.size)
        push(&self.choices, a)
        push(&self.choices, b)
        return push(&self.choices, c)

    cdef int accepts(self, u32 regex, const u32* text) except -1 nogil:
        with gil:
            return bool(self.regexes[regex]((<const char*>(text + 1))[:text[0]]))

    cdef int solve(self, u32 depth, u32 goal) except -1 nogil:
        """Whether the patterns up to `goal` hold of the chosen records."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef const u32* constants = self.constants
        cdef const u32* op
        cdef const u32* resumed = NULL
        cdef u32 pc = self.levels[min(depth, self.settled)].start, value, index, anchor, steps
        cdef Ref* node
        cdef bint holds
        self.unbind(self.levels[min(depth, self.settled)].trail)
        self.choices.size = 0
        while True:
            self.fuel += 1
            if self.fuel % TICK == 0:
                with gil:
                    self.tick()
            op = self.code + 4 * pc
            node = self.registers + op[1]
            holds = True
            if op[0] == ARC:
                value = value_of(signature, node.words, node.at, op[2])
                self.registers[op[3]] = Ref(node.words, value, node.owner)
                holds = value != NONE
            elif op[0] == HAS_TYPE:
                value = node.words[node.at] & TYPE
                holds = meet(signature, op[2], value) == value
            elif op[0] == HAS_TEXT:
                holds = node.words[node.at] & LITERAL and same_text(
                    text_of(signature, node.words, node.at), constants + op[2])
            elif op[0] == MATCHES:
                holds = node.words[node.at] & LITERAL and self.accepts(
                    op[2], text_of(signature, node.words, node.at))
            elif op[0] == TAG:
                if self.tags[op[2]].words == NULL:
                    self.tags[op[2]] = node[0]
                    push(&self.trail, op[2])
                else:
                    holds = same(signature, self.tags[op[2]], node[0])
            elif op[0] == ROOT:
                node[0] = self.candidate(self.levels[op[2]].chosen)
            elif op[0] == END:
                if op[1] == goal:
                    return 1
            elif op[0] == ANY:
                index = self.ends[op[2]] if resumed == NULL else resumed[0] + 1
                holds = index < self.ends[op[2] + 1]
                if holds:
                    node[0] = self.candidate(index)
                    self.choose(pc, index, 0, 0)
            elif op[0] == LOOP:
                # Brent's method: in a cycle the walk comes back to the anchor, which moves on
                # after 1, 2, 4, … steps.
                value = anchor = node.at
                steps = 0
                if resumed != NULL:
                    value, anchor, steps = resumed[0], resumed[1], resumed[2] + 1
                    for index in range(1, constants[op[2]] + 1):
                        if value != NONE:
                            value = value_of(signature, node.words, value, constants[op[2] + index])
                    holds = value != NONE and value != anchor
                if holds:
                    self.registers[op[3]] = Ref(node.words, value, node.owner)
                    self.choose(pc, value, anchor if steps & (steps - 1) else value, steps)
            elif op[0] == SPLIT and resumed == NULL:
                self.choose(pc, 0, 0, 0)
            elif op[0] == RECALL and self.tags[op[2]].words != NULL:
                node[0] = self.tags[op[2]]
            elif op[0] == MARK:
                node.at = <u32>self.choices.size
            elif op[0] == CUT:
                self.choices.size = node.at
            elif op[0] == FAIL:
                holds = False
            else:
                pc = op[3] - 1
            pc += 1
            resumed = NULL
            if not holds:
                if self.choices.size == 0:
                    return 0
                self.choices.size -= CHOICE
                pc = self.choices.data[self.choices.size]
                self.unbind(self.choices.data[self.choices.size + 1])
                resumed = self.choices.data + self.choices.size + 2
