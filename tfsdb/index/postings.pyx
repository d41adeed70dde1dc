"""Path extraction: the postings of many records, gathered for one write to the index."""

cimport cython
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcmp, memcpy

from hashlib import blake2b

from tfsdb.kernel.paths import step

from tfsdb.index.runs cimport add_id, serialise
from tfsdb.kernel.lookup cimport cell_for, forget
from tfsdb.kernel.prefetch cimport prefetch
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport (
    ENTRY, LITERAL, NONE, TYPE, Arcs, SignatureView, Vec, extend, next_node, push, qsort, read,
    release, same_text, text_hash, text_of, text_size, u8, u16, u32, u64, words_of,
)

KEY_TEXT = 200
"""The most bytes of a text that a key has as they are."""
SHORTENED = b"\xff"
"""This follows the start of a longer one, and is never part of UTF-8."""

cdef enum:
    SPELLING = 6          # such a cell is no posting; `ids.size` says where a text lies in `texts`

cdef enum:
    VALUE = (1 << VALUE_BITS) - 1
    STRING = 1            # the type of that name, in an open signature

ctypedef struct Named:
    # A posting with its key, while they are sorted.
    const char* key
    u32 length
    u32 number
    Cell* cell


cdef int no_memory() except -1 nogil:
    with gil:
        raise MemoryError


