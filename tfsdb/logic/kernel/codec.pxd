from tfsdb.logic.kernel.heap cimport Heap
from tfsdb.logic.kernel.words cimport Rules, Vec, u8, u32

ctypedef struct Writer:
    Vec* out              # its size counts whole words; `length` counts the bytes in use
    size_t length
    u32 expected          # the index that an arc to a new node would have

ctypedef struct Reader:
    const u8* at
    const u8* end
    u32 expected

cdef int write_text(Writer* writer, const u32* text) except -1 nogil
cdef int write_arc(Writer* writer, u32 index) except -1 nogil
cdef int write_node(Writer* writer, const Rules* rules, const u32* words, u32 at,
                    const u32* index_of) except -1 nogil
cdef int read_text(Reader* reader, Heap* heap, u32 link) except -1 nogil
cdef int read_arc(Reader* reader, Heap* heap, u32 arc) except -1 nogil
cdef int read_nodes(Reader* reader, Heap* heap) except -1 nogil
cdef int expand(Heap* heap, const u8* code, size_t length, bint blanks) except -1 nogil
