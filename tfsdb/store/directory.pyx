"""Loops over arrays of record ids, which are too long for Python."""

from cpython.array cimport array, clone, resize
from libc.stdint cimport uint8_t as u8, uint32_t as u32

from tfsdb.errors import DamageError

from tfsdb.kernel.check cimport UNKNOWN, UNSURE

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
    """The distinct keys that have no verdict yet. They are marked as unsure meanwhile."""
    cdef list found = []
    cdef Py_ssize_t index
    for index in range(keys.shape[0]):
        if keys[index] >= verdicts.shape[0]:
            raise DamageError(f"core {keys[index]} is missing")
        if verdicts[keys[index]] == UNKNOWN:
            verdicts[keys[index]] = UNSURE
            found.append(keys[index])
    return found


def settle(list keys not None, const u8[::1] given not None, u8[::1] verdicts not None):
    """Note a verdict for each of the keys from `undecided`."""
    cdef Py_ssize_t index
    for index in range(min(len(keys), given.shape[0])):
        verdicts[<u32>keys[index]] = given[index]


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
