"""Links about where records stand: their positions, their lists, and the arcs between words.

A position p is held as p + 1, as 0 means no value. `ends` leads from each sentence to its last
record, and `require_ends` has passed it.
"""

from cpython.array cimport array, clone
from libc.string cimport memchr

from tfsdb.store.columns.links import in_a_row

from tfsdb.kernel.words cimport u8, u16, u32
from tfsdb.store.columns.links cimport Link, blank_link, cells_of, complement, misfit, zeros

cdef array WORDS = array("I")


def longest(Link ends not None):
    """The most records in one sentence."""
    cdef u32 sentence, found = 0
    for sentence in range(1, ends.rows + 1):
        found = max(found, ends.get(sentence) - ends.get(sentence - 1))
    return found


def beginnings(Link ends not None):
    """From each sentence to its first record."""
    cdef Link link = blank_link(ends.rows, ends.targets)
    cdef u32 sentence
    for sentence in range(1, ends.rows + 1):
        link.put(sentence, ends.get(sentence - 1) + 1)
    return link


def ranks(Link ends not None, Link names not None, u32 start):
    """From each record to its place in its sentence, counted from `start`, through `names`."""
    cdef Link link = blank_link(ends.targets, names.targets)
    cdef u32 sentence, row, before
    if longest(ends) + start > names.rows:
        misfit()
    with nogil:
        for sentence in range(1, ends.rows + 1):
            before = ends.get(sentence - 1)
            for row in range(before + 1, ends.get(sentence) + 1):
                link.put(row, names.get(row - before + start))
    return link


def spans(Link ends not None, Link parent not None, bytes nodes not None, bytes words not None,
          u32 most, bint runs_on):
    """The positions at which the nodes of trees in pre-order start and end.

    They count the nodes in the mask `words`. With `runs_on`, no two sentences share a position.
    """
    cdef u32 count = ends.targets, sentence, row, at = 0, mother
    cdef const u8* is_node = cells_of(nodes, count)
    cdef const u8* is_word = cells_of(words, count)
    cdef Link starts = blank_link(count, most), stops = blank_link(count, most)
    if parent.rows != count or parent.targets != count:
        misfit()
    with nogil:
        for sentence in range(1, ends.rows + 1):
            at = at + 1 if runs_on else 1
            for row in range(ends.get(sentence - 1) + 1, ends.get(sentence) + 1):
                if at + is_word[row] > most:
                    misfit()
                starts.put(row, at * is_node[row])
                at += is_word[row]
                stops.put(row, at * is_node[row])
        for row in range(count, 0, -1):
            if mother := parent.get(row):
                stops.put(mother, max(stops.get(mother), stops.get(row)))
    return starts, stops


def governors(Link heads not None, Link relations not None, Link ends not None, u32 before):
    """From each row of the table of words to its head. That of a root is its sentence's anchor.

    So many rows lie `before` the anchors. A word with neither head nor relation is no root.
    """
    if not heads.rows == heads.targets == relations.rows == ends.targets <= before:
        misfit()
    cdef Link link = in_a_row(before + ends.rows, heads, before + ends.rows - heads.rows)
    cdef bytes roots = complement(heads.into(b"\0" + b"\1" * heads.rows))
    cdef const u8* start = cells_of(roots, heads.rows)
    cdef const u8* at = start
    cdef u32 sentence = 1, row
    with nogil:
        while True:
            at = <const u8*>memchr(at + 1, 1, heads.rows - (at - start))
            if at == NULL:
                break
            row = <u32>(at - start)
            while ends.get(sentence) < row:
                sentence += 1
            if relations.get(row):
                link.put(row, before + sentence)
    return link


