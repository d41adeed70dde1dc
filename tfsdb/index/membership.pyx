"""Which records each core has, so that a bitmap of cores can stand for one of records."""

from cpython.array cimport array, clone, resize
from libc.stdlib cimport calloc, free

from tfsdb.errors import DamageError

from tfsdb.kernel.words cimport lowest_bit, u32, u64

cdef array WORDS = array("I")


cdef class Membership:
    """Some records in the order of their ids, each with its core's number, which may be 0."""

    cdef array ids, numbers
    cdef array starts     # by core: where its members begin in `places`
    cdef array places     # the records' places in `ids`, core by core
    cdef u32 count, end

    def __init__(self, array ids not None, array numbers not None, u32 end):
        """All numbers must be below `end`."""
        cdef const u32[::1] given = numbers
        cdef const u32[::1] _ = ids
        cdef u32 index
        if len(ids) != len(numbers):
            raise ValueError("the columns differ in length")
        self.ids, self.numbers, self.count, self.end = ids, numbers, len(ids), end
        self.starts = clone(WORDS, <Py_ssize_t>end + 2, True)
        self.places = clone(WORDS, self.count, False)
        cdef u32* starts = <u32*>self.starts.data.as_uints
        for index in range(self.count):
            if given[index] >= end:
                raise DamageError(f"core {given[index]} is missing")
            starts[given[index] + <size_t>2] += 1
        for index in range(end):
            starts[index + <size_t>2] += starts[index + 1]
        for index in range(self.count):
            self.places.data.as_uints[starts[given[index] + 1]] = index
            starts[given[index] + 1] += 1

    @property
    def size(self):
        """The bytes of memory that it takes."""
        return 12 * <size_t>self.count + 4 * <size_t>self.end + 400

    def cores(self):
        """The cores that have members."""
        cdef array found = clone(WORDS, self.end, False)
        cdef u32 core, count = 0
        for core in range(self.end):
            found.data.as_uints[count] = core
            count += self.starts.data.as_uints[core + 1] > self.starts.data.as_uints[core]
        resize(found, count)
        return found

    def by_core(self):
        """All ids, in the order of their cores, and those cores."""
        cdef array ids = clone(WORDS, self.count, False), numbers = clone(WORDS, self.count, False)
        cdef u32 index, place
        for index in range(self.count):
            place = self.places.data.as_uints[index]
            ids.data.as_uints[index] = self.ids.data.as_uints[place]
            numbers.data.as_uints[index] = self.numbers.data.as_uints[place]
        return ids, numbers

    cpdef size_t weigh(self, const u32[::1] cores):
        """How many members some different cores have."""
        cdef const u32* starts = <u32*>self.starts.data.as_uints
        cdef size_t total = 0
        cdef Py_ssize_t index
        for index in range(cores.shape[0]):
            if cores[index] < self.end:
                total += starts[cores[index] + 1] - starts[cores[index]]
        return total

    def members(self, const u32[::1] cores not None):
        """The members of some cores, in the order of their ids."""
        cdef const u32* starts = <u32*>self.starts.data.as_uints
        cdef const u32* places = <u32*>self.places.data.as_uints
        cdef const u32* ids = <u32*>self.ids.data.as_uints
        cdef array found = clone(WORDS, self.weigh(cores), False)
        cdef u32 at, word, count = 0
        cdef Py_ssize_t index
        cdef u64 left
        cdef u64* bits = <u64*>calloc(self.count // 64 + 1, 8)
        if bits == NULL:
            raise MemoryError
        for index in range(cores.shape[0]):
            if cores[index] < self.end:
                for at in range(starts[cores[index]], starts[cores[index] + 1]):
                    bits[places[at] >> 6] |= 1ULL << (places[at] & 63)
        for word in range(self.count // 64 + 1):
            left = bits[word]
            while left:
                found.data.as_uints[count] = ids[64 * word + lowest_bit(left)]
                count += 1
                left &= left - 1
        free(bits)
        resize(found, count)
        return found

    def cores_of(self, const u32[::1] wanted not None):
        """The core of each of some of the records, which are in the order of their ids."""
        cdef const u32* ids = <u32*>self.ids.data.as_uints
        cdef array found = clone(WORDS, wanted.shape[0], False)
        cdef size_t low = 0, high, middle
        cdef Py_ssize_t index
        for index in range(wanted.shape[0]):
            if low >= self.count or wanted[index] < ids[low]:
                raise KeyError(wanted[index])
            # Where no id between them is missing, the first guess is right.
            high = min(low + (wanted[index] - ids[low]), <size_t>self.count - 1)
            while ids[high] > wanted[index] and low < high:
                middle = (low + high) // 2
                if ids[middle] < wanted[index]:
                    low = middle + 1
                else:
                    high = middle
            if ids[high] != wanted[index]:
                raise KeyError(wanted[index])
            found.data.as_uints[index] = self.numbers.data.as_uints[high]
            low = high
        return found
