"""The stored form of a parse, from which a *projection* can be read without decoding the rest.

A projection is the part of the graph that the records reach by some features. A parse has thousands
of nodes, and a search that joins two paths by a tag needs a few for each record.

    a head      the `Counts`
    bits        one for each arc, in the order of the nodes: whether it leads to the next new node
    targets     for each other arc, its node's index plus 1; 0 for no value
    codes       a byte for each node: the number of its label, or RARE
    rare        the numbers that did not fit those bytes
    labels      the most frequent first: twice the type, or that plus 1, a length and a text

One quick pass over the codes finds where each node's arcs begin. From there, the count of the bits
before an arc gives either its new node or its place among the targets.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy, memset

from tfsdb.errors import DamageError

from tfsdb.kernel.unify cimport masked
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, Layout, SignatureView, Vec, next_node, push, push_text, qsort,
    read, release, reserve, same_text, text_hash, text_of, u16, u64,
)

cdef enum:
    RARE = 255
    MARK_BYTES = 2
    LABEL_WORDS = 4

ctypedef struct Counts:
    u32 width             # the bytes of a number outside the head: 2 or 4
    u32 records           # they are the first nodes
    u32 nodes
    u32 arcs
    u32 targets
    u32 rare
    u32 labels

ctypedef struct StoredLabel:
    # A type or a literal, as the reader keeps it.
    u32 header
    u32 arcs
    u32 text              # where that lies in the stored form
    u32 length

ctypedef struct LabelUse:
    # A label, as the writer keeps it.
    u32 uses
    u32 first             # the position of the first node that has it
    u32 found_as          # its number in the order of those
    u32 number            # the stored number of the label that was found at this place

ctypedef struct StoredParse:
    # A stored form that is being read.
    Counts counts
    const u8* code
    const u8* bits
    const u8* targets
    StoredLabel* labels
    u32* label_of         # by node
    u32* first_arc        # by node
    u32* bits_before      # for every 64 arcs


cdef int damaged() except -1 nogil:
    with gil:
        raise DamageError("a stored structure cannot be decoded")


cdef inline u32 ones(u64 bits) noexcept nogil:
    bits -= (bits >> 1) & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL)
    return <u32>((((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0fULL) * 0x0101010101010101ULL) >> 56)


cdef inline u32 number_at(const u8* at, u32 width) noexcept nogil:
    cdef u32 low = at[0] | <u32>at[1] << 8
    return low if width == 2 else low | <u32>at[2] << 16 | <u32>at[3] << 24


cdef inline u64 bits_at(const u8* bits, u32 block) noexcept nogil:
    return number_at(bits + 8 * block, 4) | <u64>number_at(bits + 8 * block + 4, 4) << 32


cdef inline u8* put(u8* to, u32 number, u32 width) noexcept nogil:
    cdef u32 index
    for index in range(width):
        to[index] = <u8>(number >> 8 * index)
    return to + width


cdef int read_labels(StoredParse* parse, const SignatureView* signature, const u8* at,
                     const u8* end) except -1 nogil:
    cdef u32 width = parse.counts.width, index, code
    cdef StoredLabel* label
    for index in range(parse.counts.labels):
        if end - at < width:
            damaged()
        code, at = number_at(at, width), at + width
        if code >> 1 >= signature.types:
            damaged()
        label = parse.labels + index
        label.header = code >> 1 | (LITERAL if code & 1 else 0)
        label.arcs = signature.layouts[signature.layout_of[code >> 1]].count
        if code & 1:
            if end - at < width or number_at(at, width) > <size_t>(end - at) - width:
                damaged()
            label.text, label.length = <u32>(at + width - parse.code), number_at(at, width)
            at += width + label.length
    return damaged() if at != end else 0


cdef int read_codes(StoredParse* parse, const u8* codes) except -1 nogil:
    """Find each node's label and its first arc."""
    cdef Counts counts = parse.counts
    cdef const u8* rare = codes + counts.nodes
    cdef const u8* end = rare + <size_t>counts.rare * counts.width
    cdef u32 index, label
    cdef u64 arcs = 0
    for index in range(counts.nodes):
        label = codes[index]
        if label == RARE:
            if rare == end:
                damaged()
            label, rare = number_at(rare, counts.width), rare + counts.width
        if label >= counts.labels:
            damaged()
        parse.label_of[index], parse.first_arc[index] = label, <u32>arcs
        arcs += parse.labels[label].arcs
    return damaged() if arcs != counts.arcs else 0


