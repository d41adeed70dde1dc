from tfsdb.kernel.words cimport u32

cdef size_t line_feeds(const char* text, size_t start, size_t end) noexcept nogil
cdef Py_ssize_t after_lines(const char* text, size_t start, size_t end, u32 count) except -1
