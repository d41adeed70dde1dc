"""Links and masks: the two kinds of array that a search of columns is made of.

The rows of a table count from 1, and row 0 stands for no value. A *link* has a cell for each row of
one table, which holds a row of another: so each word has its head, or the number of its lemma. A
*mask* is a set of rows, as bytes that are 1 or 0. Cell 0 of both is always 0, so an absent value
needs no test.
"""

cimport cython
from cpython.array cimport array, clone
from libc.string cimport memchr

from tfsdb.errors import DamageError

ctypedef fused Narrow:
    u8
    u16
    u32

ctypedef fused Wide:
    u8
    u16
    u32

cdef array WORDS = array("I")


cdef int misfit() except -1 nogil:
    with gil:
        raise DamageError("a stored column does not fit its table; see `tfsdb check`")


cdef const u8* cells_of(bytes mask, u32 rows) except NULL:
    if <size_t>len(mask) != <size_t>rows + 1:
        raise ValueError("the mask is of another table")
    return <const u8*><const char*>mask


cdef inline bytes unfilled(size_t size):
    return PyBytes_FromStringAndSize(NULL, size)


cdef Link blank_link(u32 rows, u32 targets):
    """A link without values, as narrow as its targets allow. Its maker may fill it in."""
    cdef Link link = Link.__new__(Link)
    link.rows, link.targets = rows, targets
    link.width = 1 if targets <= 0xff else 2 if targets <= 0xffff else 4
    link.data = zeros((<size_t>rows + 1) * link.width)
    link.cells = <const char*>link.data
    return link


cdef bint exceeds(const Narrow* cells, size_t count, u32 most) noexcept nogil:
    cdef Narrow limit = <Narrow>most, found = 0
    cdef size_t row
    if limit != most:
        return False
    for row in range(count):
        found |= cells[row] > limit
    return found


cdef void look_up(const Narrow* cells, size_t count, const Wide* table, Wide* out) noexcept nogil:
    cdef size_t start = 0, row
    while start + 8 <= count:  # the compiler unrolls this, which halves the time
        for row in range(8):
            out[start + row] = table[cells[start + row]]
        start += 8
    for row in range(start, count):
        out[row] = table[cells[row]]


cdef void in_range(const Narrow* cells, size_t count, u32 low, u32 size, u8* out) noexcept nogil:
    cdef Narrow first = <Narrow>low, span = <Narrow>(size - 1)
    cdef size_t row
    for row in range(count):
        out[row] = <Narrow>(cells[row] - first) <= span


