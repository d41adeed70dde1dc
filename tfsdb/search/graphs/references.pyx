"""What `references.pxd` declares, and cannot do inline."""

cdef SignatureView OPEN
OPEN.open = True


cdef const SignatureView* open_layout() noexcept nogil:
    return &OPEN


cdef tuple label_of(const SignatureView* signature, Ref node):
    cdef const u32* text = literal(signature, node)
    return node.words[node.at] & TYPE, None if text == NULL else (<const char*>(text + 1))[:text[0]]
