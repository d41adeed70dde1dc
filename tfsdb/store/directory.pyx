"""Loops over arrays of record ids, which are too long for Python."""

from cpython.array cimport array, clone, resize

from tfsdb.errors import DamageError

from tfsdb.kernel.check cimport UNKNOWN, UNSURE
from tfsdb.kernel.words cimport lowest_bit, u8, u32, u64

cdef array WORDS = array("I")


def gather(const u32[::1] ids not None, u32 column, u32 columns, u32 rows, page_of):
    """One column of the directory for some ids. `page_of(n)` gives the nth page of `rows` rows."""
    cdef array found = clone(WORDS, ids.shape[0], False)
    cdef Py_ssize_t index
    cdef u32 first = 0, row, filled = 0
    cdef bytes page
    cdef const u32* words = NULL
    for index in range(ids.shape[0]):
        row = ids[index] - first
        if row >= filled:
            page = page_of(ids[index] // rows)
            words = <const u32*><const char*>page
            filled = <u32>(len(page) // (4 * columns))
            row = ids[index] % rows
            first = ids[index] - row
            if row >= filled:
                raise DamageError(f"record {ids[index]} is missing from the directory")
        found.data.as_uints[index] = words[row * columns + column]
    return found


def undecided(const u32[::1] keys not None, u8[::1] verdicts not None):
    """The distinct keys that have no verdict yet, in order. They are marked as unsure meanwhile."""
    cdef array found = clone(WORDS, keys.shape[0], False)
    cdef Py_ssize_t index, count = 0
    cdef u32 key
    cdef u64 left
    cdef bytearray marks = bytearray(8 * (verdicts.shape[0] // 64 + 1))
    cdef u64* bits = <u64*><char*>marks
    for index in range(keys.shape[0]):
        key = keys[index]
        if key >= verdicts.shape[0]:
            raise DamageError(f"core {key} is missing")
        bits[key >> 6] |= <u64>(verdicts[key] == UNKNOWN) << (key & 63)
    for index in range(verdicts.shape[0] // 64 + 1):
        left = bits[index]
        while left:
            key = found.data.as_uints[count] = <u32>(64 * index + lowest_bit(left))
            verdicts[key] = UNSURE
            count += 1
            left &= left - 1
    resize(found, count)
    return found


def settle(const u32[::1] keys not None, const u8[::1] given not None, u8[::1] verdicts not None):
    """Note a verdict for each of the keys from `undecided`."""
    cdef Py_ssize_t index
    for index in range(min(keys.shape[0], given.shape[0])):
        verdicts[keys[index]] = given[index]


def having(const u32[::1] ids not None, const u32[::1] keys, const u8[::1] verdicts not None,
           u8 wanted):
    """The ids with a verdict, which is looked up by `keys` or, without them, by position."""
    cdef array found = clone(WORDS, ids.shape[0], False)
    cdef Py_ssize_t index, count = 0
    for index in range(ids.shape[0]):
        found.data.as_uints[count] = ids[index]
        count += verdicts[index if keys is None else keys[index]] == wanted
    resize(found, count)
    return found
