"""A dictionary: the distinct strings, or names of types, that one column of a chunk has."""

cimport cython
from cpython.array cimport array, clone
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.string cimport memcmp

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from tfsdb.store.columns.links import members
from tfsdb.store.disk.access import pack, unpack

from tfsdb.store.columns.lines cimport after_lines, line_feeds
from tfsdb.store.columns.links cimport misfit, zeros

cdef array WORDS = array("I")

_BLOCK_BYTES = 16_300
"""A block then fills four of LMDB's pages."""


def into_blocks(bytes text not None):
    """Cut sorted lines into blocks, and give their *fences* too.

    These have, for each block but the first, its first value and how many values lie before it.
    """
    cdef list blocks = [], firsts = [], before = []
    cdef Py_ssize_t start = 0, end, count = 0
    while start < len(text) or not blocks:
        end = text.rfind(b"\n", start, start + _BLOCK_BYTES) + 1 or text.find(b"\n", start) + 1
        if text and not end:
            misfit()
        if blocks:
            firsts.append(text[start:text.index(b"\n", start)])
            before.append(count)
        blocks.append(text[start:end])
        count += line_feeds(text, start, end)
        start = end
    return blocks, pack([firsts, before]) if firsts else b""


cdef Py_ssize_t find_line(const char* text, size_t high, const char* value, size_t size) noexcept:
    """Where a value stands among sorted lines, or -1."""
    cdef size_t low = 0, start, end
    cdef int order
    while low < high:
        start = end = (low + high) // 2
        while start > low and text[start - 1] != b"\n":
            start -= 1
        while end < high and text[end] != b"\n":
            end += 1
        order = memcmp(text + start, value, min(size, end - start))
        if order == 0 and end - start == size:
            return start
        if order < 0 or (order == 0 and end - start < size):
            low = end + 1
        else:
            high = start
    return -1


cdef list split(bytes text):
    """The lines of a text, which must be UTF-8."""
    try:
        text.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        misfit()
    cdef list lines = text.split(b"\n")
    lines.pop()
    return lines


@cython.final
cdef class Dictionary:
    """Values in UTF-8, sorted, one to a line. Row n is the nth line.

    The text is stored in blocks, so that looking up one value reads little of it.
    """

    def __init__(self, str table not None, u32 rows, bytes fences not None, read):
        self.table, self.rows, self.read = table, rows, read
        try:
            self.firsts, self.before = unpack(fences) if fences else ([], [])
        except (TypeError, ValueError):
            misfit()
        if self.firsts is None or self.before is None or len(self.firsts) != len(self.before):
            misfit()
        for first, count in zip(self.firsts, self.before):
            if type(first) is not bytes or type(count) is not int or not 0 < count < rows:
                misfit()

    cdef bytes block(self, Py_ssize_t number):
        return <bytes?>self.read(f"{self.table}/{number}")

    cpdef u32 row_of(self, bytes value) except? 0:
        """A value's row; 0 if it has none."""
        cdef Py_ssize_t number = bisect_right(self.firsts, value)
        cdef bytes text = self.block(number)
        cdef Py_ssize_t at = find_line(text, len(text), value, len(value))
        if at < 0:
            return 0
        cdef size_t row = line_feeds(text, 0, at) + 1 + (self.before[number - 1] if number else 0)
        if row > self.rows:
            misfit()
        return <u32>row

    cpdef tuple text(self, bytes prefix=b""):
        """Lines among which are all that begin with a prefix, and how many lines precede them."""
        cdef Py_ssize_t first = bisect_right(self.firsts, prefix) if prefix else 0, number
        cdef Py_ssize_t last = max(bisect_left(self.firsts, prefix + b"\xff"), first)
        cdef bytes text = b"".join([self.block(number) for number in range(first, last + 1)])
        if text and not text.endswith(b"\n"):
            misfit()
        return text, self.before[first - 1] if first else 0

    def starting(self, bytes prefix not None):
        """The rows and the values that begin with a prefix."""
        text, before = self.text(prefix)
        cdef list values = split(text)
        if before + len(values) > self.rows:
            misfit()
        return [(row, value) for row, value in enumerate(values, before + 1) if value.startswith(prefix)]

    cpdef list values(self):
        """Each row's value. That of row 0 is empty."""
        cdef list values = split(b"\n" + self.text()[0])
        if <size_t>len(values) != <size_t>self.rows + 1:
            misfit()
        return values

    def at(self, const u32[::1] rows not None):
        """The text of each of some rows; None for row 0. Only the blocks that have one are read."""
        cdef bytes wanted = zeros(<size_t>self.rows + 1)
        cdef char* cells = wanted
        cdef array places = clone(WORDS, <Py_ssize_t>self.rows + 1, False)
        cdef list texts = [None]
        cdef Py_ssize_t index
        for index in range(rows.shape[0]):
            if rows[index] > self.rows:
                misfit()
            cells[rows[index]] = 1
        cells[0] = places.data.as_uints[0] = 0
        decode(self, members(wanted), texts, places.data.as_uints)
        return [texts[places.data.as_uints[rows[index]]] for index in range(rows.shape[0])]

    def is_sound(self):
        """Whether the values ascend, and the blocks begin where the fences say."""
        blocks = [self.block(number).split(b"\n") for number in range(len(self.firsts) + 1)]
        return (
            all([a < b for a, b in pairwise(self.values()[1:])])
            and not any([block.pop() for block in blocks])
            and list(accumulate(map(len, blocks))) == [*self.before, self.rows]
            and [block[0] for block in blocks[1:]] == self.firsts
        )


cdef int decode(Dictionary values, array rows, list texts, u32* places) except -1:
    """Add the texts of some ascending rows to a list, and note each row's place there."""
    cdef list bounds = [0, *values.before, values.rows]
    cdef bytes text = b""
    cdef Py_ssize_t index, number = -1, start = 0, end
    cdef u32 row, done = 0, last = 0
    for index in range(len(rows)):
        row = rows.data.as_uints[index]
        if row > last:
            while row > last:
                number += 1
                done, last = last, bounds[number + 1]
            text, start = values.block(number), 0
        start = after_lines(text, start, len(text), row - done - 1)
        end = after_lines(text, start, len(text), 1)
        places[row] = <u32>len(texts)
        try:
            texts.append(PyUnicode_DecodeUTF8(<char*>text + start, end - start - 1, "surrogatepass"))
        except UnicodeDecodeError:
            misfit()
        start, done = end, row
    return 0
