"""The links that are not stored, as they follow from others.

`ends` is a link from each sentence to its last record. Where it is given, `require_ends` has
passed it.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy

from tfsdb.kernel.words cimport u8, u16, u32
from tfsdb.store.columns.links cimport Link, blank_link, cells_of, misfit


def require_ends(Link ends not None, bint may_be_empty=False):
    """Check that a link divides all its targets into consecutive groups."""
    cdef u32 group, is_wrong = ends.get(ends.rows) != ends.targets
    for group in range(1, ends.rows + 1):
        is_wrong |= ends.get(group) + may_be_empty <= ends.get(group - 1)
    if is_wrong:
        misfit()
    return ends


def sentence_of(Link ends not None):
    """From each record to its sentence."""
    cdef Link link = blank_link(ends.targets, ends.rows)
    cdef u32 sentence, row
    with nogil:
        for sentence in range(1, ends.rows + 1):
            for row in range(ends.get(sentence - 1) + 1, ends.get(sentence) + 1):
                link.put(row, sentence)
    return link


def neighbour(Link ends not None, bint forward):
    """From each record to the next or the previous one of its sentence."""
    cdef Link link = blank_link(ends.targets, ends.targets)
    cdef u32 sentence, row, step = 1 if forward else 0xffffffff
    cdef u16* cells = <u16*>link.cells
    cdef size_t at, count = <size_t>link.rows + 1
    with nogil:
        if link.width == 2:
            for at in range(1, count):
                cells[at] = <u16>(at + step)
        else:
            for row in range(1, link.rows + 1):
                link.put(row, row + step)
        for sentence in range(1, ends.rows + 1):
            link.put(ends.get(sentence) if forward else ends.get(sentence - 1) + 1, 0)
    return link


def sisters(Link ends not None, Link parent not None, bint roots_too):
    """From each node of some trees to its next sister, its previous one, and its first daughter.

    With `roots_too`, the roots of one sentence are sisters.
    """
    cdef u32 count = ends.targets, sentence, row, mother, sister
    if parent.rows != count or parent.targets != count:
        misfit()
    cdef Link following = blank_link(count, count), previous = blank_link(count, count)
    cdef Link first = blank_link(count, count)
    with nogil:
        for sentence in range(1, ends.rows + 1):
            for row in range(ends.get(sentence), ends.get(sentence - 1), -1):
                mother = parent.get(row)
                sister = first.get(mother)
                following.put(row, sister)
                previous.put(sister, row)
                first.put(mother, row if mother or roots_too else 0)
            first.put(0, 0)
        previous.put(0, 0)
    return following, previous, first


# The lists of daughters have a table of 2n cells for n nodes. Cell i has node i as its FIRST, and
# cell n + i is the empty list that ends the daughters of node i.

def daughters(Link first not None):
    """From each node to the list of its daughters."""
    cdef Link link = blank_link(first.rows, 2 * first.rows)
    cdef u32 row
    with nogil:
        for row in range(1, first.rows + 1):
            link.put(row, first.get(row))
    return link


def first_of_cells(u32 nodes):
    cdef Link link = blank_link(2 * nodes, nodes)
    cdef u32 row
    with nogil:
        for row in range(1, nodes + 1):
            link.put(row, row)
    return link


def rest_of_cells(Link following not None, Link parent not None):
    cdef u32 nodes = following.rows, row, sister
    cdef Link link = blank_link(2 * nodes, 2 * nodes)
    if parent.rows != nodes or parent.targets != nodes:
        misfit()
    with nogil:
        for row in range(1, nodes + 1):
            sister = following.get(row)
            link.put(row, sister + (sister == 0) * (nodes + parent.get(row)))  # without a branch
    return link


def one_feature(Link ends not None, Link features not None, Link values not None, u32 feature,
                u32 targets):
    """One feature's link, from a table that keeps each row's features as a list of pairs."""
    cdef Link link = blank_link(ends.rows, targets)
    cdef u32 row = 1, pair
    if features.rows != ends.targets or values.rows != ends.targets:
        misfit()
    with nogil:
        for pair in range(1, ends.targets + 1):
            if features.get(pair) == feature:
                while ends.get(row) < pair:
                    row += 1
                if values.get(pair) > targets:
                    misfit()
                link.put(row, values.get(pair))
    return link


def shifted(bytes mask not None, Link ends not None, bint forward):
    """The records whose next or previous one is in a mask. This needs no link."""
    cdef const u8* cells = cells_of(mask, ends.targets)
    cdef bytes found = PyBytes_FromStringAndSize(NULL, len(mask))
    cdef u8* out = <u8*><char*>found
    cdef u32 sentence
    memcpy(out + (not forward), cells + forward, ends.targets)
    out[0] = 0
    for sentence in range(1, ends.rows + 1):
        out[ends.get(sentence) if forward else ends.get(sentence - 1) + 1] = 0
    return found
