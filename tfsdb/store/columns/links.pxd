cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memset

from tfsdb.kernel.words cimport u8, u16, u32


@cython.final
cdef class Link:
    cdef readonly bytes data
    cdef readonly u32 rows, targets
    cdef const void* cells
    cdef u32 width

    cdef inline u32 get(self, u32 row) noexcept nogil:
        if self.width == 2:
            return (<const u16*>self.cells)[row]
        if self.width == 1:
            return (<const u8*>self.cells)[row]
        return (<const u32*>self.cells)[row]

    cdef inline void put(self, u32 row, u32 target) noexcept nogil:
        if self.width == 2:
            (<u16*>self.cells)[row] = <u16>target
        elif self.width == 1:
            (<u8*>self.cells)[row] = <u8>target
        else:
            (<u32*>self.cells)[row] = target


cdef Link blank_link(u32 rows, u32 targets)
cdef const u8* cells_of(bytes mask, u32 rows) except NULL
cdef int misfit() except -1 nogil

cdef inline bytes zeros(size_t size):
    """New bytes, which their maker may fill in."""
    cdef bytes block = PyBytes_FromStringAndSize(NULL, size)
    memset(<char*>block, 0, size)
    return block
