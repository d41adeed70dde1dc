"""Making a sentence's graph from the rows of a chunk. `graphs.py` says what the tables are."""

cimport cython
from libc.string cimport memset

from tfsdb.kernel.canon cimport canonize
from tfsdb.kernel.lookup cimport Bucket, Lookup, cell_for, forget
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.unify cimport Heap, Mask, Scratch, borrow, give_back
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Vec, extend, pop, push, push_text, release, reserve, to_bytes, u32,
    u64,
)
from tfsdb.store.columns.links cimport Link, misfit

cdef enum:
    MOST_TABLES = 32
    MOST_LINKS = 32
    ARC_WORDS = 3         # an arc in the making: its feature, and the table and row of its value
    KEPT_BUCKETS = 4096


@cython.final
cdef class Nodes:
    """How the rows of one table become nodes. `graphs.py` fills it in."""

    cdef bint is_copied
    # A dictionary has a text. Its rows are strings, or types that may be literals too.
    cdef bytes text
    cdef const char* letters
    cdef Link text_ends, types, literals, identities
    cdef u32 string
    # Other tables have features.
    cdef list kept
    cdef u32 count
    cdef u32 features[MOST_LINKS]
    cdef u32 targets[MOST_LINKS]
    cdef void* links[MOST_LINKS]
    cdef Link type_link, pair_ends, pair_features, pair_values, pair_numbers, pair_targets
    cdef u32 type_table, rows

    def __init__(self, u32 rows, bint is_copied):
        self.rows, self.is_copied, self.kept = rows, is_copied, []

    def set_text(self, bytes text not None, Link ends not None, u32 string):
        if ends.rows != self.rows or ends.targets != len(text):
            misfit()
        self.text, self.letters, self.text_ends, self.string = text, text, ends, string

    def set_types(self, Link types not None, Link literals not None, Link identities not None):
        """For each row: its type, whether it is a literal, and a number that equal names share."""
        if not types.rows == literals.rows == identities.rows == self.rows:
            misfit()
        self.types, self.literals, self.identities = types, literals, identities

    def set_type_link(self, Link link not None, u32 table):
        if link.rows != self.rows:
            misfit()
        self.type_link, self.type_table = link, table

    def add_link(self, u32 feature, Link link not None, u32 table):
        if self.count == MOST_LINKS or link.rows != self.rows:
            misfit()
        self.kept.append(link)
        self.features[self.count], self.targets[self.count] = feature, table
        self.links[self.count] = <void*>link
        self.count += 1

    def set_pairs(self, Link ends not None, Link features not None, Link values not None,
                  Link numbers not None, Link targets not None):
        """`numbers` and `targets` give each feature's number in the signature, and its table."""
        if not (ends.rows == self.rows and ends.targets == features.rows == values.rows
                and features.targets == numbers.rows == targets.rows):
            misfit()
        self.pair_ends, self.pair_features, self.pair_values = ends, features, values
        self.pair_numbers, self.pair_targets = numbers, targets


ctypedef struct Work:
    Heap* heap
    Lookup places         # where the nodes that may be shared were written
    Vec arcs              # those of the node that is being written
    Vec open              # for each arc that leads nowhere yet: its position, a table and a row


