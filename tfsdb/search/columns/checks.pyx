"""Checks: small trees that test one row of a chunk against the rows that are already chosen.

Masks have settled all that a pattern says of one record alone. What is left are the tags. The row
of each pattern and of each tag is held in a *slot*, which checks read and set.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs

from tfsdb.store.columns.links cimport Link, bits_of, cells_of, last_bit, zeros


cdef class Watch:
    """Calls `tick` every few milliseconds, and keeps what that raises."""


cdef bint look_up(Attempt* attempt) noexcept nogil:
    if not attempt.is_stopped:
        with gil:
            try:
                (<Watch>attempt.watch).tick()
                attempt.steps = 0
            except BaseException as error:
                (<Watch>attempt.watch).error, attempt.is_stopped = error, True
    return not attempt.is_stopped


cdef inline u32 through(Link link, u32 row) noexcept nogil:
    return row if link is None else link.get(row)


cdef u32 valid(u32 slot, bint may_be_here=False) except? 0:
    if slot >= <u32>SLOTS + <u32>may_be_here:
        raise ValueError("there are too many tags")
    return slot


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
    """What a link gives the row, or else the row, is in a slot; or goes there, if this `binds`."""

    cdef u32 slot
    cdef Link link
    cdef bint binds

    def __init__(self, u32 slot, Link link, bint binds):
        self.slot, self.link, self.binds = valid(slot), link, binds

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        if self.binds:
            attempt.slots[self.slot] = through(self.link, row)
            return True
        return attempt.slots[self.slot] == through(self.link, row)


cdef class Binding(Check):
    """A check holds with the row in a slot. If it does not, the slot is left empty."""

    cdef u32 slot
    cdef Check check

    def __init__(self, u32 slot, Check check not None):
        self.slot, self.check = valid(slot), check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        attempt.slots[self.slot] = row
        if self.check.holds(row, attempt):
            return True
        attempt.slots[self.slot] = 0
        return False


cdef class At(Binding):
    """A slot has a row, of which a check holds."""

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        row = attempt.slots[self.slot]
        return row != 0 and self.check.holds(row, attempt)


cdef class Noting(Binding):
    """Always holds, and puts 1 in a slot if a check does, or else 0."""

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        attempt.slots[self.slot] = self.check.holds(row, attempt) != 0
        return True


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
    """A check holds of a row that is from zero to `most` steps away."""

    cdef u32 most

    def __init__(self, Link link not None, Check check not None, most):
        self.link, self.check, self.most = link, check, 0xffffffff if most is None else most

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        # Brent's method: in a cycle the walk comes back to the anchor, which moves on after 1, 2,
        # 4, … steps.
        cdef u32 anchor = row, steps = 0
        while not self.check.holds(row, attempt):
            row = self.link.get(row)
            if row == 0 or row == anchor or steps == self.most or not goes_on(attempt):
                return False
            steps += 1
            if steps & (steps - 1) == 0:
                anchor = row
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


cdef class Apart(Check):
    """The row's number less that of a slot's row lies in a `search.values.Interval`.

    `numbers` and `others` have the number of each row of their tables, or NaN.
    """

    cdef const double[::1] numbers, others
    cdef u32 slot
    cdef double low, high
    cdef bint is_distance

    def __init__(self, const double[::1] numbers not None, u32 slot,
                 const double[::1] others not None, interval):
        self.numbers, self.slot, self.others = numbers, valid(slot), others
        self.low, self.high, self.is_distance = interval

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        cdef double gap = self.numbers[row] - self.others[attempt.slots[self.slot]]
        return self.low <= (fabs(gap) if self.is_distance else gap) <= self.high


@cython.final
cdef class Chains:
    """The rows of a mask, in an ascending chain for each *key*, which is a row that a link gives.

    Without a link, each row is its own key. `occupied` is the mask of the keys that have a chain.
    """

    def __init__(self, bytes mask not None, Link link):
        cdef u32 rows = <u32>len(mask) - 1, row, key, start = (rows + 64) & ~63
        cdef u64 bits
        if link is not None and link.rows != rows:
            raise ValueError("the chains do not fit their chunk")
        self.keys, self.occupied, self.cells = rows, mask, cells_of(mask, rows)
        if link is None:
            return
        self.keys, self.occupied = link.targets, zeros(<size_t>link.targets + 1)
        self.block = PyBytes_FromStringAndSize(NULL, 4 * (<size_t>link.targets + rows + 2))
        self.firsts = <u32*><char*>self.block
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
                    self.firsts[key], occupied[key] = row, 1
        occupied[0] = 0
        self.cells = occupied


cdef class Some(Check):
    """A check holds of some row in the chain whose key is in a slot, or is `HERE`."""

    cdef Chains chains
    cdef u32 slot
    cdef Check check

    def __init__(self, Chains chains not None, u32 slot, Check check):
        self.chains, self.slot, self.check = chains, valid(slot, True), check

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        row = self.chains.first(row if self.slot == HERE else attempt.slots[self.slot])
        if self.check is not None:
            while row and not self.check.holds(row, attempt):
                row = self.chains.after(row) if goes_on(attempt) else 0
        return row != 0


cdef class Reachable(Check):
    """A check holds of a row that zero or more edges lead to.

    The `chains` have the edges that leave each row, and `ends` says where each edge leads. Without
    that link, an edge is the row that it leads to.
    """

    cdef Chains chains
    cdef Link ends
    cdef Check check
    cdef bytes seen_block, found_block
    cdef u8* seen
    cdef u32* found

    def __init__(self, Chains chains not None, Link ends, Check check not None):
        self.chains, self.ends, self.check = chains, ends, check
        self.seen_block = zeros(<size_t>chains.keys + 1)
        self.found_block = PyBytes_FromStringAndSize(NULL, 4 * (<size_t>chains.keys + 1))
        self.seen, self.found = <u8*><char*>self.seen_block, <u32*><char*>self.found_block
        self.seen[0] = 1

    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil:
        cdef u32 done = 0, size = 1, edge
        cdef bint is_found = False
        self.found[0], self.seen[row] = row, 1
        while done < size and not is_found and goes_on(attempt):
            is_found = self.check.holds(self.found[done], attempt)
            edge = self.chains.first(self.found[done])
            done += 1
            while edge:
                row = through(self.ends, edge)
                if not self.seen[row]:
                    self.found[size], self.seen[row] = row, 1
                    size += 1
                edge = self.chains.after(edge)
        for done in range(size):
            self.seen[self.found[done]] = 0
        return is_found
