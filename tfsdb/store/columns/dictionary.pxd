cimport cython

from tfsdb.kernel.words cimport u32


@cython.final
cdef class Dictionary:
    cdef readonly u32 rows
    cdef list firsts, before
    cdef object read
    cdef str table

    cdef bytes block(self, Py_ssize_t number)
    cpdef u32 row_of(self, bytes value) except? 0
    cpdef tuple text(self, bytes prefix=*)
    cpdef list values(self)
