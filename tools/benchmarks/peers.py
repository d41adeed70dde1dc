"""Treebanks as tables in DuckDB and SQLite, made as well for the searches as we know how.

Each record has one id in the whole corpus, so a link is a join on one integer. A relation has a
column without its subtype. DuckDB has enums for the small columns, and SQLite covering indexes.
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import duckdb

_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_LOAD = f"""
CREATE TABLE words AS
SELECT sum((id = '1')::INT) OVER (ROWS UNBOUNDED PRECEDING)::INT AS sentence, id::SMALLINT AS id,
       form, lemma, upos, xpos, feats, try_cast(head AS SMALLINT) AS head, deprel, deps, misc
FROM read_csv(?, delim = '\t', quote = '', escape = '', header = false, auto_detect = false,
              null_padding = true, columns = {dict.fromkeys(_FIELDS, "VARCHAR")})
WHERE regexp_full_match(id, '[0-9]+')
"""
_WORDS = """
SELECT (rowid + 1)::INT AS id, sentence,
       CASE WHEN head > 0 THEN (rowid + 1 - words.id + head)::INT END AS head, form,
       CASE WHEN lemma <> '_' OR form = '_' THEN lemma END AS lemma, upos,
       lower(split_part(deprel, ':', 1)) AS rel, xpos, feats, deprel, misc
FROM plain.words ORDER BY rowid
"""
_WORD_INDEXES = ("lemma", "form, lemma", "head, rel, upos", "rel, head", "upos, head, sentence")
_TREE_INDEXES = ("form, parent", "parent, label", "label, parent, next")
_PIECE = re.compile(r"\(\s*([^\s()]*)\s*([^\s()]*)|\)")


def load_words(source: str, path: str) -> None:
    """DuckDB's quickest load: the words' fields as they are, without any index."""
    with duckdb.connect(path) as connection:
        connection.execute(_LOAD, [source])


def words(loaded: Path, duck: Path, lite: Path) -> None:
    """The table `w` in both peers, from what `load_words` made."""
    with duckdb.connect(duck) as connection:
        connection.execute(f"ATTACH '{loaded}' AS plain (READ_ONLY)")
        connection.execute(f"CREATE TEMP TABLE rows AS {_WORDS}")
        _both(connection, "w", ("upos", "rel"), lite, _WORD_INDEXES)


def trees(files: list[Path], duck: Path, lite: Path) -> None:
    """The table `t` in both peers."""
    columns = dict(zip(("id", "parent", "next", "label", "form"), zip(*_nodes(files)), strict=True))  # noqa: B905
    unnested = ", ".join(f"unnest(${name}) AS {name}" for name in columns)
    with duckdb.connect(duck) as connection:
        connection.execute(f"CREATE TEMP TABLE rows AS SELECT {unnested}", columns)
        _both(connection, "t", ("label",), lite, _TREE_INDEXES)


def _nodes(files: list[Path]) -> Iterator[list[object]]:
    nodes: list[list[object]] = []
    for file in files:
        opened: list[list[int]] = []  # each open node, and its last daughter so far
        for piece in _PIECE.finditer(file.read_text(encoding="utf-8")):
            if piece[0] == ")":
                opened.pop()
                continue
            label = re.sub(r"(?<=[^-])[-=].+", "", piece[1])
            nodes.append(
                [len(nodes) + 1, opened[-1][0] if opened else None, None, label, piece[2] or None]
            )
            if opened and opened[-1][1]:
                nodes[opened[-1][1] - 1][2] = len(nodes)
            if opened:
                opened[-1][1] = len(nodes)
            opened.append([len(nodes), 0])
    return iter(nodes)


def _both(
    connection: duckdb.DuckDBPyConnection,
    table: str,
    enums: tuple[str, ...],
    lite: Path,
    indexes: tuple[str, ...],
) -> None:
    """Store the temporary table `rows` in DuckDB, and copy it to SQLite."""
    for name in enums:
        connection.execute(f"CREATE TYPE {name}_values AS ENUM (SELECT DISTINCT {name} FROM rows)")
    casts = ", ".join(f"{name}::{name}_values AS {name}" for name in enums)
    connection.execute(f"CREATE TABLE {table} AS SELECT * REPLACE ({casts}) FROM rows ORDER BY id")
    cursor = connection.execute("SELECT * FROM rows ORDER BY id")
    names = [column[0] for column in cursor.description]
    kinds = [
        "INTEGER" if name in ("sentence", "head", "parent", "next") else "TEXT" for name in names
    ]
    declared = ", ".join(map(" ".join, zip(names[1:], kinds[1:], strict=True)))
    with closing(sqlite3.connect(lite)) as other, other:
        other.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {declared})")
        marks = ", ".join("?" * len(names))
        other.executemany(f"INSERT INTO {table} VALUES ({marks})", cursor.fetchall())
        for number, columns in enumerate(indexes):
            other.execute(f"CREATE INDEX index{number} ON {table} ({columns})")
        other.execute("ANALYZE")
