"""Graphs as lists of named nodes, in the shape that `tfsdb.formats.graph_json` describes."""

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.unify cimport Heap, Scratch, bare, borrow, cyclic, give_back, mask_of
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, arc_of, extend, next_node, push, push_text, read, reserve,
    text_of, to_bytes, u32, words_of,
)


def to_named(Tables tables not None, bytes graph not None, list types not None,
             list features not None, u32 string):
    """A graph's nodes in order, given the names of the signature's types and features."""
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef const u32* words = words_of(graph)
    cdef const u32* text
    cdef u32 size = len(graph) // 4, at = 0, count = 0, arc
    cdef list nodes = []
    cdef dict entry, values
    cdef Arcs node
    try:
        heap.map.size = 0
        reserve(&heap.map, size)
        while at < size:
            heap.map.data[at] = count
            count += 1
            at = next_node(words, at, read(heap.signature, words, at))
        at = 0
        while at < size:
            node = read(heap.signature, words, at)
            if words[at] & LITERAL:
                text = text_of(heap.signature, words, at)
                name = (<const char*>(text + 1))[:text[0]].decode("utf-8", "surrogatepass")
                entry = {"string" if words[at] & TYPE == string else "type": name}
            else:
                entry = {"type": name_of(types, words[at] & TYPE)}
            values = {}
            for arc in range(node.arcs, node.arcs + node.count):
                if words[arc]:
                    name = name_of(features, node.features[arc - node.arcs])
                    values[name] = heap.map.data[<u32>(arc + words[arc])]
            if values:
                entry["features"] = values
            nodes.append(entry)
            at = next_node(words, at, node)
        return nodes
    finally:
        give_back(scratch)


cdef inline object name_of(list names, u32 number):
    if number >= len(names):
        raise IndexError("the graph has a name that its signature lacks")
    return names[number]


def from_named(Tables tables not None, list nodes not None, dict types not None,
               dict features not None, u32 string, u32 records=0):
    """The canonical graph of such a list in a closed signature, with no constraint added.

    The first `records` nodes are those of a parse. A fault raises KeyError, TypeError or ValueError.
    """
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef u32 index, arc, roots = max(records, 1)
    cdef bytes text
    try:
        if heap.signature.open or not nodes:
            raise ValueError("there are no nodes")
        heap.stack.size = 0
        for entry in nodes:
            if "string" in <dict?>entry:
                text = (<str?>entry["string"]).encode("utf-8", "surrogatepass")
                push(&heap.stack, bare(heap, string))
                heap.words.data[heap.stack.data[heap.stack.size - 1]] |= LITERAL
                push(&heap.words, 1)
                push_text(&heap.words, text, len(text))
            else:
                push(&heap.stack, bare(heap, types[entry["type"]]))
        for index, entry in enumerate(nodes):
            for name, value in (<dict?>entry.get("features", {})).items():
                arc = arc_of(heap.signature, heap.words.data, heap.stack.data[index], features[name])
                if arc == NONE or type(value) is not int or not 0 <= value < len(nodes):
                    raise ValueError(f"node {index} cannot have that value for {name}")
                heap.words.data[arc] = heap.stack.data[<u32>value] - arc
        if records > heap.stack.size:
            raise ValueError("there are more roots than nodes")
        extend(&heap.suspects, heap.stack.data, roots)
        if cyclic(heap):
            raise ValueError("the nodes form a cycle")
        canonize(heap, heap.stack.data, roots, mask_of(b""), ENTRY if records else 0)
        return to_bytes(heap.out.data, heap.out.size)
    finally:
        give_back(scratch)
