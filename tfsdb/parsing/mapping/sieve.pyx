"""An index of descriptions, which tells in one pass over a graph which of them it might meet."""

from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, Vec, push, release, reserve, text_of, u32, value_of, words_of,
)

cdef enum:
    REMEMBERED = 20000


cdef class Sieve:
    """Some paths and, for each value that was seen at one, the descriptions that allow it.

    A set of descriptions is an integer with a bit for each. `steps` are the paths, each as (the
    index of the path that it extends, a feature); index 0 is the root. `judges` has an item for
    each index: None, or a function from a label to such a set. It gets None for a missing value.
    """

    cdef Tables tables
    cdef Vec steps, nodes
    cdef list judges, verdicts

    def __init__(self, Tables tables not None, list steps not None, list judges not None):
        if len(judges) != len(steps) + 1:
            raise ValueError("each path needs a judge or None")
        self.tables, self.judges, self.verdicts = tables, judges, [{} for _ in judges]
        for parent, feature in [(0, 0), *steps]:
            if parent > max(<long>self.steps.size // 2 - 1, 0):
                raise ValueError("a path must follow the one that it extends")
            push(&self.steps, parent)
            push(&self.steps, feature)
        reserve(&self.nodes, len(judges))

    def __dealloc__(self):
        release(&self.steps)
        release(&self.nodes)

    def allowing(self, bytes graph not None):
        """The descriptions that no path of a graph rules out."""
        cdef const u32* words = words_of(graph)
        cdef const u32* text
        cdef u32 index, at
        cdef dict known
        cdef object allowed = -1
        for index in range(<u32>len(self.judges)):
            at = self.nodes.data[self.steps.data[2 * index]] if index else 0
            if index and at != NONE:
                at = value_of(&self.tables.signature, words, at, self.steps.data[2 * index + 1])
            self.nodes.data[index] = at
            if self.judges[index] is None:
                continue
            if at == NONE:
                key = None
            elif words[at] & LITERAL:
                text = text_of(&self.tables.signature, words, at)
                key = (words[at] & TYPE, (<const char*>(text + 1))[:text[0]])
            else:
                key = words[at] & TYPE
            known = self.verdicts[index]
            verdict = known.get(key)
            if verdict is None:
                if len(known) >= REMEMBERED:
                    known.clear()
                verdict = self.judges[index]((key, None) if isinstance(key, int) else key)
                known[key] = verdict
            allowed &= verdict
        return allowed