@cython.final
cdef class Assembler:
    """Makes the graphs of one chunk's sentences. Table 0 has the records. Threads may share it."""

    cdef Tables shapes
    cdef list kept
    cdef void* tables[MOST_TABLES]
    cdef u32 count
    cdef Link ends

    def __init__(self, Tables shapes not None, list tables not None, Link ends not None):
        if not 0 < len(tables) <= MOST_TABLES:
            misfit()
        self.shapes, self.kept, self.count, self.ends = shapes, tables, len(tables), ends
        for index, table in enumerate(tables):
            self.tables[<u32>index] = <void*><Nodes?>table

    def graphs(self, sentences):
        """The canonical graph of each of some sentences."""
        cdef Scratch scratch = borrow(self.shapes)
        cdef Work work
        cdef Vec out = Vec(NULL, 0, 0), numbers = Vec(NULL, 0, 0)
        cdef size_t index, start = 0
        cdef list found = []
        memset(&work, 0, sizeof(Work))
        work.heap = &scratch.heap
        try:
            for sentence in sentences:
                if not 0 < sentence <= self.ends.rows:
                    raise IndexError("no such sentence")
                push(&numbers, sentence)
            with nogil:
                for index in range(numbers.size):
                    self.sentence(&work, numbers.data[index])
                    extend(&out, work.heap.out.data, work.heap.out.size)
                    numbers.data[index] = <u32>work.heap.out.size
            for index in range(numbers.size):
                found.append(to_bytes(out.data + start, numbers.data[index]))
                start += numbers.data[index]
            return found
        finally:
            forget(&work.places)
            release(&work.arcs)
            release(&work.open)
            release(&out)
            release(&numbers)
            give_back(scratch)

    cdef int sentence(self, Work* work, u32 sentence) except -1 nogil:
        cdef Heap* heap = work.heap
        cdef Vec* roots = &heap.stack
        cdef u32 row, table, arc, place
        if work.places.room > KEPT_BUCKETS:
            forget(&work.places)
        elif work.places.used:
            memset(work.places.entries, 0, work.places.room * sizeof(Bucket))
            work.places.used = 0
        heap.words.size = roots.size = 0
        for row in range(self.ends.get(sentence - 1) + 1, self.ends.get(sentence) + 1):
            push(roots, self.node(work, 0, row))
        while work.open.size:
            row = pop(&work.open)
            table = pop(&work.open)
            arc = pop(&work.open)
            place = self.node(work, table, row)
            heap.words.data[arc] = place - arc
        return canonize(heap, roots.data, <u32>roots.size, Mask(NULL, 0),
                        ENTRY if roots.size > 1 else 0)

    cdef u32 node(self, Work* work, u32 number, u32 row) except 0xffffffff nogil:
        """The position of a row's node, which is written if it is new."""
        cdef u32 place = <u32>work.heap.words.size
        cdef u32* known
        if number >= self.count or not 0 < row <= (<Nodes>self.tables[number]).rows:
            misfit()
        cdef void* table = self.tables[number]
        if (<Nodes>table).types is not None:
            known = cell_for(&work.places, <u64>MOST_TABLES << 32 | (<Nodes>table).identities.get(row))
        elif (<Nodes>table).text is None and not (<Nodes>table).is_copied:
            known = cell_for(&work.places, <u64>number << 32 | row)
        else:
            known = NULL  # equal strings become one node in canonical form
        if known != NULL:
            if known[0] != NONE:
                return known[0]
            known[0] = place
        if (<Nodes>table).text is not None:
            write(&work.heap.words, <Nodes>table, row, NULL, 0)
        else:
            self.inner_node(work, <Nodes>table, row)
        return place

    cdef int inner_node(self, Work* work, Nodes table, u32 row) except -1 nogil:
        cdef Vec* words = &work.heap.words
        cdef u32 index, value, feature, count, arcs
        work.arcs.size = 0
        for index in range(table.count):
            value = (<Link>table.links[index]).get(row)
            if value:
                add_arc(&work.arcs, table.features[index], table.targets[index], value)
        if table.pair_ends is not None:
            for index in range(table.pair_ends.get(row - 1) + 1, table.pair_ends.get(row) + 1):
                feature = table.pair_features.get(index)
                add_arc(&work.arcs, table.pair_numbers.get(feature),
                        table.pair_targets.get(feature), table.pair_values.get(index))
        count = <u32>work.arcs.size // ARC_WORDS
        arcs = <u32>words.size + 2 + count
        value = 0 if table.type_link is None else table.type_link.get(row)
        if value == 0:
            write(words, None, 0, work.arcs.data, count)
        elif (table.type_table >= self.count or (<Nodes>self.tables[table.type_table]).types is None
              or value > (<Nodes>self.tables[table.type_table]).rows):
            misfit()
        else:
            write(words, <Nodes>self.tables[table.type_table], value, work.arcs.data, count)
        for index in range(count):
            push(&work.open, arcs + index)
            push(&work.open, work.arcs.data[ARC_WORDS * index + 1])
            push(&work.open, work.arcs.data[ARC_WORDS * index + 2])
        return 0


cdef inline int add_arc(Vec* arcs, u32 feature, u32 table, u32 row) except -1 nogil:
    """Insert an arc in the order of the features."""
    reserve(arcs, ARC_WORDS)
    cdef u32* at = arcs.data + arcs.size
    arcs.size += ARC_WORDS
    while at > arcs.data and (at - ARC_WORDS)[0] >= feature:
        at -= ARC_WORDS
        if at[0] == feature:
            misfit()
        at[3], at[4], at[5] = at[0], at[1], at[2]
    at[0], at[1], at[2] = feature, table, row
    return 0


cdef int write(Vec* words, Nodes labels, u32 row, const u32* arcs, u32 count) except -1 nogil:
    """Write a node whose arcs lead nowhere yet. Its label is a row of a dictionary, or `*top*`."""
    cdef u32 header = 0, index, start
    if labels is not None and labels.types is None:
        header = labels.string | LITERAL
    elif labels is not None:
        header = labels.types.get(row) & TYPE | (LITERAL if labels.literals.get(row) else 0)
    push(words, header)
    push(words, count)
    for index in range(2 * count):
        push(words, arcs[ARC_WORDS * index] if index < count else 0)
    if header & LITERAL:
        start = labels.text_ends.get(row - 1)
        push(words, 1)
        push_text(words, labels.letters + start, labels.text_ends.get(row) - start - 1)
    return 0
