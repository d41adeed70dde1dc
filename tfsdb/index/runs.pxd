from tfsdb.kernel.words cimport Vec, u16, u32

ctypedef struct IdRun:
    u16 first
    u16 last

cdef enum:
    RECENT = 8

ctypedef struct Ids:
    # Some numbers of 16 bits. It is smallest if they come in order. All zeros is the empty set.
    IdRun* runs           # the earlier runs or, once those are very many, a bit for each id
    u32 size              # how many of those there are
    u32 room
    u32 count             # how many records the ids stand for
    u32 used              # how many runs are recent
    IdRun recent[RECENT]  # they wait here, as `runs` is seldom in the processor's cache

cdef int put_away(Ids* ids) except -1 nogil
cdef bytes serialise(Ids* ids, u32 band, const u32* order, u32 shift, Vec* scratch)

cdef inline int add_id(Ids* ids, u16 id, u32 records) except -1 nogil:
    """Add an id that stands for some records, and give the bytes of memory that this took."""
    # Whether the id prolongs a run is hard to predict, so nothing branches on it.
    cdef IdRun last = ids.recent[(ids.used - 1) % RECENT]
    cdef u32 prolongs = (ids.used != 0) & (<u32>last.last + 1 == id), at = ids.used - prolongs
    cdef int taken = 0
    if at == RECENT:
        taken, at = put_away(ids), 0
    ids.recent[at] = IdRun(id - prolongs * (id - last.first), id)
    ids.used = at + 1
    ids.count += records
    return taken
