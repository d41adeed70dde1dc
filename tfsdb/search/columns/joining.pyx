"""Joining the candidates of several patterns within one chunk.

Masks have settled all that a pattern says of one record alone. What is left are the tags. A tag
holds a row, and a *check* is a small tree that reads or sets tags. Each pattern is a *level* of
nested loops, which takes its candidates from the chain for one tag's row.
"""

cimport cython
from cpython.array cimport array, clone, resize
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memset

from tfsdb.kernel.words cimport Vec, push, release, to_bytes, u8, u16, u32, u64
from tfsdb.store.columns.links cimport Link, bits_of, cells_of, last_bit, zeros

cpdef enum:
    MOST_TAGS = 64
    MOST_PATTERNS = 64

cdef enum:
    TICK = 1 << 18

cdef array WORDS = array("I"), WEIGHTS = array("Q")

ctypedef struct Attempt:
    # The tuple that is being tried.
    u32 chosen[MOST_PATTERNS]
    u32 tags[MOST_TAGS]
    u64 steps             # how much work is done since the last tick


cdef inline u32 through(Link link, u32 row) noexcept nogil:
    return row if link is None else link.get(row)


cdef class Check:
    """A test of one row, which always holds. The others are its subclasses."""

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return True


cdef class Among(Check):
    """The row is in a mask."""

    cdef bytes mask
    cdef const u8* cells

    def __init__(self, bytes mask not None, u32 rows):
        self.mask, self.cells = mask, cells_of(mask, rows)

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return self.cells[row]


cdef class Tagged(Check):
    """What a link gives the row, or else the row, is a tag's; or becomes that, if this `binds`."""

    cdef u32 tag
    cdef Link link
    cdef bint binds

    def __init__(self, u32 tag, Link link, bint binds):
        if tag >= MOST_TAGS:
            raise ValueError("there are too many tags")
        self.tag, self.link, self.binds = tag, link, binds

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        if self.binds:
            attempt.tags[self.tag] = through(self.link, row)
            return True
        return attempt.tags[self.tag] == through(self.link, row)


cdef class Below(Check):
    """The row has a value, of which a check holds."""

    cdef Link link
    cdef Check check

    def __init__(self, Link link not None, Check check not None):
        self.link, self.check = link, check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        row = self.link.get(row)
        return row != 0 and self.check.holds(row, attempt)


cdef class Along(Below):
    """A check holds of a row that is zero or more steps away."""

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        # Brent's method: in a cycle the walk comes back to the anchor, which moves on after 1, 2,
        # 4, … steps.
        cdef u32 anchor = row, steps = 0
        while not self.check.holds(row, attempt):
            row = self.link.get(row)
            if row == 0 or row == anchor:
                attempt.steps += steps
                return False
            steps += 1
            if steps & (steps - 1) == 0:
                anchor = row
        attempt.steps += steps
        return True


cdef class Both(Check):
    cdef Check first, second

    def __init__(self, Check first not None, Check second not None):
        self.first, self.second = first, second

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return self.first.holds(row, attempt) and self.second.holds(row, attempt)


cdef class Either(Both):
    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return self.first.holds(row, attempt) or self.second.holds(row, attempt)


cdef class Not(Check):
    cdef Check check

    def __init__(self, Check check not None):
        self.check = check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return not self.check.holds(row, attempt)


cdef class Chosen(Check):
    """A check holds of the record that was chosen for an earlier pattern."""

    cdef u32 pattern
    cdef Check check

    def __init__(self, u32 pattern, Check check not None):
        if pattern >= MOST_PATTERNS:
            raise ValueError("there are too many patterns")
        self.pattern, self.check = pattern, check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        return self.check.holds(attempt.chosen[self.pattern], attempt)


