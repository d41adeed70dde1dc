"""The paths of a graph.

A path is a byte string: each feature's number plus 1, seven bits a byte, so that no byte is zero.
"""

from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport LITERAL, TYPE, Arcs, read, text_of, u8, u32, words_of


cpdef bytes step(u32 feature):
    """The one-feature path."""
    cdef u8 code[5]
    cdef int length = 0
    feature += 1
    while feature >= 0x80:
        code[length] = <u8>(feature | 0x80)
        feature >>= 7
        length += 1
    code[length] = <u8>feature
    return (<char*>code)[:length + 1]


def walk(Tables tables not None, bytes graph not None, u32 depth, u32 budget):
    """A graph's first paths, breadth first: (path, parent's index, feature, node, type, text)."""
    cdef const u32* words = words_of(graph)
    cdef list found = [], todo = [(b"", -1, -1, 0, 0)]
    cdef const u32* text
    cdef u32 at, level, slot
    cdef Arcs node
    for path, parent, feature, at, level in todo:
        text = text_of(&tables.signature, words, at) if words[at] & LITERAL else NULL
        node = read(&tables.signature, words, at)
        if level < depth and len(todo) < budget:
            for slot in range(node.count):
                if words[node.arcs + slot]:
                    todo.append((<bytes>path + step(node.features[slot]), len(found),
                                 node.features[slot],
                                 <u32>(node.arcs + slot + words[node.arcs + slot]), level + 1))
        found.append((path, parent, feature, at, words[at] & TYPE,
                      None if text == NULL else (<const char*>(text + 1))[:text[0]]))
    return found
