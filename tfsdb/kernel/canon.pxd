from tfsdb.kernel.unify cimport Heap, Mask
from tfsdb.kernel.words cimport u32

cdef u32 move(Heap* heap, u32 at, Mask cut) except 0xffffffff nogil
cdef int canonize(Heap* heap, u32* roots, u32 count, Mask cut, u32 flags) except -1 nogil
cdef bytes canonical(Heap* heap, u32 root, Mask cut)
