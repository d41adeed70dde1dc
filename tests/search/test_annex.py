"""The `@` features of random treebanks in columns, against their source text."""

import random
from itertools import chain
from unittest.mock import patch

import pytest
from search import corpora, grew_reference, tregex_reference

from tfsdb.importers import rows

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

ENDINGS = pytest.mark.parametrize("ending", ["\n", " \r\n"], ids=["clean", "untidy"])


def loaded(db, texts, ending, format_, keys):
    (source := db.path.with_name("source")).write_text("\n".join(texts), "utf-8", newline="")
    source.write_bytes(source.read_bytes().replace(b"\n", ending.encode()))
    with patch.object(rows, "CHUNK_RECORDS", 20):
        db.load(source, format=format_, strict=True)
    batches = db.search("[ ]").iter_columns(*keys)
    return list(chain.from_iterable(zip(*batch.values(), strict=True) for batch in batches))


@ENDINGS
def test_features_of_words_are_those_of_the_file(db, ending):
    rng, expected = random.Random(1), []
    texts = [corpora.full_conllu(rng, f"s{n}") for n in range(40)]
    for text in texts:
        meta = grew_reference.Graph(text, 1).meta
        lines = [line.split("\t") for line in text.splitlines() if line[0] != "#"]
        forms, tokens = {line[0]: line[1] for line in lines}, {}
        for id_, form, *_, relation, deps, _ in lines:
            if "-" in id_:
                first, last = map(int, id_.split("-"))
                tokens |= dict.fromkeys(range(first, last + 1), form)
            elif "." not in id_:
                head, _, label = deps.split("|")[0].partition(":")
                own = relation, form, str(int(id_) - 1), id_, tokens.get(int(id_))
                expected.append((*own, label or None, forms.get(head), meta.get("genre")))
    keys = "@LABEL @FORM @START @END @TOKEN @DEPS.FIRST.DEPREL @DEPS.FIRST.HEAD.FORM @META.GENRE"
    assert loaded(db, texts, ending, "conllu", keys.split()) == expected


@ENDINGS
def test_features_of_brackets_are_those_of_the_file(db, ending):
    rng, expected = random.Random(1), []
    texts = [corpora.penn(rng, 9) for _ in range(30)]
    for number, text in enumerate(texts, 1):
        root = tregex_reference.read(text, 1)
        spoken = [leaf.parent.label != "-NONE-" for leaf in root.leaves()]
        for node in (node for node in root.all() if node.daughters):
            form = None if node.daughters[0].daughters else node.daughters[0].label
            start, end = (str(sum(spoken[:at])) for at in node.span)
            expected.append((node.label, form, start, end, f"source:{number}"))
    keys = ["@LABEL", "@FORM", "@START", "@END", "@META.SENT_ID"]
    assert loaded(db, texts, ending, "penn-plain", keys) == expected
