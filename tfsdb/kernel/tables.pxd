from tfsdb.kernel.words cimport NONE, Layout, SignatureView, u16, u32, u64

cdef enum:
    MEET_BITS = 16


cdef class Tables:
    cdef SignatureView signature
    cdef list blocks
    cdef object source

    cdef void* allocate(self, size_t size) except NULL
    cdef int order(self, list parents, list ranked) except -1
    cdef int lay_out(self, layout_of, list layouts, colours) except -1
    cdef int require_inheritance(self, list parents) except -1


cdef u32 find_meet(const SignatureView* signature, u32 a, u32 b) noexcept nogil
cdef int fetch_constraint(const SignatureView* signature, u32 type) except -1 nogil

cdef inline u32 meet(const SignatureView* signature, u32 a, u32 b) noexcept nogil:
    """The greatest lower bound of two types, or NONE."""
    # An entry holds both types and the answer in one word, so threads share it without a lock.
    cdef u64 key = (<u64>a << 21) | b
    cdef u64* cell = signature.meets + ((key * 0x9e3779b97f4a7c15ULL) >> (64 - MEET_BITS))
    cdef u64 entry = cell[0]
    cdef u32 found
    if a == b:
        return a
    if entry >> 22 == key:
        return <u32>(entry & 0x3fffff) - 1
    found = find_meet(signature, a, b)
    cell[0] = (key << 22) | <u32>(found + 1)
    return found
