"""Finding the sentences that are in perfect order, which go to columns without a Python object.

A scanner accepts only what the format's reader would read in just the same way, and stops before
anything else. So every fault, message and repair stays the reader's alone. Each takes UTF-8 text
that ends in a line feed, and the position at which a sentence may begin.
"""

from libc.string cimport memchr, memcmp, memcpy

from tfsdb.kernel.words cimport Vec, pop, push, release, reserve, u8, u32

cdef enum:
    FIELDS = 10
    ID = 0
    UPOS = 3
    FEATS = 5
    HEAD = 6
    DEPREL = 7
    MOST_RECORDS = 10000  # in one sentence
    MOST_BYTES = 1 << 20  # likewise; well within `limits.LINE_CHARACTERS`
    MOST_DIGITS = 9
    MOST_PARTS = 45       # of a type's name; well within `limits.NAME_PARTS`
    DEEPEST = 1000


cdef inline const char* read_number(const char* at, u32* number) noexcept nogil:
    """Read some digits, and give the position after them; NULL if there are none, or too many."""
    cdef const char* start = at
    number[0] = 0
    while b"0" <= at[0] <= b"9":
        number[0] = 10 * number[0] + (at[0] - ord("0"))
        at += 1
    return at if 0 < at - start <= MOST_DIGITS else NULL


cdef inline bint is_visible(char byte) noexcept nogil:
    return 0x20 < <u8>byte < 0x7f


cdef bint has_few_parts(const char* at, const char* end) noexcept nogil:
    cdef u32 parts = 0
    if end - at >= MOST_PARTS:
        while at < end:
            parts += at[0] == b":" or at[0] == b"," or at[0] == b"|"
            at += 1
    return parts < MOST_PARTS


cdef bint are_pairs(const char* at, const char* end) noexcept nogil:
    """Whether a field is `Name=Value|…`, and each name and value begins with a visible letter."""
    cdef const char* stop
    while True:
        stop = <const char*>memchr(at, b"|", end - at)
        if stop == NULL:
            stop = end
        if not is_visible(at[0]) or at[0] == b"=":
            return False
        at = <const char*>memchr(at, b"=", stop - at)
        if at == NULL or at + 1 == stop or not is_visible(at[1]):
            return False
        if stop == end:
            return True
        at = stop + 1


cdef const char* split_fields(const char* at, const char** starts) noexcept nogil:
    """Find ten fields without spaces at their edges, and give the next line; or else NULL."""
    cdef u32 field
    for field in range(<u32>FIELDS):
        starts[field] = at
        while at[0] != b"\t" and at[0] != b"\n":
            at += 1
        if at == starts[field] or starts[field][0] == b" " or (at - 1)[0] == b" ":
            return NULL
        if (at[0] == b"\n") != (field == FIELDS - 1):
            return NULL
        at += 1
    return at


cdef const char* words_end(const char* at, const char* end, u32* words) noexcept nogil:
    """The blank line that ends a clean CoNLL-U sentence, or NULL."""
    cdef const char* starts[FIELDS]
    cdef const char* mark
    cdef u32 count = 0, first, second, token_end = 0, farthest = 0, empty_nodes = 0
    while at < end and at[0] == b"#":
        at += 1
        while at[0] == b" " or at[0] == b"\t":
            at += 1
        # A no-break space, which begins with this byte, may hide the same.
        if <u8>at[0] == 0xc2 or (end - at > 14 and memcmp(at, b"global.columns", 14) == 0):
            return NULL
        at = <const char*>memchr(at, b"\n", end - at) + 1
    while at < end and at[0] != b"\n":
        at = split_fields(at, starts)
        if at == NULL:
            return NULL
        mark = read_number(starts[ID], &first)
        if mark == NULL:
            return NULL
        if mark[0] != b"\t":
            if (mark[0] != b"-" and mark[0] != b".") or read_number(mark + 1, &second) != starts[1] - 1:
                return NULL
            if mark[0] == b"-":
                if first != count + 1 or second < first or token_end >= first:
                    return NULL
                token_end = second
            else:
                empty_nodes += 1
                if first != count or second != empty_nodes:
                    return NULL
            continue
        count += 1
        empty_nodes = 0
        if first != count or count > MOST_RECORDS:
            return NULL
        if starts[HEAD][0] != b"_" or starts[HEAD][1] != b"\t":
            if read_number(starts[HEAD], &second) != starts[HEAD + 1] - 1:
                return NULL
            farthest = max(farthest, second)
        if starts[FEATS][0] != b"_" or starts[FEATS][1] != b"\t":
            if not are_pairs(starts[FEATS], starts[FEATS + 1] - 1):
                return NULL
        if not (has_few_parts(starts[UPOS], starts[UPOS + 1])
                and has_few_parts(starts[FEATS], starts[FEATS + 1])
                and has_few_parts(starts[DEPREL], starts[DEPREL + 1])):
            return NULL
    words[0] = count
    return at if at < end and count > 0 and max(farthest, token_end) <= count else NULL


