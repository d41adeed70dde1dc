"""Path extraction: the postings of many records, gathered for one write to the index."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memset

from tfsdb.kernel.paths import step

from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, SignatureView, Vec, extend, next_node, push, qsort, read, release,
    same_text, text_hash, text_of, text_size, u8, u16, u32, u64, words_of,
)

cpdef enum PostingKind:
    # What a posting says of its records' value at its path. The numbers are stored.
    TYPED = 0             # it has exactly this type, and is no literal
    ANY_TEXT = 1          # it is some literal below this type
    TEXT = 2              # it is this literal; these postings are too many to count in the row
    SHARED = 3            # it is that of this earlier path, the first to reach it breadth first
    MARK = 4              # the index stops there, for this reason

cpdef enum Mark:
    # Where the index does not know all of a record. The numbers are stored.
    LINK = 0              # the value is another record of the sentence; nothing below is posted
    STOP = 1              # the budget ran out, and nothing below is posted
    DEEP = 2              # at the root only: some path is not posted, for whatever reason
    PARTIAL = 3           # at the root only: a restrictor has cut features that the types demand

cdef enum:
    # These cells are no postings, and hold a number in `size`.
    SPELLING = 6          # where a text lies in `texts`
    STEP = 7              # the path that one more feature leads to

cdef enum:
    VALUE_BITS = 29
    VALUE = (1 << VALUE_BITS) - 1
    BITSET_BYTES = 8192
    STRING = 1            # the type of that name, in an open signature

ctypedef struct IdRun:
    u16 first
    u16 last

ctypedef struct Cell:
    u64 key               # 0 if the cell is free
    IdRun* runs             # the finished runs of ids
    u32 size
    u32 room
    u32 count             # how many ids there are
    IdRun open              # the run that the next id may prolong; most do

ctypedef struct Job:
    const u32* words
    u32 size
    u32 root
    u32 records           # one for each node from the root on
    u32 id
    bint partial


cdef int no_memory() except -1 nogil:
    with gil:
        raise MemoryError


cdef class Postings:
    """For records whose ids share their upper 16 bits. `size` is its memory, in bytes."""

    cdef Cell* cells
    cdef size_t room, used
    cdef Vec queue, first_path, steps, texts
    cdef u32 depth, budget
    cdef bint posts_strings
    cdef readonly size_t size

    def __cinit__(self, u32 depth, u32 budget):
        self.depth = depth
        self.budget = budget
        self.spread(1024)

    def __dealloc__(self):
        cdef size_t index
        for index in range(self.room):
            free(self.cells[index].runs)
        free(self.cells)
        release(&self.queue)
        release(&self.first_path)
        release(&self.steps)
        release(&self.texts)

    cdef int spread(self, size_t room) except -1 nogil:
        cdef Cell* cells = <Cell*>calloc(room, sizeof(Cell))
        cdef size_t index
        if cells == NULL:
            no_memory()
        for index in range(self.room):
            if self.cells[index].key:
                probe(cells, room, self.cells[index].key)[0] = self.cells[index]
        free(self.cells)
        self.cells = cells
        self.room = room
        return 0

    cdef inline Cell* cell(self, u32 path, u32 kind, u32 value) except NULL nogil:
        cdef u64 key = (<u64>path + 1) << 32 | kind << VALUE_BITS | value
        cdef Cell* cell = probe(self.cells, self.room, key)
        if cell.key == 0:
            if 2 * self.used >= self.room:
                self.spread(2 * self.room)
                cell = probe(self.cells, self.room, key)
            self.used += 1
            self.size += 200  # with what it takes to sort and write it
            cell.key = key
        return cell

    cdef inline int post(self, u32 path, u32 kind, u32 value, u32 id) except -1 nogil:
        cdef Cell* cell = self.cell(path, kind, value)
        if cell.count == 0 or <u32>cell.open.last + 1 != id:
            if cell.count:
                self.close_run(cell)
            cell.open.first = <u16>id
        cell.open.last = <u16>id
        cell.count += 1
        return 0

    cdef inline int close_run(self, Cell* cell) except -1 nogil:
        cdef u32 more = cell.room // 2 + 6
        cdef IdRun* runs
        if cell.size == cell.room:
            runs = <IdRun*>realloc(cell.runs, sizeof(IdRun) * (cell.room + more))
            if runs == NULL:
                no_memory()
            self.size += sizeof(IdRun) * more
            cell.room += more
            cell.runs = runs
        cell.runs[cell.size] = cell.open
        cell.size += 1
        return 0

    cdef u32 spelling(self, u32 type, const u32* text) except 0xffffffff nogil:
        """Where a literal lies in `texts`, as its type and then its text."""
        cdef u32 code = text_hash(type, text), attempt = 0
        cdef Cell* cell
        cdef const u32* known
        while True:
            cell = self.cell(attempt, SPELLING, code & VALUE)
            if cell.size == 0:
                push(&self.texts, type)
                cell.size = extend(&self.texts, text, text_size(text[0]))
                self.size += 2 * text[0]
            known = self.texts.data + cell.size
            if (known - 1)[0] == type and same_text(known, text):
                return cell.size
            attempt += 1

    cdef int record(self, const SignatureView* signature, const u32* words, u32 root,
                    u32 id) except -1 nogil:
        """Post each path of a record, breadth first, as far as the depth and the budget go."""
        cdef Vec* queue = &self.queue
        cdef u32* first_path = self.first_path.data
        cdef u32 head = 0, level = 0, level_end = 2, at, path, slot, type
        cdef bint deep = False
        cdef Cell* child
        cdef Arcs node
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
            type = words[at] & TYPE
            if words[at] & LITERAL:
                self.post(path, ANY_TEXT, type, id)
                if self.posts_strings or type != STRING:
                    self.post(path, TEXT, self.spelling(type, text_of(signature, words, at)), id)
            else:
                self.post(path, TYPED, type, id)
            node = read(signature, words, at)
            if level and words[at] & ENTRY and signature.open:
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
                            push(&self.steps, path)
                            push(&self.steps, node.features[slot])
                            child.size = <u32>self.steps.size // 2
                        push(queue, node.arcs + slot + words[node.arcs + slot])
                        push(queue, child.size)
        for head in range(<u32>queue.size // 2):
            first_path[queue.data[2 * head]] = NONE
        if deep:
            self.post(0, MARK, DEEP, id)
        return 0

    cdef int run(self, const SignatureView* signature, Job job) except -1 nogil:
        cdef u32 at = job.root, id
        while self.first_path.size < job.size:
            push(&self.first_path, NONE)
        for id in range(job.id, job.id + job.records):
            self.record(signature, job.words, at, id & 0xffff)
            if job.partial:
                self.post(0, MARK, PARTIAL, id & 0xffff)
            at = next_node(job.words, at, read(signature, job.words, at))
        return 0

    def add(self, Tables tables not None, list batch not None, bint strings=True):
        """Post records. An item is (graph, node, records, id, partial); see `Job`.

        Without `strings`, the strings of an open signature get no postings of their own.
        """
        cdef size_t index, count = len(batch)
        cdef Job* jobs = <Job*>malloc((count + 1) * sizeof(Job))
        cdef bytes graph
        if jobs == NULL:
            raise MemoryError
        self.posts_strings = strings
        try:
            for index in range(count):
                graph, root, records, id, partial = batch[index]
                jobs[index] = Job(words_of(graph), len(graph) // 4, root, records, id, partial)
            with nogil:
                for index in range(count):
                    self.run(&tables.signature, jobs[index])
        finally:
            free(jobs)

    def drain(self, u32 band):
        """Yield (path, kind, value, how many ids, their serialised roaring bitmap), only once."""
        cdef list paths = [b""]
        cdef size_t index
        cdef u32 kind, number
        cdef const u32* text
        cdef Cell* cell
        for index in range(0, self.steps.size, 2):
            paths.append(paths[self.steps.data[index]] + step(self.steps.data[index + 1]))
        for index in range(self.room):
            cell = self.cells + index
            if cell.count == 0:
                continue
            kind, number = (cell.key >> VALUE_BITS) & 7, cell.key & VALUE
            value = paths[number] if kind == SHARED else number
            if kind == TEXT:
                text = self.texts.data + number
                value = ((text - 1)[0], (<const char*>(text + 1))[:text[0]])
            self.close_run(cell)
            data = serialise(band, cell.runs, order_runs(cell.runs, cell.size), cell.count)
            free(cell.runs)
            cell.runs = NULL
            number, cell.count = cell.count, 0
            yield paths[(cell.key >> 32) - 1], kind, value, number, data


cdef inline Cell* probe(Cell* cells, size_t room, u64 key) noexcept nogil:
    cdef size_t index = ((key * 0x9e3779b97f4a7c15ULL) >> 32) & (room - 1)
    while cells[index].key != key and cells[index].key != 0:
        index = (index + 1) & (room - 1)
    return cells + index


cdef int by_first(const void* a, const void* b) noexcept nogil:
    return <int>(<IdRun*>a).first - <int>(<IdRun*>b).first


cdef u32 order_runs(IdRun* runs, u32 size) noexcept:
    """Sort and join the runs, if the ids came out of order, as deleted ones may. Count them."""
    cdef u32 index, kept = 0
    for index in range(1, size):
        if runs[index].first < runs[index - 1].first:
            qsort(runs, size, sizeof(IdRun), by_first)
            break
    for index in range(1, size):
        if runs[index].first == runs[kept].last + 1:
            runs[kept].last = runs[index].last
        else:
            kept += 1
            runs[kept] = runs[index]
    return kept + 1


cdef inline u8* put(u8* to, u32 number) noexcept:
    to[0] = <u8>number
    to[1] = <u8>(number >> 8)
    return to + 2


cdef bytes serialise(u32 band, const IdRun* runs, u32 size, u32 count):
    """A bitmap of one container, as RoaringFormatSpec lays it out.

    Making each of them in pyroaring only to write it out would take a tenth of a load's time.
    """
    cdef u8 data[16 + BITSET_BYTES]
    cdef u8* to = put(put(data, 12347), 0)
    cdef bint as_runs = 2 + 4 * size < min(2 * count, <u32>BITSET_BYTES)
    cdef u32 index, id
    to[0] = as_runs
    to = put(put(to + 1, band), count - 1)
    if as_runs:
        to = put(to, size)
        for index in range(size):
            to = put(put(to, runs[index].first), runs[index].last - runs[index].first)
    elif 2 * count <= BITSET_BYTES:
        for index in range(size):
            for id in range(runs[index].first, runs[index].last + 1):
                to = put(to, id)
    else:
        memset(to, 0, BITSET_BYTES)
        for index in range(size):
            for id in range(runs[index].first, runs[index].last + 1):
                to[id >> 3] |= 1 << (id & 7)
        to += BITSET_BYTES
    return PyBytes_FromStringAndSize(<char*>data, to - data)
