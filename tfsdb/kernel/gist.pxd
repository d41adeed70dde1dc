from tfsdb.kernel.unify cimport Heap
from tfsdb.kernel.words cimport Vec, u32

ctypedef struct Point:
    # One node of a gist, which is an array of these in depth-first order.
    u32 feature           # what leads to it from its parent
    u32 parent
    u32 end               # the index after the last of the points below it
    u32 header            # the query's type there, and LITERAL
    u32 node              # the query's node
    u32 twin              # the first point at the same node, or NONE if it is the only one
    u32 tangled           # whether it or a point below it has a twin
    u32 is_remembered     # whether so many lie below it that a look-up is quicker than a walk

cdef bint find_gist(Heap* heap, const u32* query, u32 size, Vec* points) except -1 nogil
cdef int impose(Heap* heap, const u32* query, u32 at, u32 node) except -1 nogil
