from tfsdb.kernel.words cimport Vec, u16, u32

ctypedef struct IdRun:
    u16 first
    u16 last

ctypedef struct Ids:
    # Some numbers of 16 bits. It is smallest if they come in order. All zeros is the empty set.
    IdRun* runs           # the finished runs or, once those are very many, a bit for each id
    u32 size              # how many runs there are
    u32 room
    IdRun open            # the run that the next id may prolong
    u32 count             # how many records the ids stand for

cdef int close_run(Ids* ids) except -1 nogil
cdef bytes serialise(Ids* ids, u32 band, const u32* order, u32 shift, Vec* scratch)

cdef inline int add_id(Ids* ids, u16 id, u32 records) except -1 nogil:
    """Add an id that stands for some records, and give the bytes of memory that this took."""
    cdef int taken = 0
    if ids.count == 0 or <u32>ids.open.last + 1 != id:
        if ids.count:
            taken = close_run(ids)
        ids.open.first = id
    ids.open.last = id
    ids.count += records
    return taken
