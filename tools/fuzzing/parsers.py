"""The targets that read what people give: queries, grammars, treebanks and dumps."""

import bz2
import gzip
import hashlib
import json
import lzma
import shutil
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import tfsdb
import tfsdb.admin.dump
import tfsdb.search.dialects.grew
import tfsdb.search.dialects.tregex
import tfsdb.write.conversion  # what tfsdb imports late must be imported here, to be instrumented
from fuzzing.target import DATA, Target, sample, signs, words
from tfsdb.errors import Place, Text
from tfsdb.formats import derivation, profile, text
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.detection import detect
from tfsdb.formats.graph_json import json_line
from tfsdb.formats.tdl.ace import parse_token
from tfsdb.formats.tdl.config import read_config
from tfsdb.formats.tdl.files import read_tdl
from tfsdb.grammar.nltk_grammar import read_productions
from tfsdb.grammar.tdl_grammar import GrammarFiles
from tfsdb.importers import conllu, jsonl, mrs, penn  # noqa: F401
from tfsdb.importers.profiles import read_derivations
from tfsdb.importers.sources import Source
from tfsdb.logic.draft import assemble
from tfsdb.logic.open import OpenSignature

TERMS = [
    "[ SYNSEM.LOCAL.CAT [ HEAD verb & [ INV + ], VAL.COMPS < > ] ]",
    '[ ORTH <! "a", #x !>, SYNSEM.LOCAL.CAT.VAL [ SUBJ < #y, ... >, COMPS < #y . #z > ] ]',
    '#v & [ LEMMA "gi\\"ve", HEAD [ DEPREL nmod\\:poss, ID 3, X #v ] ] ; a\n#| b |#',
]
PATTERNS = [
    *TERMS,
    '#v & [ LEMMA "give" ]\n[ DEPREL iobj | obj, HEAD #v ]',
    "[ FORM ^[A-Z]\\w+(s|\\d{1,2})[^\\S]?$, UPOS ~(noun | verb) ]",
    "[ @START #n & (< 9), (HEAD [ DEPREL =^c.*$ ]){1,3}.@START > #n + 1 ] without [ UPOS =verb ]",
    "[ HEAD #h, UPOS ~verb ]\n#h & [ HEAD.FORM ^(?i)g.*$ ]",
]
GREW = [
    'pattern { V [upos=VERB, !Mood]|[lemma=re"g\\(i\\|a\\).*"]; e: V -[^obj|E:obl]-> O }\fe.label',
    "pattern { e: X -[1=nsubj, 2=*]-> Y; f: X -> Z$; e >< f; Y << e }\fX#Y\fdelta(X, Y)",
    "pattern { X ->> Y; X.Number <> Y.Number } without { * -[det]-> Y }\f{ X < Y }\fX.a/upos",
    "global { is_tree; !genre } with { X [form=/K.*/i]; length(X, X) >= 0 } % a\fmeta.sent_id",
]
TREGEX = [
    "@NP=n < (PP <, (IN < of|to)) !$ ~n ?<- __=m\fm.FORM\f{ =n $+ PP }",
    "S [<+(!@VP) /^(N)/#1%x | <<<-1 /(.)/#1%x] & >> _ROOT_ || VP <... { VBD ; NP }\fmatch",
    "__=a .+(DT) (NN=b ,, =a) <2 __\fa#b\flength(a, b)\f@META.SENT_ID",
]
"""A search, and its keys after form feeds."""
SMALL_GRAMMAR = """:begin :type.
*list* := *top*. *null* := *list*. *cons* := *list* & [ FIRST *top*, REST *list* ].
string := *top*. a := *top*. b := *top*. c := a & b. d := a & b & \"\"\"text\"\"\" [ F a ].
sign := *top* & [ ORTH *list*, ARGS *list*, G #x & a, H #x ]. sign :+ [ K b ].
:end :type.
:begin :instance :status lex-entry. w := sign & [ ORTH < "w" >, G d ]. :end :instance.
:begin :instance :status lex-rule.
%(letter-set (!s abc))
s := %suffix (* s) (!s !ses) sign & [ ARGS < sign > ].
:end :instance.
:begin :instance :status rule. r := sign & [ ARGS < [ G #g ], [ G #g ] > ]. :end :instance.
"""
PRODUCTIONS = """% start S
S -> NP[NUM=?n] VP[NUM=?n, +FIN]/NP
NP[NUM=sg, AGR=(1)[P=3], X->(1)] -> 'Kim' | Det N |
"""
TOKEN = 'token [ +FORM #1="it" +CARG #1 +ID *diff-list* [ LIST #2=*cons* [ FIRST "0" ] LAST #2 ] ]'
TABLES = ("relations", "item", "parse", "result")


def _text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def _file(data: bytes, name: str = "input") -> Path:
    (path := Path(name)).write_bytes(data)
    return path


def term(data: bytes) -> None:
    for database in (signs(), words()):
        with suppress(tfsdb.Error):
            structure = database.structure(_text(data))
            try:
                again = database.structure(str(structure))
            except tfsdb.Error as error:
                raise AssertionError("what was printed cannot be read") from error
            assert again == structure


def pattern(data: bytes) -> None:
    for database in (signs(), words()):
        with suppress(tfsdb.Error), tfsdb.time_limit(1):
            next(iter(database.search(_text(data).split("\n"))), None)


def dialect(language: str, data: bytes) -> None:
    search, *keys = _text(data).split("\f")
    with tfsdb.time_limit(1):
        matches = words().search(**{language: search})
        next(iter(matches), None)
        if keys:
            assert matches.count_by(*keys).total() == len(matches)


