cimport cython

from tfsdb.kernel.words cimport u8, u32, u64

cpdef enum:
    SLOTS = 256
    HERE = SLOTS          # in place of a slot: the row that a check is given

cdef enum:
    TICK = 1 << 18

ctypedef struct Attempt:
    # The tuple that is being tried.
    u32 slots[SLOTS]      # each holds a row: that of a pattern, or of a tag
    u64 steps             # how much work is done since the last tick
    void* watch
    bint is_stopped       # whether a tick has raised, so that every loop must end


cdef class Watch:
    cdef object tick, error


cdef bint look_up(Attempt* attempt) noexcept nogil

cdef inline bint goes_on(Attempt* attempt) noexcept nogil:
    """Count one step of work, and say whether there may be more."""
    attempt.steps += 1
    return attempt.steps < TICK or look_up(attempt)


cdef class Check:
    cdef bint holds(self, u32 row, Attempt* attempt) noexcept nogil


@cython.final
cdef class Chains:
    cdef u32 keys
    cdef readonly bytes occupied
    cdef bytes block
    cdef const u8* cells
    cdef u32* firsts
    cdef u32* nexts

    cdef inline u32 first(self, u32 key) noexcept nogil:
        if key > self.keys or not self.cells[key]:
            return 0
        return key if self.firsts == NULL else self.firsts[key]

    cdef inline u32 after(self, u32 row) noexcept nogil:
        return self.nexts[row] if self.nexts != NULL else 0
