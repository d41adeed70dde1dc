# Asking the processor for memory that will soon be read. Any address is harmless.

cdef extern from *:
    """
    #ifdef _MSC_VER
    #define tfs_prefetch(address)
    #else
    #define tfs_prefetch(address) __builtin_prefetch(address)
    #endif
    """
    void prefetch "tfs_prefetch"(const void* address) noexcept nogil
