"""Reading decoded graphs, and making them in one piece."""

from tfsdb.kernel.canon cimport canonical, canonize
from tfsdb.kernel.unify cimport Heap, Mask, Scratch, borrow, give_back, mask_of, masked
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, Vec, ascending, extend, next_node, push, push_text, qsort,
    read, text_of, to_bytes, u32, value_of, words_of,
)


cdef inline int inside(bytes graph, u32 at) except -1:
    if at >= len(graph) // 4:
        raise IndexError("no such node")
    return 0


def label(Tables tables not None, bytes graph not None, u32 at):
    """A node's type, and its text if it is a literal."""
    inside(graph, at)
    cdef const u32* words = words_of(graph)
    cdef const u32* text = text_of(&tables.signature, words, at) if words[at] & LITERAL else NULL
    return words[at] & TYPE, None if text == NULL else (<const char*>(text + 1))[:text[0]]


def arcs(Tables tables not None, bytes graph not None, u32 at):
    """A node's (feature, value) pairs."""
    inside(graph, at)
    cdef const u32* words = words_of(graph)
    cdef Arcs node = read(&tables.signature, words, at)
    cdef u32 slot
    return [(node.features[slot], <u32>(node.arcs + slot + words[node.arcs + slot]))
            for slot in range(node.count) if words[node.arcs + slot]]


def follow(Tables tables not None, bytes graph not None, u32 at, path):
    """The node at the end of a path of features, or None."""
    inside(graph, at)
    for feature in path:
        at = value_of(&tables.signature, words_of(graph), at, feature)
        if at == NONE:
            return None
    return at


def nodes(Tables tables not None, bytes graph not None, Py_ssize_t most=-1):
    """The positions of the nodes in order: all, or the first `most`."""
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0
    cdef list found = []
    while at < len(graph) // 4 and len(found) != most:
        found.append(at)
        at = next_node(words, at, read(&tables.signature, words, at))
    return found


def entries(Tables tables not None, bytes graph not None):
    """The positions of the records in a sentence's graph. They are its first nodes."""
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0
    cdef list found = []
    while at < len(graph) // 4 and words[at] & ENTRY:
        found.append(at)
        at = next_node(words, at, read(&tables.signature, words, at))
    return found


def has_entries(bytes graph not None):
    """Whether a graph is a sentence's, with several records in it."""
    return len(graph) >= 4 and words_of(graph)[0] & ENTRY != 0


def position(Tables tables not None, bytes graph not None, u32 index):
    """The position of the node with this index, or None."""
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0
    for _ in range(index):
        at = next_node(words, at, read(&tables.signature, words, at))
        if at >= len(graph) // 4:
            return None
    return at


