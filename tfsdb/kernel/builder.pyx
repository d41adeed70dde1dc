"""Building a structure step by step, from Python."""

from cpython.array cimport array

from tfsdb.kernel.canon cimport canonical, canonize
from tfsdb.kernel.unify cimport (
    Heap, Mask, Scratch, bare, borrow, clear, cyclic, fresh, give_back, mask_of, masked, unify,
)
from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.words cimport (
    ENTERED, ENTRY, FORWARD, LEFT, LITERAL, MOVED, NONE, PLACE, TYPE, Arcs, Vec, arc_of, extend,
    pop, push, push_text, read, reserve, resolve, text_of, to_bytes, u32, value_of, words_of,
)


cdef int seal(Heap* heap, u32 root, Mask cut) except -1 nogil:
    """Search depth first for a cycle, as `cyclic` does, but leave the heap fit for more work."""
    cdef u32* words = heap.words.data
    cdef Vec* todo = &heap.stack
    cdef Vec* seen = &heap.out
    cdef u32 at, arc, to
    cdef Arcs node
    todo.size = seen.size = heap.suspects.size = 0
    push(todo, root)
    while todo.size:
        at = pop(todo)
        if at & FORWARD:
            words[at & ~FORWARD] |= LEFT
        elif words[at] & LEFT:
            pass
        elif words[at] & ENTERED:
            heap.clash[0] = heap.clash[1] = at
            return 0
        else:
            node = read(heap.signature, words, at)
            if node.count:
                words[at] |= ENTERED
                push(seen, at)
                push(todo, at | FORWARD)
            for arc in range(node.arcs, node.arcs + node.count):
                if words[arc]:
                    to = resolve(words, arc + words[arc])
                    words[arc] = to - arc
                    push(todo, to)
                    if masked(cut, node.features[arc - node.arcs]):
                        push(&heap.suspects, arc)
    while seen.size:
        words[pop(seen)] &= ~(ENTERED | LEFT)
    while heap.suspects.size:
        words[pop(&heap.suspects)] = 0
    return 1


cdef u32 twin(Heap* heap, u32 at) except 0xffffffff:
    """A new node of a closed signature, with the type and the values of another."""
    cdef u32 size = 1 + read(heap.signature, heap.words.data, at).count, to, offset
    size += heap.words.data[at] & LITERAL != 0
    reserve(&heap.words, size)
    to = extend(&heap.words, heap.words.data + at, size)
    for offset in range(1, size):
        if heap.words.data[to + offset]:
            heap.words.data[to + offset] += at - to
    return to


