"""The ids of one posting while they are gathered, and the roaring bitmap that they become."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from tfsdb.kernel.words cimport NONE, lowest_bit, reserve, u8, u64

cdef enum:
    BITSET_BYTES = 8192
    BITSET_WORDS = 1024
    MOST_RUNS = 4096
    WORTH_SORTING = 48    # more ids are put in order through a bitset


cdef inline void set_bits(u64* bits, const IdRun* runs, u32 size) noexcept nogil:
    cdef u32 index, id
    for index in range(size):
        for id in range(runs[index].first, runs[index].last + 1):
            bits[id >> 6] |= 1ULL << (id & 63)


cdef int put_away(Ids* ids) except -1 nogil:
    """Move the recent runs to the others, and give the bytes of memory that this took."""
    cdef u32 more = 0
    cdef void* memory
    if ids.room != NONE and ids.size + ids.used > ids.room:
        if ids.room < MOST_RUNS:
            more = ids.room // 2 + 2 * RECENT
            memory = realloc(ids.runs, sizeof(IdRun) * (ids.room + more))
        else:
            memory = calloc(BITSET_BYTES, 1)
        if memory == NULL:
            with gil:
                raise MemoryError
        if more:
            ids.room += more
        else:
            set_bits(<u64*>memory, ids.runs, ids.size)
            free(ids.runs)
            ids.room = NONE
        ids.runs = <IdRun*>memory
    if ids.room == NONE:
        set_bits(<u64*>ids.runs, ids.recent, ids.used)
    else:
        memcpy(ids.runs + ids.size, ids.recent, sizeof(IdRun) * ids.used)
        ids.size += ids.used
    ids.used = 0
    return 4 * more


cdef u32 sort_runs(IdRun* runs, u32 size) noexcept:
    """Sort and join a few runs, and count those that are left."""
    cdef u32 index, place, kept = 0
    cdef IdRun run
    for index in range(1, size):
        run, place = runs[index], index
        while place and runs[place - 1].first > run.first:
            runs[place] = runs[place - 1]
            place -= 1
        runs[place] = run
    for index in range(1, size):
        if runs[index].first <= runs[kept].last + 1:
            runs[kept].last = max(runs[kept].last, runs[index].last)
        else:
            kept += 1
            runs[kept] = runs[index]
    return kept + 1


cdef bint are_in_order(const IdRun* runs, u32 size) noexcept:
    cdef u32 index
    for index in range(1, size):
        if runs[index].first <= runs[index - 1].last + 1:
            return False
    return True


cdef u32 list_runs(const u64* bits, IdRun* runs) noexcept:
    """Write the runs of a bitset, and count them."""
    cdef u32 word, edges = 0, id
    cdef u64 changes, carry = 0
    for word in range(<u32>BITSET_WORDS):
        changes, carry = bits[word] ^ (bits[word] << 1 | carry), bits[word] >> 63
        while changes:
            id = 64 * word + lowest_bit(changes)
            (<u16*>runs)[edges] = <u16>(id - (edges & 1))
            edges += 1
            changes &= changes - 1
    if carry:
        runs[edges // 2].last = 0xffff
    return (edges + 1) // 2


cdef inline u8* put(u8* to, u32 number) noexcept:
    to[0] = <u8>number
    to[1] = <u8>(number >> 8)
    return to + 2


cdef bytes container(u32 band, const IdRun* runs, u32 size):
    """A bitmap of one container, as RoaringFormatSpec lays it out.

    Making each of them in pyroaring only to write it out would take a tenth of a load's time.
    """
    cdef u8 data[16 + BITSET_BYTES]
    cdef u8* to = put(put(data, 12347), 0)
    cdef u32 index, id, count = size
    for index in range(size):
        count += runs[index].last - runs[index].first
    cdef bint as_runs = 2 + 4 * size < min(2 * count, <u32>BITSET_BYTES)
    to[0] = as_runs
    to = put(put(to + 1, band), count - 1)
    if as_runs:
        to = put(to, size)
        for index in range(size):
            to = put(put(to, runs[index].first), runs[index].last - runs[index].first)
    elif 2 * count <= BITSET_BYTES:
        for index in range(size):
            for id in range(runs[index].first, runs[index].last + 1):
                to = put(to, id)
    else:
        memset(to, 0, BITSET_BYTES)
        for index in range(size):
            for id in range(runs[index].first, runs[index].last + 1):
                to[id >> 3] |= 1 << (id & 7)
        to += BITSET_BYTES
    return PyBytes_FromStringAndSize(<char*>data, to - data)


cdef bytes serialise(Ids* ids, u32 band, const u32* order, u32 shift, Vec* scratch):
    """The bitmap of some ids, which must be at least one. This frees their memory.

    What was added are places in `order` or, without that, the ids less `shift`.
    """
    cdef u64 bits[BITSET_WORDS]
    cdef u32 index, place, id, size = 0
    if ids.runs:
        put_away(ids)
    scratch.size = 0
    reserve(scratch, 4 * BITSET_BYTES + 1)
    cdef IdRun* spare = <IdRun*>scratch.data
    cdef IdRun* runs = ids.runs if ids.runs else ids.recent
    cdef u32 count = ids.size + ids.used
    if ids.room == NONE:
        runs, count = spare, list_runs(<u64*>ids.runs, spare)
    if order == NULL and are_in_order(runs, count):
        for index in range(count):
            runs[index] = IdRun(runs[index].first + shift, runs[index].last + shift)
        size = count
    elif ids.count <= WORTH_SORTING:
        for index in range(count):
            for place in range(runs[index].first, runs[index].last + 1):
                id = order[place] if order else place + shift
                spare[size] = IdRun(id, id)
                size += 1
        runs = spare
        size = sort_runs(runs, size)
    else:
        memset(bits, 0, BITSET_BYTES)
        for index in range(count):
            for place in range(runs[index].first, runs[index].last + 1):
                id = order[place] if order else place + shift
                bits[id >> 6] |= 1ULL << (id & 63)
        runs = spare
        size = list_runs(bits, runs)
    data = container(band, runs, size)
    free(ids.runs)
    ids.runs, ids.size, ids.room = NULL, 0, 0
    return data
