"""Loops over texts in which each value is one line, as in a dictionary."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memchr, memcmp, memcpy, memset

from tfsdb.kernel.words cimport Vec, push, release, u8, u32
from tfsdb.store.columns.links cimport Link, blank_link, misfit, zeros


cdef size_t line_feeds(const char* text, size_t start, size_t end) noexcept nogil:
    cdef size_t at, stop, total = 0
    cdef u8 count
    while start < end:
        stop = min(start + 240, end)  # a count of one byte lets the compiler add many at a time
        count = 0
        for at in range(start, stop):
            count += text[at] == b"\n"
        total += count
        start = stop
    return total


cdef Py_ssize_t after_lines(const char* text, size_t start, size_t end, u32 count) except -1:
    """The position after so many lines."""
    cdef const char* stop
    cdef size_t at
    cdef u8 passed
    while count > 2 and start + 32 <= end:  # to call `memchr` for each short line takes longer
        passed = 0
        for at in range(32):
            passed += text[start + at] == b"\n"
        if passed >= count:
            break
        count -= passed
        start += 32
    for _ in range(count):
        stop = <const char*>memchr(text + start, b"\n", end - start)
        if stop == NULL:
            misfit()
        start = stop + 1 - text
    return start


def line_ends(bytes text not None, u32 rows):
    """A link from each of so many lines to the position after it."""
    cdef const char* start = text
    cdef const char* at = start
    cdef const char* end = start + len(text)
    cdef Link link = blank_link(rows, <u32>len(text))
    cdef u32 row
    with nogil:
        for row in range(1, rows + 1):
            at = <const char*>memchr(at, b"\n", end - at)
            if at == NULL:
                misfit()
            at += 1
            link.put(row, <u32>(at - start))
    return link


def mask_of_runs(bytes text not None, next_run, u32 before, u32 rows, u32 most):
    """The mask of the lines within some runs; empty if there are more than `most` runs.

    `next_run(text, start, end)` gives the span of the first run in that part, or else (-1, -1), as
    the only item of a list. `before` lines precede the text.
    """
    cdef bytes mask = zeros(<size_t>rows + 1)
    cdef const char* cells = text
    cdef Py_ssize_t done = 0, start, end, size = len(text)
    cdef size_t row = <size_t>before + 1, count
    while done < size:
        start, end = next_run(text, done, size)[0]
        if start < 0:
            break
        if not done <= start < end <= size:
            raise ValueError("the runs are out of order")
        row += line_feeds(cells, done, start)
        count = line_feeds(cells, start, end)
        if row + count > <size_t>rows + 1:
            misfit()
        if most == 0:
            return b""
        most -= 1
        memset(<char*>mask + row, 1, count)
        row += count
        done = end
    return mask


def same_lines(bytes text not None, u32 rows, bytes other not None, u32 other_rows):
    """A link from each line of one sorted text to the equal line of another."""
    cdef Link ends = line_ends(text, rows), others = line_ends(other, other_rows)
    cdef Link link = blank_link(rows, other_rows)
    cdef const char* a = text
    cdef const char* b = other
    cdef u32 row = 1, match = 1, size, other_size
    cdef int order
    with nogil:
        while row <= rows and match <= other_rows:
            size = ends.get(row) - ends.get(row - 1) - 1
            other_size = others.get(match) - others.get(match - 1) - 1
            order = memcmp(a + ends.get(row - 1), b + others.get(match - 1), min(size, other_size))
            if order == 0:
                order = (size > other_size) - (size < other_size)
            if order == 0:
                link.put(row, match)
            row += order <= 0
            match += order >= 0
    return link


def in_order(bytes text not None):
    """The distinct lines of a text, sorted, and a link from each of its lines to its place there."""
    cdef list lines = text.split(b"\n"), distinct = []
    lines.pop()
    cdef list order = sorted(range(len(lines)), key=lines.__getitem__)
    cdef Link places = blank_link(<u32>len(lines), <u32>len(lines))
    cdef u32 row
    for row in order:
        if not distinct or lines[row] != distinct[len(distinct) - 1]:
            distinct.append(lines[row])
        places.put(row + 1, <u32>len(distinct))
    return b"\n".join([*distinct, b""]), Link(places.data, places.rows, <u32>len(distinct))


def lines_with(bytes text not None, bytes literal not None, u32 before, u32 rows):
    """The lines that have a literal, and a link from each to its row. `before` precede the text."""
    cdef const char* start = text
    cdef const char* end = start + len(text)
    cdef const char* wanted = literal
    cdef size_t size = len(literal), anchor = size - 1 - literal.endswith(b"\n"), length = 0
    cdef const char* done = start
    cdef const char* at = start + anchor
    cdef const char* line
    cdef size_t row = before, index
    cdef bytes kept = PyBytes_FromStringAndSize(NULL, len(text))
    cdef char* out = kept
    cdef Vec found = Vec(NULL, 0, 0)
    cdef Link link
    if size < 2 or (text and not text.endswith(b"\n")):
        raise ValueError("the literal or the text is too short")
    try:
        with nogil:
            while at < end:
                at = <const char*>memchr(at, wanted[anchor], end - at)
                if at == NULL:
                    break
                line = at - anchor
                if line[0] != wanted[0] or line + size > end or memcmp(line, wanted, size):
                    at += 1
                    continue
                while line > done and (line - 1)[0] != b"\n":
                    line -= 1
                row += line_feeds(done, 0, line - done) + 1
                done = <const char*>memchr(line, b"\n", end - line) + 1
                memcpy(out + length, line, done - line)
                length += done - line
                push(&found, <u32>row)
                at = done + min(anchor, <size_t>(end - done))
        if row > rows:
            misfit()
        link = blank_link(<u32>found.size, rows)
        for index in range(found.size):
            link.put(<u32>index + 1, found.data[index])
        return kept[:length], link
    finally:
        release(&found)
