"""A pattern as a tree of demands, each of which can work out the mask of the rows that meet it.

`#v & [ LEMMA "give", HEAD ~#w ]` demands three things of its record:

    TAG v
    ARC LEMMA    [ TYPE "give" ]
    ARC HEAD     [ NOT [ TAG w ] ]

Masks go from the values up to the records. For `[ HEAD.LEMMA "give" ]`, the mask of one lemma goes
back through the link LEMMA, and that mask of records back through HEAD. So each step is one pass
over an array. A mask is exact for a demand without tags, and otherwise too large.
"""

from libc.string cimport memchr, memset

from tfsdb.deadline import check_time
from tfsdb.logic.terms import ARC, EITHER, NOT, REGEX, REPEAT, TAG, TYPE
from tfsdb.store.columns import chunk as chunks
from tfsdb.store.columns.lines import lines_with, mask_of_runs

from tfsdb.kernel.words cimport u32
from tfsdb.store.columns.chunk cimport STRINGS, TYPES, Chunk, Shape
from tfsdb.store.columns.dictionary cimport Dictionary
from tfsdb.store.columns.links cimport Link, both, complement, either, misfit, zeros

NOTHING = b""
"""In place of a mask without rows, of any table."""

cdef enum:
    DEEPEST = 100
    DEMANDS_IN_A_TICK = 64

cdef enum:
    # What a demand costs. A string that a chunk lacks ends the work, and is quick to look up.
    FINDS_A_STRING, PLAIN, WALKS, RUNS_A_REGEX

cdef frozenset NO_TAGS = frozenset()


class TooDeepError(Exception):
    """A pattern nests too deeply to be a tree that functions recurse on."""


cdef class Masks:
    """The masks of one chunk. Those of regexes are kept, as a join may ask for them again."""

    cdef Chunk chunk
    cdef dict known
    cdef u32 work
    cdef object structures
    cdef public u32 doubts
    """How many masks are too large for another reason than a tag."""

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
                mask = demand.mask(self, table)
                if demand.kind is REGEX:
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


cdef class Demand:
    """What one equation asks of its node, with all that is asked below it. This one is a tag."""

    cdef readonly object kind, value
    cdef readonly list parts
    """What the value or the operand must be; for EITHER, each alternative."""
    cdef readonly frozenset tags
    cdef readonly int cost
    cdef readonly bint is_structural, has_record_features
    """Whether it asks of a record's structure, and whether any of it is about `@` features."""
    cdef bint has_mask

    cdef bytes mask(self, Masks masks, str table):
        return masks.everything(table)


cdef class Labelled(Demand):
    """The node is a string, or has a type. `value` is that label."""

    cdef object signature
    cdef bint is_string
    cdef bytes clue
    cdef dict verdicts

    cdef bytes mask(self, Masks masks, str table):
        cdef Chunk chunk = masks.chunk
        cdef Shape shape = chunk.shape(table)
        if shape.holding == STRINGS:
            if not self.is_string:
                return NOTHING
            return masks.everything(table) if self.value[1] is None else self.string(chunk, table)
        if shape.holding == TYPES:
            return self.types(chunk.dictionary(table))
        target = chunk.target(table, chunks.TYPE)
        if target is None:
            return NOTHING
        if chunk.shape(target).holding != TYPES:
            raise chunk.damage()
        return chunk.back(table, chunks.TYPE, self.mask(masks, target))

    cdef bytes string(self, Chunk chunk, str table):
        cdef u32 row = chunk.dictionary(table).row_of(self.value[1])
        if row == 0:
            return NOTHING
        cdef bytes mask = zeros(<size_t>chunk.shape(table).rows + 1)
        (<char*>mask)[row] = 1
        return mask

    cdef bytes types(self, Dictionary names):
        cdef bytes text = names.text()[0], mask = zeros(<size_t>names.rows + 1)
        cdef const char* start = text
        cdef const char* end = start + len(text)
        cdef const char* stop
        cdef Py_ssize_t clue = text.find(self.clue)
        cdef u32 row
        for row in range(1, names.rows + 1):
            stop = <const char*>memchr(start, b"\n", end - start)
            if stop == NULL:
                misfit()
            if 0 <= clue <= stop - <const char*>text:
                (<char*>mask)[row] = self.accepts(start[:stop - start])
                clue = text.find(self.clue, stop + 1 - <const char*>text)
            start = stop + 1
        return mask

    cdef bint accepts(self, bytes name) except -1:
        if name not in self.verdicts:
            try:
                found = self.signature.find(name.decode("utf-8", "surrogatepass"))
            except UnicodeDecodeError:
                misfit()
            self.verdicts[name] = found is not None and (
                found == self.value
                or (self.value[1] is None and self.signature.is_below(found[0], self.value[0]))
            )
        return self.verdicts[name]


cdef class Matching(Demand):
    """The node is a string that the `Regex` in `value` accepts."""

    cdef bytes mask(self, Masks masks, str table):
        if masks.chunk.shape(table).holding != STRINGS:
            return NOTHING
        check_time()
        cdef Dictionary strings = masks.chunk.dictionary(table)
        text, before = strings.text(self.value.prefix)
        if not self.value.literal:
            return mask_of_runs(text, self.value.next_run, before, strings.rows)
        text, rows = lines_with(text, self.value.literal, before, strings.rows)
        return rows.image(mask_of_runs(text, self.value.next_run, 0, rows.rows))


