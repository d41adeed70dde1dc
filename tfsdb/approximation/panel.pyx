"""A panel: a fixed list of paths, by which an approximation filters its structures.

It is to the fixpoint what quick-check is to the parser. A query of the database gets a plan of its
own, but the fixpoint asks millions, so all of them compare the same paths, in a compiled loop.
"""

from cpython.array cimport array
from libc.string cimport memcpy

from tfsdb.kernel.check cimport GENERAL, SPECIFIC
from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Vec, extend, push, release, reserve, text_of, to_bytes, u32, u64,
    value_of, words_of,
)
from tfsdb.kernel.lookup cimport Lookup, cell_for, find, forget


cdef class Panel:
    """The paths, and for each value at one of them a bitmap of the members that it rules out.

    The members that the index has are `ids`, and each is a bit, counted from the first of them.
    `cell(mode, path's index, type, text)` gives the members that a value rules out, and is asked
    once for each. Members that are added later are compared by their types at the paths.
    """

    cdef Tables tables
    cdef object cell
    cdef dict literals
    cdef u32 first, width, count, last_failure
    cdef Lookup cells
    cdef Vec paths, bits, left, nodes, types, added, found

    def __init__(self, Tables tables not None, list paths not None, array ids not None, cell):
        self.tables, self.cell, self.literals, self.count = tables, cell, {}, len(paths)
        for path in paths:
            push(&self.paths, len(path))
            for feature in path:
                push(&self.paths, feature)
        if len(ids):
            self.first = ids[0]
            self.width = (ids[len(ids) - 1] - self.first) // 32 + 1
        reserve(&self.left, self.width)
        reserve(&self.nodes, self.count)
        reserve(&self.types, self.count)
        self.add_bits(ids)

    def __dealloc__(self):
        forget(&self.cells)
        release(&self.paths)
        release(&self.bits)
        release(&self.left)
        release(&self.nodes)
        release(&self.types)
        release(&self.added)
        release(&self.found)

    cdef u32 add_bits(self, const u32[::1] ids) except 0xffffffff:
        cdef u32 start = <u32>self.bits.size, bit
        cdef Py_ssize_t index
        for _ in range(self.width):
            push(&self.bits, 0)
        for index in range(ids.shape[0]):
            bit = ids[index] - self.first
            if bit >> 5 < self.width:
                self.bits.data[start + (bit >> 5)] |= <u32>1 << (bit & 31)
        return start

    cdef void measure(self, const u32* words, u32 root) noexcept:
        cdef const u32* path = self.paths.data
        cdef u32 index, step, at
        for index in range(self.count):
            at = root
            for step in range(1, path[0] + 1):
                if at != NONE:
                    at = value_of(&self.tables.signature, words, at, path[step])
            self.nodes.data[index] = at
            self.types.data[index] = NONE if at == NONE else words[at] & TYPE
            path += path[0] + 1

    cdef u32 ruled_out(self, u32 mode, u32 index, const u32* words) except 0xffffffff:
        """Where `bits` has the members that the value at a path rules out; 0 if there are none."""
        cdef u32 at = self.nodes.data[index], type = self.types.data[index], value = type, start
        cdef const u32* text
        literal = None
        if words[at] & LITERAL:
            text = text_of(&self.tables.signature, words, at)
            literal = (<const char*>(text + 1))[:text[0]]
            value = self.literals.setdefault((type, literal), TYPE + 1 + len(self.literals))
        cdef u64 key = <u64>(index + 1) << 40 | <u64>mode << 32 | value
        start = find(&self.cells, key)
        if start == NONE:
            ids = self.cell(mode, index, type, literal)
            start = self.add_bits(ids) if len(ids) else 0
            cell_for(&self.cells, key)[0] = start
        return start

    cdef inline bint fits(self, u32 mode, const u32* theirs, u32 index) noexcept:
        cdef u32 general = theirs[index], specific = self.types.data[index]
        if mode == SPECIFIC:
            general, specific = specific, general
        return general == specific or general == NONE or (
            specific != NONE and meet(&self.tables.signature, general, specific) == specific
        )

    cdef inline bint passes(self, u32 mode, const u32* theirs) noexcept:
        """Members that were added together tend to fail at the same path, so that is tried first."""
        cdef u32 index
        if self.count and not self.fits(mode, theirs, self.last_failure):
            return False
        for index in range(self.count):
            if not self.fits(mode, theirs, index):
                self.last_failure = index
                return False
        return True

    def add(self, u32 id, bytes graph not None):
        self.measure(words_of(graph), 0)
        push(&self.added, id)
        extend(&self.added, self.types.data, self.count)

    def candidates(self, u32 mode, bytes graph not None, u32 root):
        """The members that no path rules out. The added ones count only for subsumption."""
        cdef const u32* words = words_of(graph)
        cdef u32* left = self.left.data
        cdef const u32* bits
        cdef u32 index, word, start
        cdef size_t at = 0
        self.measure(words, root)
        if self.width:
            memcpy(left, self.bits.data, 4 * <size_t>self.width)
        for index in range(self.count):
            start = 0 if self.nodes.data[index] == NONE else self.ruled_out(mode, index, words)
            bits = self.bits.data + start
            for word in range(self.width if start else 0):
                left[word] &= ~bits[word]
        self.found.size = 0
        for word in range(self.width):
            for index in range(32 if left[word] else 0):
                if left[word] >> index & 1:
                    push(&self.found, self.first + 32 * word + index)
        while (mode == SPECIFIC or mode == GENERAL) and at < self.added.size:
            if self.passes(mode, self.added.data + at + 1):
                push(&self.found, self.added.data[at])
            at += self.count + 1
        return array("I", to_bytes(self.found.data, self.found.size))
