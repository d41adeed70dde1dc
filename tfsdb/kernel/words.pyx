"""Growable arrays of words, the kernel's only kind of storage."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport free, realloc

from tfsdb.errors import LimitError

# Type constraints can make a unification grow without end; this bound stops it.
cdef size_t MOST_WORDS = 1 << 26


cdef int grow(Vec* vec, size_t extra) except -1 nogil:
    cdef size_t needed = vec.size + extra
    cdef size_t room = min(max(2 * vec.room, needed, <size_t>16), MOST_WORDS)
    cdef u32* data
    if needed > MOST_WORDS:
        with gil:
            raise LimitError(f"a structure grew past the limit of {MOST_WORDS >> 18} MB")
    data = <u32*>realloc(vec.data, 4 * room)
    if data == NULL:
        with gil:
            raise MemoryError
    vec.data = data
    vec.room = room
    return 0


cdef void release(Vec* vec) noexcept nogil:
    free(vec.data)
    vec.data = NULL
    vec.size = vec.room = 0


cdef bytes to_bytes(const u32* words, size_t size):
    return PyBytes_FromStringAndSize(<const char*>words, 4 * size)
