# cython: boundscheck=True
"""The loop that unifies a term's equations into a node. A grammar has about a million of them."""

from tfsdb.logic import terms
from tfsdb.logic.signature import to_literal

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
    introducer = signature.introducer
    for equation in term.equations:
        fields = <tuple>equation
        kind, node, value = fields[0], nodes[fields[1]], fields[2]
        if kind is ARC:
            feature = features.get(value)
            holds = feature is not None and constrain(node, introducer(feature))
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
