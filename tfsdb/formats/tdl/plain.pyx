"""A quick reader of plain terms, which nearly all of a grammar's definitions are.

A term is *plain* if it is correct TDL without backslashes, regexes, symbols or block comments. This
gives the same equations for it as `tfsdb.formats.tdl.terms`, which reads the others and words all
errors.
"""

from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_SET_ITEM
from cpython.unicode cimport Py_UNICODE_ISSPACE

from unicodedata import normalize

from tfsdb import limits
from tfsdb.formats.tdl.tokens import feature_name, type_name
from tfsdb.logic import terms

cdef extern from "Python.h":
    long PY_VERSION_HEX
    object PyType_GenericAlloc(PyTypeObject* type, Py_ssize_t items)
    void PyObject_GC_UnTrack(PyObject* held)

cdef enum:
    DEEPEST = 100

cdef object ARC = terms.ARC, LIST = terms.LIST, STRING = terms.STRING, TAG = terms.TAG
cdef object TYPE = terms.TYPE, Equation = terms.Equation, new_tuple = tuple.__new__


class _NotPlain(Exception):
    """The term is left to the full parser."""


cdef inline object equation_of(kind, node, value, target, offset):
    """An equation is in no cycle, so Python's collector is spared a million objects."""
    if PY_VERSION_HEX >= 0x030e0000:  # where a tuple also holds its hash
        equation = new_tuple(Equation, (kind, node, value, target, offset))
    else:
        equation = PyType_GenericAlloc(<PyTypeObject*>Equation, 5)
        put(equation, 0, kind)
        put(equation, 1, node)
        put(equation, 2, value)
        put(equation, 3, target)
        put(equation, 4, offset)
    PyObject_GC_UnTrack(<PyObject*>equation)
    return equation


cdef inline void put(equation, Py_ssize_t index, field) noexcept:
    Py_INCREF(field)
    PyTuple_SET_ITEM(equation, index, field)


cdef inline bint is_letter(Py_UCS4 each) noexcept:
    if each > 0x7f:
        return not Py_UNICODE_ISSPACE(each)
    return 0x20 < each < 0x7f and each not in '!"#&(),.:;<=>[]^|\\'


def read_plain(str content not None, Py_ssize_t offset):
    """The equations of the term at `offset`, how many nodes it has, and its end; or else None."""
    cdef _PlainReader reader = _PlainReader.__new__(_PlainReader)
    if offset < 0:
        raise IndexError("no such offset")
    reader.content, reader.size, reader.at = content, len(content), offset
    reader.equations, reader.nodes, reader.most_nodes = [], 1, limits.NODES
    try:
        reader.conjunction(0, 0)
    except _NotPlain:
        return None
    return None if reader.peek() == "|" else (reader.equations, reader.nodes, reader.end)


