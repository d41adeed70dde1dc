"""Unifying one query with many cores, by way of the parts that they share.

The query's gist is laid over a core's parts. Where the part already has a point's type, the point
adds nothing and drops out. The pairs of a point and a part that are left are the core's *residue*,
and they alone decide the unification. So a core that the query subsumes needs none, and all cores
with one residue need one between them. Even that mounts only the parts that it reads.
"""

from libc.string cimport memcmp, memset

from tfsdb.deadline import check_time
from tfsdb.errors import DamageError

from tfsdb.kernel.check cimport NO, UNKNOWN, UNSURE, YES
from tfsdb.kernel.lookup cimport Lookup, cell_for, find, forget
from tfsdb.kernel.parts cimport SHARED, TANGLED, SharedParts, Root, arc_count, root_of
from tfsdb.kernel.prefetch cimport prefetch
from tfsdb.kernel.gist cimport Point, find_gist, impose
from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.unify cimport Heap, Mask, Scratch, borrow, clear, cyclic, give_back, unfold, unify
from tfsdb.kernel.words cimport (
    FOLDED, LITERAL, NONE, PLACEHOLDER, TYPE, SignatureView, Vec, arc_of, extend, pop, push,
    release, reserve, resolve, u8, u32, u64, value_of, words_of,
)

cdef enum:
    WORK_BETWEEN_TICKS = 1 << 24
    MOST_REMEMBERED = 1 << 21
    LONGEST_REMEMBERED = 512  # words of one residue
    AHEAD = 3             # cores

ctypedef struct Pair:
    # A point, and the part that it lies over.
    u32 point
    u32 part

ctypedef struct Overlay:
    # What a point lay over last. The next core mostly has the same types there.
    u32 part              # kept only if the points below it are laid over this part's values
    u32 parent_type
    u32 arc               # how far its feature's arc lies from a part of that type; 0 for none
    u32 type
    u32 met               # the meet of that and the point's own

ctypedef struct Trial:
    # One thread's work on a batch of cores.
    Heap* heap
    const u32* query
    const Point* points
    u32 point_count
    const u32* parts
    u32 room              # the heap has so many words for exact nodes, and as many for placeholders
    u32 ends[2]           # how far each of the two is filled
    Vec origins           # by position in the heap: a folded node's part
    Vec exits             # see `Heap.exits`
    Vec mounted           # a hash table from shared parts to positions, as pairs of words
    Vec taken             # the places of that table that are in use
    Vec overlays          # an `Overlay` for each point
    Vec nodes             # by point: its node in the heap
    Vec bound             # by first twin: the node of the first twin that was imposed
    Vec residue           # the pairs of the core under test
    Vec open              # the points whose pairs are still being listed, each after its first's place
    Lookup seen           # by a point and a part: where `residues` has what is left below them
    Vec residues          # for each: the count of words, or NONE for a clash, and those
    Lookup known          # by a residue's hash: where `verdicts` has it
    Vec verdicts          # for each residue: the verdict, its count of words, and those
    size_t unifications
    size_t work           # words that were gone through since the last tick


cdef u32 mount(Trial* trial, u32 part) except 0xffffffff nogil:
    """A part's node in the heap. It is folded if it is new."""
    cdef u32 header = trial.parts[part], place = 0, at, size
    cdef u32* mounted = trial.mounted.data
    cdef bint is_placeholder = header & PLACEHOLDER != 0
    if header & SHARED:
        place = (part * 0x9e3779b1U >> 8) & (trial.mounted.size - 2)
        while mounted[place]:
            if mounted[place] == part:
                return mounted[place + 1]
            place = (place + 2) & (trial.mounted.size - 2)
    at = trial.ends[is_placeholder]
    size = 1 + arc_count(trial.heap.signature, header)
    trial.ends[is_placeholder] += size + (header & LITERAL != 0)
    if trial.ends[is_placeholder] > trial.room << is_placeholder:
        with gil:
            raise DamageError("a core's parts do not fit its size; `tfsdb reindex` repairs this")
    if header & SHARED:
        mounted[place], mounted[place + 1] = part, at
        push(&trial.taken, place)
    trial.heap.words.data[at] = header & (TYPE | LITERAL) | (
        FOLDED if size > 1 or is_placeholder else 0
    )
    if header & LITERAL:
        trial.heap.words.data[at + size] = 0
    trial.origins.data[at] = part
    return at


