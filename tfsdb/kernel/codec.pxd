from tfsdb.kernel.unify cimport Heap
from tfsdb.kernel.words cimport SignatureView, Vec, u8, u32

ctypedef struct Encoder:
    # A stored form that is being written.
    Vec* out              # its size counts whole words; `length` counts the bytes in use
    size_t length
    u32 expected          # the index that an arc to a new node would have

ctypedef struct Decoder:
    # The bytes of a stored form that are still to be read.
    const u8* at
    const u8* end
    u32 expected

cdef int write_text(Encoder* encoder, const u32* text) except -1 nogil
cdef int write_arc(Encoder* encoder, u32 index) except -1 nogil
cdef int write_node(Encoder* encoder, const SignatureView* signature, const u32* words, u32 at,
                    const u32* index_of) except -1 nogil
cdef int read_text(Decoder* decoder, Heap* heap, u32 link) except -1 nogil
cdef int read_arc(Decoder* decoder, Heap* heap, u32 arc) except -1 nogil
cdef int read_nodes(Decoder* decoder, Heap* heap) except -1 nogil
cdef int expand(Heap* heap, const u8* code, size_t length, bint blanks) except -1 nogil
