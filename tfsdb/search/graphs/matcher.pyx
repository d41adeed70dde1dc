"""Matching patterns within sentences: a small backtracking machine over decoded graphs."""

from cpython.array cimport array
from libc.stdlib cimport calloc, free

from tfsdb.errors import DamageError

from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.unify cimport Mask, mask_of, masked
from tfsdb.kernel.words cimport (
    ENTRY, NONE, TYPE, SignatureView, Vec, next_node, pop, push, read, release, reserve, same_text,
    to_bytes, u32, u64, value_of, words_of,
)
from tfsdb.search.graphs.references cimport (
    SKELETON, Ref, is_node, label_of, layout, literal, open_layout, same,
)

cpdef enum Op:
    # An instruction is an operation and three operands, a, b and c. `a` is a register.
    HAS_TYPE              # its type is b or below
    HAS_TEXT              # it is the literal in the constants at b
    MATCHES               # it is a literal whose text passes test b
    PASSES                # its label passes test b
    APART                 # its label and that of tag c pass test b
    ARC                   # its feature b has a value, which goes to register c
    LOOP                  # each node that the path at b reaches, up to so often, goes to register c
    TAG                   # it is the node of tag b, or becomes that
    RECALL                # it gets the node of tag b; if there is none, go to c
    ROOT                  # it gets the record chosen for pattern b
    ANY                   # it gets each candidate of list b
    SPLIT                 # if what follows fails, go to c
    JUMP                  # go to c
    MARK                  # it notes how many choices are open
    CUT                   # the choices made since that MARK are final
    NOTE                  # note b of the match is c
    FAIL
    END                   # of pattern number a

cdef enum:
    TICK = 1 << 18

ctypedef struct Fork:
    # A way that is still to be tried.
    u32 pc
    u32 trail
    u32 count             # the last candidate, or how many steps were taken
    Ref node, anchor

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


