import pytest

import tfsdb

GRAMMAR = """
:begin :type.
*list* := *top*.
*cons* := *list* & [ FIRST *top*, REST *list* ].
*null* := *list*.
cat := *top*.
noun := cat.
verb := cat.
token := *top* & [ +FORM string, +CARG string ].
tokens := *top* & [ +LIST *list*, +LAST token ].
sign := *top* & [ ORTH *list*, CAT cat, KEPT *top*, ARGS *list* ].
word := sign & [ TOKENS tokens, NAME string ].
:end :type.

:begin :instance :status lex-entry.
kim := word & [ ORTH < "Kim" >, CAT noun ].
sleeps := word & [ ORTH < "sleeps" >, CAT verb ].
name := word & [ CAT noun, NAME #name, TOKENS.+LIST.FIRST.+CARG #name ].
only-it := word & [ TOKENS.+LAST.+FORM "it" ].
frozen := word & [ CAT noun, ARGS < [ CAT verb ] > ].
:end :instance.

:begin :instance :status rule.
clause := sign & [ CAT #cat, ARGS < [ CAT noun ], [ CAT #cat & verb ] > ].
keep := sign & [ KEPT #daughter, ARGS < #daughter > ].
childless := sign & [ ARGS < [ ARGS < > ] > ].
:end :instance.
"""
TOKEN_PATHS = "lexicon-tokens-path := TOKENS +LIST.\nlexicon-last-token-path := TOKENS +LAST.\n"
DELETED = "deleted-daughters := ARGS.\n"
RELATIONS = """item:
  i-id :integer :key
  i-input :string

parse:
  parse-id :integer :key
  i-id :integer :key

result:
  parse-id :integer :key
  result-id :integer
  derivation :string
"""


def leaf(entity, *tokens, start=0):
    quoted = (token.replace("\\", "\\\\").replace('"', '\\"') for token in tokens)
    listed = "".join(f' {number} "{token}"' for number, token in enumerate(quoted))
    return f'(0 {entity} 0 {start} {start + 1} ("word"{listed}))'


def node(entity, *daughters):
    return f"(0 {entity} 0 0 {len(daughters)} {' '.join(daughters)})"


def token(form):
    return f'token [ +FORM "{form}" +CARG "{form.upper()}" ]'


KIM, SLEEPS = leaf("kim"), leaf("sleeps", start=1)


@pytest.fixture
def replay(tmp_path):
    """Loads derivations into a new database, and gives that and the report."""
    opened = []

    def run(*derivations, settings=TOKEN_PATHS + DELETED):
        (tmp_path / "top.tdl").write_text(GRAMMAR)
        (tmp_path / "config.tdl").write_text(f'grammar-top := "top.tdl".\n{settings}')
        rows = [text.replace("\\", "\\\\").replace("@", "\\s") for text in derivations]
        tables = {
            "relations": RELATIONS,
            "item": "7@word word\n",
            "parse": "70@7\n",
            "result": "".join(f"70@{number}@{row}\n" for number, row in enumerate(rows)),
        }
        (tmp_path / "profile").mkdir()
        for name, text in tables.items():
            (tmp_path / "profile" / name).write_text(text, encoding="utf-8")
        opened.append(tfsdb.open(tmp_path / "db", tmp_path / "config.tdl"))
        return opened[0], opened[0].load(tmp_path / "profile")

    yield run
    for db in opened:
        db.close()


def test_every_node_below_the_unchecked_root_symbol_becomes_a_record(replay):
    db, _ = replay(f"(no_such_root {node('clause', KIM, SLEEPS)})")
    assert [(r.meta["entity"], r.meta["span"], r.structure["CAT"].type) for r in db] == [
        ("clause", [0, 2], "verb"),
        ("kim", [0, 1], "noun"),
        ("sleeps", [1, 2], "verb"),
    ]


def test_leaf_is_its_entry_untouched_by_its_mother_and_its_form(replay):
    db, _ = replay(node("clause", KIM, leaf("only-it", start=1)))
    assert db[2].structure == db.structure('word & [ ORTH < "Kim" >, CAT noun ]')
    assert db[3].structure["CAT"].type == "cat"


def test_entity_is_its_name_up_to_an_at_sign(replay):
    db, report = replay(node("clause@sign", leaf("kim@word"), leaf("SLEEPS@word", start=1)))
    assert (report.added, report.skipped) == (3, 0)
    assert db[2].structure["ORTH.FIRST"].string == "Kim"


