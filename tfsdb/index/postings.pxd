cimport cython

from tfsdb.index.runs cimport Ids
from tfsdb.kernel.lookup cimport Lookup
from tfsdb.kernel.prefetch cimport prefetch
from tfsdb.kernel.words cimport SignatureView, Vec, reserve, u32, u64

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

ctypedef struct PathEnd:
    # The end of one path.
    u32 prefix
    u32 feature
    u32 following         # the path that was asked for after this one, the last time

cdef enum:
    PATH_END = 3          # its words
    VALUE_BITS = 29
    SLOTS_FOR_A_CELL = 4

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
    cdef Vec steps        # a `PathEnd` for each path
    cdef u32 last_path    # what `longer` gave last
    cdef Vec queue, first_path, texts
    cdef Vec order        # the ids of the records as they came; postings hold places in this
    cdef u32 depth, budget
    cdef bint posts_strings
    cdef readonly size_t size

    cdef int spread(self, size_t room) except -1 nogil
    cdef Cell* new_cell(self, u64 key) except NULL nogil
    cdef u32 enter(self, u32 id) except 0xffffffff nogil
    cdef u32 find_longer(self, u32 path, u32 feature) except 0xffffffff nogil
    cdef u32 spelling(self, u32 type, const u32* text) except 0xffffffff nogil
    cdef int post_noted(self, u32 id, u32 records) except -1 nogil
    cdef int record(self, const SignatureView* signature, const u32* words, u32 root,
                    u32 id) except -1 nogil
    cdef int run(self, const SignatureView* signature, Job job) except -1 nogil


cdef inline u32 longer(Postings postings, u32 path, u32 feature) except 0xffffffff nogil:
    """The number of the path that one more feature leads to.

    Similar records ask for paths in the same order, so a guess mostly saves the look-up.
    """
    cdef PathEnd* steps = <PathEnd*>postings.steps.data
    cdef u32 found = steps[postings.last_path].following
    if steps[found].prefix != path or steps[found].feature != feature:
        found = postings.find_longer(path, feature)
        (<PathEnd*>postings.steps.data)[postings.last_path].following = found
    postings.last_path = found
    return found

cdef inline u64 cell_key(u32 path, u32 kind, u32 value) noexcept nogil:
    return <u64>path << 32 | kind << VALUE_BITS | value

cdef inline size_t home(Postings postings, u64 key) noexcept nogil:
    """The first slot that a key's cell may have."""
    return (key * 0x9e3779b97f4a7c15ULL) >> 32 & (SLOTS_FOR_A_CELL * postings.room - 1)

cdef inline int note(Postings postings, u32 path, u32 kind, u32 value) except -1 nogil:
    """Name a posting for the next `post_noted`."""
    cdef u64 key = cell_key(path, kind, value)
    reserve(&postings.noted, 2)
    (<u64*>(postings.noted.data + postings.noted.size))[0] = key
    postings.noted.size += 2
    prefetch(postings.slots + home(postings, key))
    return 0