cdef class _PlainReader:
    cdef str content
    cdef list equations
    cdef Py_ssize_t size, at, nodes, most_nodes
    cdef Py_ssize_t end   # of the last token that was taken

    cdef inline Py_UCS4 letter(self, Py_ssize_t at) noexcept:
        if at < self.size:
            return self.content[at]
        return 0

    cdef inline bint has_three(self, Py_UCS4 mark, Py_ssize_t at) noexcept:
        return self.letter(at) == mark and self.letter(at + 1) == mark and self.letter(at + 2) == mark

    cdef Py_UCS4 peek(self) noexcept:
        """Pass over space, comments and docstrings, and give the next character.

        Where it is unclear what comes next, that is `|`, which no plain term has.
        """
        cdef Py_UCS4 each
        while True:
            each = self.letter(self.at)
            if each == ";":
                while self.at < self.size and self.letter(self.at) != "\n":
                    self.at += 1
            elif each == '"' and self.has_three('"', self.at):
                if not self.pass_docstring():
                    return "|"
            elif Py_UNICODE_ISSPACE(each):
                self.at += 1
            elif each == "#" and self.letter(self.at + 1) == "|":
                return "|"
            else:
                return each

    cdef bint pass_docstring(self) noexcept:
        cdef Py_ssize_t at = self.at + 3
        while at < self.size:
            if self.has_three('"', at):
                self.at = at + 3
                return True
            at += 2 if self.letter(at) == "\\" else 1
        return False

    cdef inline void take(self, Py_ssize_t length) noexcept:
        self.at = self.end = self.at + length

    cdef bint accept(self, Py_UCS4 mark) noexcept:
        """Take a mark of one character, if it comes next."""
        if self.peek() != mark or (mark == "." and self.has_three(mark, self.at)):
            return False
        self.take(1)
        return True

    cdef bint accept_diff_end(self) noexcept:
        if self.peek() != "!" or self.letter(self.at + 1) != ">":
            return False
        self.take(2)
        return True

    cdef int expect(self, Py_UCS4 mark) except -1:
        if not self.accept(mark):
            raise _NotPlain
        return 0

    cdef str letters(self):
        cdef Py_ssize_t start = self.at, end = self.at
        while is_letter(self.letter(end)):
            end += 1
        if end == start or self.letter(end) == "\\":
            raise _NotPlain
        self.take(end - start)
        return self.content[start:end]

    cdef str name(self):
        if self.letter(self.at) in "~'%":
            raise _NotPlain
        return self.letters()

    cdef str string(self):
        cdef Py_ssize_t start = self.at + 1, end = self.at + 1
        while self.letter(end) not in '"\\\n\0':
            end += 1
        if self.letter(end) != '"':
            raise _NotPlain
        self.take(end + 1 - self.at)
        return normalize("NFC", self.content[start:end])

    cdef int add(self, kind, Py_ssize_t node, value, Py_ssize_t offset) except -1:
        self.equations.append(equation_of(kind, node, value, 0, offset))
        return 0

    cdef Py_ssize_t step(self, Py_ssize_t node, feature, Py_ssize_t offset) except -1:
        if self.nodes >= self.most_nodes:
            raise _NotPlain
        self.equations.append(equation_of(ARC, node, feature, self.nodes, offset))
        self.nodes += 1
        return self.nodes - 1

    cdef int conjunction(self, Py_ssize_t node, int depth) except -1:
        cdef Py_UCS4 first
        cdef Py_ssize_t start
        if depth > DEEPEST:
            raise _NotPlain
        while True:
            first = self.peek()
            start = self.at
            if first == "[":
                self.take(1)
                self.avm(node, depth + 1)
            elif first == "<" and self.letter(start + 1) == "!":
                self.take(2)
                self.diff_list(node, start, depth + 1)
            elif first == "<":
                self.take(1)
                self.plain_list(node, start, depth + 1)
            elif first == '"' and not self.has_three(first, start):
                self.add(STRING, node, self.string(), start)
            elif first == "#":
                self.take(1)
                self.add(TAG, node, type_name(self.letters()), start)
            else:
                self.add(TYPE, node, type_name(self.name()), start)
            if not self.accept("&"):
                return 0

    cdef int avm(self, Py_ssize_t owner, int depth) except -1:
        cdef Py_ssize_t node = owner, start
        if self.accept("]"):
            return 0
        while True:
            self.peek()
            start = self.at
            node = self.step(node, feature_name(self.name()), start)
            if not self.accept("."):
                self.conjunction(node, depth)
                if not self.accept(","):
                    return self.expect("]")
                node = owner

    cdef int element(self, Py_ssize_t cell, Py_ssize_t offset, int depth) except -1:
        self.add(LIST, cell, "cons", offset)
        return self.conjunction(self.step(cell, "FIRST", offset), depth)

    cdef int plain_list(self, Py_ssize_t cell, Py_ssize_t offset, int depth) except -1:
        if self.accept(">"):
            return self.add(LIST, cell, "null", offset)
        while not (self.peek() == "." and self.has_three(".", self.at)):
            self.element(cell, offset, depth)
            offset = self.at
            cell = self.step(cell, "REST", offset)
            if self.accept(">"):
                return self.add(LIST, cell, "null", offset)
            if self.accept("."):
                self.conjunction(cell, depth)
                return self.expect(">")
            self.expect(",")
        self.take(3)
        self.add(LIST, cell, "list", offset)
        return self.expect(">")

    cdef int diff_list(self, Py_ssize_t owner, Py_ssize_t offset, int depth) except -1:
        self.add(LIST, owner, "diff", offset)
        cdef Py_ssize_t cell = self.step(owner, "LIST", offset)
        cdef bint has_ended = self.accept_diff_end()
        while not has_ended:
            self.element(cell, offset, depth)
            offset = self.at
            cell = self.step(cell, "REST", offset)
            has_ended = self.accept_diff_end()
            if not has_ended:
                self.expect(",")
        tag = f"LAST {cell}"
        self.add(TAG, cell, tag, offset)
        return self.add(TAG, self.step(owner, "LAST", offset), tag, offset)
