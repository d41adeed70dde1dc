"""Files that are split between shards give the records and the report that they give whole."""

import gzip
import random
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from search import corpora
from shards.pairs import pair_in

from tfsdb.shards import loading

STRAYS = {
    "conllu": [
        "# newdoc id = d1",
        "# newdoc",
        "# meta::genre = news",
        "# text = newdoc",
        "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC",
        "# global.columns = ID LEMMA FORM UPOS XPOS FEATS HEAD DEPREL DEPS MISC",
        "1\tbroken",
        "",
        " ",
    ],
    "penn": [
        "(NP (DT",
        "))",
        "(NP a) (NP b)",
        "  (NP indented)",
        "<s id=1>",
        "",
        "stray",
        "# note",
    ],
    "derivations": ["(1 a 0 0 1", ")", '  (1 a 0 0 1 ("b"))', "", "stray"],
    "mrs": ["SENT: It rains.", "SENT: [", "[ RELS: <", "]", "NOTE: 1 readings", "", "stray"],
    "jsonl": ["{", "[1", "", "7", '{"A": {"B": 1}}'],
}
SAVINGS = [
    str.encode,
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode(),
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: gzip.compress(text.encode()),
]


def untidy(rng, kind):
    make = getattr(corpora, kind, lambda rng: f'{{"N{rng.randrange(4)}": "{rng.random()}"}}')
    texts = [make(rng) for _ in range(14)]
    if kind != "conllu":  # unindented lines look as if a sentence began there
        texts = [
            text.replace(" (", "\n(").replace(" [ a", "\n[ a") if rng.random() < 0.2 else text
            for text in texts
        ]
    lines = "\n".join(texts).split("\n")
    for _ in range(rng.choice([0, 3, 10])):
        lines.insert(rng.randint(1, len(lines)), rng.choice(STRAYS[kind]))
    return "\n".join(lines) + rng.choice(["", "\n"])


@pytest.mark.parametrize("kind", STRAYS)
@settings(max_examples=max(settings().max_examples // 12, 1))
@given(corpora.SEEDS)
def test_untidy_file_gives_the_same_wherever_it_is_split(kind, seed):
    rng = random.Random(seed)
    with (
        TemporaryDirectory() as folder,
        pair_in(folder, shard_records=rng.choice([3, 8, 20])) as pair,
    ):
        (source := Path(folder, "source")).write_bytes(rng.choice(SAVINGS)(untidy(rng, kind)))
        pair.load(source, format=kind, strict=rng.random() < 0.15)
        pair.hold_the_same()


@pytest.mark.parametrize("name", ["words.conllu", "trees.mrg", "entries.jsonl", "treebank"])
@pytest.mark.parametrize("packed", [False, True])
def test_tidy_source_is_read_only_once(data, tmp_path, monkeypatch, name, packed):
    source, made, deliver = data / name, [], loading.deliver
    if source.is_file():
        content = source.read_bytes().replace(
            b"# sent_id", b"# newdoc id = a\n# meta::b = c\n# sent_id", 2
        )
        (source := tmp_path / name).write_bytes(gzip.compress(content) if packed else content)
    monkeypatch.setattr(loading, "deliver", lambda *task: made.append(task) or deliver(*task))
    with pair_in(tmp_path, shard_records=2 if name.endswith("l") else 20) as pair:
        pair.load(source)
        pair.hold_the_same()
        assert len(made) == pair.shards > 1
        assert len(list((tmp_path / "many" / "shards").iterdir())) == pair.shards


def test_shards_have_about_the_size_that_was_asked_for(tmp_path):
    rng = random.Random(1)
    for number, count in enumerate([5, 900, 5, 5, 30, 30, 30, 30, 400]):
        text = "\n".join(corpora.conllu(rng) for _ in range(count))
        (tmp_path / f"{number}.conllu").write_text(text, "utf-8")
    with pair_in(tmp_path, shard_records=1000) as pair:
        pair.load(sorted(tmp_path.glob("*.conllu")))
        sizes = [shard.records for shard in pair.many._whole().shards]
        assert len(sizes) == round(len(pair.one) / 1000)
        assert all(700 < size < 1300 for size in sizes), sizes


def test_sources_are_passed_over_and_named_as_in_one_database(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("a", "b"):
        Path(folder).mkdir()
        Path(folder, "trees.mrg").write_text(f"(S (NN {folder}))\n(s (NN c))\n" * 6)
        Path(folder, "empty.mrg").touch()
        Path(folder, "broken.mrg").write_text("(S (NP a)")
        shutil.copy(data / "words.conllu", folder)
    shutil.copytree(data / "treebank", "profile")
    with Path("profile", "result").open("a") as file:
        file.write("nonsense\n")
    with pair_in(tmp_path, shard_records=10) as pair:
        assert pair.load("a", "b", "a/empty.mrg", "b/empty.mrg")[1]["already_loaded"]
        pair.load("a")
        pair.load("a/trees.mrg", "a/trees.mrg", "a/words.conllu", "a/words.conllu", again=True)
        assert pair.load("profile", as_="derivations")[0][0][1].startswith("profile/result:")
        assert pair.load("profile", strict=True)[1].startswith("profile/result:")
        pair.hold_the_same()
        assert pair.many.check() == []


def test_features_keep_their_order_if_the_first_shard_has_only_leaves(tmp_path):
    (source := tmp_path / "trees").write_text("(NN a)\n" * 4 + "(NP-1 (NN a) (NN b))\n" * 2)
    with pair_in(tmp_path, shard_records=2) as pair:
        pair.load(source, format="penn")
        pair.hold_the_same()