cdef int open_parse(StoredParse* parse, Heap* heap, const u8* code, size_t length) except -1 nogil:
    """Check a stored form, and lay out in `heap.out` what it takes to find any node there."""
    cdef Counts* counts = &parse.counts
    cdef u32 index, blocks, new = 0
    cdef u64 start = MARK_BYTES + sizeof(Counts), codes, labels
    if length < start or length >> 31 or heap.signature.open:
        damaged()
    for index in range(sizeof(Counts) // 4):
        (<u32*>counts)[index] = number_at(code + MARK_BYTES + 4 * index, 4)
    if counts.width != 2 and counts.width != 4:
        damaged()
    blocks = <u32>((<u64>counts.arcs + 63) >> 6)
    codes = start + 8 * <u64>blocks + <u64>counts.targets * counts.width
    labels = codes + counts.nodes + <u64>counts.rare * counts.width
    if labels > length or not (0 < counts.records <= counts.nodes and counts.labels <= counts.nodes):
        damaged()
    parse.code, parse.bits, parse.targets = code, code + start, code + start + 8 * blocks
    heap.out.size = 0
    reserve(&heap.out, (LABEL_WORDS + 2) * <size_t>counts.nodes + blocks)
    parse.label_of, parse.first_arc = heap.out.data, heap.out.data + counts.nodes
    parse.bits_before = parse.first_arc + counts.nodes
    parse.labels = <StoredLabel*>(parse.bits_before + blocks)
    read_labels(parse, heap.signature, code + labels, code + length)
    read_codes(parse, code + codes)
    for index in range(blocks):
        parse.bits_before[index] = new
        new += ones(bits_at(parse.bits, index))
    return 0


cdef inline u32 target(const StoredParse* parse, u32 arc) except? 0xffffffff nogil:
    """The index of the node that an arc leads to, or NONE."""
    cdef u64 bits = bits_at(parse.bits, arc >> 6), own = 1ULL << (arc & 63)
    cdef u32 new = parse.bits_before[arc >> 6] + ones(bits & (own - 1)), node
    if bits & own:
        node = parse.counts.records + new + 1
    elif arc - new < parse.counts.targets:
        node = number_at(parse.targets + <size_t>(arc - new) * parse.counts.width,
                         parse.counts.width)
    else:
        return damaged()
    return damaged() if node > parse.counts.nodes else node - 1


cdef inline u32 reach(const StoredParse* parse, Heap* heap, u32 node) except 0xffffffff nogil:
    """A node's position. If it is new, append it without values, and queue it in `heap.stack`."""
    cdef const StoredLabel* label
    cdef Vec* words = &heap.words
    if heap.map.data[node] == NONE:
        label = parse.labels + parse.label_of[node]
        reserve(words, 1 + <size_t>label.arcs)
        heap.map.data[node] = <u32>words.size
        words.data[words.size] = label.header
        words.size += 1 + label.arcs
        if label.arcs:
            push(&heap.stack, node)
        if label.header & LITERAL:
            push(words, 1)
            push_text(words, <const char*>parse.code + label.text, label.length)
    return heap.map.data[node]


cdef int read_parse(Heap* heap, const u8* code, size_t length, const Mask* followed) except -1 nogil:
    """Decode a projection into an empty heap; the whole graph if `followed` is NULL.

    `heap.map` gets the position of each record.
    """
    cdef StoredParse parse
    cdef const Layout* layout
    cdef u32 head = 0, node, at, slot, value
    open_parse(&parse, heap, code, length)
    heap.map.size = heap.stack.size = 0
    reserve(&heap.map, parse.counts.nodes)
    memset(heap.map.data, 0xff, 4 * <size_t>parse.counts.nodes)
    for node in range(parse.counts.records):
        at = reach(&parse, heap, node)
        heap.words.data[at] |= ENTRY
    while head < heap.stack.size:
        node, head = heap.stack.data[head], head + 1
        at = heap.map.data[node]
        layout = heap.signature.layouts + heap.signature.layout_of[heap.words.data[at] & TYPE]
        for slot in range(layout.count):
            at, value = at + 1, NONE
            if followed == NULL or masked(followed[0], layout.features[slot]):
                value = target(&parse, parse.first_arc[node] + slot)
            value = 0 if value == NONE else reach(&parse, heap, value) - at
            heap.words.data[at] = value
    heap.map.size = parse.counts.records
    return 0


cdef int by_uses(const void* a, const void* b) noexcept nogil:
    cdef LabelUse one = (<LabelUse*>a)[0], other = (<LabelUse*>b)[0]
    return <int>other.uses - <int>one.uses or <int>one.found_as - <int>other.found_as


cdef u32 count_label(const SignatureView* signature, const u32* words, u32 at, Vec* tallies,
                     Vec* cells) except 0xffffffff nogil:
    """Count one use of a node's label, and give its number in the order in which they were found."""
    cdef u32 header = words[at] & (TYPE | LITERAL), code = (header * 0x9e3779b1U) >> 8
    cdef const u32* text = text_of(signature, words, at) if header & LITERAL else NULL
    cdef u32* cell
    cdef LabelUse* tally
    if text != NULL:
        code = text_hash(header, text)
    elif header & LITERAL:
        with gil:
            raise ValueError("a parse has no blank literals")
    while True:
        cell = cells.data + (code & (cells.size - 1))
        if cell[0] == NONE:
            reserve(tallies, LABEL_WORDS)
            cell[0] = <u32>tallies.size // LABEL_WORDS
            (<LabelUse*>tallies.data)[cell[0]] = LabelUse(0, at, cell[0], 0)
            tallies.size += LABEL_WORDS
        tally = <LabelUse*>tallies.data + cell[0]
        if words[tally.first] & (TYPE | LITERAL) == header and (
            text == NULL or same_text(text, text_of(signature, words, tally.first))
        ):
            tally.uses += 1
            return cell[0]
        code += 1


cdef int survey(Heap* heap, const u32* words, u32 size, Counts* counts,
                Vec* tallies) except -1 nogil:
    """Sort the labels. `heap.map` gets each position's index, and `heap.stack` each node's label."""
    cdef Vec* cells = &heap.suspects
    cdef LabelUse* sorted
    cdef u32 at = 0, index, room = 16
    cdef Arcs node
    while room <= size:
        room *= 2
    heap.map.size = heap.stack.size = cells.size = 0
    reserve(&heap.map, size)
    reserve(cells, room)
    memset(cells.data, 0xff, 4 * <size_t>room)
    cells.size = room
    while at < size:
        node = read(heap.signature, words, at)
        heap.map.data[at] = counts.nodes
        push(&heap.stack, count_label(heap.signature, words, at, tallies, cells))
        counts.nodes += 1
        counts.records += words[at] & ENTRY != 0
        counts.arcs += node.count
        at = next_node(words, at, node)
    sorted, counts.labels = <LabelUse*>tallies.data, <u32>tallies.size // LABEL_WORDS
    qsort(sorted, counts.labels, sizeof(LabelUse), by_uses)
    for index in range(counts.labels):
        sorted[sorted[index].found_as].number = index
    for index in range(counts.nodes):
        heap.stack.data[index] = sorted[heap.stack.data[index]].number
    return 0


cdef u8* write_arcs(Heap* heap, const u32* words, u32 size, Counts* counts, u8* bits) noexcept nogil:
    cdef u8* to = bits + 8 * ((<size_t>counts.arcs + 63) >> 6)
    cdef u32 at = 0, arc, index, written = 0, expected = counts.records
    cdef Arcs node
    memset(bits, 0, to - bits)
    while at < size:
        node = read(heap.signature, words, at)
        for arc in range(node.arcs, node.arcs + node.count):
            index = heap.map.data[<u32>(arc + words[arc])] if words[arc] else NONE
            if index == expected:
                bits[written >> 3] |= 1 << (written & 7)
                expected += 1
            else:
                to = put(to, index + 1, counts.width)
                counts.targets += 1
            written += 1
        at = next_node(words, at, node)
    return to


cdef u8* write_labels(Heap* heap, const u32* words, Counts* counts, const LabelUse* sorted,
                      u8* codes) noexcept nogil:
    cdef u8* to = codes + counts.nodes
    cdef const u32* text
    cdef u32 index, header
    for index in range(counts.nodes):
        codes[index] = <u8>min(heap.stack.data[index], <u32>RARE)
        if codes[index] == RARE:
            to = put(to, heap.stack.data[index], counts.width)
            counts.rare += 1
    for index in range(counts.labels):
        header = words[sorted[index].first]
        to = put(to, (header & TYPE) << 1 | (header & LITERAL != 0), counts.width)
        if header & LITERAL:
            text = text_of(heap.signature, words, sorted[index].first)
            to = put(to, text[0], counts.width)
            memcpy(to, text + 1, text[0])
            to += text[0]
    return to


cdef u32 width_for(const SignatureView* signature, const u32* words, Counts counts,
                   const LabelUse* labels) noexcept nogil:
    cdef u32 index, at, largest = counts.nodes
    for index in range(counts.labels):
        at = labels[index].first
        largest = max(largest, (words[at] & TYPE) << 1 | 1)
        if words[at] & LITERAL:
            largest = max(largest, text_of(signature, words, at)[0])
    return 2 if largest == <u16>largest else 4


cdef bytes write_parse(Heap* heap, const u32* words, u32 size):
    """The stored form of a graph of a closed signature whose first nodes are records."""
    cdef Counts counts = Counts(0, 0, 0, 0, 0, 0, 0)
    cdef Vec tallies = Vec(NULL, 0, 0)
    cdef u8* start
    cdef u8* to
    cdef u32 index
    try:
        survey(heap, words, size, &counts, &tallies)
        counts.width = width_for(heap.signature, words, counts, <LabelUse*>tallies.data)
        heap.out.size = 0
        reserve(&heap.out, 3 * <size_t>size + sizeof(Counts))  # a word takes at most 9 bytes
        start = <u8*>heap.out.data
        to = write_arcs(heap, words, size, &counts, start + MARK_BYTES + sizeof(Counts))
        to = write_labels(heap, words, &counts, <LabelUse*>tallies.data, to)
    finally:
        release(&tallies)
    put(start, 0x80, MARK_BYTES)
    for index in range(sizeof(Counts) // 4):
        put(start + MARK_BYTES + 4 * index, (<u32*>&counts)[index], 4)
    return PyBytes_FromStringAndSize(<char*>start, to - start)
