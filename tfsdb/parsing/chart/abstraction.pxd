from tfsdb.kernel.unify cimport Heap, Mask
from tfsdb.kernel.words cimport u32

cdef int abstract(Heap* heap, u32 root, Mask deleted, Mask cut) except -1 nogil