cdef class Having(Demand):
    """The node has a value for the feature that `value` names."""

    cdef bytes mask(self, Masks masks, str table):
        target = masks.chunk.target(table, self.value)
        # The values come first, so that the link need not be read if none of them is wanted.
        cdef bytes values = NOTHING if target is None else masks.of(self.parts[0], target)
        return masks.chunk.back(table, self.value, values) if values else NOTHING


cdef class Repeating(Demand):
    """Some node is reached by the `Repetition` of names in `value`."""

    cdef bytes mask(self, Masks masks, str table):
        try:
            return self.reaching(masks, table, self.value.least, len(masks.chunk.tables))
        except chunks.BeyondSkeletonError:
            masks.doubts += 1
            return masks.everything(table)

    cdef bytes reaching(self, Masks masks, str table, bint must_step, size_t room):
        cdef Link link
        link, target = masks.chunk.path(table, self.value.features) or (None, None)
        cdef bytes found = NOTHING if must_step and target != table else masks.of(self.parts[0], table)
        if link is None:
            return found
        if target == table:
            found = found and link.reaching(found)
            return link.into(found) if must_step and found else found
        if room == 0:  # no path leads back to a table that it has left
            raise masks.chunk.damage()
        cdef bytes further = self.reaching(masks, target, False, room - 1)
        return union(found, further and link.into(further))


cdef class Lacking(Demand):
    cdef bytes mask(self, Masks masks, str table):
        cdef u32 doubts = masks.doubts
        cdef bytes inner = masks.of(self.parts[0], table)
        return complement(inner) if inner and masks.doubts == doubts else masks.everything(table)


cdef class Alternatives(Demand):
    cdef bytes mask(self, Masks masks, str table):
        cdef bytes found = NOTHING
        for part in self.parts:
            found = union(found, masks.of(part, table))
        return found


def cost_of(list demands not None):
    """That of the first to be tried, which may leave nothing for the others to do."""
    return demands[0].cost if demands else <int>PLAIN


def demands_of(signature, list equations not None):
    """The demands on a pattern's record."""
    return below(signature, by_node(equations), 0, 0)


cdef dict by_node(list equations):
    cdef dict found = {}
    for equation in equations:
        if equation.kind != TYPE or equation.value != (0, None):
            found.setdefault(equation.node, []).append(equation)
    return found


cdef list below(signature, dict equations, node, u32 depth):
    """The demands on one node, the cheapest first."""
    if depth > DEEPEST:
        raise TooDeepError
    found = [planted(signature, equations, each, depth + 1) for each in equations.get(node, ())]
    return [each for cost in range(<int>RUNS_A_REGEX + 1) for each in found if each.cost == cost]


cdef Demand planted(signature, dict equations, equation, u32 depth):
    kind, node, value, target, _ = equation
    cdef Demand demand, inner
    cdef list parts = []
    cdef int cost = PLAIN
    if kind == TYPE:
        demand = labelled(signature, value)
        cost = PLAIN if value[1] is None else FINDS_A_STRING
    elif kind == REGEX:
        demand, cost = Matching(), RUNS_A_REGEX
    elif kind == TAG:
        demand = Demand()
    elif kind == ARC:
        demand, cost, value = Having(), FINDS_A_STRING, signature.features[value]
    elif kind == REPEAT:
        demand, cost = Repeating(), WALKS
        value = value._replace(features=tuple([signature.features[f] for f in value.features]))
    else:
        demand, cost = (Alternatives(), FINDS_A_STRING) if kind == EITHER else (Lacking(), PLAIN)
        for operand in value if kind == EITHER else [value]:
            parts.append(below(signature, by_node(operand), node, depth))
    if kind == ARC or kind == REPEAT:
        parts.append(below(signature, equations, target, depth))
    demand.kind, demand.value, demand.parts = kind, value, parts
    demand.cost = max([cost] + [cost_of(part) for part in parts])
    demand.tags = frozenset([value]) if kind == TAG else NO_TAGS
    path = [value] if kind == ARC else value.features if kind == REPEAT else []
    of_record = [name.startswith(chunks.OF_RECORD) for name in path]
    demand.is_structural = not of_record[0] if path else kind == TYPE or kind == REGEX
    demand.has_record_features = any(of_record)
    for part in parts:
        for inner in part:
            demand.tags |= inner.tags
            demand.has_record_features |= inner.has_record_features
    demand.has_mask = not (demand.tags and (kind == TAG or kind == NOT))
    return demand


cdef Labelled labelled(signature, tuple label):
    cdef Labelled demand = Labelled()
    demand.signature, demand.verdicts = signature, {}
    demand.is_string = label[0] == signature.string or (
        label[1] is None and signature.is_below(signature.string, label[0]))
    demand.clue = label[1] or signature.clue(label[0]).encode("utf-8", "surrogatepass")
    return demand
