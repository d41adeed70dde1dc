"""Counting matches by the codes of their values, without a Python object for each match."""

from cpython.array cimport array, clone, resize
from cpython.dict cimport PyDict_SetDefault, PyDict_SetItem, PyDict_Size
from cpython.object cimport PyObject
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from tfsdb.kernel.lookup cimport Lookup, cell_for, forget
from tfsdb.kernel.words cimport NONE, u32, u64
from tfsdb.store.columns.links cimport Link

cdef enum:
    CELLS_A_ROW = 32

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
    cdef u32 count = min(size, 1)
    for codes in columns:
        if <size_t>codes.shape[0] != size:
            raise ValueError("the columns differ in length")
        if size:
            with nogil:
                count = divide(out, count, &codes[0], size, firsts.data.as_uints)
    for row in range(size):
        sizes.data.as_uints[out[row]] += 1
    resize(firsts, count)
    resize(sizes, count)
    return found, firsts, sizes


cdef u32 divide(u32* own, u32 count, const u32* codes, size_t size, u32* firsts) except 0 nogil:
    """Divide so many classes by one more code, and say how many there are then.

    Each pair of a class and a code has a cell in an array or, if that would be large, in a hash table.
    """
    cdef Lookup known = Lookup(NULL, 0, 0)
    cdef u32* cells = NULL
    cdef u32* cell
    cdef u32 most = 0
    cdef size_t row
    for row in range(size):
        most = max(most, codes[row])
    cdef u64 width = <u64>most + 1, pair
    try:
        if count * width <= CELLS_A_ROW * size:
            cells = <u32*>malloc(4 * count * width)
            if cells != NULL:
                memset(cells, 0xff, 4 * count * width)
        count = 0
        for row in range(size):
            pair = own[row] * width + codes[row]
            cell = cell_for(&known, pair + 1) if cells == NULL else cells + pair
            if cell[0] == NONE:
                cell[0], firsts[count] = count, <u32>row
                count += 1
            own[row] = cell[0]
        return count
    finally:
        free(cells)
        forget(&known)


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
    cdef Py_ssize_t size
    if not isinstance(counter, dict):
        raise TypeError("a counter is a dict")
    for value, count in zip(values, counts):
        size = PyDict_Size(counter)
        known = PyDict_SetDefault(counter, value, count)
        if PyDict_Size(counter) == size:
            PyDict_SetItem(counter, value, <object>known + count)
