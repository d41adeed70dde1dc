"""Leaving out of a CoNLL-U sentence's text what its chunk's columns have, and putting it back.

A line is shortened only if the columns give its very bytes, so any text comes back exactly:

    3 ⇥ dogs ⇥ dog ⇥ NOUN ⇥ NNS ⇥ Number=Plur ⇥ 2 ⇥ obj ⇥ _ ⇥ _     ␀NOUN ⇥ Number=Plur ⇥ obj ⇥ _ ⇥ _
    # text = Kim likes dogs                                         ␀
"""

cimport cython
from libc.string cimport memchr, memcmp, memcpy

from tfsdb.store.columns.chunk import RECORDS
from tfsdb.store.columns.lines import line_ends

from tfsdb.kernel.words cimport Vec, release, reserve, u32
from tfsdb.store.columns.chunk cimport STRINGS, Chunk
from tfsdb.store.columns.links cimport Link, misfit

ctypedef struct Letters:
    const char* start
    size_t size

ctypedef struct Writing:
    # Bytes that are being written.
    Vec words
    size_t size

cdef enum:
    FIELDS = 7            # a word's line has these, and then the rest
    LONGEST = 1 << 28

cdef Letters NO_VALUE = Letters(b"_", 1), TEXT = Letters(b"# text = ", 9)


cdef inline int write(Writing* out, Letters letters, char ending) except -1:
    out.words.size = (out.size + 3) >> 2
    reserve(&out.words, (letters.size >> 2) + 2)
    memcpy(<char*>out.words.data + out.size, letters.start, letters.size)
    (<char*>out.words.data)[out.size + letters.size] = ending
    out.size += letters.size + 1
    return 0


cdef inline bint are_same(Letters a, Letters b) noexcept:
    return a.size == b.size and memcmp(a.start, b.start, a.size) == 0


cdef inline bint split(Letters* rest, char mark, Letters* first) noexcept:
    """Take off what comes before a mark. Without the mark that is all, and this gives False."""
    cdef const char* stop = <const char*>memchr(rest.start, mark, rest.size)
    first[0] = Letters(rest.start, rest.size if stop == NULL else stop - rest.start)
    rest.start += first.size + (stop != NULL)
    rest.size -= first.size + (stop != NULL)
    return stop != NULL


cdef inline Letters in_digits(u32 number, char* room) noexcept:
    cdef size_t start = 10
    while start == 10 or number:
        start -= 1
        room[start] = <char>(ord("0") + number % 10)
        number //= 10
    return Letters(room + start, 10 - start)


cdef inline bint is_of_word(Letters line) noexcept:
    cdef size_t at = 0
    while at < line.size and b"0" <= line.start[at] <= b"9":
        at += 1
    return 0 < at < line.size and line.start[at] == b"\t"


cdef inline bint is_text(Letters line, Letters text) noexcept:
    return (line.size == TEXT.size + text.size and memcmp(line.start, TEXT.start, TEXT.size) == 0
            and memcmp(line.start + TEXT.size, text.start, text.size) == 0)


@cython.final
cdef class Lettering:
    """The string that a feature gives each row of a table."""

    cdef Link link, ends
    cdef bytes text

    def __init__(self, Chunk chunk not None, str table, str feature):
        self.text = b""
        if table in chunk.tables and feature in chunk.links(table):
            self.link, target = chunk.step(table, feature)
            if chunk.shape(target).holding != STRINGS:
                misfit()
            self.text = chunk.dictionary(target).text()[0]
            self.ends = line_ends(self.text, self.link.targets)

    cdef inline Letters of(self, u32 row) noexcept:
        row = 0 if self.link is None or row > self.link.rows else self.link.get(row)
        if row == 0:
            return NO_VALUE
        cdef u32 start = self.ends.get(row - 1)
        return Letters(<const char*>self.text + start, self.ends.get(row) - start - 1)


