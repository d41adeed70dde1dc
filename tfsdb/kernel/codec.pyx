"""The stored form of a graph: its nodes in order, as variable-length numbers.

Arcs name nodes by index, and in breadth-first order most lead to the next new node, which takes one
byte. The decoder checks every number, so whatever it accepts is safe for the rest of the kernel.
A parse has a form of its own, which `projection.pyx` describes.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy

from tfsdb.errors import DamageError

from tfsdb.kernel.projection cimport is_parse, read_parse, write_parse
from tfsdb.kernel.unify cimport Mask, Scratch, borrow, give_back, mask_of
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, next_node, push, push_text, read, reserve, text_of, to_bytes,
    u64, words_of,
)

cdef enum:
    NEW = 0
    ABSENT = 1


cdef int damaged() except -1 nogil:
    with gil:
        raise DamageError("a stored structure cannot be decoded")


cdef inline u8* room_for(Encoder* encoder, size_t length) except NULL nogil:
    encoder.out.size = encoder.length >> 2
    reserve(encoder.out, (length >> 2) + 2)
    return <u8*>encoder.out.data + encoder.length


cdef inline int write_number(Encoder* encoder, u32 number) except -1 nogil:
    cdef u8* to = room_for(encoder, 5)
    while number >= 0x80:
        to[0] = <u8>(number | 0x80)
        number >>= 7
        to += 1
    to[0] = <u8>number
    encoder.length = to + 1 - <u8*>encoder.out.data
    return 0


cdef int write_text(Encoder* encoder, const u32* text) except -1 nogil:
    if text == NULL:
        return write_number(encoder, 0)
    write_number(encoder, text[0] + 1)
    memcpy(room_for(encoder, text[0]), text + 1, text[0])
    encoder.length += text[0]
    return 0


cdef int write_arc(Encoder* encoder, u32 index) except -1 nogil:
    if index == NONE:
        return write_number(encoder, ABSENT)
    write_number(encoder, NEW if index == encoder.expected else index + 2)
    encoder.expected = max(encoder.expected, index + 1)
    return 0


cdef int write_node(Encoder* encoder, const SignatureView* signature, const u32* words, u32 at,
                    const u32* index_of) except -1 nogil:
    cdef Arcs node = read(signature, words, at)
    cdef u32 slot, arc, following = 0
    write_number(encoder, (words[at] & TYPE) << 1 | (words[at] & LITERAL != 0))
    if signature.open:
        write_number(encoder, node.count << 1 | (words[at] & ENTRY != 0))
        for slot in range(node.count):
            write_number(encoder, node.features[slot] - following)
            following = node.features[slot] + 1
    for arc in range(node.arcs, node.arcs + node.count):
        write_arc(encoder, index_of[<u32>(arc + words[arc])] if words[arc] else NONE)
    if words[at] & LITERAL:
        write_text(encoder, text_of(signature, words, at))
    return 0


cdef inline u32 read_number(Decoder* decoder) except 0xffffffff nogil:
    cdef u32 number = 0, shift = 0
    cdef u8 byte
    while decoder.at < decoder.end and shift <= 21:
        byte = decoder.at[0]
        decoder.at += 1
        number |= <u32>(byte & 0x7f) << shift
        if byte < 0x80:
            return number
        shift += 7
    return damaged()


cdef int read_text(Decoder* decoder, Heap* heap, u32 link) except -1 nogil:
    """Append a text to the heap and link it. Return 1 if it is blank."""
    cdef u32 length = read_number(decoder)
    if length == 0:
        heap.words.data[link] = 0
        return 1
    length -= 1
    if length > decoder.end - decoder.at:
        damaged()
    heap.words.data[link] = <u32>heap.words.size - link
    push_text(&heap.words, <const char*>decoder.at, length)
    decoder.at += length
    return 0


cdef inline int take_arc(Decoder* decoder, Heap* heap, u32 arc) except -1 nogil:
    cdef u32 code = read_number(decoder)
    cdef u32 index = decoder.expected if code == NEW else code - 2
    if code == ABSENT:
        heap.words.data[arc] = 0
        return 0
    decoder.expected = max(decoder.expected, index + 1)
    heap.words.data[arc] = index
    return push(&heap.stack, arc)


cdef int read_arc(Decoder* decoder, Heap* heap, u32 arc) except -1 nogil:
    """Put a node's index in an arc, and list the arc in `heap.stack` for `read_nodes` to link."""
    return take_arc(decoder, heap, arc)