@cython.final
cdef class Postings:
    """For records whose ids share their upper 16 bits. `size` is its memory, in bytes."""

    def __cinit__(self, u32 depth, u32 budget):
        self.depth = depth
        self.budget = budget
        self.spread(256)
        for word in (NONE, NONE, 0):  # the empty path
            push(&self.steps, word)

    def __dealloc__(self):
        cdef size_t index
        for index in range(self.used):
            free(self.cells[index].ids.runs)
        free(self.memory)
        free(self.slots)
        release(&self.queue)
        release(&self.noted)
        forget(&self.branches)
        release(&self.first_path)
        release(&self.steps)
        release(&self.texts)
        release(&self.order)

    cdef int spread(self, size_t room) except -1 nogil:
        """Make room for so many cells, a power of two."""
        cdef void* memory = calloc(room + 1, sizeof(Cell))
        cdef u32* slots = <u32*>calloc(SLOTS_FOR_A_CELL * room, 4)
        cdef Cell* cells = <Cell*>((<size_t>memory + 63) // 64 * 64)
        cdef size_t index
        if memory == NULL or slots == NULL:
            free(memory)
            free(slots)
            no_memory()
        if self.used:
            memcpy(cells, self.cells, self.used * sizeof(Cell))
        free(self.memory)
        free(self.slots)
        self.memory, self.cells, self.slots, self.room = memory, cells, slots, room
        for index in range(self.used):
            probe(self, cells[index].key)[0] = <u32>index + 1
        return 0

    cdef Cell* new_cell(self, u64 key) except NULL nogil:
        if self.used == self.room:
            self.spread(2 * self.room)
        self.cells[self.used].key = key
        self.used += 1
        probe(self, key)[0] = <u32>self.used
        self.size += 200  # with what it takes to sort and write it
        return self.cells + self.used - 1

    cdef u32 enter(self, u32 id) except 0xffffffff nogil:
        """The place under which a record is to be posted. Similar records in a row make runs."""
        if self.order.size > 0xffff:
            with gil:
                raise ValueError("the records are not of one band")
        push(&self.order, id & 0xffff)
        return <u32>self.order.size - 1

    cdef u32 find_longer(self, u32 path, u32 feature) except 0xffffffff nogil:
        cdef u32* number = cell_for(&self.branches, (<u64>path + 1) << 32 | feature)
        cdef PathEnd new = PathEnd(path, feature, 0)
        if number[0] == NONE:
            number[0] = extend(&self.steps, <u32*>&new, PATH_END) // PATH_END
            self.size += 200
        return number[0]

    cdef u32 spelling(self, u32 type, const u32* text) except 0xffffffff nogil:
        """Where a literal lies in `texts`, as its type and then its text."""
        cdef u32 code = text_hash(type, text), attempt = 0
        cdef Cell* cell
        cdef const u32* known
        while True:
            cell = cell_of(self, cell_key(attempt, SPELLING, code & VALUE))
            if cell.ids.size == 0:
                push(&self.texts, type)
                cell.ids.size = extend(&self.texts, text, text_size(text[0]))
                self.size += 2 * text[0]
            known = self.texts.data + cell.ids.size
            if (known - 1)[0] == type and same_text(known, text):
                return cell.ids.size
            attempt += 1

    cdef int post_noted(self, u32 id, u32 records) except -1 nogil:
        """Post an id that stands for some records under the noted keys, and forget those.

        Their slots and cells are seldom in the processor's cache, so all are asked for at once.
        """
        cdef const u64* keys = <u64*>self.noted.data
        cdef size_t index, count = self.noted.size // 2
        cdef Cell* cell
        for index in range(count):
            prefetch(self.cells + self.slots[home(self, keys[index])] - 1)
        for index in range(count):
            cell = cell_of(self, keys[index])
            self.size += add_id(&cell.ids, <u16>id, records)
        self.noted.size = 0
        return 0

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
                note(self, path, SHARED, first_path[at])
            type = words[at] & TYPE
            if words[at] & LITERAL:
                note(self, path, ANY_TEXT, type)
                if self.posts_strings or type != STRING:
                    note(self, path, TEXT, self.spelling(type, text_of(signature, words, at)))
            else:
                note(self, path, TYPED, type)
            node = read(signature, words, at)
            if level and words[at] & ENTRY and signature.open:
                note(self, path, MARK, LINK)
                deep = True
            elif node.count == 0:
                pass
            elif level == self.depth:
                deep = True
            elif queue.size // 2 + node.count > self.budget:
                note(self, path, MARK, STOP)
                deep = True
            else:
                for slot in range(node.count):
                    if words[node.arcs + slot]:
                        push(queue, node.arcs + slot + words[node.arcs + slot])
                        push(queue, longer(self, path, node.features[slot]))
        for head in range(<u32>queue.size // 2):
            first_path[queue.data[2 * head]] = NONE
        if deep:
            note(self, 0, MARK, DEEP)
        return self.post_noted(id, 1)

    cdef int run(self, const SignatureView* signature, Job job) except -1 nogil:
        cdef u32 at = job.root, id, place
        while self.first_path.size < job.size:
            push(&self.first_path, NONE)
        for id in range(job.id, job.id + job.records):
            place = self.enter(id)
            if job.partial:
                note(self, 0, MARK, PARTIAL)
            self.record(signature, job.words, at, place)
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

    def counts(self):
        """(path, kind, value, how many records) for each posting but those of texts."""
        cdef list paths = list_paths(&self.steps), found = []
        cdef size_t index
        cdef u32 kind, value
        cdef Cell* cell
        for index in range(self.used):
            cell = self.cells + index
            kind, value = (cell.key >> VALUE_BITS) & 7, cell.key & VALUE
            if cell.ids.count and kind != TEXT:
                found.append((paths[cell.key >> 32], kind,
                              paths[value] if kind == SHARED else value, cell.ids.count))
        return found

    def drain(self, u32 band, bytes prefix=b""):
        """Yield each posting's key after `prefix`, and its serialised roaring bitmap.

        They come in the order of their keys, and only once. Afterwards there are no `counts`.
        """
        cdef list paths = list_paths(&self.steps), keys = []
        cdef size_t index, count = 0
        cdef u32 shift = self.order.data[0] if self.order.size else 0
        cdef const u32* order = NULL
        cdef Named* named = <Named*>malloc((self.used + 1) * sizeof(Named))
        cdef Cell* cell
        cdef bytes key
        if named == NULL:
            raise MemoryError
        try:
            for index in range(self.order.size):
                if self.order.data[index] != shift + index:
                    order = self.order.data
            for index in range(self.used):
                cell = self.cells + index
                if cell.ids.count:
                    key = prefix + key_of_cell(cell.key, paths, self.texts.data)
                    keys.append(key)
                    named[count] = Named(<const char*>key, <u32>len(key), <u32>count, cell)
                    count += 1
            qsort(named, count, sizeof(Named), by_key)
            for index in range(count):
                cell = named[index].cell
                data = serialise(&cell.ids, band, order, shift, &self.queue)
                cell.ids.count = 0
                yield keys[named[index].number], data
        finally:
            free(named)


cdef inline u32* probe(Postings postings, u64 key) noexcept nogil:
    """The slot that has a key's cell, or else would."""
    cdef size_t index = home(postings, key)
    cdef u32* slot
    while True:
        slot = postings.slots + (index & (SLOTS_FOR_A_CELL * postings.room - 1))
        if slot[0] == 0 or postings.cells[slot[0] - 1].key == key:
            return slot
        index += 1


cdef inline Cell* cell_of(Postings postings, u64 key) except NULL nogil:
    """It lies there until the next call."""
    cdef u32 number = probe(postings, key)[0]
    return postings.cells + number - 1 if number else postings.new_cell(key)


cdef list list_paths(const Vec* steps):
    """The paths by their numbers."""
    cdef list paths = [b""]
    cdef size_t index
    for index in range(PATH_END, steps.size, PATH_END):
        paths.append(paths[steps.data[index]] + step(steps.data[index + 1]))
    return paths


cdef int by_key(const void* first, const void* second) noexcept nogil:
    cdef const Named* a = <const Named*>first
    cdef const Named* b = <const Named*>second
    return memcmp(a.key, b.key, min(a.length, b.length)) or <int>a.length - <int>b.length


cdef bytes key_of_cell(u64 key, list paths, const u32* texts):
    cdef u32 kind = (key >> VALUE_BITS) & 7, value = key & VALUE
    if kind == TEXT:
        text = (<const char*>(texts + value + 1))[:texts[value]]
        return key_of(paths[key >> 32], kind, (texts[value - 1], text))
    return key_of(paths[key >> 32], kind, paths[value] if kind == SHARED else value)


cpdef bytes key_of(bytes path, u32 kind, value):
    """A posting's key without its band. A long text is shortened and followed by its hash."""
    cdef bytes tail = b""
    cdef u32 number = 0
    cdef u8 head[5]
    if kind == SHARED:
        tail = value
    elif kind == TEXT:
        number, tail = value
        if len(tail) > KEY_TEXT:
            tail = tail[:KEY_TEXT - 16] + SHORTENED + blake2b(tail, digest_size=16).digest()
    else:
        number = value
    head[:] = [0, kind, <u8>(number >> 16), <u8>(number >> 8), <u8>number]
    return path + (<char*>head)[:2 if kind == SHARED else 5] + tail
