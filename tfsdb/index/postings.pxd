cimport cython

from tfsdb.index.runs cimport Ids
from tfsdb.kernel.lookup cimport Lookup
from tfsdb.kernel.words cimport SignatureView, Vec, u32, u64

cpdef enum PostingKind:
    # What a posting says of its records' value at its path. The numbers are stored.
    TYPED = 0             # it has exactly this type, and is no literal
    ANY_TEXT = 1          # it is some literal below this type
    TEXT = 2              # it is this literal; these postings are too many to count in the row
    SHARED = 3            # it is that of this earlier path, the first to reach it breadth first
    MARK = 4              # the index stops there, for this reason

cpdef enum Mark:
    # Where the index does not know all of a record. The numbers are stored.
    LINK = 0              # the value is another record of the sentence; nothing below is posted
    STOP = 1              # the budget ran out, and nothing below is posted
    DEEP = 2              # at the root only: some path is not posted, for whatever reason
    PARTIAL = 3           # at the root only: a restrictor has cut features that the types demand

ctypedef struct Cell:
    # One posting, in one line of the processor's cache.
    u64 key               # its path, kind and value
    Ids ids

ctypedef struct Job:
    const u32* words
    u32 size
    u32 root
    u32 records           # one for each node from the root on
    u32 id
    bint partial


@cython.final
cdef class Postings:
    cdef void* memory
    cdef Cell* cells      # in the order of their first use, which keeps the busy ones together
    cdef u32* slots       # a hash table of their numbers, from 1
    cdef size_t room, used
    cdef Vec noted        # the keys of one record's postings, two words each
    cdef Lookup branches  # the number of each path, by its prefix and its last feature
    cdef Vec queue, first_path, steps, texts
    cdef Vec order        # the ids of the records as they came; postings hold places in this
    cdef u32 depth, budget
    cdef bint posts_strings
    cdef readonly size_t size

    cdef int spread(self, size_t room) except -1 nogil
    cdef Cell* new_cell(self, u64 key) except NULL nogil
    cdef int post_many(self, u32 path, u32 kind, u32 value, u32 id, u32 records) except -1 nogil
    cdef u32 enter(self, u32 id) except 0xffffffff nogil
    cdef u32 longer(self, u32 path, u32 feature) except 0xffffffff nogil
    cdef u32 spelling(self, u32 type, const u32* text) except 0xffffffff nogil
    cdef int post_noted(self, u32 id) except -1 nogil
    cdef int record(self, const SignatureView* signature, const u32* words, u32 root,
                    u32 id) except -1 nogil
    cdef int run(self, const SignatureView* signature, Job job) except -1 nogil
