"""A roaring bitmap of one band with gaps in place of its ids, which compress far better.

    a byte      the form: 1 for a list of ids, 2 for runs
    a byte      the length of the bitmap's head, which follows as it is
    numbers     each id less the one before it, or each run's gap and length

A number takes a byte if it is below 240, two if it is below 4,080, and otherwise three.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy

from tfsdb.kernel.words cimport u8, u16, u32

cdef enum:
    IDS = 1
    RUNS = 2

cdef enum:
    # As RoaringFormatSpec has them.
    PLAIN_COOKIE = 12346
    RUN_COOKIE = 12347
    PLAIN_HEAD = 16
    RUN_HEAD = 9
    BITSET_BYTES = 8192

cdef enum:
    TWO_BYTES = 240
    THREE_BYTES = 255


cdef inline u16 number_at(const u8* at) noexcept:
    return at[0] | at[1] << 8


def to_gaps(bytes bitmap not None):
    """None for a bitmap that has a bit for each id, or more than one band."""
    cdef const u8* data = bitmap
    cdef size_t size = len(bitmap), head, at
    cdef u8 out[2 + PLAIN_HEAD + 2 * BITSET_BYTES]
    cdef u8* to = out
    cdef u16 last = 0, number
    cdef bint is_length = False
    if size > RUN_HEAD and number_at(data) == RUN_COOKIE and number_at(data + 2) == 0:
        out[0] = RUNS if data[4] else IDS
        head = RUN_HEAD + (2 if data[4] else 0)  # with the count of the runs
    elif size > PLAIN_HEAD and number_at(data) == PLAIN_COOKIE and number_at(data + 4) == 1:
        out[0], head = IDS, PLAIN_HEAD
    else:
        return None
    if not head < size < head + BITSET_BYTES or (size - head) % 2:
        return None
    out[1] = <u8>head
    memcpy(out + 2, data, head)
    to += 2 + head
    for at in range(head, size, 2):
        number = number_at(data + at) - (0 if is_length else last)
        last += number
        is_length = out[0] == RUNS and not is_length
        if number < TWO_BYTES:
            to[0] = <u8>number
            to += 1
        elif number < TWO_BYTES + 256 * (THREE_BYTES - TWO_BYTES):
            number -= TWO_BYTES
            to[0], to[1] = TWO_BYTES + (number >> 8), <u8>number
            to += 2
        else:
            to[0], to[1], to[2] = THREE_BYTES, <u8>number, number >> 8
            to += 3
    return PyBytes_FromStringAndSize(<char*>out, to - out)


def from_gaps(bytes data not None):
    """The bitmap that `to_gaps` was given. Any other bitmap is left as it is."""
    cdef const u8* at = data
    cdef const u8* end = at + len(data)
    cdef u8 out[PLAIN_HEAD + BITSET_BYTES]
    cdef u32 size, form = at[0]
    cdef u16 last = 0, number
    cdef bint is_length = False
    if form != IDS and form != RUNS:
        return data
    size = at[1]
    if size > PLAIN_HEAD or end - at < 2 + size:
        raise ValueError("the head is cut short")
    memcpy(out, at + 2, size)
    at += 2 + size
    while at < end:
        if size + 2 > sizeof(out) or end - at < 1 + (at[0] >= TWO_BYTES) + (at[0] == THREE_BYTES):
            raise ValueError("the gaps are too many, or cut short")
        if at[0] < TWO_BYTES:
            number, at = at[0], at + 1
        elif at[0] < THREE_BYTES:
            number, at = TWO_BYTES + ((at[0] - TWO_BYTES) << 8 | at[1]), at + 2
        else:
            number, at = number_at(at + 1), at + 3
        last += number
        number = number if is_length else last
        is_length = form == RUNS and not is_length
        out[size], out[size + 1] = <u8>number, number >> 8
        size += 2
    return PyBytes_FromStringAndSize(<char*>out, size)