cdef tuple found(bytes text, Vec* spans):
    """The size and the text of each sentence, from (size, start, end) for each."""
    cdef size_t at
    return (
        [spans.data[at] for at in range(0, spans.size, 3)],
        [text[spans.data[at + 1]:spans.data[at + 2]] for at in range(0, spans.size, 3)],
    )


cdef int require_lines(bytes text, size_t start) except -1:
    if start > <size_t>len(text) or len(text) >> 32 or (text and not text.endswith(b"\n")):
        raise ValueError("the text must end in a line feed")
    return 0


def scan_conllu(bytes text not None, size_t start, u32 enough):
    """Clean sentences, until they have `enough` words: (end, rows, sizes, each one's text).

    The rows are the text itself, whose other lines begin otherwise than with a number and a tab.
    """
    cdef const char* base = text
    cdef const char* at = base + start
    cdef const char* end = base + len(text)
    cdef const char* stop
    cdef u32 words = 0, total = 0
    cdef Vec spans = Vec(NULL, 0, 0)
    require_lines(text, start)
    try:
        with nogil:
            while total < enough:
                stop = words_end(at, end, &words)
                if stop == NULL or stop - at > MOST_BYTES:
                    break
                push(&spans, words)
                push(&spans, <u32>(at - base))
                push(&spans, <u32>(stop - 1 - base))
                total += words
                at = stop + 1
        return at - base, text[start:at - base], *found(text, &spans)
    finally:
        release(&spans)


ctypedef struct Page:
    # Bytes that are being written.
    Vec words
    size_t length


cdef inline int write(Page* page, const char* text, size_t size, char ending) except -1 nogil:
    page.words.size = (page.length + 3) >> 2
    reserve(&page.words, (size >> 2) + 2)
    memcpy(<char*>page.words.data + page.length, text, size)
    (<char*>page.words.data)[page.length + size] = ending
    page.length += size + 1
    return 0


cdef inline int write_number(Page* page, u32 number, char ending) except -1 nogil:
    cdef char digits[10]
    cdef u32 start = 10
    while start == 10 or number:
        start -= 1
        digits[start] = <char>(ord("0") + number % 10)
        number //= 10
    return write(page, digits + start, 10 - start, ending)


cdef inline const char* after_spaces(const char* at, const char* end) noexcept nogil:
    """NULL at the end of the text, and at a blank line, after which the reader may begin anew."""
    cdef bint has_line_feed = False
    if at == NULL:
        return NULL
    while at < end and (at[0] == b" " or at[0] == b"\t" or at[0] == b"\n"):
        if at[0] == b"\n" and has_line_feed:
            return NULL
        has_line_feed |= at[0] == b"\n"
        at += 1
    return at if at < end else NULL


cdef inline const char* after_name(const char* at) noexcept nogil:
    """The end of a label or a word; NULL if it may hold a space that ASCII lacks."""
    cdef const u8* byte = <const u8*>at
    if at == NULL:
        return NULL
    while byte[0] > 0x20 and byte[0] != b"(" and byte[0] != b")":
        if byte[0] >= 0xc2 and is_space(byte):
            return NULL
        byte += 1
    return <const char*>byte


cdef inline bint is_space(const u8* byte) noexcept nogil:
    if byte[0] == 0xc2:
        return byte[1] == 0x85 or byte[1] == 0xa0
    if byte[0] == 0xe2 and byte[1] == 0x80:
        return byte[2] <= 0x8a or byte[2] == 0xa8 or byte[2] == 0xa9 or byte[2] == 0xaf
    return ((byte[0] == 0xe1 and byte[1] == 0x9a and byte[2] == 0x80)
            or (byte[0] == 0xe2 and byte[1] == 0x81 and byte[2] == 0x9f)
            or (byte[0] == 0xe3 and byte[1] == 0x80 and byte[2] == 0x80))