cdef Decoded* decoded(list graphs) except NULL:
    cdef Decoded* found = <Decoded*>zeroed(len(graphs), sizeof(Decoded))
    cdef Py_ssize_t index
    for index in range(len(graphs)):
        found[index] = Decoded(words_of(<bytes>graphs[index]), len(<bytes>graphs[index]) // 4)
    return found


cdef class Matcher:
    """Finds each tuple of records once, in order, and can pause between any two.

    The first `settled` patterns bind their tags in only one way, so their bindings are kept while
    later patterns are tried. The others are run again for each longer tuple.
    """

    cdef Tables tables
    cdef tuple program
    cdef const u32* code
    cdef const u32* constants
    cdef list tests, held
    cdef object tick
    cdef u32 patterns, lists, settled, fuel
    cdef Ref* registers
    cdef Ref* tags
    cdef Level* levels
    cdef u32[::1] notes
    cdef Vec choices, trail, places, found
    # The batch: for each sentence and list, `bounds` has where its candidates end.
    cdef Decoded* graphs
    cdef const u32[::1] ids, slots, bounds
    cdef u32[::1] nodes
    cdef const u32* ends
    # With `@` features: each sentence's skeleton, and the nodes of all the present one's records.
    cdef Mask of_record
    cdef list held_skeletons
    cdef Decoded* skeletons
    cdef const u32[::1] starts, record_slots, record_roots
    cdef const u32* skeleton
    cdef Vec records, bones
    cdef u32 sentence
    cdef int depth
    cdef bint has_match
    cdef readonly u64 matches, sentences

    def __init__(self, Tables tables not None, bytes code not None, bytes constants not None,
                 list starts not None, list tests not None, u32 registers, u32 tags, u32 lists,
                 u32 settled, u32 notes, bytes of_record not None, tick):
        self.tables, self.program = tables, (code, constants, of_record)
        self.of_record = mask_of(of_record)
        self.code = words_of(code)
        self.constants = words_of(constants)
        self.tests, self.tick, self.notes = tests, tick, array("I", [0]) * notes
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
        free(self.skeletons)
        release(&self.records)
        release(&self.bones)
        release(&self.choices)
        release(&self.trail)
        release(&self.places)
        release(&self.found)

    def load(self, list graphs not None, const u32[::1] ids not None,
             const u32[::1] slots not None, u32[::1] roots not None,
             const u32[::1] bounds not None):
        """Begin a batch of `tfsdb.store.joins`. `roots` turn from indexes into positions."""
        free(self.graphs)
        self.graphs = NULL
        self.graphs = decoded([<bytes?>graph for graph in graphs])
        self.held, self.ids, self.slots, self.nodes, self.bounds = graphs, ids, slots, roots, bounds
        self.sentence, self.depth = 0, -1

    def add_skeletons(self, list skeletons not None, const u32[::1] starts not None,
                      const u32[::1] slots not None, const u32[::1] roots not None):
        """Complete a batch with what `tfsdb.store.sentences.graphs_of` gives.

        A candidate's root is then its index among the records of its sentence.
        """
        free(self.skeletons)
        self.skeletons = NULL
        self.skeletons = decoded([<bytes?>skeleton for skeleton in skeletons])
        self.held_skeletons = skeletons
        self.starts, self.record_slots, self.record_roots = starts, slots, roots

    def run(self, size_t most=0):
        """Go on for `most` matches, and give each one's candidates and notes. With 0, count all."""
        self.found.size = 0
        if self.tests:
            self.advance(most)  # to take the GIL back for each string could mean a long wait
        else:
            with nogil:
                self.advance(most)
        return array("I", to_bytes(self.found.data, self.found.size))

    cdef u32 place(self, const SignatureView* signature, Decoded graph, u32 root) except 0xffffffff nogil:
        """The position of a node by its index. `places` has those of the graph so far."""
        cdef u32 at
        while self.places.size <= root:
            at = self.places.data[self.places.size - 1] if self.places.size else 0
            at = next_node(graph.words, at, read(signature, graph.words, at)) if self.places.size else 0
            if at >= graph.size:
                with gil:
                    raise DamageError("a record's root lies outside its graph")
            push(&self.places, at)
        return self.places.data[root]

    cdef int find_candidates(self) except -1 nogil:
        cdef u32 index, slot = NONE
        for index in range(self.ends[0], self.ends[self.lists]):
            if self.slots[index] != slot:
                slot, self.places.size = self.slots[index], 0
            self.nodes[index] = self.place(&self.tables.signature, self.graphs[slot], self.nodes[index])
        return 0

    cdef int find_records(self) except -1 nogil:
        """Find each record's node in its graph, and in the skeleton."""
        cdef u32 start = self.starts[self.sentence], count = self.starts[self.sentence + 1] - start
        cdef u32 index, slot = NONE, at
        cdef const u32* words
        self.records.size = self.bones.size = self.places.size = 0
        reserve(&self.records, count * (sizeof(Ref) // 4))
        for index in range(count):
            push(&self.bones, self.place(open_layout(), self.skeletons[self.sentence], index))
        for index in range(count):
            if self.record_slots[start + index] != slot:
                slot, self.places.size = self.record_slots[start + index], 0
            words = self.graphs[slot].words
            at = self.place(&self.tables.signature, self.graphs[slot], self.record_roots[start + index])
            (<Ref*>self.records.data)[index] = Ref(words, at, 0 if words[at] & ENTRY else index + 1, index)
        self.skeleton = self.skeletons[self.sentence].words
        return 0

    cdef inline Ref step(self, Ref node, u32 feature) noexcept nogil:
        """A feature's value. An `@` feature leads into the skeleton, and a record out of it."""
        cdef const Ref* records = <Ref*>self.records.data
        cdef u32 index = node.record
        if node.owner != SKELETON and masked(self.of_record, feature):
            if index == NONE:
                index = 0
                while index < self.bones.size and not is_node(records[index], node):
                    index += 1
            if index == self.bones.size:
                return Ref(NULL, 0, 0, NONE)
            node = Ref(self.skeleton, self.bones.data[index], SKELETON, NONE)
        elif node.owner != SKELETON and not self.tables.signature.open:
            if feature >= self.tables.signature.features:
                return Ref(NULL, 0, 0, NONE)
        node.at = value_of(layout(&self.tables.signature, node), node.words, node.at, feature)
        if node.at == NONE:
            return Ref(NULL, 0, 0, NONE)
        if node.owner == SKELETON and node.at <= self.bones.data[self.bones.size - 1]:
            index = 0
            while self.bones.data[index] != node.at:
                index += 1
            return records[index]
        node.record = NONE
        return node

    cdef int enter(self) except -1 nogil:
        """Begin the next sentence."""
        self.ends = &self.bounds[self.sentence * self.lists]
        if self.skeletons == NULL:
            self.find_candidates()
        else:
            self.find_records()
        self.sentence += 1
        self.has_match = False
        self.depth = 0
        self.levels[0].chosen = self.ends[0] - 1
        return 0

    cdef int advance(self, size_t most) except -1 nogil:
        cdef u32 depth, index, last = self.patterns - 1
        cdef Level* level
        while most == 0 or self.found.size < most * (self.patterns + self.notes.shape[0]):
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
                for index in range(<u32>self.notes.shape[0] if most else 0):
                    push(&self.found, self.notes[index])
        return 0

    cdef inline bint is_taken(self, u32 depth) noexcept nogil:
        cdef u32 index
        for index in range(depth):
            if self.ids[self.levels[index].chosen] == self.ids[self.levels[depth].chosen]:
                return True
        return False

    cdef inline Ref candidate(self, u32 index) noexcept nogil:
        if self.skeletons != NULL:
            return (<Ref*>self.records.data)[self.nodes[index]]
        cdef const u32* words = self.graphs[self.slots[index]].words
        cdef u32 at = self.nodes[index]
        return Ref(words, at, 0 if words[at] & ENTRY else self.ids[index], NONE)

    cdef inline void unbind(self, u32 kept) noexcept nogil:
        while self.trail.size > kept:
            self.tags[pop(&self.trail)].words = NULL

    cdef inline Fork* choose(self, u32 pc, u32 count) except NULL nogil:
        reserve(&self.choices, sizeof(Fork) // 4)
        cdef Fork* choice = <Fork*>(self.choices.data + self.choices.size)
        self.choices.size += sizeof(Fork) // 4
        choice.pc, choice.trail, choice.count = pc, <u32>self.trail.size, count
        return choice

    cdef bint passes(self, const u32* op, Ref node) except -1:
        label = label_of(&self.tables.signature, node)
        if op[0] == APART:
            return self.tags[op[3]].words != NULL and self.tests[op[2]](
                label, label_of(&self.tables.signature, self.tags[op[3]]))
        return self.tests[op[2]](label) if op[0] == PASSES else (
            label[1] is not None and self.tests[op[2]](label[1]))

    cdef int solve(self, u32 depth, u32 goal) except -1 nogil:
        """Whether the patterns up to `goal` hold of the chosen records."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef const u32* constants = self.constants
        cdef const u32* op
        cdef const u32* text
        cdef Fork* resumed = NULL
        cdef Fork* choice
        cdef Ref reached, anchor
        cdef u32 pc = self.levels[min(depth, self.settled)].start, value, index, steps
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
                self.registers[op[3]] = self.step(node[0], op[2])
                holds = self.registers[op[3]].words != NULL
            elif op[0] == HAS_TYPE:
                value = node.words[node.at] & TYPE
                holds = meet(signature, op[2], value) == value
            elif op[0] == HAS_TEXT:
                text = literal(signature, node[0])
                holds = text != NULL and same_text(text, constants + op[2])
            elif op[0] == MATCHES or op[0] == PASSES or op[0] == APART:
                with gil:
                    holds = self.passes(op, node[0])
            elif op[0] == NOTE:
                self.notes[op[2]] = op[3]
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
                index = self.ends[op[2]] if resumed == NULL else resumed.count + 1
                holds = index < self.ends[op[2] + 1]
                if holds:
                    node[0] = self.candidate(index)
                    self.choose(pc, index)
            elif op[0] == LOOP:
                # Brent's method: in a cycle the walk comes back to the anchor, which moves on
                # after 1, 2, 4, … steps.
                reached = anchor = node[0]
                steps = 0
                if resumed != NULL:
                    reached, anchor, steps = resumed.node, resumed.anchor, resumed.count + 1
                    for index in range(2, constants[op[2] + 1] + 2):
                        if reached.words != NULL:
                            reached = self.step(reached, constants[op[2] + index])
                    holds = reached.words != NULL and not (
                        is_node(reached, anchor) and reached.record == anchor.record)
                if holds:
                    self.registers[op[3]] = reached
                if holds and steps < constants[op[2]]:
                    choice = self.choose(pc, steps)
                    choice.node, choice.anchor = reached, anchor if steps & (steps - 1) else reached
            elif op[0] == SPLIT and resumed == NULL:
                self.choose(pc, 0)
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
                self.choices.size -= sizeof(Fork) // 4
                resumed = <Fork*>(self.choices.data + self.choices.size)
                pc = resumed.pc
                self.unbind(resumed.trail)
