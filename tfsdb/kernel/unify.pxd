from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport FOLDED, SignatureView, Vec, u8, u32

ctypedef struct Mask:
    # A set of features.
    const u8* bits        # by feature
    u32 size

ctypedef struct Heap:
    # The memory in which one thread unifies. A graph is *mounted* by appending it to `words`.
    const SignatureView* signature
    Vec words             # the mounted graphs, which unification overwrites
    Vec stack
    Vec suspects          # every new cycle passes through one of these nodes
    Vec out
    Vec map
    Mask ignored          # features that unification does not follow
    u32 base_end          # the record under test lies below this position,
    u32 exact_end         # and if it is a core, its placeholders begin here
    const u32* exits      # by a placeholder's offset from there, where its list of exits begins
    int (*unfold)(void* source, u32 at) except -1 nogil  # see FOLDED; `words` stays in place
    void* source
    bint unsure
    u32 clash[2]


cdef class Scratch:
    cdef Heap heap
    cdef Tables tables
    cdef bint busy


cdef Scratch borrow(Tables tables)
cdef void give_back(Scratch scratch) noexcept
cdef u32 bare(Heap* heap, u32 type) except 0xffffffff nogil
cdef u32 fresh(Heap* heap, u32 type) except 0xffffffff nogil
cdef int unify(Heap* heap, u32 a, u32 b) except -1 nogil
cdef int cyclic(Heap* heap) except -1 nogil

cdef inline void clear(Heap* heap) noexcept nogil:
    heap.words.size = heap.suspects.size = 0
    heap.base_end = heap.exact_end = 0
    heap.ignored.size = 0
    heap.unfold = NULL
    heap.unsure = False

cdef inline int unfold(Heap* heap, u32 at) except -1 nogil:
    """Give a node its arcs, if the record is mounted only as far as it is read."""
    return heap.unfold(heap.source, at) if heap.unfold and heap.words.data[at] & FOLDED else 0

cdef inline Mask mask_of(bytes bits) noexcept:
    cdef Mask mask
    mask.bits = <const u8*><const char*>bits
    mask.size = <u32>len(bits)
    return mask

cdef inline bint masked(Mask mask, u32 feature) noexcept nogil:
    return feature < mask.size and mask.bits[feature]