def mother_of(Tables tables not None, bytes rule not None, list nodes not None,
              list daughters not None, bytes cut not None, bint is_acyclic):
    """A rule's graph with a daughter unified into each of some nodes, less the features in `cut`.

    None if that fails. A caller who knows that the result `is_acyclic` saves the search for cycles.
    """
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    cdef bytes daughter
    cdef u32 node, size = len(rule) // 4
    try:
        extend(&heap.words, words_of(rule), size)
        for node, daughter in zip(nodes, daughters):
            if node >= size:
                raise IndexError("no such node")
            if not unify(heap, node, extend(&heap.words, words_of(daughter), len(daughter) // 4)):
                return None
        if not (is_acyclic or heap.signature.open):
            heap.suspects.size = 0
            push(&heap.suspects, 0)
            if cyclic(heap):
                return None
        return canonical(heap, 0, mask_of(cut))
    finally:
        give_back(scratch)


cdef class Builder:
    """A structure under construction, in a heap of its own.

    Nodes are numbers, valid until `finish` or `reset`. After a step has failed, only `clash` and
    `reset` have a meaning.
    """

    cdef Scratch scratch
    cdef Heap* heap
    cdef bytes ignored

    def __init__(self, Tables tables not None, bytes ignored=b""):
        self.scratch = Scratch()
        self.scratch.tables = tables
        self.heap = &self.scratch.heap
        self.heap.signature = &tables.signature
        self.ignored = ignored
        self.reset()

    cpdef reset(self):
        """Forget all nodes."""
        clear(self.heap)
        self.heap.ignored = mask_of(self.ignored)

    cdef inline u32 at(self, u32 node) except 0xffffffff:
        if node >= self.heap.words.size:
            raise IndexError("no such node")
        return resolve(self.heap.words.data, node)

    def mount(self, bytes graph not None, u32 root=0):
        """Copy a graph in, and return its node `root`."""
        return extend(&self.heap.words, words_of(graph), len(graph) // 4) + root

    def bare(self, u32 type):
        """A new node without values."""
        return bare(self.heap, type)

    def fresh(self, u32 type):
        """A new node that satisfies its type's constraint."""
        return fresh(self.heap, type)

    def literal(self, u32 type, bytes text not None):
        """A new leaf below `type`."""
        cdef u32 node = bare(self.heap, type)
        self.heap.words.data[node] |= LITERAL
        push(&self.heap.words, 1)
        push_text(&self.heap.words, text, len(text))
        if read(self.heap.signature, self.heap.words.data, node).count:
            unify(self.heap, node, fresh(self.heap, type))
        return node

    def unify(self, u32 a, u32 b):
        """Unify two nodes, and say whether that worked."""
        cdef int result
        a = self.at(a)
        b = self.at(b)
        with nogil:
            result = unify(self.heap, a, b)
        return result == 1

    def fill(self, list nodes not None, list graphs not None):
        """Unify a copy of each graph into its node, and say whether that worked."""
        for node, graph in zip(nodes, graphs):
            if not self.unify(node, self.mount(graph)):
                return False
        return True

    def constrain(self, u32 node, u32 type):
        """Give a node a type and its constraint, and say whether that worked."""
        node = self.at(node)
        cdef u32 present = self.heap.words.data[node] & TYPE
        if meet(self.heap.signature, present, type) == present:
            return True
        return unify(self.heap, node, fresh(self.heap, type)) == 1

    def value(self, u32 node, u32 feature):
        """A feature's value, or None."""
        cdef u32 found = value_of(self.heap.signature, self.heap.words.data, self.at(node), feature)
        return None if found == NONE else resolve(self.heap.words.data, found)

    def step(self, u32 node, u32 feature):
        """A feature's value, which is made if it is absent. The node's type must bear it."""
        node = self.at(node)
        cdef u32 arc = arc_of(self.heap.signature, self.heap.words.data, node, feature)
        cdef u32 value, holder
        cdef u32 one[4]
        if arc != NONE and self.heap.words.data[arc]:
            return resolve(self.heap.words.data, arc + self.heap.words.data[arc])
        if arc == NONE and not self.heap.signature.open:
            raise ValueError("the node's type does not bear the feature")
        value = bare(self.heap, 0)
        if arc != NONE:
            self.heap.words.data[arc] = value - arc
        else:
            one[:] = [0, 1, feature, value - <u32>self.heap.words.size - 3]
            holder = extend(&self.heap.words, one, 4)
            unify(self.heap, node, holder)
        return value

    def cut(self, u32 node, u32 feature):
        """Remove one arc."""
        cdef u32 arc = arc_of(self.heap.signature, self.heap.words.data, self.at(node), feature)
        if arc != NONE:
            self.heap.words.data[arc] = 0

    def same(self, u32 a, u32 b):
        """Whether two nodes have been unified."""
        return self.at(a) == self.at(b)

    def current(self, list nodes not None):
        """Numbers for some nodes, which are equal for those that have been unified so far."""
        return [self.at(node) for node in nodes]

    cdef u32 follow(self, u32 node, long feature) except? 0xffffffff:
        """A feature's value, or NONE if the node, the feature or the value is missing."""
        if node == NONE or not 0 <= feature < self.heap.signature.features:
            return NONE
        node = value_of(self.heap.signature, self.heap.words.data, node, <u32>feature)
        return NONE if node == NONE else resolve(self.heap.words.data, node)

    def leading_to(self, u32 node, list features not None, list targets not None):
        """Each of some features whose value is one of the `targets`, with that one's index."""
        cdef list places = self.current(targets), found = []
        cdef u32 value
        for feature in features:
            value = self.follow(self.at(node), feature)
            if value != NONE and value in places:
                found.append((feature, places.index(value)))
        return found

    def elements(self, u32 node, list path not None, long list_, long last, long first, long rest):
        """The elements of the list or the difference list at a path, which must have no cycle."""
        cdef u32 cell = self.at(node), end = NONE
        cdef list found = []
        for feature in path:
            cell = self.follow(cell, feature)
        if self.follow(cell, list_) != NONE:
            cell, end = self.follow(cell, list_), self.follow(cell, last)
        while cell != end and self.follow(cell, first) != NONE:
            found.append(self.follow(cell, first))
            cell = self.follow(cell, rest)
        return found

    def seal(self, u32 root, bytes cut not None):
        """Remove the features in `cut` from all that a node reaches. False if that has a cycle."""
        cdef Mask mask = mask_of(cut)
        cdef int result
        root = self.at(root)
        with nogil:
            result = seal(self.heap, root, mask)
        return result == 1

    def share(self, list roots not None, bytes cut not None):
        """One graph whose first nodes are the sealed `roots`, marked as records.

        Also give for each root the index of the first that is the same node. A later one keeps
        its place with a copy, to which nothing leads.
        """
        cdef dict seen = {}
        cdef array starts = array("I", self.current(roots))
        cdef list firsts = [seen.setdefault(root, index) for index, root in enumerate(starts)]
        cdef u32 count = len(starts)
        cdef Mask mask = mask_of(cut)
        for index, first in enumerate(firsts):
            if first != index:
                starts[index] = twin(self.heap, starts[index])
        with nogil:
            canonize(self.heap, starts.data.as_uints, count, mask, ENTRY)
        self.reset()
        return to_bytes(self.heap.out.data, self.heap.out.size), firsts

    def label(self, u32 node):
        """A node's type, and its text if it is a literal."""
        node = self.at(node)
        cdef const u32* words = self.heap.words.data
        cdef const u32* text
        if not words[node] & LITERAL:
            return words[node] & TYPE, None
        text = text_of(self.heap.signature, words, node)
        return words[node] & TYPE, (<const char*>(text + 1))[:text[0]]

    def finish(self, u32 root, bytes cut=b"", bint cycles=False):
        """The canonical graph at `root` without the features in `cut`; None if there is a cycle.

        An open signature allows cycles, and so does `cycles`.
        """
        cdef int found = 0
        root = self.at(root)
        if not (cycles or self.heap.signature.open):
            self.heap.suspects.size = 0
            push(&self.heap.suspects, root)
            with nogil:
                found = cyclic(self.heap)
        if found:
            return None
        graph = canonical(self.heap, root, mask_of(cut))
        self.reset()
        return graph

    def copy(self, list roots not None, list tracked not None, bytes cut=b""):
        """As `finish`, for several roots. Give the graph, and where the `tracked` nodes lie in it."""
        cdef array starts = array("I", [self.at(root) for root in roots])
        cdef list nodes = [self.at(node) for node in tracked]
        cdef u32* words = self.heap.words.data
        self.heap.suspects.size = 0
        extend(&self.heap.suspects, starts.data.as_uints, len(starts))
        if not self.heap.signature.open and cyclic(self.heap):
            return None
        canonize(self.heap, starts.data.as_uints, <u32>len(starts), mask_of(cut), 0)
        if not all([words[<u32>node] & MOVED for node in nodes]):
            raise ValueError("the roots do not reach a tracked node")
        places = [words[<u32>node] & PLACE for node in nodes]
        self.reset()
        return to_bytes(self.heap.out.data, self.heap.out.size), places

    def clash(self, u32 root):
        """The shortest path from `root` to the last failure, and the two nodes that met there.

        For a cycle, the two are the same.
        """
        cdef const u32* words = self.heap.words.data
        cdef u32 a = self.heap.clash[0], b = self.heap.clash[1], at, slot
        cdef Arcs node
        cdef list order = [self.at(root)], path = []
        cdef dict steps = {order[0]: None}
        for at in order:
            if at == a or at == b:
                while steps[at] is not None:
                    at, feature = steps[at]
                    path.append(feature)
                break
            node = read(self.heap.signature, words, at)
            for slot in range(node.count):
                if words[node.arcs + slot]:
                    to = resolve(words, node.arcs + slot + words[node.arcs + slot])
                    if to not in steps:
                        steps[to] = (at, node.features[slot])
                        order.append(to)
        return path[::-1], a, b
