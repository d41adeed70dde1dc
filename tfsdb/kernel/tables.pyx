"""A signature in the form that the kernel reads: meets, layouts and constraints."""

from libc.stdlib cimport calloc, free

from tfsdb.kernel.words cimport lowest_bit, u8, words_of

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    #define tfs_publish(cell, value) _InterlockedExchangePointer((void**)(cell), (void*)(value))
    #else
    #define tfs_publish(cell, value) __atomic_store_n(cell, value, __ATOMIC_RELEASE)
    #endif
    """
    void publish "tfs_publish"(const u32** cell, const u32* value) noexcept nogil


cdef class Tables:
    """An immutable view of a signature.

    `ranked` lists the types with supertypes first, and the hierarchy must have all its GLBs.
    A closed signature also gives its layouts, its features' colours, its `deleted` features, and
    `source`, which is asked for a type's constraint when that is first needed.
    """

    def __cinit__(self):
        self.blocks = []

    def __init__(self, list parents, list ranked, layout_of=None, list layouts=None,
                 colours=None, source=None, bytes deleted=b""):
        self.signature.open = layouts is None
        self.signature.types = len(parents)
        self.signature.owner = <void*>self
        self.signature.meets = <u64*>calloc(1 << MEET_BITS, sizeof(u64))
        if self.signature.meets == NULL:
            raise MemoryError
        self.source = source
        self.order(parents, ranked)
        if layouts is not None:
            self.lay_out(layout_of, layouts, colours)
            self.require_inheritance(parents)
            self.blocks.append(deleted.ljust(len(colours), b"\0"))
            self.signature.deleted = <const u8*><const char*>self.blocks[len(self.blocks) - 1]

    def __dealloc__(self):
        free(self.signature.meets)

    cdef void* allocate(self, size_t size) except NULL:
        cdef bytearray block = bytearray(size + 8)
        self.blocks.append(block)
        return <char*>block

    cdef int order(self, list parents, list ranked) except -1:
        cdef u32 count = self.signature.types, type, parent, position, word, first
        cdef size_t total = 0
        cdef u32* rank = <u32*>self.allocate(4 * count)
        cdef u32* by_rank = <u32*>self.allocate(4 * count)
        cdef u32* end = <u32*>self.allocate(4 * count)
        cdef u64** below = <u64**>self.allocate(sizeof(void*) * count)
        cdef u64* bits
        if sorted(ranked) != list(range(count)):
            raise ValueError("the types are not all ranked")
        for position, type in enumerate(ranked):
            rank[type] = position
            by_rank[position] = type
        # Only the words from a type's own bit to its last subtype's are kept, and none for a leaf.
        for type in reversed(ranked):
            for parent in parents[type]:
                if parent >= count or rank[parent] >= rank[type]:
                    raise ValueError("a type is ranked above its supertype")
                end[parent] = max(end[parent], end[type], (rank[type] >> 6) + 1)
            if end[type]:
                total += end[type] - (rank[type] >> 6)
        bits = <u64*>self.allocate(8 * total)
        for type in range(count):
            if end[type]:
                first = rank[type] >> 6
                below[type] = bits - first
                below[type][first] = 1ULL << (rank[type] & 63)
                bits += end[type] - first
        for type in reversed(ranked):
            first = rank[type] >> 6
            for parent in parents[type]:
                below[parent][first] |= 1ULL << (rank[type] & 63)
                for word in range(first, end[type]):
                    below[parent][word] |= below[type][word]
        self.signature.rank = rank
        self.signature.ranked = by_rank
        self.signature.below = <const u64**>below
        self.signature.below_end = end
        return 0

    cdef int lay_out(self, layout_of, list layouts, colours) except -1:
        cdef u32 count = self.signature.types, index, slot, feature, type
        cdef u32 palette = max(colours, default=0) + 1
        cdef u32* colour = <u32*>self.allocate(4 * len(colours))
        cdef u32* chosen = <u32*>self.allocate(4 * count)
        cdef Layout* table = <Layout*>self.allocate(sizeof(Layout) * len(layouts))
        cdef u32* features = <u32*>self.allocate(4 * sum(map(len, layouts)))
        cdef u16* slots = <u16*>self.allocate(2 * <size_t>palette * len(layouts))
        self.signature.features = len(colours)
        for feature in range(self.signature.features):
            colour[feature] = colours[feature]
        for index, layout in enumerate(layouts):
            table[index].count = len(layout)
            table[index].features = features
            table[index].slots = slots
            for slot, feature in enumerate(layout):
                if feature >= self.signature.features:
                    raise ValueError("a layout has an unknown feature")
                features[slot] = feature
                slots[colour[feature]] = <u16>slot
            features += table[index].count
            slots += palette
        for type in range(count):
            chosen[type] = layout_of[type]
            if chosen[type] >= <u32>len(layouts):
                raise ValueError("a type has an unknown layout")
        self.signature.colour = colour
        self.signature.layouts = table
        self.signature.layout_of = chosen
        self.signature.constraints = <const u32**>self.allocate(sizeof(void*) * count)
        self.signature.constraint_sizes = <u32*>self.allocate(4 * count)
        return 0

    cdef int require_inheritance(self, list parents) except -1:
        """Unification writes a node's values into a subtype's slots without looking."""
        cdef const Layout* own
        cdef const Layout* above
        cdef u32 type, parent, slot, place
        for type in range(self.signature.types):
            own = self.signature.layouts + self.signature.layout_of[type]
            for parent in [type, *parents[type]]:
                above = self.signature.layouts + self.signature.layout_of[parent]
                for slot in range(above.count):
                    place = own.slots[self.signature.colour[above.features[slot]]]
                    if place >= own.count or own.features[place] != above.features[slot]:
                        raise ValueError("a type lacks a feature of its supertype")
        return 0

    def meet(self, u32 a, u32 b):
        """The greatest lower bound of two types, or None."""
        if a >= self.signature.types or b >= self.signature.types:
            raise IndexError("no such type")
        cdef u32 found = meet(&self.signature, a, b)
        return None if found == NONE else found


cdef inline bint is_below(const SignatureView* signature, u32 type, u32 above) noexcept nogil:
    cdef u32 bit = signature.rank[type]
    if bit < signature.rank[above] or bit >> 6 >= signature.below_end[above]:
        return False
    return (signature.below[above][bit >> 6] >> (bit & 63)) & 1


cdef u32 find_meet(const SignatureView* signature, u32 a, u32 b) noexcept nogil:
    cdef u32 word
    cdef u64 common
    if is_below(signature, a, b):
        return a
    if is_below(signature, b, a):
        return b
    # The GLB is above every other common subtype, so it is the first of them.
    for word in range(max(signature.rank[a], signature.rank[b]) >> 6,
                      min(signature.below_end[a], signature.below_end[b])):
        common = signature.below[a][word] & signature.below[b][word]
        if common:
            return signature.ranked[64 * word + lowest_bit(common)]
    return NONE


cdef int fetch_constraint(const SignatureView* signature, u32 type) except -1 nogil:
    with gil:
        tables = <Tables>signature.owner
        graph = <bytes?>tables.source(type)
        if signature.constraints[type] == NULL:
            tables.blocks.append(graph)
            (<u32*>signature.constraint_sizes)[type] = len(graph) // 4
            publish(signature.constraints + type, words_of(graph))
    return 0
