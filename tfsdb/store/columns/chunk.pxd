cimport cython

from tfsdb.kernel.words cimport u32
from tfsdb.store.columns.dictionary cimport Dictionary
from tfsdb.store.columns.links cimport Link

cpdef enum Holding:
    # What the rows of a table are. The numbers are stored.
    NODES = 0             # each is one node of one sentence
    BUNDLES = 1           # each is a set of features, such as FEATS, which every user has a copy of
    STRINGS = 2
    TYPES = 3             # each is an atomic value, by the name of its type

cpdef enum Order:
    # What a chunk's records are to their sentence, which gives them links. The numbers are stored.
    SET = 0
    SEQUENCE = 1          # each has a NEXT and a PREV
    TREE = 2              # their PARENT gives DTRS, and NEXT and PREV among sisters
    SKELETON = 3          # likewise for @PARENT, but the records without one are no sisters


@cython.final
cdef class Shape:
    cdef readonly u32 holding, rows, pairs
    cdef dict stored, derived, steps
    cdef bytes fences, text
    cdef bint is_annexed, is_compressed
    cdef object known_pairs


@cython.final
cdef class Chunk:
    cdef readonly u32 first, size, sentences, order
    cdef readonly object read
    cdef public object recipe
    cdef readonly dict tables
    cdef bint has_annex
    cdef Link known_ends, known_sentences
    cdef tuple known_sisters

    cdef Shape shape(self, str table)
    cpdef Dictionary dictionary(self, str table)
    cpdef str target(self, str table, str feature)
    cpdef tuple step(self, str table, str feature)
    cpdef tuple path(self, str table, features)
    cdef bytes back(self, str table, str feature, bytes mask)
    cdef Link link(self, str table, str feature, u32 targets)
    cdef int add_tables(self, tables, compressed, bint are_annexed) except -1
    cdef Link derive(self, str feature)
