from tfsdb.kernel.unify cimport Heap, Mask
from tfsdb.kernel.words cimport u8, u32

cdef bytes write_parse(Heap* heap, const u32* words, u32 size)
cdef int read_parse(Heap* heap, const u8* code, size_t length, const Mask* followed) except -1 nogil

cdef inline bint is_parse(const u8* code, size_t length) noexcept nogil:
    """No other stored form begins so, as no number is written with a last byte of 0."""
    return length > 2 and code[0] == 0x80 and code[1] == 0
