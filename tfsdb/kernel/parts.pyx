"""Many cores in one array, in which equal parts of them are held once.

A *part* is a node with all that lies below it. Its words are

    header                 the type and flags
    arcs...                the position of each value, which lies earlier; 0 if it has none
    count, exits...        a placeholder only: the positions of its exits
    tag                    a shared part only

A node that several paths of its core lead to is *shared*. It is tagged by a hash of the first of
them, so that cores agree on the tag, and so that two shared nodes of one core are never one part.
Within a core, then, two paths lead to the same node just where they lead to the same shared part.

After a core's new parts comes a note: NOTE with the core's index, its root, and its size. The array
only ever grows, and the last note of an index counts.
"""

from libc.string cimport memcmp, memcpy, memset

from tfsdb.errors import DamageError

from tfsdb.kernel.cores cimport Core
from tfsdb.kernel.words cimport (
    FORWARD, LITERAL, NONE, PLACEHOLDER, TYPE, Arcs, next_node, pop, push, read, release, reserve,
    to_bytes,
)

cdef enum:
    MOST_WORDS = 1 << 24  # once the array is so long, it takes no more cores
    LARGEST_CORE = 1 << 16
    MOST_CORES = 1 << 16
    OPEN = 0x10000000     # in `entered`: the search is below this node
    DONE = 0x20000000
    ARRIVALS = 0x0fffffff


cdef int broken() except -1 nogil:
    with gil:
        raise DamageError("the parts of the cores cannot be decoded; `tfsdb reindex` repairs this")


cdef inline u32 length_of(const SignatureView* signature, const u32* part) noexcept nogil:
    if part[0] & NOTE:
        return 3
    cdef u32 length = 1 + arc_count(signature, part[0])
    if part[0] & PLACEHOLDER:
        length += 1 + part[length]
    return length + (part[0] & SHARED != 0)


cdef inline u32 mixed(u32 code, u32 word) noexcept nogil:
    code = (code ^ word) * 0x9e3779b1U
    return code ^ (code >> 15)


cdef inline u32 hash_of(const u32* part, u32 length) noexcept nogil:
    cdef u32 code = 0, index
    for index in range(length):
        code = mixed(code, part[index])
    return code


cdef inline int fill(Vec* vec, size_t size) except -1 nogil:
    """Make an array of zeros."""
    vec.size = 0
    reserve(vec, size + 1)
    memset(vec.data, 0, 4 * size)
    vec.size = size
    return 0


cdef inline const u32* exits_of(const Common* core, u32 at) noexcept nogil:
    """The count of a placeholder's exits, which follow it."""
    return core.exits + core.exits[at - core.exact_end]


