"""A pattern as a tree of demands, each of which can work out the mask of the rows that meet it.

`#v & [ LEMMA "give", HEAD ~#w ]` demands three things of its record:

    Tag(v)
    Having("LEMMA", [ Spelled("give") ])
    Having("HEAD",  [ Lacking([ Tag(w) ]) ])

Masks go from the values up to the records. For `[ HEAD.LEMMA "give" ]`, the mask of one lemma goes
back through the link LEMMA, and that mask of records back through HEAD. So each step is one pass
over an array. A mask is exact for a demand without tags, and otherwise too large.

The demands on a value itself are in `atoms.pyx`.
"""

from libc.string cimport memchr, memset

from tfsdb.deadline import check_time
from tfsdb.logic.terms import ARC, COMPARE, EITHER, NOT, REPEAT, TAG, Repetition
from tfsdb.store.columns import chunk as chunks

from tfsdb.store.columns.links cimport Link, both, complement, either, zeros

NOTHING = b""
"""In place of a mask without rows, of any table."""

cdef enum:
    DEMANDS_IN_A_TICK = 64
    KEPT_MASKS = 256

cdef frozenset NO_TAGS = frozenset()


cdef class Masks:
    """The masks of one chunk. Costly ones are kept, as a join may ask for them again.

    `doubts` counts the masks that are too large for another reason than a tag.
    """

    def __init__(self, Chunk chunk not None, structures=None):
        """In a skeleton, `structures(masks, demands, within)` answers for the records' structures."""
        self.chunk, self.known, self.structures = chunk, {}, structures

    cdef bytes everything(self, str table):
        cdef bytes mask = zeros(<size_t>self.chunk.shape(table).rows + 1)
        memset(<char*>mask + 1, 1, len(mask) - 1)
        return mask

    cpdef bytes of(self, list demands, str table):
        """The rows of a table that meet all the demands, or `NOTHING`."""
        cdef bytes found = None, mask
        cdef Demand demand
        cdef list structural = []
        cdef u32 doubts
        for demand in demands:
            if self.structures is not None and demand.is_structural and table == chunks.RECORDS:
                structural.append(demand)
                continue
            if not demand.has_mask:
                continue
            mask = self.known.get((demand, table))
            if mask is None:
                self.work += 1
                if self.work % DEMANDS_IN_A_TICK == 0:
                    check_time()
                doubts = self.doubts
                mask = demand.mask(self, table)
                if demand.cost >= WALKS and doubts == self.doubts and len(self.known) < KEPT_MASKS:
                    self.known[demand, table] = mask
            found = mask if found is None or not mask else both(found, mask)
            if memchr(<char*>found, 1, len(found)) == NULL:
                return NOTHING
        if found is None:
            found = self.everything(table)
        if structural:
            found = self.structures(self, structural, found)
        return found if memchr(<char*>found, 1, len(found)) != NULL else NOTHING


cdef bytes union(bytes first, bytes second):
    return either(first, second) if first and second else first or second


def cost_of(list demands not None):
    """That of the first to be tried, which may leave nothing for the others to do."""
    return demands[0].cost if demands else <int>PLAIN


def cheapest_first(demands):
    cdef Demand each
    cdef list given = list(demands)
    if len(given) < 2:
        return given
    return [each for cost in range(<int>RUNS_A_REGEX + 1) for each in given if each.cost == cost]


cdef class Demand:
    """What is asked of one node, with all that is asked below it.

    `parts` has what the value or the operand must be, or each alternative. `is_structural` says
    whether it asks of a record's structure, and `has_record_features` whether any of it is about
    `@` features.
    """

    cdef bytes mask(self, Masks masks, str table):
        return masks.everything(table)

    cdef int plant(self, kind, value, list parts, int cost, tag=None) except -1:
        cdef Demand inner
        self.kind, self.value, self.parts = kind, value, [cheapest_first(part) for part in parts]
        self.cost, self.tags = cost, NO_TAGS if tag is None else frozenset([tag])
        for part in self.parts:
            self.cost = max(self.cost, <int>cost_of(part))
            for inner in part:
                self.tags |= inner.tags
                self.has_record_features |= inner.has_record_features
        self.has_mask = tag is None and not (kind is NOT and self.tags)
        return 0


cdef class Tag(Demand):
    """The node is a tag's, or becomes that."""

    def __init__(self, tag):
        self.plant(TAG, tag, [], PLAIN, tag)


cdef class Comparing(Demand):
    """The node stands at an `Offset` from a tag's node; without an interval, it is that node.

    It waits until the tag has a node, and fails if that never happens.
    """

    def __init__(self, offset):
        self.plant(COMPARE, offset, [], PLAIN, offset.tag)
        if offset.subject is not None:
            self.tags = self.tags.union([offset.subject])


cdef int note_path(Demand demand, features) except -1:
    of_record = [name.startswith(chunks.OF_RECORD) for name in features]
    demand.is_structural = not of_record[0]
    demand.has_record_features |= any(of_record)
    return 0


