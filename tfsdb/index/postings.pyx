"""Path extraction: the postings of many records, gathered for one write to the index."""

cimport cython
from libc.stdlib cimport calloc, free, malloc

from tfsdb.kernel.paths import step

from tfsdb.index.runs cimport add_id, serialise
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, SignatureView, Vec, extend, next_node, push, read, release,
    same_text, text_hash, text_of, text_size, u16, u32, u64, words_of,
)

cdef enum:
    # These cells are no postings, and hold a number in `ids.size`.
    SPELLING = 6          # where a text lies in `texts`
    STEP = 7              # the path that one more feature leads to

cdef enum:
    VALUE_BITS = 29
    VALUE = (1 << VALUE_BITS) - 1
    STRING = 1            # the type of that name, in an open signature


cdef int no_memory() except -1 nogil:
    with gil:
        raise MemoryError


@cython.final
cdef class Postings:
    """For records whose ids share their upper 16 bits. `size` is its memory, in bytes."""

    def __cinit__(self, u32 depth, u32 budget):
        self.depth = depth
        self.budget = budget
        self.spread(1024)

    def __dealloc__(self):
        cdef size_t index
        for index in range(self.room):
            free(self.cells[index].ids.runs)
        free(self.cells)
        release(&self.queue)
        release(&self.first_path)
        release(&self.steps)
        release(&self.texts)
        release(&self.order)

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

    cdef Cell* cell(self, u32 path, u32 kind, u32 value) except NULL nogil:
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

    cdef int post(self, u32 path, u32 kind, u32 value, u32 id) except -1 nogil:
        return self.post_many(path, kind, value, id, 1)

    cdef int post_many(self, u32 path, u32 kind, u32 value, u32 id,
                              u32 records) except -1 nogil:
        """Post an id that stands for some records."""
        cdef Cell* cell = self.cell(path, kind, value)
        self.size += add_id(&cell.ids, <u16>id, records)
        return 0

    cdef u32 enter(self, u32 id) except 0xffffffff nogil:
        """The place under which a record is to be posted. Similar records in a row make runs."""
        if self.order.size > 0xffff:
            with gil:
                raise ValueError("the records are not of one band")
        push(&self.order, id & 0xffff)
        return <u32>self.order.size - 1

    cdef u32 longer(self, u32 path, u32 feature) except 0xffffffff nogil:
        """The number of the path that one more feature leads to."""
        cdef Cell* cell = self.cell(path, STEP, feature)
        if cell.ids.size == 0:
            push(&self.steps, path)
            push(&self.steps, feature)
            cell.ids.size = <u32>self.steps.size // 2
        return cell.ids.size

    cdef u32 spelling(self, u32 type, const u32* text) except 0xffffffff nogil:
        """Where a literal lies in `texts`, as its type and then its text."""
        cdef u32 code = text_hash(type, text), attempt = 0
        cdef Cell* cell
        cdef const u32* known
        while True:
            cell = self.cell(attempt, SPELLING, code & VALUE)
            if cell.ids.size == 0:
                push(&self.texts, type)
                cell.ids.size = extend(&self.texts, text, text_size(text[0]))
                self.size += 2 * text[0]
            known = self.texts.data + cell.ids.size
            if (known - 1)[0] == type and same_text(known, text):
                return cell.ids.size
            attempt += 1

    cdef int record(self, const SignatureView* signature, const u32* words, u32 root,
                    u32 id) except -1 nogil:
        """Post each path of a record, breadth first, as far as the depth and the budget go."""
        cdef Vec* queue = &self.queue
        cdef u32* first_path = self.first_path.data
        cdef u32 head = 0, level = 0, level_end = 2, at, path, slot, type
        cdef bint deep = False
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
                        push(queue, node.arcs + slot + words[node.arcs + slot])
                        push(queue, self.longer(path, node.features[slot]))
        for head in range(<u32>queue.size // 2):
            first_path[queue.data[2 * head]] = NONE
        if deep:
            self.post(0, MARK, DEEP, id)
        return 0

    cdef int run(self, const SignatureView* signature, Job job) except -1 nogil:
        cdef u32 at = job.root, id, place
        while self.first_path.size < job.size:
            push(&self.first_path, NONE)
        for id in range(job.id, job.id + job.records):
            place = self.enter(id)
            self.record(signature, job.words, at, place)
            if job.partial:
                self.post(0, MARK, PARTIAL, place)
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
        """Yield (path, kind, value, how many records, a serialised roaring bitmap), only once."""
        cdef list paths = [b""]
        cdef size_t index
        cdef u32 kind, number
        cdef const u32* text
        cdef Cell* cell
        cdef u32 shift = self.order.data[0] if self.order.size else 0
        cdef const u32* order = NULL
        for index in range(self.order.size):
            if self.order.data[index] != shift + index:
                order = self.order.data
        for index in range(0, self.steps.size, 2):
            paths.append(paths[self.steps.data[index]] + step(self.steps.data[index + 1]))
        for index in range(self.room):
            cell = self.cells + index
            if cell.ids.count == 0:
                continue
            kind, number = (cell.key >> VALUE_BITS) & 7, cell.key & VALUE
            value = paths[number] if kind == SHARED else number
            if kind == TEXT:
                text = self.texts.data + number
                value = ((text - 1)[0], (<const char*>(text + 1))[:text[0]])
            data = serialise(&cell.ids, band, order, shift, &self.queue)
            number, cell.ids.count = cell.ids.count, 0
            yield paths[(cell.key >> 32) - 1], kind, value, number, data


cdef inline Cell* probe(Cell* cells, size_t room, u64 key) noexcept nogil:
    cdef size_t index = ((key * 0x9e3779b97f4a7c15ULL) >> 32) & (room - 1)
    while cells[index].key != key and cells[index].key != 0:
        index = (index + 1) & (room - 1)
    return cells + index
