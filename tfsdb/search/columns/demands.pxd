from tfsdb.kernel.words cimport u32
from tfsdb.store.columns.chunk cimport Chunk

cdef enum:
    # What a demand costs. A string that a chunk lacks ends the work, and is quick to look up.
    FINDS_A_STRING, PLAIN, WALKS, RUNS_A_REGEX


cdef class Masks:
    cdef readonly Chunk chunk
    cdef dict known
    cdef u32 work
    cdef object structures
    cdef public u32 doubts

    cdef bytes everything(self, str table)
    cpdef bytes of(self, list demands, str table)


cdef class Demand:
    cdef readonly object kind, value
    cdef readonly list parts
    cdef readonly frozenset tags
    cdef readonly int cost
    cdef readonly bint is_structural, has_record_features
    cdef bint has_mask

    cdef bytes mask(self, Masks masks, str table)
    cdef int plant(self, kind, value, list parts, int cost, tag=*) except -1