def is_whole(Tables tables not None, bytes graph not None, bytes deleted not None):
    """Whether every node has just the features of its type that are not `deleted`."""
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0, size = <u32>(len(graph) // 4), slot
    cdef Mask absent = mask_of(deleted)
    cdef Arcs node
    while at < size:
        node = read(&tables.signature, words, at)
        for slot in range(node.count):
            if (words[node.arcs + slot] == 0) != masked(absent, node.features[slot]):
                return False
        at = next_node(words, at, node)
    return True


def extract(Tables tables not None, bytes graph not None, u32 root, bytes cut=b""):
    """The canonical graph of one node, without the features in `cut`."""
    inside(graph, root)
    cdef Scratch scratch = borrow(tables)
    try:
        extend(&scratch.heap.words, words_of(graph), len(graph) // 4)
        return canonical(&scratch.heap, root, mask_of(cut))
    finally:
        give_back(scratch)


def texts(Tables tables not None, bytes graph not None):
    """The text of each literal, in order."""
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0
    cdef list found = []
    while at < len(graph) // 4:
        if words[at] & LITERAL:
            found.append(label(tables, graph, at)[1])
        at = next_node(words, at, read(&tables.signature, words, at))
    return found


def retext(Tables tables not None, bytes graph not None, list texts not None):
    """A graph, not canonical, in which the nth literal has the nth text, unless that is None."""
    cdef Scratch scratch = borrow(tables)
    cdef Vec* out = &scratch.heap.words
    cdef const u32* words = words_of(graph)
    cdef u32 at = 0, size = len(graph) // 4
    cdef Arcs node
    cdef bytes text
    remaining = iter(texts)
    try:
        extend(out, words, size)
        while at < size:
            node = read(&tables.signature, words, at)
            if words[at] & LITERAL:
                text = next(remaining)
                if text is not None:
                    out.data[node.arcs + node.count] = <u32>out.size - node.arcs - node.count
                    push_text(out, text, len(text))
            at = next_node(words, at, node)
        return to_bytes(out.data, out.size)
    finally:
        give_back(scratch)


def with_text(Tables tables not None, bytes graph not None, u32 at, bytes text not None):
    """The canonical graph in which one literal has another text."""
    inside(graph, at)
    if not words_of(graph)[at] & LITERAL:
        raise ValueError("the node is no literal")
    cdef Scratch scratch = borrow(tables)
    cdef Vec* out = &scratch.heap.words
    cdef Arcs node = read(&tables.signature, words_of(graph), at)
    try:
        extend(out, words_of(graph), len(graph) // 4)
        out.data[node.arcs + node.count] = <u32>out.size - node.arcs - node.count
        push_text(out, text, len(text))
        return canonical(&scratch.heap, 0, mask_of(b""))
    finally:
        give_back(scratch)


cdef u32 write_leaf(Vec* words, u32 type, bytes text) except 0xffffffff:
    cdef u32 at = <u32>words.size
    push(words, type | LITERAL)
    push(words, 0)
    push(words, 1)
    push_text(words, text, len(text))
    return at


def assemble(Tables tables not None, list labels not None, list values not None,
             list roots not None, features, u32 string, bint entries):
    """The canonical graph of a draft in an open signature, and the index of each root in it.

    Arcs n has the (type, text or None) `labels[n]`, and `values[n]` maps its features' names to
    node numbers or to strings. `features` numbers the names.
    """
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef Vec* words = &heap.words
    cdef Vec* pairs = &heap.stack
    cdef Vec* places = &heap.suspects
    cdef u32 count = len(labels), number, size, slot, arc, target
    cdef bytes text
    cdef Arcs node
    try:
        for number in range(count):
            # Strings are written first, so that a pair can hold their position.
            pairs.size = 0
            for name, value in (<dict?>values[number]).items():
                push(pairs, features[name])
                if isinstance(value, str):
                    text = (<str>value).encode("utf-8", "surrogatepass")
                    push(pairs, count + write_leaf(words, string, text))
                elif 0 <= value < count:
                    push(pairs, value)
                else:
                    raise IndexError("no such node")
            size = <u32>pairs.size // 2
            if size > 1:
                qsort(pairs.data, size, 8, ascending)
            type, text = labels[number]
            push(places, <u32>words.size)
            push(words, <u32>type | (0 if text is None else LITERAL))
            push(words, size)
            for slot in range(2 * size):
                push(words, pairs.data[2 * (slot % size) + slot // size])
            if text is not None:
                push(words, 1)
                push_text(words, text, len(text))
        for number in range(count):
            node = read(heap.signature, words.data, places.data[number])
            for arc in range(node.arcs, node.arcs + node.count):
                target = words.data[arc]
                words.data[arc] = (places.data[target] if target < count else target - count) - arc
        pairs.size = 0
        for number in roots:
            if number >= count:
                raise IndexError("no such node")
            push(pairs, places.data[number])
        canonize(heap, pairs.data, <u32>pairs.size, mask_of(b""), ENTRY if entries else 0)
        # The roots come first, so a root's index is its rank among them.
        moved = [pairs.data[slot] for slot in range(pairs.size)]
        index_of = {place: index for index, place in enumerate(dict.fromkeys(moved))}
        return to_bytes(heap.out.data, heap.out.size), [index_of[place] for place in moved]
    finally:
        give_back(scratch)
