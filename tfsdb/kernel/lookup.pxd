# A hash table from non-zero 64-bit keys to words.

from libc.stdlib cimport calloc, free

from tfsdb.kernel.words cimport NONE, u32, u64

ctypedef struct Bucket:
    # One place of the table. It is free if its key is 0.
    u64 key
    u32 value

ctypedef struct Lookup:
    # The table, with linear probing. Its `room` is a power of two, or 0.
    Bucket* entries
    size_t room
    size_t used

cdef inline Bucket* probe(const Lookup* table, u64 key) noexcept nogil:
    cdef size_t index = (key ^ (key >> 29)) * 0x9e3779b97f4a7c15ULL >> 32
    while True:
        index &= table.room - 1
        if table.entries[index].key == key or table.entries[index].key == 0:
            return table.entries + index
        index += 1

cdef inline u32 find(const Lookup* table, u64 key) noexcept nogil:
    """A key's value, or NONE."""
    if table.room == 0:
        return NONE
    cdef Bucket* entry = probe(table, key)
    return entry.value if entry.key else NONE

cdef inline u32* cell_for(Lookup* table, u64 key) except NULL nogil:
    """Where a key's value lies until the next call. It is NONE if the key is new."""
    cdef Lookup old = table[0]
    cdef Bucket* entry
    cdef size_t index
    if 2 * table.used >= table.room:
        entry = <Bucket*>calloc(max(4 * old.room, <size_t>1024), sizeof(Bucket))
        if entry == NULL:
            with gil:
                raise MemoryError
        table.entries = entry
        table.room = max(4 * old.room, <size_t>1024)
        for index in range(old.room):
            if old.entries[index].key:
                probe(table, old.entries[index].key)[0] = old.entries[index]
        free(old.entries)
    entry = probe(table, key)
    if entry.key == 0:
        entry[0] = Bucket(key, NONE)
        table.used += 1
    return &entry.value

cdef inline void forget(Lookup* table) noexcept nogil:
    free(table.entries)
    table[0] = Lookup(NULL, 0, 0)
