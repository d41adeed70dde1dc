from tfsdb.logic.kernel.heap cimport Mask
from tfsdb.logic.kernel.words cimport Rules, u32

cdef bint whole(const Rules* rules, const u32* words, u32 size, Mask deleted) noexcept nogil
