from tfsdb.kernel.unify cimport Heap
from tfsdb.kernel.words cimport u8, u32

ctypedef struct Common:
    # A decoded core, as code without the GIL reads it. Its `Core` owns the memory.
    const u32* words
    u32 size
    u32 exact_end         # the exact nodes end here, and the placeholders follow
    const u32* nodes      # the positions of the exact nodes
    u32 node_count
    const u32* gaps       # the positions that a member fills: an arc, or with FORWARD a text link
    u32 gap_count
    const u32* exits      # see `Heap.exits`


cdef class Core:
    cdef Common common
    cdef bytes block
    cdef bytes exits


cdef int overlay(Heap* heap, const Common* core, const u8* own, size_t length) except -1 nogil