def grammar(data: bytes) -> None:
    compiled = GrammarFiles(_file(data, "top.tdl"), None).compile()
    for kind, instances in compiled.instances.items():
        for name in instances:
            compiled.graph(kind, name)


def config(data: bytes) -> None:
    _file(SMALL_GRAMMAR.encode(), "english.tdl")
    _file(b'"\nws S w\n"\n', "irregs.tab")
    read_config(path := _file(data, "config.tdl"))
    GrammarFiles(path, None).compile().packing_restrictor()


def derivations(data: bytes) -> None:
    derivation.locate(derivation.parse_derivation(_text(data), Place()), "Kim sleeps.")
    list(read_derivations(_text(data).split("\n"), "input"))


def tables(data: bytes) -> None:
    Path("profile").mkdir(exist_ok=True)
    for name, content in zip(TABLES, [*data.split(b"\f"), b"", b"", b""], strict=False):
        _file(content, f"profile/{name}")
    list(profile.read_results(Path("profile")))
    list(profile.read_items(Path("profile")))


def decoding(data: bytes) -> None:
    path = _file(data)
    for encoding in (None, "utf-16", "euc-jp"):
        with suppress(tfsdb.Error):
            list(text.read_lines(path, encoding))
    text.read_text(path)


def treebank(format_: str, data: bytes) -> None:
    source, signature = Source("input", _file(data), format_), OpenSignature()
    for sentence in source.read(signature, None, None, False, {}, Bookmark()):
        if isinstance(sentence, tfsdb.Error):
            str(sentence)
        elif sentence.draft is not None:
            assemble(signature, sentence.draft, list(sentence.roots), entries=True)


def dump(data: bytes) -> None:
    shutil.rmtree("restored.db", ignore_errors=True)
    with tfsdb.open("restored.db", jobs=1) as database:
        database.load(_file(b"\n".join(_resealed(data.split(b"\n")))), format="dump")
        for record in database:
            str(record.structure)
        list(database.dump())
        database.check()


def _resealed(lines: list[bytes]) -> Iterator[bytes]:
    """The checksum would stop every change to the signature before it was read."""
    digest = hashlib.sha256()
    for line in lines:
        if line.startswith(b'{"at"'):
            with suppress(ValueError, RecursionError):
                digest.update(json_line(json.loads(line)).encode())
        sealed = line.startswith(b'{"sha256"')
        yield json_line({"sha256": digest.hexdigest()}).encode() if sealed else line


def _dumps() -> Iterator[str]:
    with tfsdb.open("open.db") as database:
        database.load(_file(_sentences()[0].encode(), "one.conllu"))
        database.add("[ A #x, B < #x > ]", {"bytes": b"\0", "list": [1.5]})
        yield "\n".join(database.dump())
    with tfsdb.open("closed.db", _file(SMALL_GRAMMAR.encode(), "top.tdl")) as database:
        database.load(as_="lexicon")
        yield "\n".join(database.dump())


def _sentences() -> list[str]:
    return [f"{sentence}\n\n" for sentence in sample("words.conllu").split("\n\n")]


def _column(number: int) -> list[str]:
    return [row.split("@")[number] for row in sample("treebank/result").splitlines()[:4]]


def _tables() -> list[str]:
    rows = ["".join(sample(f"treebank/{name}").splitlines(True)[:2]) for name in TABLES[1:]]
    return ["\f".join([sample("treebank/relations"), *rows])]


def _encoded() -> list[bytes]:
    plain = ";;; -*- coding: utf-8 -*-\r\ncafé := 犬.\n"
    packed = [module.compress(plain.encode()) for module in (gzip, bz2, lzma)]
    named = plain.replace("utf-8", "euc-jp").encode("euc-jp")
    return [*packed, named, *(plain.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32"))]


def _files() -> list[bytes]:
    return [path.read_bytes()[:1000] for path in sorted(DATA.rglob("*")) if path.is_file()]


def _derivations() -> list[str]:
    token = json.dumps(TOKEN.replace("+FORM", '+FROM "0" +TO "3" +FORM'))
    return [*_column(2), f'(root (1 r -1.5 0 1 (2 it@type 0 0 1 ("it" 7 {token}))))']


TARGETS = {
    "term": Target(term, lambda: TERMS),
    "pattern": Target(pattern, lambda: PATTERNS),
    "grew": Target(partial(dialect, "grew"), lambda: GREW),
    "tregex": Target(partial(dialect, "tregex"), lambda: TREGEX),
    "tdl": Target(lambda data: read_tdl(_file(data)), lambda: [SMALL_GRAMMAR, *_files()]),
    "grammar": Target(grammar, lambda: [SMALL_GRAMMAR, sample("grammar/types.tdl")]),
    "config": Target(config, lambda: [sample("grammar/config.tdl")]),
    "productions": Target(
        lambda data: read_productions(_file(data, "input.fcfg"), None), lambda: [PRODUCTIONS]
    ),
    "token": Target(lambda data: parse_token(Text(_text(data))), lambda: [TOKEN]),
    "derivation": Target(derivations, _derivations),
    "profile": Target(tables, _tables),
    "text": Target(decoding, _encoded),
    "detection": Target(lambda data: detect(_text(data).split("\n")), _files),
    "conllu": Target(partial(treebank, "conllu"), _sentences),
    "penn": Target(partial(treebank, "penn"), lambda: [sample("trees.mrg")]),
    "mrs": Target(partial(treebank, "mrs"), lambda: [f"SENT: a\n{m}\n{m}" for m in _column(3)]),
    "jsonl": Target(partial(treebank, "jsonl"), lambda: sample("entries.jsonl").splitlines()),
    "dump": Target(dump, _dumps),
}