cdef class SharedParts:
    """Up to 65,536 cores, each known by an index. Threads may share it if none adds to it."""

    def __init__(self, Tables tables not None, pieces=(), size_t room=0):
        """Join and check what `data` gave, in pieces. `room` is their bytes, if that is known."""
        cdef bytes piece
        self.tables = tables
        reserve(&self.words, room // 4 + 1)
        for piece in pieces:
            if len(piece) % 4 or self.words.size > 2 * MOST_WORDS:
                broken()
            reserve(&self.words, len(piece) // 4)
            memcpy(self.words.data + self.words.size, <const char*>piece, len(piece))
            self.words.size += len(piece) // 4
        if self.words.size == 0:
            push(&self.words, 0)
        if tables.signature.open:
            broken()
        with nogil:
            self.read_all()

    def __dealloc__(self):
        release(&self.words)
        release(&self.roots)
        release(&self.known)
        release(&self.tags)
        release(&self.entered)
        release(&self.order)
        release(&self.made)
        release(&self.scratch)

    cdef int read_all(self) except -1 nogil:
        """Check that every arc leads to the start of an earlier part, and enter the notes."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef const u32* words = self.words.data
        cdef u32 size = <u32>self.words.size, at = 1, header, end, arc, to, last, good = 1
        fill(&self.scratch, size // 32 + 1)
        cdef u32* starts = self.scratch.data
        starts[0] = 1  # for an arc without a value
        while at < size:
            header = words[at]
            if header & NOTE:
                if size - at < 3 or header - NOTE >= MOST_CORES or words[at + 2] > LARGEST_CORE:
                    broken()
                to = words[at + 1]
                if to >= at or not starts[to >> 5] >> (to & 31) & 1:
                    broken()
                self.note(header - NOTE, Root(to, words[at + 2]))
                at += 3
                continue
            if header & ~(TYPE | LITERAL | PLACEHOLDER | SHARED | TANGLED):
                broken()
            if header & TYPE >= signature.types:
                broken()
            last = end = at + 1 + arc_count(signature, header)
            if header & PLACEHOLDER:
                if end >= size or words[end] >= size:
                    broken()
                end += 1 + words[end]
            if end + (header & SHARED != 0) > size:
                broken()
            for arc in range(at + 1, last):
                to = min(words[arc], at)
                good &= starts[to >> 5] >> (to & 31)
            for arc in range(last + 1, end):
                to = min(words[arc], at)
                good &= starts[to >> 5] >> (to & 31) & (to != 0)
            starts[at >> 5] |= <u32>1 << (at & 31)
            at = end + (header & SHARED != 0)
        release(&self.scratch)
        return 0 if good else broken()

    cdef int note(self, u32 index, Root root) except -1 nogil:
        while self.roots.size < 2 * (index + 1):
            push(&self.roots, 0)
        (<Root*>self.roots.data)[index] = root
        return 0

    cdef int spread(self) except -1 nogil:
        """Make `known` anew: a hash table of all parts, at most half full."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef u32 at = 1, length, code, room = 1024
        self.known_count = 0
        while at < self.words.size:
            self.known_count += 1
            at += length_of(signature, self.words.data + at)
        while room < 3 * self.known_count:
            room *= 2
        fill(&self.known, room)
        at = 1
        while at < self.words.size:
            length = length_of(signature, self.words.data + at)
            if not self.words.data[at] & NOTE:
                code = hash_of(self.words.data + at, length)
                while self.known.data[code & (room - 1)]:
                    code += 1
                self.known.data[code & (room - 1)] = at
            at += length
        return 0

    cdef u32 intern(self, u32 start) except 0xffffffff nogil:
        """The position of the part that was just appended. If it is not new, it is taken back."""
        cdef const u32* part = self.words.data + start
        cdef u32 length = <u32>self.words.size - start, code = hash_of(part, length)
        cdef u32* cell
        while True:
            cell = self.known.data + (code & (self.known.size - 1))
            if cell[0] == 0:
                cell[0] = start
                self.known_count += 1
                if 2 * self.known_count > self.known.size:
                    self.spread()
                return start
            if memcmp(self.words.data + cell[0], part, 4 * length) == 0:
                self.words.size = start
                return cell[0]
            code += 1

    cdef bint sort_nodes(self, const Common* core) except -1 nogil:
        """List a core's nodes in `order`, values first, and count the arcs and exits into each.

        The answer is False if its exits close a cycle.
        """
        cdef Vec* todo = &self.scratch
        cdef u32 at, arc
        cdef const u32* exits
        cdef Arcs node
        fill(&self.entered, core.size)
        cdef u32* entered = self.entered.data
        self.order.size = todo.size = 0
        push(todo, 0)
        while todo.size:
            at = pop(todo)
            if at & FORWARD:
                entered[at & ~FORWARD] ^= OPEN | DONE
                push(&self.order, at & ~FORWARD)
                continue
            entered[at] += 1
            if entered[at] & OPEN:
                return False
            if entered[at] & DONE:
                continue
            entered[at] |= OPEN
            push(todo, at | FORWARD)
            node = read(&self.tables.signature, core.words, at)
            for arc in range(node.arcs, node.arcs + node.count):
                if core.words[arc]:
                    push(todo, arc + core.words[arc])
            if at >= core.exact_end:
                exits = exits_of(core, at)
                for arc in range(exits[0]):
                    push(todo, exits[1 + arc])
        return True

    cdef u32 add_core(self, const Common* core) except 0xffffffff nogil:
        """The part that is a core's root, or 0 if the core cannot be held."""
        cdef const SignatureView* signature = &self.tables.signature
        cdef const u32* words = core.words
        cdef const u32* exits
        cdef u32 at = 0, index, slot, to, start, header, part, code, room = 16
        cdef Arcs node
        if core.size > LARGEST_CORE or not self.sort_nodes(core):
            return 0
        fill(&self.tags, core.size)
        fill(&self.made, core.size)
        cdef u32* tags = self.tags.data
        cdef u32* made = self.made.data
        cdef u32* entered = self.entered.data
        while at < core.size:
            node = read(signature, words, at)
            for slot in range(node.count):
                to = node.arcs + slot + words[node.arcs + slot]
                if words[node.arcs + slot] and tags[to] == 0:
                    tags[to] = mixed(tags[at], node.features[slot] + 1) | 1
            at = next_node(words, at, node)
        for index in reversed(range(self.order.size)):
            at = self.order.data[index]
            if entered[at] & ARRIVALS > 1:
                node = read(signature, words, at)
                for slot in range(node.arcs, node.arcs + node.count):
                    if words[slot]:
                        entered[<u32>(slot + words[slot])] |= 2
        while room < 2 * self.order.size:
            room *= 2
        fill(&self.scratch, room)  # a hash table of the tags in use
        for index in range(self.order.size):
            at = self.order.data[index]
            node = read(signature, words, at)
            header = words[at] & (TYPE | LITERAL)
            start = <u32>self.words.size
            push(&self.words, 0)
            for slot in range(node.arcs, node.arcs + node.count):
                part = made[<u32>(slot + words[slot])] if words[slot] else 0
                header |= self.words.data[part] & TANGLED
                push(&self.words, part)
            if at >= core.exact_end:
                header |= PLACEHOLDER | TANGLED
                exits = exits_of(core, at)
                push(&self.words, exits[0])
                for slot in range(exits[0]):
                    push(&self.words, made[exits[1 + slot]])
            if entered[at] & ARRIVALS > 1:
                header |= SHARED | TANGLED
                push(&self.words, unused_tag(&self.scratch, tags[at] | 1))
            self.words.data[start] = header
            made[at] = self.intern(start)
        return made[0]

    def add(self, list indexes not None, list cores not None):
        """Hold each core under its index. One that is held so already changes nothing."""
        cdef const Common* core
        cdef u32 index
        cdef Root root
        if self.known.size == 0:
            self.spread()
        for index, given in zip(indexes, cores):
            if index >= MOST_CORES:
                raise IndexError("too many cores")
            core = &(<Core?>given).common
            with nogil:
                root.part = self.add_core(core) if self.words.size < MOST_WORDS else 0
            root.size = core.size if root.part else 0
            if root.part != root_of(&self.roots, index).part:
                push(&self.words, NOTE | index)
                push(&self.words, root.part)
                push(&self.words, root.size)
                self.note(index, root)

    def holds(self, u32 index, Core core not None):
        """Whether an index has this core, or else none."""
        cdef Root root = root_of(&self.roots, index)
        if self.known.size == 0:
            self.spread()
        return root.part == 0 or (
            root.size == core.common.size and root.part == self.add_core(&core.common)
        )

    @property
    def size(self):
        """The bytes of the array."""
        return 4 * self.words.size

    def data(self, size_t start, size_t end):
        """Some of the array's bytes."""
        end = min(end // 4, self.words.size)
        start = min(start // 4, end)
        return to_bytes(self.words.data + start, end - start)


cdef inline u32 unused_tag(Vec* used, u32 tag) noexcept nogil:
    """Take a tag, or the next odd number that is free."""
    cdef u32 place = tag >> 1
    while used.data[place & (used.size - 1)]:
        if used.data[place & (used.size - 1)] == tag:
            tag += 2
            place = tag >> 1
        else:
            place += 1
    used.data[place & (used.size - 1)] = tag
    return tag