cdef int read_nodes(Decoder* decoder, Heap* heap) except -1 nogil:
    """Append the remaining nodes to the heap and their positions to `heap.map`, and link all arcs.

    Return 1 if any literal was blank.
    """
    cdef const SignatureView* signature = heap.signature
    cdef Vec* words = &heap.words
    cdef u32 code, type, count, at, arc, slot
    cdef u64 feature
    cdef int blank = 0
    while decoder.at < decoder.end:
        code = read_number(decoder)
        type = code >> 1
        if type >= signature.types:
            damaged()
        at = <u32>words.size
        push(&heap.map, at)
        push(words, type | (LITERAL if code & 1 else 0))
        if signature.open:
            count = read_number(decoder)
            words.data[at] |= ENTRY if count & 1 else 0
            count >>= 1
            push(words, count)
            feature = 0
            for slot in range(count):
                feature += read_number(decoder)
                if feature > TYPE:
                    damaged()
                push(words, <u32>feature)
                feature += 1
        else:
            count = signature.layouts[signature.layout_of[type]].count
        reserve(words, count + 1)
        for arc in range(<u32>words.size, <u32>words.size + count):
            take_arc(decoder, heap, arc)
        words.size += count
        if code & 1:
            words.size += 1
            blank |= read_text(decoder, heap, <u32>words.size - 1)
    if heap.map.size == 0 or decoder.expected > heap.map.size:
        damaged()
    for slot in range(heap.stack.size):
        arc = heap.stack.data[slot]
        words.data[arc] = heap.map.data[words.data[arc]] - arc
    return blank


cdef int expand(Heap* heap, const u8* code, size_t length, bint blanks) except -1 nogil:
    """Decode a whole graph into an empty heap. Only a core may have blank literals."""
    cdef Decoder decoder = Decoder(code, code + length, 1)
    if is_parse(code, length) and not blanks:
        return read_parse(heap, code, length, NULL)
    heap.map.size = heap.stack.size = 0
    if read_nodes(&decoder, heap) and not blanks:
        damaged()
    return 0


def encode(Tables tables not None, bytes graph not None):
    """The stored form of a graph."""
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef const u32* words = words_of(graph)
    cdef u32 size = len(graph) // 4, at = 0, count = 0
    cdef Encoder encoder = Encoder(&heap.out, 0, 1)
    try:
        if size and words[0] & ENTRY and not heap.signature.open:
            return write_parse(heap, words, size)
        heap.map.size = 0
        reserve(&heap.map, size)
        while at < size:
            heap.map.data[at] = count
            count += 1
            at = next_node(words, at, read(heap.signature, words, at))
        at = 0
        while at < size:
            write_node(&encoder, heap.signature, words, at, heap.map.data)
            at = next_node(words, at, read(heap.signature, words, at))
        return PyBytes_FromStringAndSize(<char*>heap.out.data, encoder.length)
    finally:
        give_back(scratch)


def decode(Tables tables not None, bytes code not None):
    """The graph that `encode` was given."""
    cdef Scratch scratch = borrow(tables)
    try:
        expand(&scratch.heap, <const u8*><const char*>code, len(code), False)
        return to_bytes(scratch.heap.words.data, scratch.heap.words.size)
    finally:
        give_back(scratch)


def project(Tables tables not None, bytes code not None, bytes followed not None):
    """As `decode`, but a parse has only what its records reach by the features in a mask."""
    if not is_parse(<const u8*><const char*>code, len(code)):
        return decode(tables, code)
    cdef Scratch scratch = borrow(tables)
    cdef Mask mask = mask_of(followed)
    try:
        read_parse(&scratch.heap, <const u8*><const char*>code, len(code), &mask)
        return to_bytes(scratch.heap.words.data, scratch.heap.words.size)
    finally:
        give_back(scratch)