cdef inline const char* index_of_trace(const char* form, const char* end) noexcept nogil:
    """The `-1` of `*T*-1`, or else the form's end."""
    cdef const char* at = end
    while at > form and b"0" <= (at - 1)[0] <= b"9":
        at -= 1
    return at - 1 if form[0] == b"*" and at < end and (at - 1)[0] == b"-" else end


cdef u32 tree_size(const char** cursor, const char* end, Page* page, Vec* open) except? 0 nogil:
    """Write the rows of a clean tree, move past it and count its nodes; or else give 0."""
    cdef const char* at = cursor[0]
    cdef const char* label
    cdef const char* label_end
    cdef const char* form
    cdef const char* form_end
    cdef const char* index
    cdef u32 count = 0
    cdef bint is_empty
    open.size = 0
    while at != NULL:
        if at[0] == b")" and open.size:
            pop(open)
            if open.size == 0:
                cursor[0] = at + 1
                return count
            at = after_spaces(at + 1, end)
            continue
        if at[0] != b"(" or open.size == DEEPEST or count == MOST_RECORDS:
            return 0
        label = after_spaces(at + 1, end)
        label_end = after_name(label)
        form = after_spaces(label_end, end)
        form_end = after_name(form)
        at = after_spaces(form_end, end)
        if at == NULL or not (at[0] == b")" if form_end > form else at[0] == b"("):
            return 0
        if label_end == label:
            if open.size:
                return 0
            push(open, 0)  # the bracket around a whole tree needs no label
            continue
        if label_end - label >= MOST_PARTS:
            return 0
        count += 1
        write_number(page, count, b"\t")
        is_empty = label_end - label == 6 and memcmp(label, b"-NONE-", 6) == 0 and form_end > form
        index = index_of_trace(form, form_end) if is_empty else form_end
        write(page, label, label_end - label, b"\t")
        page.length -= 1
        write(page, index, form_end - index, b"\t")
        write(page, form, form_end - form, b"\t")
        write_number(page, open.data[open.size - 1] if open.size else 0, b"\n")
        if is_empty:
            page.length -= 1
            write(page, b"\t\t-NONE-", 8, b"\n")
        push(open, count)
    return 0


cdef inline const char* next_tree(const char* at, const char* end, bint ends_file) noexcept nogil:
    """The `(` in the first column or the file's end, if only space comes before; or else NULL."""
    while at < end and (at[0] == b" " or at[0] == b"\t" or at[0] == b"\n"):
        at += 1
    if at == end:
        return at if ends_file else NULL
    return at if at[0] == b"(" and (at - 1)[0] == b"\n" else NULL


def scan_penn(bytes text not None, size_t start, u32 enough, bint ends_file=False):
    """As `scan_conllu`, for trees. Its rows are those of `Treebank.BRACKETS`.

    A trace's index is added to its label, where other nodes have theirs.
    """
    cdef const char* base = text
    cdef const char* at = base + start
    cdef const char* end = base + len(text)
    cdef const char* stop
    cdef const char* following
    cdef u32 nodes, total = 0
    cdef size_t written = 0
    cdef Vec spans = Vec(NULL, 0, 0), open = Vec(NULL, 0, 0)
    cdef Page page = Page(Vec(NULL, 0, 0), 0)
    require_lines(text, start)
    try:
        with nogil:
            while total < enough and at < end and at[0] == b"(":
                stop = at
                nodes = tree_size(&stop, end, &page, &open)
                # A `)` too many, in a later line, would show that the tree was closed too early.
                following = next_tree(stop, end, ends_file) if nodes else NULL
                if following == NULL or stop - at > MOST_BYTES:
                    break
                push(&spans, nodes)
                push(&spans, <u32>(at - base))
                push(&spans, <u32>(stop - base))
                total += nodes
                at, written = following, page.length
        return at - base, (<char*>page.words.data)[:written] if written else b"", *found(text, &spans)
    finally:
        release(&spans)
        release(&open)
        release(&page.words)
