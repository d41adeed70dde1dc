"""From rows of tab-separated fields to columns of numbers, each with its distinct values."""

from libc.string cimport memchr, memcmp, memcpy

from tfsdb.kernel.words cimport Vec, push, release, reserve, u8, u32, u64
from tfsdb.store.columns.links cimport Link, blank_link

cdef enum:
    MOST_FIELDS = 16
    FIRST_SLOTS = 1 << 10

ctypedef struct Distinct:
    # The values of one field, in the order in which they came.
    Vec text              # bytes: each value, and a line feed
    size_t length
    Vec ends              # for row 0 and each value, the position after it
    Vec hashes
    Vec slots             # a hash table of rows


cdef inline u32 hash_of(const char* value, size_t size) noexcept nogil:
    cdef u64 state = size, word = 0
    cdef size_t at
    while size > 8:
        memcpy(&word, value, 8)
        state = (state ^ word) * 0x9e3779b97f4a7c15ULL
        state ^= state >> 29
        value += 8
        size -= 8
    word = 0
    for at in range(size):
        word = word << 8 | <u8>value[at]
    return <u32>(((state ^ word ^ (word >> 31)) * 0x9e3779b97f4a7c15ULL) >> 32)


cdef int spread(Distinct* values, size_t slots) except -1 nogil:
    cdef u32 row, slot
    values.slots.size = 0
    for slot in range(slots):
        push(&values.slots, 0)
    for row in range(1, <u32>values.hashes.size):
        slot = values.hashes.data[row]
        while values.slots.data[slot & (slots - 1)]:
            slot += 1
        values.slots.data[slot & (slots - 1)] = row
    return 0


cdef inline u32 row_for(Distinct* values, const char* value, size_t size) except 0 nogil:
    cdef u32 code = hash_of(value, size), slot = code, row, start
    cdef u32* cell
    while True:
        cell = values.slots.data + (slot & (values.slots.size - 1))
        row = cell[0]
        if row == 0:
            break
        start = values.ends.data[row - 1]
        if (values.hashes.data[row] == code and values.ends.data[row] - start == size + 1
                and memcmp(<char*>values.text.data + start, value, size) == 0):
            return row
        slot += 1
    cell[0] = row = <u32>values.ends.size
    values.text.size = (values.length + 3) >> 2
    reserve(&values.text, (size >> 2) + 2)
    memcpy(<char*>values.text.data + values.length, value, size)
    (<char*>values.text.data)[values.length + size] = b"\n"
    values.length += size + 1
    push(&values.ends, <u32>values.length)
    push(&values.hashes, code)
    if 2 * row > values.slots.size:
        spread(values, 4 * values.slots.size)
    return row


cdef class Interner:
    """Reads the lines that begin with a number and a tab, which are rows.

    It keeps those whose number goes on otherwise, as in `3-4`, in `others`, each with the count of
    the rows before it.

    That number counts the rows of a sentence from 1. The field `pointer` holds such a number, or
    anything else for no row. The fields in `wanted` hold text, and have no value if they are empty.
    """

    cdef Distinct values[MOST_FIELDS]
    cdef list columns
    cdef void* links[MOST_FIELDS]
    cdef readonly Link pointers
    cdef readonly list others
    cdef u32 pointer, row, before

    def __init__(self, u32 rows, wanted, u32 pointer):
        cdef u32 field
        self.pointer, self.pointers = pointer, blank_link(rows, rows)
        self.columns, self.others = [None] * MOST_FIELDS, []
        for field in wanted:
            if field >= MOST_FIELDS:
                raise ValueError("there are too many fields")
            self.columns[field] = blank_link(rows, rows)
            self.links[field] = <void*>self.columns[field]
            push(&self.values[field].ends, 0)
            push(&self.values[field].hashes, 0)
            spread(self.values + field, FIRST_SLOTS)

    def __dealloc__(self):
        cdef u32 field
        for field in range(<u32>MOST_FIELDS):
            release(&self.values[field].text)
            release(&self.values[field].ends)
            release(&self.values[field].hashes)
            release(&self.values[field].slots)

    def read(self, bytes text not None):
        """Take the rows of a text that ends in a line feed."""
        cdef const char* at = text
        cdef const char* end = at + len(text)
        if text and not text.endswith(b"\n"):
            raise ValueError("the last line has no end")
        with nogil:
            while at < end:
                at = <const char*>memchr(self.line(at), b"\n", end - at) + 1

    cdef const char* line(self, const char* at) except NULL nogil:
        """Take a line, if it is a row. Give a position in it."""
        cdef u32 number = 0, field = 0
        cdef const char* start = at
        while b"0" <= at[0] <= b"9":
            number = 10 * number + (at[0] - ord("0"))
            at += 1
        if at == start:
            return start
        if at[0] != b"\t":
            while at[0] != b"\n":
                at += 1
            with gil:
                self.others.append((self.row, start[:at - start]))
            return at
        if number == 1:
            self.before = self.row
        self.row += 1
        if self.row > self.pointers.rows:
            with gil:
                raise ValueError("there are more rows than were announced")
        while at[0] == b"\t" and field + 1 < MOST_FIELDS:
            field += 1
            start = at = at + 1
            while at[0] != b"\t" and at[0] != b"\n":
                at += 1
            if field == self.pointer:
                self.point(start, at)
            elif self.links[field] != NULL and at > start:
                (<Link>self.links[field]).put(
                    self.row, row_for(self.values + field, start, at - start))
        return at

    cdef inline void point(self, const char* at, const char* end) noexcept nogil:
        cdef u32 number = 0
        while at < end and b"0" <= at[0] <= b"9":
            number = 10 * number + (at[0] - ord("0"))
            at += 1
        if 0 < number <= self.pointers.rows - self.before:
            self.pointers.put(self.row, self.before + number)

    def column(self, u32 field):
        """A link from each row to its value of a field, and those values as lines."""
        cdef Link wide = <Link?>self.columns[field]
        cdef Distinct* values = self.values + field
        cdef Link link = blank_link(wide.rows, <u32>values.ends.size - 1)
        cdef u32 row
        for row in range(1, wide.rows + 1):
            link.put(row, wide.get(row))
        return link, (<char*>values.text.data)[:values.length] if values.length else b""
