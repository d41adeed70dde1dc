"""Checksums. Every stored value ends in four bytes that depend on it and on its key."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t as u8, uint32_t as u32, uint64_t as u64
from libc.string cimport memcpy


cdef inline u64 mix(u64 state, u64 word) noexcept nogil:
    # Each step can be undone, so a change within one word always changes the state.
    state = (state ^ word) * 0x9e3779b97f4a7c15ULL
    return state ^ (state >> 32)


cdef u64 digest(u64 state, const char* data, size_t size) noexcept nogil:
    cdef u64 word = 0
    state = mix(state, size)
    while size >= 8:
        memcpy(&word, data, 8)
        state = mix(state, word)
        data += 8
        size -= 8
    word = 0
    memcpy(&word, data, size)
    return mix(state, word)


cdef u64 wide_digest(u64 state, const char* data, size_t size, char* copy) noexcept nogil:
    """Four states take turns, as one must wait for each product. The data is copied on the way."""
    cdef u64 words[4]
    cdef u64 a = state, b = 1, c = 2, d = 3
    cdef size_t at = 0
    while at + 32 <= size:
        memcpy(words, data + at, 32)
        memcpy(copy + at, words, 32)
        a, b, c, d = mix(a, words[0]), mix(b, words[1]), mix(c, words[2]), mix(d, words[3])
        at += 32
    memcpy(copy + at, data + at, size - at)
    return digest(mix(mix(mix(mix(size, a), b), c), d), copy + at, size - at)


cdef inline u32 checksum(bytes key, const char* value, size_t size, char* copy, bint wide) noexcept:
    """The checksum of a value, which is copied too."""
    cdef u64 state = digest(1, <const char*>key, len(key))
    if wide:
        return <u32>wide_digest(state, value, size, copy)
    memcpy(copy, value, size)
    return <u32>digest(state, copy, size)


def seal(bytes key not None, bytes value not None, bint wide=False):
    """A value with its checksum. The `wide` one is quicker for large values."""
    cdef bytes sealed = PyBytes_FromStringAndSize(NULL, len(value) + 4)
    cdef u32 sum = checksum(key, value, len(value), <char*>sealed, wide)
    memcpy(<char*>sealed + len(value), &sum, 4)
    return sealed


cpdef bytes unseal(bytes key, sealed, bint wide=False):
    """A copy of a value without its checksum; None if they do not fit."""
    cdef Py_buffer view
    cdef u32 sum
    cdef bytes value
    PyObject_GetBuffer(sealed, &view, PyBUF_SIMPLE)
    try:
        if view.len < 4:
            return None
        memcpy(&sum, <const char*>view.buf + view.len - 4, 4)
        value = PyBytes_FromStringAndSize(NULL, view.len - 4)
        return value if sum == checksum(key, <char*>view.buf, len(value), value, wide) else None
    finally:
        PyBuffer_Release(&view)


cpdef bytes number_key(u32 number):
    """A key that sorts as its number does."""
    cdef u8 key[4]
    key[:] = [<u8>(number >> 24), <u8>(number >> 16), <u8>(number >> 8), <u8>number]
    return PyBytes_FromStringAndSize(<char*>key, 4)


def fetch(get, const u32[::1] numbers not None):
    """The value for each number, by a cursor's `get`; None where it is missing or damaged."""
    cdef list values = []
    cdef Py_ssize_t index
    cdef bytes key, value = None
    for index in range(numbers.shape[0]):
        if index == 0 or numbers[index] != numbers[index - 1]:
            key = number_key(numbers[index])
            sealed = get(key)
            value = None if sealed is None else unseal(key, sealed)
        values.append(value)
    return values
