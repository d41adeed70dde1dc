# A graph is a flat array of 32-bit words, and a node is known by its position in it.
#
#   header                 the type, and flags
#   count, features...     open signatures only; in a closed one the type's layout gives them
#   arcs...                the distance to each value; 0 where the feature was cut
#   text                   literals only: the distance to (byte length, UTF-8 bytes); 0 if blank
#
# Distances are relative, so a graph can be copied anywhere with one memcpy. In canonical form the
# nodes stand in breadth-first order, each text after its node, and equal structures are equal bytes.

from libc.stdint cimport uint8_t as u8, uint16_t as u16, uint32_t as u32, uint64_t as u64
from libc.string cimport memcmp, memcpy

cdef extern from *:
    """
    #define TFS_TYPE    0x00ffffffu
    #define TFS_LITERAL 0x01000000u
    #define TFS_ENTRY   0x02000000u
    #define TFS_BASE    0x04000000u
    #define TFS_ENTERED 0x08000000u
    #define TFS_LEFT    0x10000000u
    #define TFS_PLACEHOLDER    0x20000000u
    #define TFS_MOVED   0x40000000u
    #define TFS_FORWARD 0x80000000u
    #define TFS_PLACE   0x3fffffffu
    #define TFS_NONE    0xffffffffu
    """
    const u32 TYPE "TFS_TYPE"
    const u32 LITERAL "TFS_LITERAL"
    const u32 ENTRY "TFS_ENTRY"      # the node is the root of a record in a sentence's graph
    const u32 PLACEHOLDER "TFS_PLACEHOLDER"  # in a core of the parser; see packing.pyx
    # The remaining flags occur only in the scratch heap.
    const u32 FOLDED "TFS_ENTRY"     # where the heap has an `unfold`: that has yet to fill its arcs
    const u32 BASE "TFS_BASE"        # the node has absorbed one of the record under test
    const u32 ENTERED "TFS_ENTERED"  # marks of the cycle check
    const u32 LEFT "TFS_LEFT"
    const u32 MOVED "TFS_MOVED"      # the node was copied, and PLACE says where to
    const u32 FORWARD "TFS_FORWARD"  # the node was unified, and PLACE says with which
    const u32 PLACE "TFS_PLACE"
    const u32 NONE "TFS_NONE"

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int tfs_lowest(unsigned long long x) {
        unsigned long at; _BitScanForward64(&at, x); return (int)at;
    }
    #else
    #define tfs_lowest(x) __builtin_ctzll(x)
    #endif
    """
    int lowest_bit "tfs_lowest"(u64 bits) noexcept nogil

cdef extern from "<stdlib.h>":
    void qsort(void* base, size_t count, size_t size,
               int (*compare)(const void*, const void*) noexcept nogil) nogil

ctypedef struct Vec:
    # A growable array of words.
    u32* data
    size_t size
    size_t room

ctypedef struct Layout:
    # The features of a type in a closed signature, in the order of its nodes' arcs. Features have
    # *colours*, and no type has two of one colour, so a colour tells which arc a feature has.
    u32 count
    const u32* features
    const u16* slots      # by colour

ctypedef struct SignatureView:
    # What the kernel needs of a signature.
    bint open
    u32 types
    u32 features
    const u32* layout_of
    const Layout* layouts
    const u32* colour
    u64* meets            # a cache, shared by all threads
    const u32* rank       # a type's bit: supertypes come first
    const u32* ranked
    const u64** below     # for each type but the leaves, the bits of its subtypes
    const u32* below_end
    const u32** constraints
    const u32* constraint_sizes
    const u8* deleted     # by feature: whether it is cut from every record and query
    void* owner

ctypedef struct Arcs:
    # One node's features and where its arcs lie, in either kind of signature.
    u32 count
    const u32* features
    u32 arcs              # the position of the first arc; a literal's text follows the last

cdef int grow(Vec* vec, size_t extra) except -1 nogil
cdef void release(Vec* vec) noexcept nogil
cdef bytes to_bytes(const u32* words, size_t size)

cdef inline int reserve(Vec* vec, size_t extra) except -1 nogil:
    return grow(vec, extra) if vec.size + extra > vec.room else 0

cdef inline int push(Vec* vec, u32 word) except -1 nogil:
    if vec.size == vec.room:
        grow(vec, 1)
    vec.data[vec.size] = word
    vec.size += 1
    return 0

cdef inline int ascending(const void* a, const void* b) noexcept nogil:
    """The order of `qsort` by first words."""
    return ((<u32*>a)[0] > (<u32*>b)[0]) - ((<u32*>a)[0] < (<u32*>b)[0])

cdef inline u32 pop(Vec* vec) noexcept nogil:
    vec.size -= 1
    return vec.data[vec.size]

cdef inline u32 extend(Vec* vec, const u32* words, size_t size) except 0xffffffff nogil:
    cdef u32 start = <u32>vec.size
    reserve(vec, size)
    memcpy(vec.data + start, words, 4 * size)
    vec.size += size
    return start

cdef inline const u32* words_of(bytes graph) noexcept:
    return <const u32*><const char*>graph

cdef inline Arcs read(const SignatureView* signature, const u32* words, u32 at) noexcept nogil:
    cdef Arcs node
    cdef const Layout* layout
    if signature.open:
        node.count = words[at + 1]
        node.features = words + at + 2
        node.arcs = at + 2 + node.count
    else:
        layout = signature.layouts + signature.layout_of[words[at] & TYPE]
        node.count = layout.count
        node.features = layout.features
        node.arcs = at + 1
    return node

cdef inline u32 arc_of(const SignatureView* signature, const u32* words, u32 at, u32 feature) noexcept nogil:
    """The position of a feature's arc, or NONE if the node has no place for it."""
    cdef const Layout* layout
    cdef u32 slot, low = 0, high
    if not signature.open:
        layout = signature.layouts + signature.layout_of[words[at] & TYPE]
        slot = layout.slots[signature.colour[feature]]
        return at + 1 + slot if slot < layout.count and layout.features[slot] == feature else NONE
    high = words[at + 1]
    while low < high:
        slot = (low + high) >> 1
        if words[at + 2 + slot] < feature:
            low = slot + 1
        elif words[at + 2 + slot] > feature:
            high = slot
        else:
            return at + 2 + words[at + 1] + slot
    return NONE

