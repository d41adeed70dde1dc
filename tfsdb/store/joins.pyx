"""Intersecting sorted lists of ids by sentence, in one pass over the directory."""

from cpython.array cimport array, clone, resize_smart
from libc.stdint cimport uint32_t as u32
from libc.stdlib cimport calloc, free

from tfsdb.errors import DamageError

from tfsdb.store.directory cimport COLUMNS, CORE, GRAPH, ROOT, SENTENCE

cdef array WORDS = array("I")

cdef enum:
    PAGES = 16

ctypedef struct IdList:
    const u32* at
    const u32* end
    bint required


cdef inline int append(array words, u32 word) except -1:
    resize_smart(words, len(words) + 1)
    words.data.as_uints[len(words) - 1] = word
    return 0


cdef inline void seek(IdList* cursor, u32 id) noexcept:
    """Gallop to the first id that is at least this one."""
    cdef Py_ssize_t stride = 1
    while stride <= cursor.end - cursor.at and cursor.at[stride - 1] < id:
        cursor.at += stride
        stride *= 2
    while stride > 1:
        stride //= 2
        if stride <= cursor.end - cursor.at and cursor.at[stride - 1] < id:
            cursor.at += stride


cdef class Batch:
    """Some sentences' candidates, by sentence and then by list; `bounds` divides them so.

    Each has an id, a root's index and a slot. For each slot there is a graph's and a core's number.
    """

    cdef readonly array ids, roots, slots, bounds, graphs, cores

    def __init__(self):
        self.ids, self.roots, self.slots, self.graphs, self.cores = [
            clone(WORDS, 0, False) for _ in range(5)
        ]
        self.bounds = clone(WORDS, 1, True)


cdef class Join:
    """The sentences that have an id in every required list, led by the shortest such list.

    The first `given` lists go into the batches. `page_of(n)` is the nth page of the directory.
    """

    cdef list lists, pages
    cdef object page_of
    cdef IdList* cursors
    cdef IdList* leader
    cdef u32 count, given, rows
    cdef u32 numbers[PAGES]

    def __init__(self, list lists not None, list required not None, u32 given, u32 rows, page_of):
        cdef IdList* cursor
        cdef array ids
        self.lists, self.count, self.given = lists, len(lists), given
        self.rows, self.page_of, self.pages = rows, page_of, [None] * PAGES
        self.cursors = cursor = <IdList*>calloc(self.count, sizeof(IdList))
        if cursor == NULL:
            raise MemoryError
        self.leader = cursor
        for ids, needed in zip(lists, required):
            cursor[0] = IdList(ids.data.as_uints, ids.data.as_uints + len(ids), needed)
            if needed and len(ids) < self.leader.end - self.leader.at:
                self.leader = cursor
            cursor += 1

    def __dealloc__(self):
        free(self.cursors)

    cdef inline const u32* row(self, u32 id) except NULL:
        cdef u32 number = id // self.rows, offset = id % self.rows * COLUMNS
        if self.numbers[number % PAGES] != number + 1:
            self.pages[number % PAGES] = <bytes?>self.page_of(number)
            self.numbers[number % PAGES] = number + 1
        cdef bytes page = <bytes>self.pages[number % PAGES]
        cdef const u32* row = <const u32*><const char*>page + offset
        if 4 * (offset + COLUMNS) > len(page) or row[<int>SENTENCE] > id:
            raise DamageError(f"record {id} is missing from the directory")
        return row

    cdef u32 next_sentence(self) except? 0:
        """Leapfrog to a sentence that all required lists have; 0 at the end."""
        cdef u32 sentence, other, index = 0
        cdef IdList* cursor
        if self.leader.at == self.leader.end:
            return 0
        sentence = self.row(self.leader.at[0])[<int>SENTENCE]
        while index < self.count:
            cursor = self.cursors + index
            index += 1
            seek(cursor, sentence)
            if not cursor.required:
                continue
            if cursor.at == cursor.end:
                return 0
            other = self.row(cursor.at[0])[<int>SENTENCE]
            if other > sentence:
                seek(self.leader, other)
                if self.leader.at == self.leader.end:
                    return 0
                sentence = max(other, self.row(self.leader.at[0])[<int>SENTENCE])
                index = 0
        return sentence

    def take(self, Py_ssize_t graphs):
        """The next sentences, until they have this many graphs; None after the last."""
        cdef Batch batch = Batch()
        cdef u32 sentence, index, graph
        cdef const u32* row
        cdef IdList* cursor
        while len(batch.graphs) < graphs:
            sentence = self.next_sentence()
            if sentence == 0:
                break
            graph = 0
            for index in range(self.count):
                cursor = self.cursors + index
                while cursor.at < cursor.end:
                    row = self.row(cursor.at[0])
                    if row[<int>SENTENCE] > sentence:
                        break
                    if index < self.given:
                        if row[<int>GRAPH] != graph or len(batch.graphs) == 0:
                            graph = row[<int>GRAPH]
                            append(batch.graphs, graph)
                            append(batch.cores, row[<int>CORE])
                        append(batch.ids, cursor.at[0])
                        append(batch.roots, row[<int>ROOT])
                        append(batch.slots, len(batch.graphs) - 1)
                    cursor.at += 1
                if index < self.given:
                    append(batch.bounds, len(batch.ids))
        return batch if len(batch.graphs) else None
