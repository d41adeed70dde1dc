"""A grammar's rules as the chart needs them, with the indexes that spare it unifications.

Each daughter of each rule is a *slot*. Rules of atomic categories that begin alike share slots.
The static table and path indexing are Munteanu's; quick-check is Malouf, Carroll and Copestake's.
"""

from libc.stdlib cimport calloc, free

from tfsdb.kernel.unify cimport clear, mask_of, unify
from tfsdb.kernel.tables cimport Tables, meet
from tfsdb.kernel.words cimport (
    LITERAL, NONE, TYPE, extend, push, release, reserve, resolve, text_hash, text_of, value_of,
    words_of,
)

cdef u32 TEXT = 0x80000000U

cdef enum:
    # What the static table knows of a rule's mother and a slot.
    UNTRIED, FEEDS, NEVER

cdef enum:
    SAMPLE = 8            # `on_clash` hears of one clash in so many


cdef inline bint clash(const Heap* heap, u32 a, u32 b) noexcept nogil:
    """Two values of `measure`. A literal is known by its hash, and any type lets it pass."""
    if a == b or a == 0 or b == 0:
        return False
    return a & b & TEXT != 0 if (a | b) & TEXT else meet(heap.signature, a, b) == NONE


cdef class Network:
    """A grammar's rules, as a tree of slots in which each daughter leads to the next.

    `rules` are those of `tfsdb.parsing.rules`. With a `cut`, packed edges have only their cores.

    `steps` are the paths to compare, each as (the index of the path that it extends, a feature);
    index 0 is the root. `checks` lists some of those indexes for each daughter of each rule.
    `on_clash` is told of a sample of the clashes, as (rule, daughter's node, paths).
    """

    def __init__(self, Tables tables not None, list rules not None, bytes deleted not None,
                 bytes cut not None, list steps not None, list checks not None, bint by_category,
                 bint by_mother, bint packs, on_clash=None):
        cdef u32 number, slot, position
        cdef CompiledRule* rule
        cdef dict shared = {}
        self.scratch = Scratch()
        self.scratch.tables = tables
        self.heap = &self.scratch.heap
        self.heap.signature = &tables.signature
        self.held, self.on_clash = [deleted, cut], on_clash
        self.deleted, self.cut = mask_of(deleted), mask_of(cut)
        self.is_atomic = not any([each.graph for each in rules])
        self.by_category, self.by_mother, self.packs = by_category, by_mother, packs
        self.rules = <CompiledRule*>calloc(len(rules) + 1, sizeof(CompiledRule))
        self.slots = <Slot*>calloc(sum([len(each.daughters) for each in rules]) + 1, sizeof(Slot))
        if self.rules == NULL or self.slots == NULL:
            raise MemoryError
        self.rule_count, self.width = len(rules), len(steps) + 1
        self.first_slot = self.first_empty = NONE
        for parent, feature in [(0, 0), *steps]:
            push(&self.steps, parent)
            push(&self.steps, feature)
        for number, each in enumerate(rules):
            rule = self.rules + number
            rule[0] = CompiledRule(self.hold(each.graph), self.hold(each.mother), each.category,
                                   each.kind, each.spanning, each.overlap_group, NONE, NULL)
            slot = NONE
            for position, (category, node) in enumerate(each.daughters):
                slot = self.slot_after(slot, category, shared)
                self.slots[slot].rule, self.slots[slot].node = number, node
                self.slots[slot].checks = <u32>self.checks.size
                for path in checks[number][position] if checks else ():
                    push(&self.checks, path)
                    self.slots[slot].check_count += 1
            if slot == NONE:
                rule.next, self.first_empty = self.first_empty, number
            else:
                rule.next, self.slots[slot].ends = self.slots[slot].ends, number
        reserve(&self.demands, <size_t>self.width * self.slot_count)
        for slot in range(0 if self.is_atomic else self.slot_count):
            self.measure(self.rules[self.slots[slot].rule].graph.words, self.slots[slot].node,
                         self.demands.data + <size_t>slot * self.width)

    def __dealloc__(self):
        cdef u32 number
        for number in range(self.rule_count):
            free(self.rules[number].feeds)
        free(self.rules)
        free(self.slots)
        release(&self.steps)
        release(&self.checks)
        release(&self.demands)

    cdef Graph hold(self, bytes graph) except *:
        self.held.append(graph)
        return Graph(words_of(graph), len(graph) // 4)

    cdef u32 slot_after(self, u32 parent, u32 category, dict shared) except? 0xffffffff:
        cdef u32* first = &self.first_slot if parent == NONE else &self.slots[parent].child
        cdef u32 slot = self.slot_count
        if self.is_atomic:
            slot = shared.setdefault((parent, category), slot)
        if slot == self.slot_count:
            self.slots[slot] = Slot(category, 0, 0, first[0], NONE, NONE, 0, 0)
            self.category_count = max(self.category_count, category + 1)
            self.slot_count += 1
            first[0] = slot
        return slot

    cdef void measure(self, const u32* words, u32 root, u32* values) noexcept nogil:
        """The value at each path of a graph, which may lie in the heap; 0 if there is none."""
        cdef const u32* steps = self.steps.data
        cdef u32 index, at
        values[0] = resolve(words, root)
        for index in range(1, self.width):
            at = values[steps[2 * index]]
            if at != NONE:
                at = value_of(self.heap.signature, words, at, steps[2 * index + 1])
            values[index] = NONE if at == NONE else resolve(words, at)
        for index in range(self.width):
            at = values[index]
            if at != NONE and words[at] & LITERAL:
                values[index] = TEXT | text_hash(0, text_of(self.heap.signature, words, at))
            else:
                values[index] = 0 if at == NONE else words[at] & TYPE

    cdef int fits(self, u32 slot, const u32* wanted, const u32* given) except -1 nogil:
        """Whether a daughter and an edge agree at the slot's paths."""
        cdef const u32* checks = self.checks.data + self.slots[slot].checks
        cdef u32 index, count = self.slots[slot].check_count
        for index in range(count):
            if clash(self.heap, wanted[checks[index]], given[checks[index]]):
                break
        else:
            return True
        self.clashes += 1
        if self.on_clash is not None and self.clashes % SAMPLE == 0:
            with gil:
                self.on_clash(self.slots[slot].rule, self.slots[slot].node, [
                    checks[index] for index in range(count)
                    if clash(self.heap, wanted[checks[index]], given[checks[index]])
                ])
        return False

    cdef int admits(self, u32 slot, u32 mother, const u32* given) except -1 nogil:
        """Whether an edge might fill a slot, whatever the other daughters are. It uses the heap.

        The edge was made by the rule `mother`, unless that is NONE, and has the values `given`.
        """
        cdef CompiledRule* rule = self.rules + mother
        cdef Graph graph = self.rules[self.slots[slot].rule].graph
        cdef Heap* heap = self.heap
        if self.by_mother and mother != NONE:
            if rule.feeds == NULL:
                rule.feeds = <u8*>calloc(self.slot_count, 1)
                if rule.feeds == NULL:
                    with gil:
                        raise MemoryError
            if rule.feeds[slot] == UNTRIED:
                clear(heap)
                heap.ignored = self.deleted
                extend(&heap.words, graph.words, graph.size)
                extend(&heap.words, rule.mother.words, rule.mother.size)
                rule.feeds[slot] = FEEDS if unify(heap, self.slots[slot].node, graph.size) else NEVER
            if rule.feeds[slot] == NEVER:
                return False
        return self.fits(slot, self.demands.data + <size_t>slot * self.width, given)
