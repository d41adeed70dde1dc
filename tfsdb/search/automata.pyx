"""A short regular expression as an automaton, which goes through a dictionary in one call.

RE2 must be called again for each run of accepted lines, which is slow if there are many. This is
Glushkov's automaton: each letter or class of the expression is a *position*, and a state has a bit
for each position that may have taken the last character. Bit 0 is the beginning of the line.

    [aeiou].*s      position    1 [aeiou]    2 .     3 s
                    may follow  0            1, 2    1, 2

Which characters a position takes is left to RE2, which is asked about a *page* of them at a time.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize

from tfsdb.kernel.words cimport u8, u32, u64
from tfsdb.store.columns.links cimport cells_of, misfit, zeros

cdef enum:
    POSITIONS = 64
    BYTES = 8             # of a state
    PAGE = 1024
    PAGES = 2048          # four bytes of UTF-8 have 21 bits
    ASCII = 128


class UnsuitedError(Exception):
    """An expression has too many positions, or a form that only RE2 knows."""


ctypedef struct Fragment:
    # A part of an expression: the positions that it can begin and end with.
    u64 firsts, lasts
    bint may_be_empty


@cython.final
cdef class Automaton:
    """It is made of `pieces`, each a letter, a class, an anchor, a bracket or `|` with its repeats.

    These are (text, least, most), where `most` may be None. `test_for(text)` gives two things: what
    makes the mask of the lines that are such a letter, and whether that tells apart any characters
    beyond ASCII. Threads may share an automaton.
    """

    cdef list pieces, held
    cdef dict positions, tests
    cdef u32 size, at
    cdef u64 finals
    cdef u64 follows[POSITIONS]
    cdef u64 followers[BYTES][256]            # for each byte of a state, what may follow its bits
    cdef const u64* pages[PAGES]              # for each character, the positions that take it

    def __init__(self, list pieces not None, test_for, bint accepts_empty):
        self.pieces, self.held, self.positions, self.size = pieces, [], {}, 1
        cdef Fragment whole = self.alternatives()
        if self.at < len(pieces):
            raise UnsuitedError
        self.follows[0], self.finals = whole.firsts, whole.lasts
        self.pass_anchors(self.positions.pop("^", 0), self.positions.pop("$", 0))
        self.finals = self.finals & ~1ULL | accepts_empty
        self.tests = {text: test_for(text) for text in self.positions}
        cdef u32 position, byte, bit
        for position in range(self.size):
            bit = 1 << position % 8
            for byte in range(bit):
                self.followers[position // 8][bit | byte] = (
                    self.followers[position // 8][byte] | self.follows[position])

    cdef bint sees(self, str mark) except -1:
        return self.at < len(self.pieces) and self.pieces[self.at][0] == mark

    cdef Fragment alternatives(self) except *:
        cdef Fragment found = self.sequence(), other
        while self.sees("|"):
            self.at += 1
            other = self.sequence()
            found = Fragment(found.firsts | other.firsts, found.lasts | other.lasts,
                             found.may_be_empty or other.may_be_empty)
        return found

    cdef Fragment sequence(self) except *:
        cdef Fragment found = Fragment(0, 0, True)
        while self.at < len(self.pieces) and not (self.sees("|") or self.sees(")")):
            found = self.joined(found, self.repeated())
        return found

    cdef Fragment repeated(self) except *:
        """Each repeat needs positions of its own, so its pieces are read again."""
        cdef u32 start = self.at, times, copies
        cdef Fragment found = Fragment(0, 0, True), copy = self.single()
        _, least, most = self.pieces[self.at - 1]
        copies = max(least, 1) if most is None else most
        for times in range(copies):
            if times:
                self.at = start
                copy = self.single()
            if most is None and times + 1 == copies:
                self.joined(copy, copy)
            copy.may_be_empty |= times >= least
            found = self.joined(found, copy)
        return found

    cdef Fragment single(self) except *:
        cdef Fragment found
        cdef u64 bit
        text = self.pieces[self.at][0]
        self.at += 1
        if text == "(":
            found = self.alternatives()
            if not self.sees(")"):
                raise UnsuitedError
            self.at += 1
            return found
        if self.size == POSITIONS:
            raise UnsuitedError
        bit = 1ULL << self.size
        self.positions[text] = self.positions.get(text, 0) | bit
        self.size += 1
        return Fragment(bit, bit, False)

    cdef Fragment joined(self, Fragment first, Fragment second) noexcept:
        """Let one fragment follow another."""
        cdef u32 position
        for position in range(self.size):
            if first.lasts >> position & 1:
                self.follows[position] |= second.firsts
        return Fragment(first.firsts | (second.firsts if first.may_be_empty else 0),
                        second.lasts | (first.lasts if second.may_be_empty else 0),
                        first.may_be_empty and second.may_be_empty)

    cdef void pass_anchors(self, u64 beginnings, u64 ends) noexcept:
        """An anchor takes no character. It is passed only before the first, or after the last."""
        cdef u32 position
        for _ in range(self.size):
            for position in range(1, self.size):
                if (self.follows[0] & beginnings) >> position & 1:
                    self.follows[0] |= self.follows[position]
                if self.follows[position] & ends & self.finals:
                    self.finals |= 1ULL << position

    cdef int learn(self, u32 page) except -1:
        cdef bytes block = zeros(8 * PAGE), mask
        cdef u64* takers = <u64*><char*>block
        cdef u64 bits
        cdef u32 index, count, known = 0 if page else ASCII
        cdef const u8* cells
        for text, (test, sees_beyond_ascii) in self.tests.items():
            bits, count = self.positions[text], PAGE if sees_beyond_ascii else known + 1
            mask = test(characters(page * PAGE, count), count)
            cells = cells_of(mask, count) + 1
            for index in range(PAGE):
                takers[index] |= bits * cells[min(index, count - 1)]
        self.held.append(block)
        self.pages[page] = takers
        return 0

    def accepted(self, bytes text not None, u32 before, u32 rows):
        """The mask of the lines that are accepted. `before` lines precede the text."""
        cdef bytes mask = zeros(<size_t>rows + 1)
        cdef u8* out = <u8*><char*>mask
        cdef const u8* at = <const u8*><const char*>text
        cdef const u8* end = at + len(text)
        cdef size_t row = <size_t>before + 1
        cdef u64 state = 1, following, finals = self.finals
        cdef u32 character, more, byte, width = (self.size + 7) // 8
        with nogil:
            while at < end:
                character = at[0]
                at += 1
                if character >= ASCII:
                    more = 1 + (character >= 0xe0) + (character >= 0xf0)
                    if more > end - at:
                        misfit()
                    character &= 0x3f >> more
                    for byte in range(more):
                        character = character << 6 | at[byte] & 0x3f
                    at += more
                if self.pages[character // PAGE] == NULL:
                    with gil:
                        self.learn(character // PAGE)
                if row > rows:
                    misfit()
                following = self.followers[0][state & 0xff]
                for byte in range(1, width):
                    following |= self.followers[byte][state >> 8 * byte & 0xff]
                # A line ends at no foreseeable place, so that is handled without a branch.
                out[row] = state & finals != 0
                more = character == b"\n"
                state = following & self.pages[character // PAGE][character % PAGE] | more
                row += more
        return mask


cdef bytes characters(u32 first, u32 count):
    """Some characters in UTF-8, one to a line. The line feed's own line is empty."""
    cdef bytes text = PyBytes_FromStringAndSize(NULL, 5 * count)
    cdef u8* out = <u8*><char*>text
    cdef u32 character, more, size = 0
    for character in range(first, first + count):
        if character >= ASCII:
            more = 1 + (character >= 0x800) + (character >= 0x10000)
            out[size] = <u8>(0xff80 >> more | character >> 6 * more)
            while more:
                more -= 1
                size += 1
                out[size] = 0x80 | character >> 6 * more & 0x3f
        else:
            out[size] = <u8>character
        size += character != b"\n"
        out[size] = b"\n"
        size += 1
    return text[:size]
