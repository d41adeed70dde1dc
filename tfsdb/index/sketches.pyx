"""Sketches: a filter in memory for the records that subsume a structure, or that it subsumes.

A structure has some *facts* that all more specific ones have too: that a path exists, that it has a
text, or that it has a type without subtypes. Its sketch is a Bloom filter of these. So the sketch
of a general structure has no bit that the sketch of a more specific one lacks.
"""

from cpython.array cimport array
from libc.string cimport memset

from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    LITERAL, TYPE, Arcs, SignatureView, Vec, extend, push, read, release, text_hash, text_of,
    to_bytes, u32, u64, words_of,
)

cdef enum:
    BUDGET = 8192         # paths
    TEXT_WORDS = 4        # of 64 bits
    OTHER_WORDS = 32
    MOST_FACTS = 1500

ctypedef struct Sketch:
    # Texts tell most structures apart, so they have bits of their own, which are compared first.
    u64 texts[TEXT_WORDS]
    u64 others[OTHER_WORDS]
    u32 facts             # how many were noted in `others`
    bint is_whole         # False if the budget ran out, so that it lacks some facts


cdef inline u32 mixed(u32 code, u32 word) noexcept nogil:
    code = (code ^ word) * 0x9e3779b1U
    return code ^ (code >> 15)


cdef inline void note(u64* bits, u32 words, u32 fact) noexcept nogil:
    bits[(fact >> 6) % words] |= 1ULL << (fact & 63)


cdef inline void note_other(Sketch* sketch, u32 fact) noexcept nogil:
    note(sketch.others, OTHER_WORDS, fact)
    sketch.facts += 1


cdef int draw(const SignatureView* signature, const u32* words, u32 root, u32 depth,
              Vec* queue, Sketch* sketch) except -1 nogil:
    cdef u32 head = 0, level = 0, level_end = 2, at, path, slot
    cdef Arcs node
    memset(sketch, 0, sizeof(Sketch))
    queue.size = 0
    push(queue, root)
    push(queue, 1)
    while head < queue.size:
        if head == level_end:
            level += 1
            level_end = <u32>queue.size
        at, path = queue.data[head], queue.data[head + 1]
        head += 2
        # In a closed signature most paths are in every structure, and would only fill the filter.
        if signature.open or path & 0x3000000 == 0:
            note_other(sketch, path)
        if words[at] & LITERAL:
            note(sketch.texts, TEXT_WORDS, text_hash(path, text_of(signature, words, at)))
            note_other(sketch, text_hash(~path, text_of(signature, words, at)))
        # An open signature's types may yet get subtypes.
        if not signature.open and signature.below_end[words[at] & TYPE] == 0:
            note_other(sketch, mixed(~path, words[at] & TYPE))
        node = read(signature, words, at)
        for slot in range(node.count if level < depth else 0):
            if queue.size > 2 * BUDGET:
                return 0
            if words[node.arcs + slot]:
                push(queue, node.arcs + slot + words[node.arcs + slot])
                push(queue, mixed(path + 0x632be5abU, node.features[slot]))
    sketch.is_whole = True
    return 0


cdef inline bint within(const u64* some, const u64* all, u32 words) noexcept nogil:
    cdef u32 index
    for index in range(0, words, 4):
        if (some[index] & ~all[index] | some[index + 1] & ~all[index + 1]
                | some[index + 2] & ~all[index + 2] | some[index + 3] & ~all[index + 3]):
            return False
    return True


cdef class Sketches:
    """The sketches of some records, and of one structure that is compared with them."""

    cdef Vec ids, texts, others, unsketched, queue, found
    cdef Sketch last
    cdef readonly u32 depth
    cdef size_t crowding

    def __init__(self, u32 depth):
        """Only paths of up to `depth` features are sketched."""
        self.depth = depth

    @property
    def is_crowded(self):
        """Whether many records have more facts than a sketch can tell apart."""
        return self.crowding > 16 + <size_t>len(self) // 4

    def __dealloc__(self):
        release(&self.ids)
        release(&self.texts)
        release(&self.others)
        release(&self.unsketched)
        release(&self.queue)
        release(&self.found)

    def __len__(self):
        return self.ids.size + self.unsketched.size

    def add(self, Tables tables not None, u32 id, bytes graph not None, u32 root):
        """Take in a record."""
        cdef Sketch sketch
        draw(&tables.signature, words_of(graph), root, self.depth, &self.queue, &sketch)
        if sketch.is_whole:
            self.crowding += sketch.facts > MOST_FACTS
            push(&self.ids, id)
            extend(&self.texts, <u32*>sketch.texts, 2 * TEXT_WORDS)
            extend(&self.others, <u32*>sketch.others, 2 * OTHER_WORDS)
        else:
            self.crowding += 8  # it is a candidate every time
            push(&self.unsketched, id)

    def compare(self, Tables tables not None, bytes graph not None):
        """Choose the structure that `candidates` speaks of."""
        draw(&tables.signature, words_of(graph), 0, self.depth, &self.queue, &self.last)

    def candidates(self, bint general):
        """The records that may be more `general` than the structure, or else more specific."""
        cdef const u64* texts = <u64*>self.texts.data
        cdef const u64* others = <u64*>self.others.data
        cdef Sketch* last = &self.last
        cdef size_t index
        cdef bint fits
        self.found.size = 0
        for index in range(self.unsketched.size):
            push(&self.found, self.unsketched.data[index])
        for index in range(self.ids.size):
            if general:
                fits = not last.is_whole or (
                    within(texts + TEXT_WORDS * index, last.texts, TEXT_WORDS)
                    and within(others + OTHER_WORDS * index, last.others, OTHER_WORDS)
                )
            else:
                fits = (within(last.texts, texts + TEXT_WORDS * index, TEXT_WORDS)
                        and within(last.others, others + OTHER_WORDS * index, OTHER_WORDS))
            if fits:
                push(&self.found, self.ids.data[index])
        return array("I", to_bytes(self.found.data, self.found.size))
