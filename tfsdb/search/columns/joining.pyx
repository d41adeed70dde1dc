"""Joining the candidates of several patterns within one chunk.

Each pattern is a *level* of nested loops. It takes its candidates from the chain for one slot's
row, puts each in the slot of its own number, and runs its check.
"""

from cpython.array cimport array, clone, resize
from libc.string cimport memset

from tfsdb.kernel.words cimport Vec, push, release, to_bytes, u8, u32, u64
from tfsdb.search.columns.checks cimport SLOTS, Attempt, Chains, Check, Watch, goes_on
from tfsdb.store.columns.links cimport Link, cells_of, size_of, zeros

cpdef enum:
    MOST_PATTERNS = 64

cdef array WORDS = array("I")


cdef class Loops:
    """Finds each tuple of rows once, in order, and can pause between any two.

    The first pattern has the rows of a `mask`, in the order in which `listed` gives them. Each level
    is (chains, the slot of their key, a check or None, the earlier levels whose rows it must differ
    from). The slots in `kept` are emptied before each check, as that of the last level may fill them.
    """

    cdef list held
    cdef bytes mask
    cdef object listed
    cdef array candidates
    cdef void* chains[MOST_PATTERNS]
    cdef void* checks[MOST_PATTERNS]
    cdef u32 keys[MOST_PATTERNS]
    cdef u64 others[MOST_PATTERNS]
    cdef u32 kept[SLOTS]
    cdef Watch watch
    cdef Attempt attempt
    cdef u32 patterns, depth, taken, keeps, size

    def __init__(self, bytes mask not None, listed, list levels not None, kept, tick):
        cdef u32 level, slot
        if not 0 < len(levels) <= MOST_PATTERNS or len(kept) > SLOTS:
            raise ValueError("the levels do not fit")
        self.held, self.mask, self.listed, self.patterns = levels, mask, listed, len(levels)
        self.watch = Watch()
        self.watch.tick, self.attempt.watch = tick, <void*>self.watch
        for level, (chains, key, check, others) in enumerate(levels):
            self.chains[level] = <void*><Chains?>chains if level else NULL
            self.checks[level] = NULL if check is None else <void*><Check?>check
            self.keys[level] = <u32>key % SLOTS
            for slot in others:
                self.others[level] |= 1ULL << slot
        for slot in kept:
            self.kept[self.keeps] = slot % SLOTS
            self.keeps += 1

    cdef bint takes_all(self) noexcept:
        """Whether the candidates are just the matches."""
        return self.patterns == 1 and self.checks[0] == NULL

    cdef int begin(self) except -1:
        if self.candidates is None:
            self.candidates = <array?>self.listed(self.mask)
            if self.candidates.typecode != "I":
                raise TypeError("rows are words")
            self.size = <u32>len(self.candidates)
        return 0

    def take(self, size_t most, list slots not None):
        """For each of some slots, its rows in the next `most` matches."""
        cdef u32 wanted[SLOTS]
        cdef u32* columns[SLOTS]
        cdef u32 count = len(slots), index
        cdef size_t size = 0
        if count > SLOTS:
            raise ValueError("there are too many slots")
        self.begin()
        if self.patterns == 1:
            most = min(most, <size_t>(self.size - self.taken))
        if self.takes_all() and slots and not any(slots):
            self.taken += <u32>most
            return [self.candidates[self.taken - most:self.taken] for _ in slots]
        cdef list found = [clone(WORDS, most, False) for _ in slots]
        for index in range(count):
            wanted[index], columns[index] = <u32>slots[index] % SLOTS, (<array>found[index]).data.as_uints
        with nogil:
            while size < most and self.advance():
                for index in range(count):
                    columns[index][size] = self.attempt.slots[wanted[index]]
                size += 1
        for column in found:
            resize(column, size)
        return found

    def count(self):
        """How many matches remain."""
        cdef u64 found = 0
        if self.candidates is None and self.takes_all():
            found, self.candidates = size_of(self.mask), clone(WORDS, 0, False)
        self.begin()
        with nogil:
            while self.advance():
                found += 1
        return found

    def firsts(self, u32 rows):
        """The mask of the rows that are the first of some remaining match."""
        cdef bytes mask = zeros(<size_t>rows + 1)
        cdef u8* cells = <u8*><char*>mask
        self.begin()
        with nogil:
            while self.advance():
                cells[min(self.attempt.slots[0], rows)] = 1
                self.depth = 0
        return mask

    cdef inline int advance(self) except -1 nogil:
        """Go on to the next match, and say whether there is one."""
        cdef Attempt* attempt = &self.attempt
        cdef u32* slots = attempt.slots
        cdef u32 depth = self.depth, row, level
        cdef bint is_new = False, fits
        while goes_on(attempt):
            if depth == 0:
                if self.taken == self.size:
                    self.depth = 0
                    return 0
                row = self.candidates.data.as_uints[self.taken]
                self.taken += 1
            else:
                row = ((<Chains>self.chains[depth]).first(slots[self.keys[depth]]) if is_new
                       else (<Chains>self.chains[depth]).after(slots[depth]))
            is_new = False
            if row == 0:
                depth -= 1
                continue
            slots[depth], fits = row, True
            for level in range(depth):
                fits &= (slots[level] != row) | (~self.others[depth] >> level & 1)
            for level in range(self.keeps):
                slots[self.kept[level]] = 0
            if fits and (self.checks[depth] == NULL or (<Check>self.checks[depth]).holds(row, attempt)):
                if depth + 1 < self.patterns:
                    depth += 1
                    is_new = True
                elif not attempt.is_stopped:
                    self.depth = depth
                    return 1
        with gil:
            raise self.watch.error


def by_sentence(list masks not None, Link ends not None, const u32[::1] sentences not None):
    """The rows of some masks within some sentences, as the backtracking matcher takes them.

    For each row there is its number, its sentence's index and its index in that sentence. The last
    array says where the rows of each sentence and mask end.
    """
    cdef Vec found[4]
    cdef const u8* cells
    cdef u32 slot, row, before
    memset(found, 0, sizeof(found))
    try:
        push(found + 3, 0)
        for slot in range(<u32>sentences.shape[0]):
            if not 0 < sentences[slot] <= ends.rows:
                raise IndexError("no such sentence")
            before = ends.get(sentences[slot] - 1)
            for mask in masks:
                if mask:
                    cells = cells_of(mask, ends.targets)
                    for row in range(before + 1, ends.get(sentences[slot]) + 1):
                        if cells[row]:
                            push(found, row)
                            push(found + 1, slot)
                            push(found + 2, row - before - 1)
                push(found + 3, <u32>found[0].size)
        return [array("I", to_bytes(found[slot].data, found[slot].size)) for slot in range(4)]
    finally:
        for slot in range(4):
            release(found + slot)