@cython.final
cdef class Elider:
    """Shortens and restores the sentences of one chunk, which count from 1. Threads may share it."""

    cdef Lettering forms, lemmas, tags, texts
    cdef Link heads, ends
    cdef readonly size_t size
    """About how much memory it holds."""

    def __init__(self, Chunk chunk not None):
        chunk.open_annex()
        self.forms, self.lemmas, self.tags = [
            Lettering(chunk, RECORDS, feature) for feature in ("FORM", "LEMMA", "XPOS")]
        self.texts, self.ends = Lettering(chunk, "meta", "TEXT"), chunk.ends
        self.heads = (chunk.step(RECORDS, "HEAD") or [None])[0]
        self.size = 2 * len(self.forms.text) + len(self.texts.text) + 12 * chunk.size

    cdef inline void expect(self, u32 before, u32 row, Letters* fields, char* room) noexcept:
        """The fields of a word that its columns have. The others get no start."""
        cdef u32 head = 0 if self.heads is None else self.heads.get(row)
        fields[0] = in_digits(row - before, room)
        fields[6] = in_digits(head - before if head else 0, room + 10)
        fields[1], fields[2], fields[4] = self.forms.of(row), self.lemmas.of(row), self.tags.of(row)
        fields[3] = fields[5] = Letters(NULL, 0)

    def shortened(self, u32 sentence, bytes text not None):
        """A text, which must have no zero byte, less what the columns have."""
        return self.rewritten(sentence, text, False)

    def restored(self, u32 sentence, bytes text not None):
        return self.rewritten(sentence, text, True)

    cdef bytes rewritten(self, u32 sentence, bytes text, bint restores):
        if not 0 < sentence <= self.ends.rows:
            misfit()
        cdef u32 before = self.ends.get(sentence - 1), row = before
        cdef Letters rest = Letters(text, len(text)), line
        cdef Letters known[FIELDS]
        cdef char room[20]
        cdef Writing out = Writing(Vec(NULL, 0, 0), 0)
        cdef bint goes_on = True, is_short
        try:
            while goes_on:
                goes_on = split(&rest, b"\n", &line)
                is_short = restores and line.size and line.start[0] == 0
                if (line.size > 1 if is_short else is_of_word(line)) and row < self.ends.get(sentence):
                    row += 1
                    self.expect(before, row, known, room)
                    if not (restore_word(&out, line, known) if is_short
                            else not restores and shorten_word(&out, line, known)):
                        write(&out, line, b"\n")
                elif is_short:
                    write(&out, TEXT, 0)
                    out.size -= 1
                    write(&out, self.texts.of(sentence), b"\n")
                elif not restores and is_text(line, self.texts.of(sentence)):
                    write(&out, Letters(b"", 1), b"\n")
                else:
                    write(&out, line, b"\n")
                if out.size > LONGEST:
                    misfit()
            return (<char*>out.words.data)[:out.size - 1]
        finally:
            release(&out.words)


cdef int shorten_word(Writing* out, Letters line, const Letters* known) except -1:
    """Write the fields that are not known, if the others are as known. Say whether they are."""
    cdef Letters fields[FIELDS]
    cdef u32 field
    for field in range(<u32>FIELDS):
        if not split(&line, b"\t", fields + field):
            return False
        if known[field].start != NULL and not are_same(fields[field], known[field]):
            return False
    write(out, Letters(b"", 0), 0)
    for field in range(<u32>FIELDS):
        if known[field].start == NULL:
            write(out, fields[field], b"\t")
    write(out, line, b"\n")
    return True


cdef int restore_word(Writing* out, Letters line, const Letters* known) except -1:
    cdef Letters own
    cdef u32 field
    line = Letters(line.start + 1, line.size - 1)
    for field in range(<u32>FIELDS):
        own = known[field]
        if own.start == NULL:
            split(&line, b"\t", &own)
        write(out, own, b"\t")
    write(out, line, b"\n")
    return True
