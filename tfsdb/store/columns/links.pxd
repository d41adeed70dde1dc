cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy, memset

from tfsdb.kernel.words cimport u8, u16, u32, u64

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int tfs_first_bit(unsigned long long x) {
        unsigned long at; _BitScanForward64(&at, x); return (int)at;
    }
    static inline int tfs_last_bit(unsigned long long x) {
        unsigned long at; _BitScanReverse64(&at, x); return (int)at;
    }
    #else
    #define tfs_first_bit(x) __builtin_ctzll(x)
    #define tfs_last_bit(x) (63 - __builtin_clzll(x))
    #endif
    """
    int first_bit "tfs_first_bit"(u64 bits) noexcept nogil
    int last_bit "tfs_last_bit"(u64 bits) noexcept nogil
    const int PY_LITTLE_ENDIAN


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

    cpdef bytes into(self, bytes mask)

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
cpdef bytes both(bytes first, bytes second)
cpdef bytes either(bytes first, bytes second)
cpdef bytes complement(bytes mask)
cpdef size_t size_of(bytes mask)

cdef inline bytes zeros(size_t size):
    """New bytes, which their maker may fill in."""
    cdef bytes block = PyBytes_FromStringAndSize(NULL, size)
    memset(<char*>block, 0, size)
    return block

cdef inline u64 bits_of(const u8* cells, size_t start, size_t end) noexcept nogil:
    """A bit for each of up to 64 rows of a mask, so that a loop need visit only its members."""
    cdef u64 bits = 0, eight
    cdef size_t at
    if PY_LITTLE_ENDIAN and start + 64 <= end:
        for at in range(8):
            memcpy(&eight, cells + start + 8 * at, 8)
            bits |= (eight * 0x0102040810204080ULL >> 56) << 8 * at  # each byte gives one bit
    else:
        for at in range(start, min(start + 64, end)):
            bits |= <u64>cells[at] << (at - start)
    return bits
