"""Checksums. Every stored value ends in four bytes that depend on it and on its key."""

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


cdef inline u32 checksum(bytes key, const char* value, size_t size) noexcept:
    return <u32>digest(digest(1, <const char*>key, len(key)), value, size)


def seal(bytes key not None, bytes value not None):
    """A value with its checksum."""
    cdef u32 sum = checksum(key, value, len(value))
    return value + PyBytes_FromStringAndSize(<char*>&sum, 4)


cpdef bytes unseal(bytes key, bytes sealed):
    """A value without its checksum; None if they do not fit."""
    cdef Py_ssize_t size = len(sealed) - 4
    cdef u32 sum
    if size < 0:
        return None
    memcpy(&sum, <const char*>sealed + size, 4)
    return sealed[:size] if sum == checksum(key, sealed, size) else None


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
