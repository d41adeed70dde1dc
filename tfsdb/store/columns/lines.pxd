cdef size_t line_feeds(const char* text, size_t start, size_t end) noexcept nogil
