from tfsdb.kernel.cores cimport Common
from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.words cimport SignatureView, Vec, u32

cdef enum:
    # Flags of a part's header, beside its type, LITERAL and PLACEHOLDER. The numbers are stored.
    SHARED = 0x02000000   # several paths of its core lead to it
    TANGLED = 0x04000000  # it or something below it is shared, or is a placeholder
    NOTE = 0x40000000     # no part, but a note of a core's root

ctypedef struct Root:
    # What a note says of a core.
    u32 part              # 0 if the core is not there
    u32 size              # its words, when decoded


cdef class SharedParts:
    cdef Tables tables
    cdef Vec words, roots
    cdef Vec known, tags, entered, order, made, scratch
    cdef u32 known_count

    cdef int read_all(self) except -1 nogil
    cdef int note(self, u32 index, Root root) except -1 nogil
    cdef int spread(self) except -1 nogil
    cdef u32 intern(self, u32 start) except 0xffffffff nogil
    cdef bint sort_nodes(self, const Common* core) except -1 nogil
    cdef u32 add_core(self, const Common* core) except 0xffffffff nogil


cdef inline u32 arc_count(const SignatureView* signature, u32 header) noexcept nogil:
    return signature.layouts[signature.layout_of[header & 0xffffff]].count

cdef inline Root root_of(const Vec* roots, u32 index) noexcept nogil:
    return (<Root*>roots.data)[index] if index < roots.size // 2 else Root(0, 0)