cdef int unfold_part(void* source, u32 at) except -1 nogil:
    cdef Trial* trial = <Trial*>source
    cdef u32* words = trial.heap.words.data
    cdef const u32* part = trial.parts + trial.origins.data[at]
    cdef u32 count = arc_count(trial.heap.signature, part[0]), slot, node
    words[at] &= ~FOLDED
    for slot in range(1, count + 1):
        words[at + slot] = mount(trial, part[slot]) - at - slot if part[slot] else 0
    if part[0] & PLACEHOLDER:
        trial.exits.data[at - trial.room] = <u32>trial.exits.size
        push(&trial.exits, part[count + 1])
        for slot in range(part[count + 1]):
            node = mount(trial, part[count + 2 + slot])
            push(&trial.exits, node)
        trial.heap.exits = trial.exits.data
    return 0


cdef void begin(Trial* trial) noexcept nogil:
    """Empty the heap, but for the room of the core's nodes."""
    cdef Heap* heap = trial.heap
    cdef size_t index
    clear(heap)
    heap.ignored = Mask(heap.signature.deleted, heap.signature.features)
    heap.unfold, heap.source = unfold_part, trial
    heap.exact_end = trial.room
    heap.words.size = heap.base_end = 2 * trial.room
    trial.ends[0], trial.ends[1] = 0, trial.room
    trial.exits.size = trial.room
    for index in range(trial.taken.size):
        trial.mounted.data[trial.taken.data[index]] = 0
    trial.taken.size = 0
    memset(trial.bound.data, 0xff, 4 * <size_t>trial.point_count)


cdef int solve(Trial* trial, const Pair* pairs, u32 count) except -1 nogil:
    """Impose each pair's point, and the points below it, on its part."""
    cdef Heap* heap = trial.heap
    cdef const Point* point
    cdef u32 index, number, node
    cdef bint is_cyclic
    trial.unifications += 1
    begin(trial)
    for index in range(count):
        for number in range(pairs[index].point, trial.points[pairs[index].point].end):
            point = trial.points + number
            if number == pairs[index].point:
                node = mount(trial, pairs[index].part)
            else:
                node = resolve(heap.words.data, trial.nodes.data[point.parent])
                unfold(heap, node)
                node = value_of(heap.signature, heap.words.data, node, point.feature)
                if node == NONE:
                    return UNKNOWN
            trial.nodes.data[number] = node
            if point.twin != NONE and trial.bound.data[point.twin] != NONE:
                if not unify(heap, node, trial.bound.data[point.twin]):
                    return NO
                continue
            if not impose(heap, trial.query, point.node, node):
                return NO
            if point.twin != NONE:
                trial.bound.data[point.twin] = node
    if heap.unsure:
        return UNSURE
    is_cyclic = cyclic(heap)
    return UNSURE if heap.unsure else NO if is_cyclic else YES


