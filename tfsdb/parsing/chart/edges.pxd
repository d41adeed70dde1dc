from tfsdb.kernel.words cimport Vec, u32, u64
from tfsdb.kernel.lookup cimport Lookup
from tfsdb.parsing.chart.network cimport Network

cdef enum:
    NOWHERE = 0xffff      # the start and end of an empty edge, which fits in everywhere

cpdef enum WayLabel:
    # A way to make a node is labelled with its rule, or with one of these.
    PART = 0x0fffffff     # some first daughters of a rule
    WORD = 0x10000000     # plus the number of a lexical edge
    DOUBT = 0x20000000    # added if the way may not hold for all members of its daughters

cdef enum:
    # The kinds of key in `Edges.lookup`, beside the hashes of edges.
    APPLIED               # the first rule of an overlap group to give some result
    CELL                  # the last edge with some start and category
    PARTS                 # the forest's node for some first daughters over a span
    LISTS                 # the edges that a slot admits at some start

ctypedef struct Edge:
    # A passive edge: a sign over the tokens from `start` to `end`.
    u32* values           # at the network's paths; the graph follows them
    u32 size
    u32 start
    u32 end
    u32 category
    u32 rule              # NONE for a word
    u32 state             # 0 for a phrase; otherwise how far the spelling has come
    u32 node              # in the forest
    u32 below             # a daughter with the same span, and how many such edges lie below
    u32 depth
    u32 same_hash         # another edge with the same hash
    u32 next              # another that can be a daughter of a phrase at the same start

ctypedef struct Way:
    # One way to make a node of the forest. The ways of a node are a linked list.
    u32 label
    u32 left              # the node of all daughters but the last, or NONE
    u32 right
    u32 next


cdef class Edges:
    cdef Network network
    cdef Vec edges, nodes, ways, agenda, empties
    cdef object speller
    cdef Vec spelling     # for each state: whether it is spelt, and where its moves begin, or NONE
    cdef Vec moves        # (rule, next state) pairs, with NONE after those of each state
    cdef Lookup lookup
    cdef size_t kept_edges, kept_nodes, kept_ways
    cdef readonly size_t graph_bytes
    cdef u32 length

    cdef u32 add_way(self, u32 node, u32 label, u32 left, u32 right) except 0xffffffff nogil
    cdef int add_edge(self, Edge edge, u32 label, u32 left, u32 right) except -1 nogil
    cdef int copy_out(self, u32 root) except -1 nogil
    cdef int learn_states(self) except -1
    cdef int learn_moves(self, u32 state) except -1
    cdef u32 respell(self, u32 state, u32 rule) noexcept nogil
    cdef int refuse_chain(self, Edge edge) except -1
    cdef void drop(self) noexcept


cdef inline Edge* edge_at(const Vec* edges, u32 number) noexcept nogil:
    return <Edge*>edges.data + number

cdef inline u32 edge_count(const Vec* edges) noexcept nogil:
    return <u32>(4 * edges.size // sizeof(Edge))

cdef inline u64 key_of(u64 kind, u64 start, u64 end, u64 number) noexcept nogil:
    return kind << 61 | start << 45 | end << 29 | number

cdef inline bint is_spelt(const Vec* spelling, u32 state) noexcept nogil:
    """Whether an edge has all its affixes."""
    return state == 0 or spelling.data[2 * state]