cdef class Having(Demand):
    """The node has a value for a feature, which meets some demands."""

    def __init__(self, str feature, demands=()):
        self.plant(ARC, feature, [demands], FINDS_A_STRING)
        note_path(self, [feature])

    cdef bytes mask(self, Masks masks, str table):
        target = masks.chunk.target(table, self.value)
        # The values come first, so that the link need not be read if none of them is wanted.
        cdef bytes values = NOTHING if target is None else masks.of(self.parts[0], target)
        return masks.chunk.back(table, self.value, values) if values else NOTHING


cdef class Repeating(Demand):
    """Some node that meets some demands is reached by taking a path from `least` to `most` times.

    Each node on the way, and that one, must meet the `condition`, which has no tags.
    """

    def __init__(self, features, demands, least=0, most=None, condition=()):
        self.plant(REPEAT, Repetition(tuple(features), least, most), [demands, condition], WALKS)
        note_path(self, features)

    def step(self, Masks masks, str table):
        """The link of one step and the table that it leads to; None if no row can take it."""
        link, target = masks.chunk.path(table, self.value.features) or (None, None)
        if link is not None and self.parts[1]:
            allowed = masks.of(self.parts[1], target)
            link = link.where(link.into(allowed)) if allowed else None
        return None if link is None else (link, target)

    cdef bytes mask(self, Masks masks, str table):
        try:
            return self.reaching(masks, table, self.value.least, self.value.most, 0)
        except chunks.BeyondSkeletonError:
            masks.doubts += 1
            return masks.everything(table)

    cdef bytes reaching(self, Masks masks, str table, u32 least, most, size_t depth):
        cdef Link link
        link, target = (most != 0 and self.step(masks, table)) or (None, None)
        cdef bytes found = NOTHING if least and target != table else masks.of(self.parts[0], table)
        if link is None:
            return found
        if target == table:
            if found:
                found = link.reaching(found) if most is None else within(link, found, most - least)
                for _ in range(least):
                    found = link.into(found)
            return found
        if depth > <size_t>len(masks.chunk.tables):  # no path leads back to a table that it has left
            raise masks.chunk.damage()
        cdef bytes further = self.reaching(masks, target, least - (least > 0), most and most - 1, depth + 1)
        return union(found, further and link.into(further))


cdef bytes within(Link link, bytes mask, size_t most):
    """The rows from which at most so many steps lead into a mask."""
    for _ in range(most):
        check_time()
        grown = either(mask, link.into(mask))
        if grown == mask:
            break
        mask = grown
    return mask


cdef class Above(Demand):
    """A step against a link: some row of a table has the node as its value, and meets demands."""

    def __init__(self, str table, str feature, demands=()):
        self.plant(Above, (table, feature), [demands], WALKS)

    cdef bytes mask(self, Masks masks, str table):
        step = masks.chunk.step(self.value[0], self.value[1])
        cdef bytes found = masks.of(self.parts[0], self.value[0]) if step else NOTHING
        return found and step[0].image(found)


cdef class Reaching(Demand):
    """Zero or more edges lead from the node to one that meets some demands.

    An edge is a row of a table that meets the `condition`. It leads from its value of the feature
    `start` to that of `end`, or else to itself.
    """

    def __init__(self, str table, str start, str end, demands, condition=()):
        self.plant(Reaching, (table, start, end), [demands, condition], WALKS)

    def edges(self, Masks masks):
        """The mask of the edges, and the links to their starts and ends; None if there are none."""
        table, start, end = self.value
        starts, ends = masks.chunk.step(table, start), masks.chunk.path(table, [end] if end else [])
        cdef bytes edges = masks.of(self.parts[1], table) if starts and ends else NOTHING
        return (edges, starts[0], ends[0]) if edges else None

    cdef bytes mask(self, Masks masks, str table):
        cdef bytes found = masks.of(self.parts[0], table), grown
        edges, starts, ends = (found and self.edges(masks)) or (None, None, None)
        if edges is None:
            return found
        if ends is None:
            starts = starts.where(edges)
        while True:
            check_time()
            grown = either(found, starts.image(found if ends is None else both(edges, ends.into(found))))
            if grown == found:
                return found
            found = grown
            if ends is None:  # then each round can double the length of a step
                starts = starts.then(starts)


cdef class Lacking(Demand):
    """The node does not meet all of some demands."""

    def __init__(self, demands):
        self.plant(NOT, None, [demands], PLAIN)

    cdef bytes mask(self, Masks masks, str table):
        cdef u32 doubts = masks.doubts
        cdef bytes inner = masks.of(self.parts[0], table)
        return complement(inner) if inner and masks.doubts == doubts else masks.everything(table)


cdef class Alternatives(Demand):
    """The node meets all the demands in one of some lists."""

    def __init__(self, choices):
        self.plant(EITHER, None, list(choices), FINDS_A_STRING)

    cdef bytes mask(self, Masks masks, str table):
        cdef bytes found = NOTHING
        for part in self.parts:
            found = union(found, masks.of(part, table))
        return found
