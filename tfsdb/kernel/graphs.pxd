from tfsdb.kernel.unify cimport Mask
from tfsdb.kernel.words cimport SignatureView, u32

cdef bint whole(const SignatureView* signature, const u32* words, u32 size, Mask deleted) noexcept nogil