def test_tokens_fill_an_open_list_and_the_last_is_shared(replay):
    db, _ = replay(leaf("name", token("new"), token("york")))
    assert db[1].structure == db.structure(
        """word & [ CAT noun, NAME #name,
                    TOKENS [ +LIST < [ +FORM "new", +CARG #name & "NEW" ], #last, ... >,
                             +LAST #last & [ +FORM "york", +CARG "YORK" ] ] ]"""
    )


def test_tokens_of_one_shape_keep_their_own_strings(replay):
    forms = ["a", "", "été", "a", 'say \\"a\\"', "a\\\\b", "a@b"]
    db, _ = replay(*(leaf("name", token(form)) for form in forms))
    found = [record.structure["TOKENS.+LAST.+FORM"].string for record in db]
    assert found == ["a", "", "été", "a", 'say "a"', "a\\b", "a@b"]


def test_tag_in_a_token_is_a_coreference(replay):
    db, _ = replay(leaf("name", 'token [ +FORM #1="kim" +CARG #1 ]'))
    sign = db[1].structure
    assert sign["NAME"].string == "kim"
    assert sign["NAME"].node == sign["TOKENS.+LAST.+FORM"].node


def test_tokens_are_ignored_where_the_config_names_no_token_paths(replay):
    db, _ = replay(leaf("name", token("kim")), settings=DELETED)
    assert db[1].structure["NAME"].type == "string"


def test_deleted_daughters_are_cut_wherever_they_occur(replay):
    db, _ = replay(node("keep", node("keep", node("clause", KIM, SLEEPS))))
    sign = db[1].structure
    assert sign["KEPT.KEPT.CAT"].type == "verb"
    assert [path for path in ("ARGS", "KEPT.ARGS", "KEPT.KEPT.ARGS") if path in sign] == []
    assert db.structure(str(sign)) == sign
    assert list(db.query("[ KEPT.KEPT.CAT verb ]", "specific").ids) == [1]


@pytest.mark.parametrize("daughter", [leaf("frozen"), node("keep", KIM)], ids=["word", "phrase"])
def test_sign_loses_its_daughters_before_it_is_a_daughter(replay, daughter):
    _, report = replay(node("childless", daughter))
    assert (report.sentences, report.skipped) == (1, 0)


def test_daughters_stay_where_the_config_deletes_none(replay):
    db, report = replay(
        node("clause", KIM, SLEEPS), node("childless", leaf("frozen")), settings=TOKEN_PATHS
    )
    assert db[1].structure["ARGS.REST.FIRST.ORTH.FIRST"].string == "sleeps"
    assert report.reasons == {"clash": 1}


@pytest.mark.parametrize(
    ("derivation", "entity", "path", "types"),
    [
        (node("clause", KIM, KIM), "clause", "CAT", ["noun", "verb"]),
        (node("clause", SLEEPS, SLEEPS), "clause", "ARGS.FIRST.CAT", ["noun", "verb"]),
        (node("clause", KIM), "clause", "ARGS.REST", ["*cons*", "*null*"]),
        (node("keep", KIM, SLEEPS), "keep", "ARGS.REST", ["*cons*", "*null*"]),
        (leaf("only-it", token("he")), "only-it", "+FORM", ['"it"', '"he"']),
    ],
    ids=["second daughter", "first daughter", "too few", "too many", "token"],
)
def test_clash_is_reported_with_its_path_and_both_types(
    replay, tmp_path, derivation, entity, path, types
):
    db, report = replay(KIM, derivation, SLEEPS)
    assert [record.label for record in db] == ["kim", "sleeps"]
    (problem,) = report.problems
    assert isinstance(problem, tfsdb.ClashError)
    assert str(problem).startswith(f"{tmp_path / 'profile' / 'result'}:2: item 7")
    assert f"{path}," in problem.cause
    assert {entity, *types} <= set(problem.cause.split())


@pytest.mark.parametrize(
    ("derivation", "cause"),
    [
        (node("clause", leaf("sandy"), SLEEPS), "lexical entry sandy"),
        (node("phrase", KIM), "rule phrase"),
        (node("phrase", node("clause", KIM, KIM)), "rule phrase"),
    ],
    ids=["entry", "rule", "above a clash"],
)
def test_unknown_entity_skips_the_whole_derivation(replay, derivation, cause):
    db, report = replay(derivation)
    assert (len(db), report.reasons) == (0, {"unknown entity": 1})
    assert cause in report.problems[0].cause


@pytest.mark.parametrize("derivation", ["(0 kim 0 0 1", leaf("name", "token [ +FORM")])
def test_malformed_derivation_spoils_only_itself(replay, derivation):
    db, report = replay(derivation, KIM)
    assert (len(db), report.reasons) == (1, {"malformed": 1})
