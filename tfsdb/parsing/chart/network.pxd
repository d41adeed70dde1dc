from tfsdb.kernel.unify cimport Heap, Mask, Scratch
from tfsdb.kernel.words cimport Vec, u8, u32, u64

cpdef enum RuleKind:
    SYNTAX                # a rule that makes a phrase
    LEXICAL               # a rule that makes a word of a word
    SPELLING              # a lexical rule that applies only where the word has its affix

ctypedef struct Graph:
    # The words of a graph that `Network.held` keeps alive.
    const u32* words
    u32 size

ctypedef struct CompiledRule:
    # A `tfsdb.parsing.rules.Rule`, as code without the GIL reads it.
    Graph graph           # with its daughters; none for a rule of atomic categories
    Graph mother
    u32 category
    RuleKind kind
    bint spanning
    u32 overlap_group
    u32 next              # another rule that ends at the same slot
    u8* feeds             # its row of the static table, by slot: 0 if not known yet

ctypedef struct Slot:
    # One daughter of a rule, or of all the rules of atomic categories that begin alike.
    u32 category
    u32 rule              # any rule that it belongs to
    u32 node              # the daughter, in that rule's graph
    u32 sibling           # another slot after the same daughters
    u32 child             # the first slot after this one
    u32 ends              # the first rule that ends here
    u32 checks            # where the paths to compare begin in `Network.checks`
    u32 check_count


cdef class Network:
    cdef Scratch scratch
    cdef Heap* heap
    cdef CompiledRule* rules
    cdef Slot* slots
    cdef u32 rule_count, slot_count, category_count, first_slot, first_empty, width
    cdef bint is_atomic, by_category, by_mother, packs
    cdef Mask deleted, cut
    cdef Vec steps, checks, demands
    cdef list held
    cdef object on_clash
    cdef u64 clashes

    cdef Graph hold(self, bytes graph) except *
    cdef u32 slot_after(self, u32 parent, u32 category, dict shared) except? 0xffffffff
    cdef void measure(self, const u32* words, u32 root, u32* values) noexcept nogil
    cdef int fits(self, u32 slot, const u32* wanted, const u32* given) except -1 nogil
    cdef int admits(self, u32 slot, u32 mother, const u32* given) except -1 nogil