def fixed_points(Link link not None):
    """The mask of the rows that are their own value."""
    cdef bytes found = zeros(<size_t>link.rows + 1)
    cdef u8* out = <u8*><char*>found
    cdef const u16* cells = <const u16*>link.cells
    cdef size_t row, count = <size_t>link.rows + 1
    if link.width == 2 and count <= 0x10000:  # the compiler compares many of these at a time
        for row in range(1, count):
            out[row] = cells[row] == <u16>row
    else:
        for row in range(1, count):
            out[row] = link.get(<u32>row) == row
    return found


def crossed(Link governors not None, Link ends not None):
    """The mask of the sentences in which two arcs cross. An anchor stands before the words."""
    cdef bytes found = zeros(<size_t>ends.rows + 1)
    cdef array lowest = clone(WORDS, <size_t>ends.targets + 2, False)
    cdef array highest = clone(WORDS, <size_t>ends.targets + 2, False)
    cdef u32* low = lowest.data.as_uints
    cdef u32* high = highest.data.as_uints
    cdef u8* out = <u8*><char*>found
    cdef u32 sentence, row, other, before, last
    if governors.rows < ends.targets:
        misfit()
    with nogil:
        for sentence in range(1, ends.rows + 1):
            before, last = ends.get(sentence - 1), ends.get(sentence)
            for row in range(before, last + 1):
                low[row] = high[row] = row
            for row in range(before + 1, last + 1):
                if other := governors.get(row):
                    other = other if before < other <= last else before
                    low[max(row, other)] = min(low[max(row, other)], row, other)
                    high[min(row, other)] = max(high[min(row, other)], row, other)
            for row in range(before, last + 1):
                for other in range(row + 1, high[row]):
                    out[sentence] |= low[other] < row or high[other] > high[row]
                if out[sentence]:
                    break
    return found


def lists_by(Link owners not None):
    """Make a list of each run of n rows with one owner: cell i has row i, and cell n + i ends it.

    Gives the link from each owner to its list, and REST.
    """
    cdef u32 count = owners.rows, row
    cdef Link firsts = blank_link(owners.targets, 2 * count), rests = blank_link(2 * count, 2 * count)
    with nogil:
        for row in range(count, 0, -1):
            firsts.put(owners.get(row), row)
            rests.put(row, row + 1 if row < count and owners.get(row + 1) == owners.get(row)
                      else count + row)
        firsts.put(0, 0)
    return firsts, rests


def spread(Link values not None, Link ends not None):
    """Each row has a value, and `ends` divides some items among the values. Give every row's items.

    The result has a row for each: a link to its owner, and one to the item.
    """
    cdef u32 row, item, value, done = 0
    cdef size_t count = 0
    if values.targets != ends.rows:
        raise ValueError("the links do not meet")
    for row in range(1, values.rows + 1):
        if value := values.get(row):
            count += ends.get(value) - ends.get(value - 1)
    if count >> 24:
        raise OverflowError("there are too many items")
    cdef Link owners = blank_link(<u32>count, values.rows), items = blank_link(<u32>count, ends.targets)
    with nogil:
        for row in range(1, values.rows + 1):
            if value := values.get(row):
                for item in range(ends.get(value - 1) + 1, ends.get(value) + 1):
                    done += 1
                    owners.put(done, row)
                    items.put(done, item)
    return owners, items


def in_sentences(Link sentences not None, Link numbers not None, Link ends not None, u32 before):
    """The rows in the table of words of some word numbers, each in its sentence.

    `numbers` has positions, and 0 is the anchor. So many rows lie `before` the anchors.
    """
    cdef Link link = blank_link(numbers.rows, before + ends.rows)
    cdef u32 row, sentence, number
    if sentences.rows != numbers.rows or sentences.targets != ends.rows:
        raise ValueError("the links do not meet")
    with nogil:
        for row in range(1, numbers.rows + 1):
            sentence, number = sentences.get(row), numbers.get(row)
            if number == 1:
                link.put(row, before + sentence)
            elif sentence and number and ends.get(sentence - 1) + number - 1 <= ends.get(sentence):
                link.put(row, ends.get(sentence - 1) + number - 1)
    return link