cdef inline u32 value_of(const SignatureView* signature, const u32* words, u32 at, u32 feature) noexcept nogil:
    cdef u32 arc = arc_of(signature, words, at, feature)
    return arc + words[arc] if arc != NONE and words[arc] else NONE

cdef inline const u32* text_of(const SignatureView* signature, const u32* words, u32 at) noexcept nogil:
    """A literal's (length, bytes), or NULL if it is blank."""
    cdef Arcs node = read(signature, words, at)
    cdef u32 link = node.arcs + node.count
    return words + <u32>(link + words[link]) if words[link] else NULL

cdef inline u32 text_size(u32 length) noexcept nogil:
    return 1 + ((length + 3) >> 2)

cdef inline bint same_text(const u32* a, const u32* b) noexcept nogil:
    return a[0] == b[0] and memcmp(a + 1, b + 1, a[0]) == 0

cdef inline u32 text_hash(u32 code, const u32* text) noexcept nogil:
    cdef u32 index
    for index in range(text_size(text[0])):
        code = (code ^ text[index]) * 0x9e3779b1U
        code ^= code >> 15
    return code

cdef inline int push_text(Vec* vec, const char* text, u32 length) except -1 nogil:
    cdef u32 size = text_size(length)
    reserve(vec, size)
    vec.data[vec.size + size - 1] = 0
    vec.data[vec.size] = length
    memcpy(vec.data + vec.size + 1, text, length)
    vec.size += size
    return 0

cdef inline u32 next_node(const u32* words, u32 at, Arcs node) noexcept nogil:
    """The position after a node and its text, in a graph whose texts follow their nodes."""
    cdef u32 end = node.arcs + node.count
    if not words[at] & LITERAL:
        return end
    return end + 1 + (text_size(words[end + 1]) if words[end] else 0)

cdef inline u32 resolve(const u32* words, u32 at) noexcept nogil:
    while words[at] & FORWARD:
        at = words[at] & PLACE
    return at
