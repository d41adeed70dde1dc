"""Finding the first of some templates that unifies with a node.

A template is a graph with two lists. Its *parts* are (path, node): the value at that path must
exist and unify with that node of the graph. Its *clues* are (path, type): if the value there
clashes with the type, the parts will not unify. Clues rule out nearly all templates, so a node
usually costs one unification. As in ACE, no cycle is looked for.
"""

from cpython.array cimport array

from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.unify cimport Heap, Scratch, borrow, clear, give_back, unify
from tfsdb.kernel.words cimport NONE, TYPE, extend, reserve, u32, value_of, words_of

ctypedef struct Template:
    # Where its graph, its parts and its clues lie in the array of words.
    u32 graph
    u32 parts
    u32 clues
    u32 end


cdef class Templates:
    """Some templates in order. Threads may share them."""

    cdef Tables tables
    cdef array steps      # for each path but the empty one: its prefix's number, its last feature
    cdef array words
    cdef array bounds     # a `Template` for each

    def __init__(self, Tables tables not None, templates):
        self.tables = tables
        self.steps, self.words, self.bounds = array("I"), array("I"), array("I")
        numbers = {(): 0}
        for graph, parts, clues in templates:
            self.bounds.append(len(self.words))
            self.words.frombytes(graph)
            for pairs in (parts, clues):
                self.bounds.append(len(self.words))
                for path, value in pairs:
                    for end in range(1, len(path) + 1):
                        if path[:end] not in numbers:
                            self.steps.extend([numbers[path[:end - 1]], path[end - 1]])
                            numbers[path[:end]] = len(numbers)
                    self.words.extend([numbers[path], value])
            self.bounds.append(len(self.words))

    def first(self, bytes graph not None, u32 node):
        """The number of the first template that fits a node, or None."""
        cdef u32 size = <u32>(len(graph) // 4), paths = <u32>(len(self.steps) // 2)
        cdef u32 count = <u32>(len(self.bounds) // 4), number, at
        cdef const u32* subject = words_of(graph)
        cdef const u32* steps = self.steps.data.as_uints
        cdef const Template* templates = <const Template*>self.bounds.data.as_uints
        cdef u32* values
        if node >= size:
            raise IndexError("no such node")
        cdef Scratch scratch = borrow(self.tables)
        cdef Heap* heap = &scratch.heap
        try:
            heap.out.size = 0
            reserve(&heap.out, paths + 1)
            values = heap.out.data
            values[0] = node
            for number in range(paths):
                at = values[steps[2 * number]]
                if at != NONE:
                    at = value_of(heap.signature, subject, at, steps[2 * number + 1])
                values[number + 1] = at
            for number in range(count):
                if fits(heap, subject, size, values, self.words.data.as_uints, templates[number]):
                    return number
            return None
        finally:
            give_back(scratch)


cdef int fits(
    Heap* heap, const u32* subject, u32 size, const u32* values, u32* words, Template template
) except -1:
    """`values` has the subject's node at each path. A clue that tells is tried first next time."""
    cdef u32 pair, at, start, first = template.clues
    for pair in range(template.clues, template.end, 2):
        at = values[words[pair]]
        if at != NONE and meet(heap.signature, subject[at] & TYPE, words[pair + 1]) == NONE:
            words[pair], words[first] = words[first], words[pair]
            words[pair + 1], words[first + 1] = words[first + 1], words[pair + 1]
            return False
    for pair in range(template.parts, template.clues, 2):
        if values[words[pair]] == NONE:
            return False
    clear(heap)
    extend(&heap.words, subject, size)
    start = extend(&heap.words, words + template.graph, template.parts - template.graph)
    for pair in range(template.parts, template.clues, 2):
        if not unify(heap, values[words[pair]], start + words[pair + 1]):
            return False
    return True
