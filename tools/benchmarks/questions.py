"""The searches of the `treebanks` suite, each as patterns and as the SQL that serves a peer best.

Where there are several ways to write one, a peer is timed on each, and its best counts.
"""

from __future__ import annotations

from typing import NamedTuple


class Question(NamedTuple):
    """The SQL gives one count, or with `count_by` a count for each value."""

    name: str
    patterns: tuple[str, ...]
    sql: tuple[str, ...]
    without: tuple[str, ...] = ()
    count_by: str | None = None
    grew: tuple[str, ...] = ()
    """The same search as a Grew request, and its key."""


def _count(*tails: str) -> tuple[str, ...]:
    return tuple(f"SELECT count(*) FROM {tail}" for tail in tails)


def _edge(source: str, relation: str, target: str) -> str:
    """A basic edge with any subtype, which is what a type asks for in a pattern."""
    return f"{source} -[1={relation}, !enhanced]-> {target}"


def _pattern(*clauses: str) -> str:
    return f"pattern {{ {'; '.join(clauses)} }}"


WORDS = (
    Question(
        "a rare word with a dependent",
        ('#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"),
        _count("w v JOIN w d ON d.head = v.id WHERE v.lemma = 'give' AND d.rel = 'iobj'"),
        grew=(_pattern('V [lemma="give"]', _edge("V", "iobj", "O")),),
    ),
    Question(
        "a verb with a subject and an object",
        ("#v & [ UPOS verb ]", "[ DEPREL nsubj, HEAD #v ]", "[ DEPREL obj, HEAD #v ]"),
        _count(
            "w v JOIN w s ON s.head = v.id JOIN w o ON o.head = v.id "
            "WHERE v.upos = 'VERB' AND s.rel = 'nsubj' AND o.rel = 'obj'"
        ),
        grew=(_pattern("V [upos=VERB]", _edge("V", "nsubj", "S"), _edge("V", "obj", "O")),),
    ),
    Question(
        "a noun with two dependents",
        ("#n & [ UPOS noun ]", "[ DEPREL det, HEAD #n ]", "[ DEPREL amod, HEAD #n ]"),
        _count(
            "w n JOIN w d ON d.head = n.id JOIN w a ON a.head = n.id "
            "WHERE n.upos = 'NOUN' AND d.rel = 'det' AND a.rel = 'amod'"
        ),
        grew=(_pattern("N [upos=NOUN]", _edge("N", "det", "D"), _edge("N", "amod", "A")),),
    ),
    Question(
        "a chain of heads",
        ("[ UPOS adp, HEAD [ UPOS noun, HEAD [ UPOS noun, HEAD.UPOS verb ] ] ]",),
        _count(
            "w a JOIN w b ON a.head = b.id JOIN w c ON b.head = c.id JOIN w d ON c.head = d.id "
            "WHERE a.upos = 'ADP' AND b.upos = 'NOUN' AND c.upos = 'NOUN' AND d.upos = 'VERB'"
        ),
        grew=(
            _pattern(
                "A [upos=ADP]; B [upos=NOUN]; C [upos=NOUN]; D [upos=VERB]",
                "B -[!enhanced]-> A; C -[!enhanced]-> B; D -[!enhanced]-> C",
            ),
        ),
    ),
    Question(
        "a sequence of words",
        ("[ UPOS det, NEXT [ UPOS adj, NEXT.UPOS noun ] ]",),
        _count(
            "w a JOIN w b ON b.id = a.id + 1 JOIN w c ON c.id = a.id + 2 WHERE a.upos = 'DET' "
            "AND b.upos = 'ADJ' AND c.upos = 'NOUN' AND c.sentence = a.sentence"
        ),
        grew=(_pattern("D [upos=DET]; A [upos=ADJ]; N [upos=NOUN]; D < A; A < N"),),
    ),
    Question(
        "a regex with a frequency table",
        ("[ FORM ^.*ing$ ]",),
        (
            "SELECT lemma, count(*) FROM w WHERE regexp_full_match(form, '.*ing') GROUP BY lemma",
            "SELECT lemma, count(*) FROM w WHERE form GLOB '*ing' GROUP BY lemma",
        ),
        count_by="LEMMA",
        grew=(_pattern('X [form=re".*ing"]'), "X.lemma"),
    ),
    Question(
        "a regex that many words match",
        ("[ LEMMA ^.*[aeiou][^aeiou]$ ]",),
        _count(
            "w WHERE regexp_full_match(lemma, '.*[aeiou][^aeiou]')",
            "w WHERE lemma GLOB '*[aeiou][^aeiou]' AND sqlite_version() > ''",
        ),
        grew=(_pattern('X [lemma=re".*[aeiou][^aeiou]"]'),),
    ),
    Question(
        "a negation",
        ("#v & [ UPOS verb ]",),
        _count(
            "w v WHERE upos = 'VERB' "
            "AND NOT EXISTS (SELECT 1 FROM w s WHERE s.head = v.id AND s.rel = 'nsubj')"
        ),
        without=("[ DEPREL nsubj, HEAD #v ]",),
        grew=(f"pattern {{ V [upos=VERB] }} without {{ {_edge('V', 'nsubj', 'S')} }}",),
    ),
    Question(
        "a repeated step",
        ("[ UPOS pron, (HEAD)+.DEPREL ccomp ]",),
        (
            "WITH RECURSIVE below(id, upos) AS (SELECT d.id, d.upos FROM w c JOIN w d ON "
            "d.head = c.id WHERE c.rel = 'ccomp' UNION SELECT d.id, d.upos FROM below b "
            "JOIN w d ON d.head = b.id) SELECT count(*) FROM below WHERE upos = 'PRON'",
        ),
    ),
    Question(
        "a table of a feature",
        ("[ DEPREL obj ]",),
        (
            "SELECT h.lemma, count(*) FROM w o LEFT JOIN w h ON o.head = h.id "
            "WHERE o.rel = 'obj' GROUP BY h.lemma",
        ),
        count_by="HEAD.LEMMA",
        grew=(_pattern(_edge("H", "obj", "O")), "H.lemma"),
    ),
)

TREES = (
    Question(
        "a rare word below a phrase",
        ('[ FORM "think", PARENT.LABEL "VP" ]',),
        _count("t a JOIN t b ON a.parent = b.id WHERE a.form = 'think' AND b.label = 'VP'"),
    ),
    Question(
        "a phrase with two daughters",
        ('#v & [ LABEL "VP" ]', '[ LABEL "NP", PARENT #v ]', '[ LABEL "PP", PARENT #v ]'),
        _count(
            "t v JOIN t n ON n.parent = v.id JOIN t p ON p.parent = v.id "
            "WHERE v.label = 'VP' AND n.label = 'NP' AND p.label = 'PP'"
        ),
    ),
    Question(
        "adjacent sisters",
        ('[ LABEL "DT", NEXT [ LABEL "JJ", NEXT.LABEL "NN" ] ]',),
        _count(
            "t a JOIN t b ON a.next = b.id JOIN t c ON b.next = c.id "
            "WHERE a.label = 'DT' AND b.label = 'JJ' AND c.label = 'NN'"
        ),
    ),
    Question(
        "a phrase without a daughter",
        ('[ LABEL "NP" ] & ~[ DTRS.(REST)*.FIRST.LABEL "DT" ]',),
        _count(
            "t n WHERE label = 'NP' "
            "AND NOT EXISTS (SELECT 1 FROM t d WHERE d.parent = n.id AND d.label = 'DT')"
        ),
    ),
    Question(
        "dominance",
        ('#s & [ LABEL "SBAR" ]', '[ LABEL "PRP", (PARENT)+ #s ]'),
        (
            "WITH RECURSIVE above(id) AS (SELECT parent FROM t WHERE label = 'PRP' UNION ALL "
            "SELECT t.parent FROM above JOIN t USING (id)) "
            "SELECT count(*) FROM above JOIN t USING (id) WHERE label = 'SBAR'",
        ),
    ),
)
