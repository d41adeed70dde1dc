"""The demands on a value itself: its type, its string, or a test of its name."""

from libc.string cimport memchr

from tfsdb.deadline import check_time
from tfsdb.logic.signature import to_literal
from tfsdb.logic.terms import NAMED, REGEX, TOP, TYPE
from tfsdb.search.columns.demands import NOTHING
from tfsdb.store.columns import chunk as chunks

from tfsdb.kernel.words cimport u32
from tfsdb.search.columns.demands cimport FINDS_A_STRING, PLAIN, RUNS_A_REGEX, Demand, Masks
from tfsdb.store.columns.chunk cimport STRINGS, TYPES, Chunk, Shape
from tfsdb.store.columns.dictionary cimport Dictionary
from tfsdb.store.columns.links cimport complement, either, misfit, zeros

cdef enum:
    KEPT_VERDICTS = 1 << 16


cdef bytes one_string(Chunk chunk, str table, bytes text):
    cdef u32 row = chunk.dictionary(table).row_of(text)
    if row == 0:
        return NOTHING
    cdef bytes mask = zeros(<size_t>chunk.shape(table).rows + 1)
    (<char*>mask)[row] = 1
    return mask


cdef class Spelled(Demand):
    """The node is this string."""

    def __init__(self, str text):
        self.plant(TYPE, to_literal(text), [], FINDS_A_STRING)

    cdef bytes mask(self, Masks masks, str table):
        if masks.chunk.shape(table).holding != STRINGS:
            return NOTHING
        return one_string(masks.chunk, table, self.value)


cdef class Judged(Demand):
    """A demand that gives a verdict on each name in a dictionary that has a `clue` in it."""

    cdef bytes clue
    cdef tuple verdicts

    cdef bint judge(self, str name, bint is_string) except -1:
        return False

    cdef bytes names(self, Dictionary names, bint are_strings):
        cdef bytes text = names.text()[0], mask = zeros(<size_t>names.rows + 1), name
        cdef const char* start = text
        cdef const char* end = start + len(text)
        cdef const char* stop
        cdef Py_ssize_t clue = text.find(self.clue)
        cdef dict verdicts = self.verdicts[are_strings]
        cdef u32 row
        if len(verdicts) > KEPT_VERDICTS:
            verdicts.clear()
        for row in range(1, names.rows + 1):
            stop = <const char*>memchr(start, b"\n", end - start)
            if stop == NULL:
                misfit()
            if 0 <= clue <= stop - <const char*>text:
                name = start[:stop - start]
                if (verdict := verdicts.get(name)) is None:
                    try:
                        verdict = self.judge(name.decode("utf-8", "surrogatepass"), are_strings)
                    except UnicodeDecodeError:
                        misfit()
                    verdicts[name] = verdict
                (<char*>mask)[row] = verdict
                if self.clue:
                    clue = text.find(self.clue, stop + 1 - <const char*>text)
            start = stop + 1
        return mask

    cdef bytes typed(self, Masks masks, str table):
        """The rows of a table of nodes whose types pass."""
        target = masks.chunk.target(table, chunks.TYPE)
        if target is None:
            return NOTHING
        if masks.chunk.shape(target).holding != TYPES:
            raise masks.chunk.damage()
        return masks.chunk.back(table, chunks.TYPE, self.mask(masks, target))


cdef class Labelled(Judged):
    """The node has a label: it is a string, or its type is one or lies below."""

    cdef object signature
    cdef bint is_string

    def __init__(self, signature, tuple label):
        self.plant(TYPE, label, [], PLAIN if label[1] is None else FINDS_A_STRING)
        self.signature, self.verdicts, self.is_structural = signature, ({}, {}), True
        self.is_string = label[0] == signature.string or (
            label[1] is None and signature.is_below(signature.string, label[0]))
        self.clue = label[1] or to_literal(signature.clue(label[0]))

    cdef bytes mask(self, Masks masks, str table):
        cdef Shape shape = masks.chunk.shape(table)
        if shape.holding == STRINGS:
            if not self.is_string:
                return NOTHING
            if self.value[1] is None:
                return masks.everything(table)
            return one_string(masks.chunk, table, self.value[1])
        if shape.holding != TYPES:
            return self.typed(masks, table)
        if table == chunks.POSITIONS:
            return NOTHING
        return self.names(masks.chunk.dictionary(table), False)

    cdef bint judge(self, str name, bint is_string) except -1:
        for found in self.signature.labels_of(name):
            if found == self.value or (
                    self.value[1] is None and self.signature.is_below(found[0], self.value[0])):
                return True
        return False


cdef class Passing(Judged):
    """The node passes a `NameTest`. `printed` gives the name of a type as a chunk spells it.

    Each name that passes has the `clue` in it.
    """

    cdef object printed

    def __init__(self, test, printed=str, str clue=""):
        self.plant(NAMED, test, [], RUNS_A_REGEX)
        self.printed, self.verdicts, self.is_structural = printed, ({}, {}), True
        self.clue = to_literal(clue)

    cdef bytes mask(self, Masks masks, str table):
        cdef Shape shape = masks.chunk.shape(table)
        if shape.is_dictionary:
            check_time()
            return self.names(masks.chunk.dictionary(table), shape.holding == STRINGS)
        cdef bytes found = self.typed(masks, table)
        if not self.judge(TOP, False):
            return found
        if not found:
            return masks.everything(table)
        link, target = masks.chunk.step(table, chunks.TYPE)
        return either(found, complement(link.into(masks.everything(target))))

    cdef bint judge(self, str name, bint is_string) except -1:
        return self.value(name if is_string else self.printed(name), is_string)


cdef class Matching(Demand):
    """The node is a string that a `Regex` accepts."""

    def __init__(self, regex):
        self.plant(REGEX, regex, [], RUNS_A_REGEX)
        self.is_structural = True

    cdef bytes mask(self, Masks masks, str table):
        if masks.chunk.shape(table).holding != STRINGS:
            return NOTHING
        check_time()
        cdef Dictionary strings = masks.chunk.dictionary(table)
        text, before = strings.text(self.value.prefix)
        return self.value.mask(text, before, strings.rows)
