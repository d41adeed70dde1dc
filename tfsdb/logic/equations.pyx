# cython: boundscheck=True
"""The loops over all equations of a grammar, which has about a million of them."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize

from tfsdb.logic import terms
from tfsdb.logic.signature import to_literal

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)

cdef object ARC = terms.ARC, REGEX = terms.REGEX, STRING = terms.STRING, TAG = terms.TAG
cdef object TYPE = terms.TYPE


def first_failure(signature, builder, root, term, label_of):
    """Impose a term, and give the first equation that clashes or has an unknown feature, or None.

    `label_of(signature, term, equation)` gives the type and the literal that an equation names.
    """
    cdef dict features = signature.feature_numbers, tags = {}
    cdef dict types = {} if signature.is_open else signature.type_numbers
    cdef list nodes = [root] * term.nodes
    cdef tuple fields
    cdef bint holds
    constrain, step, unify = builder.constrain, builder.step, builder.unify
    cdef list introducers = None if signature.is_open else signature.introducers
    for equation in term.equations:
        fields = <tuple>equation
        kind, node, value = fields[0], nodes[fields[1]], fields[2]
        if kind is ARC:
            feature = features.get(value)
            holds = feature is not None and (
                introducers is None or constrain(node, introducers[feature])
            )
            if holds:
                nodes[fields[3]] = step(node, feature)
        elif kind is TYPE and value in types:
            holds = constrain(node, types[value])
        elif kind is TAG:
            holds = unify(tags.setdefault(value, node), node)
        elif kind is STRING:
            holds = unify(node, builder.literal(signature.string, to_literal(value)))
        elif kind is REGEX:
            holds = constrain(node, signature.string)
        else:
            type_, literal = label_of(signature, term, equation)
            if literal is None:
                holds = constrain(node, type_)
            else:
                holds = unify(node, builder.literal(type_, literal))
        if not holds:
            return equation
    return None


cdef inline int put_number(bytearray out, size_t number) except -1:
    """Append a number of up to 32 bits in the shortest form of msgpack."""
    cdef int size = 0 if number < 0x80 else 1 if number < 0x100 else 2 if number < 0x10000 else 4
    if size:
        out.append(0xcc + size // 2)
    for size in range(max(size, 1), 0, -1):
        out.append(number >> 8 * (size - 1) & 0xff)
    return 0


def packed(list equations not None, pack):
    """What msgpack's `pack` gives for a list of some equations without their offsets."""
    cdef bytearray out = bytearray()
    cdef tuple fields
    cdef Py_ssize_t size
    cdef const char* text
    if len(equations) < 16:
        out.append(0x90 + len(equations))
    else:
        out += pack([None] * len(equations))[:-len(equations)]
    for equation in equations:
        fields = <tuple>equation
        out.append(0x94)
        put_number(out, fields[0])
        put_number(out, fields[1])
        value = fields[2]
        if type(value) is str and PyUnicode_IS_ASCII(value) and len(<str>value) < 32:
            text = PyUnicode_AsUTF8AndSize(value, &size)
            out.append(0xa0 + size)
            for size in range(size):
                out.append(text[size])
        else:
            out += pack(value)
        put_number(out, fields[3])
    return out


def strings_at_root(list equations not None):
    """The equations that make the root itself a string."""
    return [each for each in equations if (<tuple>each)[0] is STRING and (<tuple>each)[1] == 0]