cdef int recall(Trial* trial, const u32* residue, u32 size) except -1 nogil:
    """A residue's verdict, which is worked out only once."""
    cdef u64 code = 0
    cdef u32 index
    cdef u32* cell
    cdef const u32* entry
    cdef int verdict
    for index in range(size):
        code = (code ^ residue[index]) * 0x9e3779b97f4a7c15ULL
        code ^= code >> 32
    cell = cell_for(&trial.known, code | 1)
    if cell[0] != NONE:
        entry = trial.verdicts.data + cell[0]
        if entry[1] == size and memcmp(entry + 2, residue, 4 * size) == 0:
            return entry[0]
    verdict = solve(trial, <const Pair*>residue, size // 2)
    trial.work += trial.heap.words.size
    cell[0] = <u32>trial.verdicts.size
    push(&trial.verdicts, verdict)
    push(&trial.verdicts, size)
    extend(&trial.verdicts, residue, size)
    return verdict


cdef inline u64 key_of(u32 point, u32 part) noexcept nogil:
    return <u64>point << 32 | part


cdef int close(Trial* trial, u32 number, u32 size, bint clashes) except -1 nogil:
    """Remember the residue of each open point that ends before point `number`.

    A residue repeats those of all points below it, so a list's would fill the square of its length.
    """
    cdef u32 point, start, part
    while trial.open.size and trial.points[trial.open.data[trial.open.size - 1]].end <= number:
        point = pop(&trial.open)
        start = pop(&trial.open)
        if trial.residues.size > MOST_REMEMBERED or (
            not clashes and size - start > LONGEST_REMEMBERED
        ):
            continue
        part = (<Overlay*>trial.overlays.data)[point].part
        cell_for(&trial.seen, key_of(point, part))[0] = <u32>trial.residues.size
        push(&trial.residues, NONE if clashes else size - start)
        if not clashes:
            extend(&trial.residues, trial.residue.data + start, size - start)
    return 0


cdef int clash(Trial* trial) except -1 nogil:
    close(trial, NONE, 0, True)
    return NO


cdef int judge(Trial* trial, u32 root) except -1 nogil:
    """Find a core's residue, and give its verdict."""
    cdef const SignatureView* signature = trial.heap.signature
    cdef const u32* parts = trial.parts
    cdef const u32* earlier
    cdef const Point* point
    cdef u32* residue = trial.residue.data
    cdef u32 number = 0, part = root, size = 0, arc, place
    cdef Overlay* overlays = <Overlay*>trial.overlays.data
    cdef Overlay* last
    cdef int verdict
    trial.open.size = 0
    while number < trial.point_count:
        point, last = trial.points + number, overlays + number
        if number:
            part = overlays[point.parent].part
            if parts[part] & TYPE != last.parent_type:
                arc = arc_of(signature, parts, part, point.feature)
                last.parent_type, last.arc = parts[part] & TYPE, 0 if arc == NONE else arc - part
            part = parts[part + last.arc] if last.arc else 0
            if part == 0:
                return UNKNOWN
        place = find(&trial.seen, key_of(number, part)) if point.is_remembered else NONE
        if place != NONE:
            earlier = trial.residues.data + place
            if earlier[0] == NONE:
                return clash(trial)
            for place in range(earlier[0]):
                residue[size + place] = earlier[1 + place]
            size += earlier[0]
        else:
            if parts[part] & TYPE != last.type:
                last.type = parts[part] & TYPE
                last.met = meet(signature, point.header & TYPE, last.type)
            if last.met == NONE:
                return clash(trial)
            if last.met == last.type and point.twin == NONE and not point.header & LITERAL:
                last.part = part
                if point.is_remembered:
                    push(&trial.open, size)
                    push(&trial.open, number)
                if point.end > number + 1:
                    number += 1
                    continue
            else:
                residue[size], residue[size + 1] = number, part
                verdict = UNKNOWN
                if not point.tangled and not parts[part] & TANGLED:
                    verdict = recall(trial, residue + size, 2)  # it touches no other pair
                if verdict == NO:
                    return clash(trial)
                size += 0 if verdict == YES else 2
        number = point.end
        close(trial, number, size, False)
    return recall(trial, residue, size) if size else YES


cdef inline void ask_for(const u32* parts, u32 root) noexcept nogil:
    """Prefetch a core's root and the parts that came with it, which lie just before."""
    cdef u32 line
    for line in range(8):
        prefetch(parts + root + 16 - min(16 * line, root))


cdef int prepare(Trial* trial) except -1 nogil:
    cdef size_t places = 16
    while places < 8 * <size_t>trial.room:
        places *= 2
    reserve(&trial.mounted, places)
    memset(trial.mounted.data, 0, 4 * places)
    trial.mounted.size = places
    trial.heap.words.size = 0
    reserve(&trial.heap.words, 2 * trial.room + 1)
    reserve(&trial.origins, 2 * trial.room + 1)
    reserve(&trial.exits, trial.room + 1)
    reserve(&trial.overlays, sizeof(Overlay) // 4 * trial.point_count)
    memset(trial.overlays.data, 0xff, sizeof(Overlay) * trial.point_count)
    reserve(&trial.nodes, trial.point_count)
    reserve(&trial.bound, trial.point_count)
    reserve(&trial.residue, 2 * trial.point_count)
    return 0


cdef void forget_all(Trial* trial) noexcept nogil:
    release(&trial.verdicts)
    release(&trial.residues)
    forget(&trial.known)
    forget(&trial.seen)


cdef void finish(Trial* trial) noexcept nogil:
    release(&trial.origins)
    release(&trial.exits)
    release(&trial.mounted)
    release(&trial.taken)
    release(&trial.overlays)
    release(&trial.nodes)
    release(&trial.bound)
    release(&trial.residue)
    release(&trial.open)
    forget_all(trial)


cdef class Gist:
    """A query in a closed signature, ready to be unified with cores. Threads may share it."""

    cdef Tables tables
    cdef bytes query
    cdef Vec points
    cdef readonly size_t unifications

    def __init__(self, Tables tables not None, bytes query not None):
        cdef Scratch scratch = borrow(tables)
        self.tables, self.query = tables, query
        try:
            if not tables.signature.open:
                find_gist(&scratch.heap, words_of(query), <u32>(len(query) // 4), &self.points)
        finally:
            give_back(scratch)

    def __dealloc__(self):
        release(&self.points)

    def __len__(self):
        """How many nodes it has; none if the query has no gist."""
        return self.points.size // (sizeof(Point) // 4)

    def unify(self, SharedParts parts not None, const u32[::1] cores not None, tick=check_time):
        """A `Verdict` for each core, whose index is the lower half of its number.

        It is UNKNOWN for a core that `parts` lacks. `tick` is as for `Test`.
        """
        cdef bytearray verdicts = bytearray([UNKNOWN]) * cores.shape[0]
        cdef u8* out = <u8*><char*>verdicts
        cdef Py_ssize_t index
        cdef Root root
        cdef Trial trial
        cdef Scratch scratch
        if self.points.size == 0:
            return verdicts
        if parts.tables.signature.types != self.tables.signature.types:
            raise ValueError("the parts are of another signature")
        memset(&trial, 0, sizeof(Trial))
        trial.query, trial.parts = words_of(self.query), parts.words.data
        trial.points, trial.point_count = <Point*>self.points.data, len(self)
        scratch = borrow(self.tables)
        trial.heap = &scratch.heap
        try:
            with nogil:
                for index in range(cores.shape[0]):
                    trial.room = max(trial.room, root_of(&parts.roots, cores[index] & 0xffff).size)
                prepare(&trial)
                for index in range(cores.shape[0]):
                    if index + AHEAD < cores.shape[0]:
                        root = root_of(&parts.roots, cores[index + AHEAD] & 0xffff)
                        ask_for(trial.parts, root.part)
                    root = root_of(&parts.roots, cores[index] & 0xffff)
                    if root.part:
                        out[index] = judge(&trial, root.part)
                    trial.work += trial.point_count
                    if trial.work > WORK_BETWEEN_TICKS:
                        trial.work = 0
                        with gil:
                            tick()
                    if trial.verdicts.size + trial.residues.size > MOST_REMEMBERED:
                        forget_all(&trial)
        finally:
            self.unifications += trial.unifications
            finish(&trial)
            give_back(scratch)
        return verdicts