@cython.final
cdef class Link:
    """For each row of a table of `rows`, a row of a table of `targets`. Its cells are checked."""

    def __init__(self, bytes data not None, u32 rows, u32 targets):
        cdef size_t count = <size_t>rows + 1
        cdef bint is_wrong
        self.width = <u32>(len(data) // count)
        if <size_t>len(data) != count * self.width or self.width not in (1, 2, 4):
            misfit()
        if self.width < 4 and targets >> (8 * self.width):
            misfit()
        self.data, self.rows, self.targets = data, rows, targets
        self.cells = <const char*>data
        if self.width == 1:
            is_wrong = exceeds(<const u8*>self.cells, count, targets)
        elif self.width == 2:
            is_wrong = exceeds(<const u16*>self.cells, count, targets)
        else:
            is_wrong = exceeds(<const u32*>self.cells, count, targets)
        if is_wrong or self.get(0):
            misfit()

    @staticmethod
    def of(values, u32 targets):
        """The link with these values, from row 1 on."""
        cdef array cells = array("I", values if type(values) is array else list(values))
        cdef Link link = blank_link(<u32>len(cells), targets)
        cdef u32 row
        for row in range(link.rows):
            if cells.data.as_uints[row] > targets:
                raise ValueError("a value lies outside its table")
            link.put(row + 1, cells.data.as_uints[row])
        return link

    def __getitem__(self, u32 row):
        if row > self.rows:
            raise IndexError("no such row")
        return self.get(row)

    def is_empty(self):
        """Whether no row has a value."""
        return not exceeds(<const u8*>self.cells, len(self.data), 0)

    cpdef bytes into(self, bytes mask):
        """The rows whose value is in a mask of the targets."""
        cdef const u8* table = cells_of(mask, self.targets)
        cdef size_t count = <size_t>self.rows + 1, size = <size_t>self.targets + 1, low, high
        cdef const u8* start = <const u8*>memchr(table, 1, size)
        if start == NULL:
            return zeros(count)
        cdef bytes found = unfilled(count)
        cdef u8* out = <u8*><char*>found
        low = start - table
        start = <const u8*>memchr(start, 0, size - low)
        high = size if start == NULL else start - table
        # Sorted values tend to be wanted in one range, which compares many rows at a time.
        if memchr(table + high, 1, size - high) != NULL:
            with nogil:
                follow(self, table, out)
        elif self.width == 1:
            in_range(<const u8*>self.cells, count, low, high - low, out)
        elif self.width == 2:
            in_range(<const u16*>self.cells, count, low, high - low, out)
        else:
            in_range(<const u32*>self.cells, count, low, high - low, out)
        return found

    def image(self, bytes mask not None):
        """The mask of the values that the rows of a mask have."""
        cdef const u8* cells = cells_of(mask, self.rows)
        cdef bytes found = zeros(<size_t>self.targets + 1)
        cdef u8* out = <u8*><char*>found
        cdef size_t start = 0
        cdef u64 bits
        while start <= self.rows:
            bits = bits_of(cells, start, <size_t>self.rows + 1)
            while bits:
                out[self.get(<u32>start + first_bit(bits))] = 1
                bits &= bits - 1
            start += 64
        out[0] = 0
        return found

    def then(self, Link other not None):
        """The link that takes this one, and then another."""
        if other.rows != self.targets:
            raise ValueError("the links do not meet")
        cdef Link both = Link.__new__(Link)
        both.rows, both.targets, both.width = self.rows, other.targets, other.width
        both.data = unfilled((<size_t>self.rows + 1) * other.width)
        both.cells = <const char*>both.data
        with nogil:
            if other.width == 1:
                follow(self, <const u8*>other.cells, <u8*>both.cells)
            elif other.width == 2:
                follow(self, <const u16*>other.cells, <u16*>both.cells)
            else:
                follow(self, <const u32*>other.cells, <u32*>both.cells)
        return both

    def where(self, bytes mask not None):
        """This link, with values only for the rows in a mask."""
        cdef const u8* kept = cells_of(mask, self.rows)
        cdef Link link = blank_link(self.rows, self.targets)
        cdef u32 row
        for row in range(self.rows + 1):
            link.put(row, self.get(row) * kept[row])
        return link

    def reaching(self, bytes mask not None):
        """The rows from which zero or more steps lead into a mask. Cycles do no harm.

        Each round doubles the length of a step, so a chain of n links takes log n rounds.
        """
        cdef Link steps = self
        while (grown := either(mask, steps.into(mask))) != mask:
            mask, steps = grown, steps.then(steps)
        return mask

    def at(self, const u32[::1] rows not None):
        """The values of some rows."""
        cdef array found = clone(WORDS, rows.shape[0], False)
        cdef Py_ssize_t index
        with nogil:
            for index in range(rows.shape[0]):
                found.data.as_uints[index] = self.get(rows[index] if rows[index] <= self.rows else 0)
        return found

    def part(self, u32 before, u32 rows):
        """The link of so many rows, before which are so many others."""
        if <size_t>before + rows > self.rows:
            raise IndexError("no such rows")
        cdef size_t start = (<size_t>before + 1) * self.width
        data = bytes(self.width) + self.data[start:start + <size_t>rows * self.width]
        return Link(data, rows, self.targets)

    def otherwise(self, Link other not None):
        """This link, with another's values for the rows that have none."""
        if other.rows != self.rows or other.targets != self.targets:
            raise ValueError("the links do not meet")
        cdef Link link = blank_link(self.rows, self.targets)
        cdef u32 row
        for row in range(1, self.rows + 1):
            link.put(row, self.get(row) or other.get(row))
        return link

    def replacing(self, dict values not None):
        """This link, with other values for a few rows."""
        cdef Link link = in_a_row(self.targets, self)
        cdef u32 row, value
        for row, value in values.items():
            if not 0 < row <= self.rows or value > self.targets:
                misfit()
            link.put(row, value)
        return link

    def inverse(self):
        """From each target to the last row that has it."""
        cdef Link link = blank_link(self.targets, self.rows)
        cdef u32 row
        for row in range(1, self.rows + 1):
            link.put(self.get(row), row)
        link.put(0, 0)
        return link


def in_a_row(u32 targets, *parts):
    """One link with the rows of several. A number stands for so many rows without a value, and a
    range for those values."""
    cdef Link link, part
    cdef u32 done = 0, row, count, start
    sizes = [p.rows if type(p) is Link else len(p) if type(p) is range else p for p in parts]
    link = blank_link(sum(sizes), targets)
    for each, count in zip(parts, sizes):
        if type(each) is range:
            start = each.start
            if each.step != 1 or <size_t>start + count > <size_t>targets + 1:
                raise ValueError("a value lies outside its table")
            count_up(link, done + 1, count, start)
        elif type(each) is Link:
            part = each
            if part.targets > targets:
                misfit()
            if part.width == link.width:
                memcpy(<char*>link.cells + (<size_t>done + 1) * link.width,
                       <const char*>part.cells + part.width, <size_t>count * link.width)
            else:
                for row in range(1, count + 1):
                    link.put(done + row, part.get(row))
        done += count
    return link


cdef void count_up(Link link, size_t row, size_t count, u32 start) noexcept:
    """Give some consecutive rows consecutive values."""
    cdef u16* cells = <u16*>link.cells
    cdef size_t index
    if link.width == 2:  # the compiler writes many of these at a time
        for index in range(count):
            cells[row + index] = <u16>(start + index)
    else:
        for index in range(count):
            link.put(<u32>(row + index), <u32>(start + index))


cdef void follow(Link link, const Wide* table, Wide* out) noexcept nogil:
    cdef size_t count = <size_t>link.rows + 1
    if link.width == 1:
        look_up(<const u8*>link.cells, count, table, out)
    elif link.width == 2:
        look_up(<const u16*>link.cells, count, table, out)
    else:
        look_up(<const u32*>link.cells, count, table, out)


def mask_of(u32 rows, members=(), u32 offset=0):
    """The mask of some rows, each given as its number plus `offset`."""
    cdef bytes mask = zeros(<size_t>rows + 1)
    cdef u8* out = <u8*><char*>mask
    cdef u32 member
    for member in members:
        if not 0 < member - offset <= rows:
            raise IndexError("no such row")
        out[member - offset] = 1
    return mask


cpdef size_t size_of(bytes mask):
    """How many rows a mask has."""
    cdef size_t size = len(mask), start = 0, row, found = 0
    cdef const u8* cells = <const u8*><const char*>mask
    cdef u8 count
    while start < size:
        count = 0  # a count of one byte lets the compiler add many at a time
        for row in range(start, min(start + 240, size)):
            count += cells[row] & 1
        found += count
        start += 240
    return found


def members(bytes mask not None, u32 offset=0):
    """The rows of a mask, each plus `offset`."""
    cdef size_t size = len(mask), start = 0, count = 0, room = size_of(mask)
    cdef const u8* cells = <const u8*><const char*>mask
    cdef array found = clone(WORDS, room, False)
    cdef u32* out = found.data.as_uints
    cdef u64 bits
    while start < size:
        bits = bits_of(cells, start, size)
        while bits and count < room:
            out[count] = <u32>start + offset + first_bit(bits)
            count += 1
            bits &= bits - 1
        start += 64
    return found


cpdef bytes both(bytes first, bytes second):
    cdef size_t size = len(first), row
    cdef const u8* a = <const u8*><const char*>first
    cdef const u8* b = cells_of(second, <u32>size - 1)
    cdef bytes found = unfilled(size)
    cdef u8* out = <u8*><char*>found
    for row in range(size):
        out[row] = a[row] & b[row]
    return found


cpdef bytes either(bytes first, bytes second):
    cdef size_t size = len(first), row
    cdef const u8* a = <const u8*><const char*>first
    cdef const u8* b = cells_of(second, <u32>size - 1)
    cdef bytes found = unfilled(size)
    cdef u8* out = <u8*><char*>found
    for row in range(size):
        out[row] = a[row] | b[row]
    return found


cpdef bytes complement(bytes mask):
    cdef size_t size = len(mask), row
    cdef const u8* cells = <const u8*><const char*>mask
    cdef bytes found = unfilled(size)
    cdef u8* out = <u8*><char*>found
    for row in range(size):
        out[row] = cells[row] ^ 1
    if size:
        out[0] = 0
    return found
