"""Counting matches by the codes of their values, without a Python object for each match."""

from cpython.array cimport array, clone, resize
from cpython.dict cimport PyDict_GetItem, PyDict_SetItem
from cpython.object cimport PyObject

from tfsdb.kernel.lookup cimport Lookup, cell_for, forget
from tfsdb.kernel.words cimport NONE, u32, u64
from tfsdb.store.columns.links cimport Link

cdef array WORDS = array("I"), IDS = array("q")


def classes(list columns not None):
    """Sort rows into classes, by their codes in some columns of one length.

    Gives each row's class, and for each class its first row and its size.
    """
    cdef size_t size = len(columns[0]), row
    cdef array found = clone(WORDS, size, True), firsts = clone(WORDS, size, False)
    cdef array sizes = clone(WORDS, size, True)
    cdef u32* out = found.data.as_uints
    cdef const u32[::1] codes
    cdef Lookup known = Lookup(NULL, 0, 0)
    cdef u32* cell
    cdef u32 count = 0
    try:
        for codes in columns:
            if <size_t>codes.shape[0] != size:
                raise ValueError("the columns differ in length")
            with nogil:
                count = 0
                for row in range(size):
                    cell = cell_for(&known, <u64>(out[row] + 1) << 32 | codes[row])
                    if cell[0] == NONE:
                        cell[0], firsts.data.as_uints[count] = count, <u32>row
                        count += 1
                    out[row] = cell[0]
                forget(&known)
    finally:
        forget(&known)
    for row in range(size):
        sizes.data.as_uints[out[row]] += 1
    resize(firsts, count)
    resize(sizes, count)
    return found, firsts, sizes


def picked(const u32[::1] column not None, const u32[::1] rows not None):
    """The codes in some rows of a column."""
    cdef array found = clone(WORDS, rows.shape[0], False)
    cdef Py_ssize_t index
    for index in range(rows.shape[0]):
        if rows[index] >= column.shape[0]:
            raise IndexError("no such row")
        found.data.as_uints[index] = column[rows[index]]
    return found


def listed(list values not None, const u32[::1] codes not None):
    """The value for each code, which is its index."""
    cdef Py_ssize_t index
    for index in range(codes.shape[0]):
        if codes[index] >= len(values):
            raise IndexError("no such value")
    return [values[codes[index]] for index in range(codes.shape[0])]


def as_ids(const u32[::1] rows not None, u32 first, u32 records, Link leaders):
    """The ids of some rows of a chunk. A row past the records gives minus its leader's id."""
    cdef array found = clone(IDS, rows.shape[0], False)
    cdef long long* out = found.data.as_longlongs
    cdef Py_ssize_t index
    for index in range(rows.shape[0]):
        if rows[index] <= records:
            out[index] = <long long>first - 1 + rows[index]
        elif leaders is None or rows[index] > leaders.rows:
            raise IndexError("no such row")
        else:
            out[index] = 1 - <long long>first - leaders.get(rows[index])
    return found


def add_up(counter, list values not None, counts):
    """Add each count to a counter's entry for its value."""
    cdef PyObject* known
    if not isinstance(counter, dict):
        raise TypeError("a counter is a dict")
    for value, count in zip(values, counts):
        known = PyDict_GetItem(counter, value)
        PyDict_SetItem(counter, value, count if known == NULL else <object>known + count)
