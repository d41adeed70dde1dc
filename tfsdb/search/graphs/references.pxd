# References to the nodes of a sentence's graphs, as the matcher holds them.

from tfsdb.kernel.words cimport LITERAL, NONE, TYPE, SignatureView, read, same_text, text_of, u32

cdef enum:
    SKELETON = NONE

ctypedef struct Ref:
    # A node.
    const u32* words      # NULL for a tag that is not bound, or where there is no value
    u32 at
    u32 owner             # 0 in a sentence's graph, SKELETON in its skeleton, or else one record's id
    u32 record            # which of its sentence's records it is; NONE if that is not known


cdef const SignatureView* open_layout() noexcept nogil
cdef tuple label_of(const SignatureView* signature, Ref node)


cdef inline const SignatureView* layout(const SignatureView* signature, Ref node) noexcept nogil:
    """A skeleton is laid out as in an open signature, whatever its types' numbers are."""
    return open_layout() if node.owner == SKELETON else signature


cdef inline const u32* literal(const SignatureView* signature, Ref node) noexcept nogil:
    return text_of(layout(signature, node), node.words, node.at) if node.words[node.at] & LITERAL else NULL


cdef inline bint is_node(Ref a, Ref b) noexcept nogil:
    return a.owner == b.owner and a.at == b.at


cdef inline bint same(const SignatureView* signature, Ref a, Ref b) noexcept nogil:
    """Nodes of two graphs are never the same one, so there a tag asks for equal atomic values."""
    if a.owner == b.owner:
        return a.at == b.at
    if (a.words[a.at] ^ b.words[b.at]) & (TYPE | LITERAL):
        return False
    if (read(layout(signature, a), a.words, a.at).count
            or read(layout(signature, b), b.words, b.at).count):
        return False
    if not a.words[a.at] & LITERAL:
        return a.record == NONE and b.record == NONE and a.owner != SKELETON != b.owner
    return same_text(literal(signature, a), literal(signature, b))
