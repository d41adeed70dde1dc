"""Path extraction: the paths of a query, and the postings of many records.

A path is a byte string: each feature's number plus 1, seven bits a byte, so that no byte is zero.
"""

from cpython.array cimport array, clone
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from tfsdb.logic.kernel.tables cimport Tables
from tfsdb.logic.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Node, Rules, Vec, push, read, release, reserve, text_of, u8, u16,
    u32, u64, words_of,
)

cdef enum:
    # The kinds of posting; see tfsdb.index.tables.
    TYPED, ANY_TEXT, TEXT, SHARED, MARK
    STEP = 7              # not a posting: the path that one more feature leads to

cdef enum:
    LINK, STOP, DEEP, PARTIAL

ctypedef struct Cell:
    u64 key               # 0 if the cell is free
    u32 size              # for a STEP, the number of the path
    u32 room
    u16* ids

cdef array WORDS = array("I")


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
    cdef Node node
    for path, parent, feature, at, level in todo:
        text = text_of(&tables.rules, words, at) if words[at] & LITERAL else NULL
        node = read(&tables.rules, words, at)
        if level < depth and len(todo) < budget:
            for slot in range(node.count):
                if words[node.arcs + slot]:
                    todo.append((<bytes>path + step(node.features[slot]), len(found),
                                 node.features[slot],
                                 <u32>(node.arcs + slot + words[node.arcs + slot]), level + 1))
        found.append((path, parent, feature, at, words[at] & TYPE,
                      None if text == NULL else (<const char*>(text + 1))[:text[0]]))
    return found


cdef class Postings:
    """The postings of records whose ids share their upper 16 bits, gathered for one write."""

    cdef Cell* cells
    cdef size_t room, used
    cdef Vec queue, first_path
    cdef list paths
    cdef dict texts
    cdef u32 depth, budget
    cdef readonly size_t size

    def __cinit__(self, u32 depth, u32 budget):
        self.depth = depth
        self.budget = budget
        self.paths = [b""]
        self.texts = {}
        self.spread(1024)

    def __dealloc__(self):
        cdef size_t index
        for index in range(self.room):
            free(self.cells[index].ids)
        free(self.cells)
        release(&self.queue)
        release(&self.first_path)

    cdef int spread(self, size_t room) except -1:
        cdef Cell* cells = <Cell*>calloc(room, sizeof(Cell))
        cdef size_t index
        if cells == NULL:
            raise MemoryError
        for index in range(self.room):
            if self.cells[index].key:
                probe(cells, room, self.cells[index].key)[0] = self.cells[index]
        free(self.cells)
        self.cells = cells
        self.room = room
        return 0

    cdef inline Cell* cell(self, u32 path, u32 kind, u32 value) except NULL:
        cdef u64 key = (<u64>path + 1) << 32 | kind << 29 | value
        cdef Cell* cell = probe(self.cells, self.room, key)
        if cell.key == 0:
            if 2 * self.used >= self.room:
                self.spread(2 * self.room)
                cell = probe(self.cells, self.room, key)
            self.used += 1
            self.size += 120
            cell.key = key
        return cell

    cdef inline int post(self, u32 path, u32 kind, u32 value, u16 id) except -1:
        cdef Cell* cell = self.cell(path, kind, value)
        cdef u16* ids
        if cell.size == cell.room:
            ids = <u16*>realloc(cell.ids, 2 * (cell.room + cell.room // 2 + 12))
            if ids == NULL:
                raise MemoryError
            self.size += cell.room + 24
            cell.room += cell.room // 2 + 12
            cell.ids = ids
        cell.ids[cell.size] = id
        cell.size += 1
        return 0

    def add(self, Tables tables not None, bytes graph not None, u32 root, u32 id, bint partial):
        """Post each path of a record, breadth first, as far as the depth and the budget go."""
        cdef const Rules* rules = &tables.rules
        cdef const u32* words = words_of(graph)
        cdef const u32* text
        cdef Vec* queue = &self.queue
        cdef u32* first_path
        cdef u32 head = 0, level = 0, level_end = 2, at, path, slot
        cdef bint deep = False
        cdef Cell* child
        cdef Node node
        reserve(&self.first_path, len(graph) // 4)
        first_path = self.first_path.data
        memset(first_path, 0xff, len(graph))
        queue.size = 0
        push(queue, root)
        push(queue, 0)
        while head < queue.size:
            if head == level_end:
                level += 1
                level_end = <u32>queue.size
            at = queue.data[head]
            path = queue.data[head + 1]
            head += 2
            if first_path[at] == NONE:
                first_path[at] = path
            else:
                self.post(path, SHARED, first_path[at], id)
            if words[at] & LITERAL:
                text = text_of(rules, words, at)
                key = (words[at] & TYPE, (<const char*>(text + 1))[:text[0]])
                self.post(path, ANY_TEXT, words[at] & TYPE, id)
                self.post(path, TEXT, self.texts.setdefault(key, len(self.texts)), id)
            else:
                self.post(path, TYPED, words[at] & TYPE, id)
            node = read(rules, words, at)
            if level and words[at] & ENTRY:
                self.post(path, MARK, LINK, id)
                deep = True
            elif node.count == 0:
                pass
            elif level == self.depth:
                deep = True
            elif queue.size // 2 + node.count > self.budget:
                self.post(path, MARK, STOP, id)
                deep = True
            else:
                for slot in range(node.count):
                    if words[node.arcs + slot]:
                        child = self.cell(path, STEP, node.features[slot])
                        if child.size == 0:
                            child.size = len(self.paths)
                            self.paths.append(self.paths[path] + step(node.features[slot]))
                        push(queue, node.arcs + slot + words[node.arcs + slot])
                        push(queue, child.size)
        if deep:
            self.post(0, MARK, DEEP, id)
        if partial:
            self.post(0, MARK, PARTIAL, id)

    def drain(self, u32 chunk):
        """Yield (path, kind, value, ids) for each posting list."""
        cdef list texts = list(self.texts)
        cdef size_t index
        cdef u32 kind, position
        cdef Cell* cell
        cdef array ids
        for index in range(self.room):
            cell = self.cells + index
            kind = (cell.key >> 29) & 7
            if cell.key == 0 or kind == STEP:
                continue
            value = <u32>cell.key & 0x1fffffff
            ids = clone(WORDS, cell.size, False)
            for position in range(cell.size):
                ids.data.as_uints[position] = chunk << 16 | cell.ids[position]
            yield (self.paths[(cell.key >> 32) - 1], kind,
                   texts[value] if kind == TEXT else self.paths[value] if kind == SHARED else value,
                   ids)


cdef inline Cell* probe(Cell* cells, size_t room, u64 key) noexcept:
    cdef size_t index = ((key * 0x9e3779b97f4a7c15ULL) >> 32) & (room - 1)
    while cells[index].key != key and cells[index].key != 0:
        index = (index + 1) & (room - 1)
    return cells + index