@cython.final
cdef class Chains:
    """The records of a mask, in an ascending chain for each row that a link gives them.

    The chain that is followed is that of a tag's row. Without a link, each record is its own.
    """

    cdef u32 tag
    cdef readonly bytes occupied
    """The mask of the rows that have a chain."""
    cdef bytes block
    cdef const u8* cells
    cdef u16* firsts
    cdef u16* nexts

    def __init__(self, bytes mask not None, Link link, u32 tag):
        cdef u32 rows = <u32>len(mask) - 1, row, key, start = (rows + 64) & ~63
        cdef u64 bits
        if rows > 0xffff or tag >= MOST_TAGS or (link is not None and link.rows != rows):
            raise ValueError("the chains do not fit their chunk")
        self.tag, self.occupied, self.cells = tag, mask, cells_of(mask, rows)
        if link is None:
            return
        self.occupied = zeros(<size_t>link.targets + 1)
        self.block = PyBytes_FromStringAndSize(NULL, 2 * (<size_t>link.targets + rows + 2))
        self.firsts = <u16*><char*>self.block
        self.nexts = self.firsts + link.targets + 1
        cdef u8* occupied = <u8*><char*>self.occupied
        with nogil:
            while start:
                start -= 64
                bits = bits_of(self.cells, start, rows + 1)
                while bits:
                    row = last_bit(bits)
                    bits ^= 1ULL << row
                    row += start
                    key = link.get(row)
                    self.nexts[row] = self.firsts[key] if occupied[key] else 0
                    self.firsts[key], occupied[key] = <u16>row, 1
        occupied[0] = 0
        self.cells = occupied

    cdef inline u32 first(self, const Attempt* attempt) noexcept nogil:
        cdef u32 row = attempt.tags[self.tag]
        if not self.cells[row]:
            return 0
        return row if self.firsts == NULL else self.firsts[row]

    cdef inline u32 after(self, u32 row) noexcept nogil:
        return self.nexts[row] if self.nexts != NULL else 0


cdef class Some(Check):
    """A check holds of some record in a chain."""

    cdef Chains chains
    cdef Check check

    def __init__(self, Chains chains not None, Check check):
        self.chains, self.check = chains, check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        row = self.chains.first(attempt)
        if self.check is not None:
            while row and not self.check.holds(row, attempt):
                row = self.chains.after(row)
                attempt.steps += 1
        return row != 0


cdef class Loops:
    """Finds each tuple of different records once, in order, and can pause between any two.

    The first pattern has the `candidates`, and each later one its chains. Each may have a check.
    """

    cdef tuple held
    cdef const u32[::1] candidates
    cdef void* chains[MOST_PATTERNS]
    cdef void* checks[MOST_PATTERNS]
    cdef object tick
    cdef Attempt attempt
    cdef u32 patterns, depth, taken
    cdef Vec found

    def __init__(self, const u32[::1] candidates not None, list chains not None,
                 list checks not None, tick):
        if not len(chains) + 1 == len(checks) <= MOST_PATTERNS:
            raise ValueError("the levels do not fit")
        self.held, self.candidates, self.tick = (*chains, *checks), candidates, tick
        self.patterns = len(checks)
        for level, check in enumerate(checks):
            self.checks[<u32>level] = NULL if check is None else <void*><Check?>check
        for level, chain in enumerate(chains, 1):
            self.chains[<u32>level] = <void*><Chains?>chain

    def __dealloc__(self):
        release(&self.found)

    def take(self, size_t most):
        """The rows of the next `most` matches, one after the other."""
        cdef u32 level
        self.found.size = 0
        with nogil:
            while self.found.size < most * self.patterns and self.advance():
                for level in range(self.patterns):
                    push(&self.found, self.attempt.chosen[level])
        return array("I", to_bytes(self.found.data, self.found.size))

    def tally(self):
        """The rows that are the first of some remaining matches, and of how many each is."""
        cdef array firsts = clone(WORDS, self.candidates.shape[0] + 1, False)
        cdef array weights = clone(WEIGHTS, self.candidates.shape[0] + 1, True)
        cdef u32* rows = firsts.data.as_uints
        cdef u64* counts = <u64*>weights.data.as_voidptr
        cdef size_t size = 0
        cdef u32 last = 0
        with nogil:
            while self.advance():
                size += self.attempt.chosen[0] != last
                rows[size - 1] = last = self.attempt.chosen[0]
                counts[size - 1] += 1
        resize(firsts, size)
        resize(weights, size)
        return firsts, weights

    cdef inline int advance(self) except -1 nogil:
        """Go on to the next match, and say whether there is one."""
        cdef Attempt* attempt = &self.attempt
        cdef u32* chosen = attempt.chosen
        cdef u32 depth = self.depth, row, level
        cdef bint is_new = False, fits
        while True:
            attempt.steps += 1
            if attempt.steps > TICK:
                attempt.steps, self.depth = 0, depth
                with gil:
                    self.tick()
            if depth == 0:
                if self.taken == self.candidates.shape[0]:
                    self.depth = 0
                    return 0
                row = self.candidates[self.taken]
                self.taken += 1
            else:
                row = ((<Chains>self.chains[depth]).first(attempt) if is_new
                       else (<Chains>self.chains[depth]).after(chosen[depth]))
            is_new = False
            if row == 0:
                depth -= 1
                continue
            chosen[depth], fits = row, True
            for level in range(depth):
                fits &= chosen[level] != row
            if fits and (self.checks[depth] == NULL or (<Check>self.checks[depth]).holds(row, attempt)):
                if depth + 1 == self.patterns:
                    self.depth = depth
                    return 1
                depth += 1
                is_new = True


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
