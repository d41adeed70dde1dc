"""The JSON API: parameters in, one call on the handle, JSON out. See docs/web.md."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial, wraps
from typing import Any, TypeVar

from flask import Blueprint, Response, request

import tfsdb
from tfsdb import limits
from tfsdb.arguments import one_of
from tfsdb.deadline import check_time, time_limit
from tfsdb.errors import InputError, LimitError, collecting
from tfsdb.export.dependencies import graph_object
from tfsdb.export.rows import (
    Row,
    citation_rows,
    column_rows,
    frequency_rows,
    match_object,
    match_rows,
    record_object,
    record_rows,
    sentence_object,
)
from tfsdb.export.subtrees import subtrees
from tfsdb.formats.graph_json import json_line
from tfsdb.formats.tdl.query import named_paths
from tfsdb.logic.structure import split_path
from tfsdb.render.tsv import csv_lines, tsv_lines
from tfsdb.search.languages import language_of
from tfsdb.web.examples import dialect_examples
from tfsdb.web.offers import offered_keys

_PAGE = 20
_MOST_CONTEXT = 20
_DOWNLOADS = {"json": "application/json", "tsv": "text/tab-separated-values", "csv": "text/csv"}
_STATUSES = {tfsdb.InputError: 400, tfsdb.MissingError: 404, tfsdb.CutOffError: 503}

_Item = TypeVar("_Item")
_Result = dict[str, Any] | Response


def respond(value: object, status: int = 200) -> Response:
    return Response(json_line(value), status, mimetype="application/json")


def failure(error: tfsdb.Error) -> Response:
    """The command line's message and, for a fault in a query, its place."""
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)
    place = error.place and error.place.column and error.place._asdict()
    return respond({"error": str(error), "cause": error.cause, "place": place or None}, status)


def _number(name: str, default: int, most: int) -> int:
    text = request.args.get(name) or str(default)
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and int(text) <= most):
        raise InputError(f"{name} must be a whole number from 0 to {most:,}, not {text[:40]}")
    return int(text)


def _texts(name: str, required: bool = False) -> list[str]:
    if sum(len(text) for _, text in request.args.items(multi=True)) > limits.QUERY_CHARACTERS:
        raise LimitError(f"the query is longer than {limits.QUERY_CHARACTERS:,} characters")
    if required and name not in request.args:
        raise InputError(f"the parameter {name} is missing")
    return request.args.getlist(name)


def _window() -> tuple[int, int]:
    return _number("offset", 0, 1 << 62), _number("limit", _PAGE, limits.PAGE)


def _timed(items: Iterable[_Item]) -> Iterator[_Item]:
    for item in items:
        check_time()
        yield item


def _pair(condition: str) -> tuple[str, str | None]:
    try:
        key, value = json.loads(condition)
        if isinstance(key, str) and condition.lstrip().startswith("["):
            return key, value
    except (ValueError, TypeError, RecursionError):
        pass
    raise InputError(f'where must be JSON like ["X.upos", "VERB"], not {condition[:40]}')


def _file(
    count: int,
    rows: Callable[[], Iterable[Row]],
    name: str = "answers",
    objects: Callable[[], Iterable[object]] | None = None,
) -> Response:
    """So many answers as a download. Without `objects`, JSON has the rows under their heading."""
    kind = request.args.get("download", "json")
    one_of("download", _DOWNLOADS, kind)
    if count > limits.DOWNLOAD:
        raise LimitError(
            f"a download has at most {limits.DOWNLOAD:,} answers; use the command line"
        )
    if kind == "json":
        text = "[" + ",\n".join(map(json_line, _timed((objects or rows)()))) + "]"
    else:
        text = "\n".join((tsv_lines if kind == "tsv" else csv_lines)(_timed(rows())))
    headers = {"Content-Disposition": f"attachment; filename={name}.{kind}"}
    return Response(text + "\n", headers=headers, mimetype=_DOWNLOADS[kind])


def _match_file(matches: tfsdb.Matches, sort: str | None, context: int) -> Response:
    keys, is_aligned = _texts("column"), bool(_number("aligned", 0, 1))
    cited = partial(matches.concordance, sort, context, keys=keys)
    if not (keys or is_aligned):
        return _file(
            len(matches),
            lambda: match_rows(cited(), matches.width),
            objects=lambda: map(match_object, cited()),
        )
    if sort or is_aligned:
        return _file(len(matches), lambda: citation_rows(cited(), keys, is_aligned))
    return _file(len(matches), lambda: column_rows(matches.iter_columns(*keys)))


def _sampled(matches: tfsdb.Matches) -> tfsdb.Matches:
    if not request.args.get("sample"):
        return matches
    return matches.sample(_number("sample", 0, limits.DOWNLOAD), _number("seed", 0, 1 << 62))


def _locating(matches: tfsdb.Matches) -> list[str]:
    """The keys that tell where a match's nodes are, as far as its records do not."""
    if matches.language == "grew":
        return [f"{name}.__id__" for name in matches.names]
    return [f"={name}.@ID" for name in matches.other_names]


def _located(matches: tfsdb.Matches, match: tfsdb.Citation) -> dict[str, Any]:
    """A match with its named nodes."""
    named = zip(matches.names, match.records, strict=True)
    nodes: list[dict[str, Any]] = [{"name": name, "id": record.id} for name, record in named]
    if matches.language == "grew":
        for node, position in zip(nodes, match.values, strict=True):
            node["position"] = int(position or 0)
    else:
        others = zip(matches.other_names, match.values, strict=True)
        nodes += [{"name": name, "id": int(id_)} for name, id_ in others if id_]
    more = {"first": match.sentence.first, "subtrees": subtrees(match.records), "nodes": nodes}
    return match_object(match) | more


def _cross(found: tfsdb.Frequencies, down: int, across: int) -> dict[str, Any]:
    cross = found.cross(down, across)
    sizes = [len({row.values[side] for row in found.rows}) for side in (0, 1)]
    return {"rows": cross.rows, "columns": cross.columns, "cells": cross.cells, "distinct": sizes}


def _plan(plan: tfsdb.Plan) -> dict[str, Any]:
    return vars(plan) | {"steps": [step._asdict() for step in plan.steps]}


def _views(record: tfsdb.Record, paths: list[list[str]]) -> dict[str, Any]:
    """A record's sentence, and the HTML that shows both."""
    display, sentence = record.display(), sentence_object(record.sentence)
    for index, each in enumerate(sentence["records"]):
        each["variables"] = display.variables(index)
    return {
        "sentence": sentence
        | {"is_parse": display.is_parse, "graph": graph_object(record.sentence)},
        "html": display.matrix(record.link_names, paths),
        "tree": display.tree(),
        "mrs": display.mrs(),
        "note": display.note or None,
    }


def blueprint(db: tfsdb.Database, max_seconds: float) -> Blueprint:
    api = Blueprint("api", __name__)

    def route(rule: str) -> Callable[[Callable[..., _Result]], object]:
        def register(view: Callable[..., _Result]) -> object:
            @wraps(view)
            def limited(**arguments: Any) -> Response:
                with time_limit(max_seconds), collecting() as notices:
                    result = view(**arguments)
                if isinstance(result, Response):
                    return result
                return respond(result | {"warnings": list(dict.fromkeys(notices))})

            return api.get(rule)(limited)

        return register

    @route("/query")
    def query() -> _Result:
        window = _window()
        answers = db.query(_texts("q", True)[0], request.args.get("mode") or tfsdb.Mode.UNIFIABLE)
        if "download" in request.args:
            return _file(
                len(answers),
                lambda: record_rows(answers),
                objects=lambda: map(record_object, answers),
            )
        return {
            "count": len(answers),
            "answers": [record_object(record) for record in answers.page(*window)],
            "plan": _plan(answers.plan),
        }

    def matches_asked() -> tfsdb.Matches:
        given = {name: next(iter(_texts(name)), None) for name in ("grew", "tregex", "text")}
        patterns = _texts("q", required=all(text is None for text in given.values()))
        matches = db.search(patterns, without=_texts("without"), **given)
        for condition in _texts("where"):
            matches = matches.where(*_pair(condition))
        return matches

    @route("/language")
    def language() -> _Result:
        is_search = request.args.get("mode", "search") == "search"
        signature = db.signature if is_search else None
        return {"language": language_of(_texts("text", True)[0], signature)}

    @route("/search")
    def search() -> _Result:
        window, matches = _window(), _sampled(whole := matches_asked())
        shown = request.args.get("sort") or None, _number("context", 0, _MOST_CONTEXT)
        if "download" in request.args or "column" in request.args:
            return _match_file(matches, *shown)
        cited = matches.concordance(*shown, *window, keys=_locating(matches))
        return {
            "language": matches.language,
            "names": matches.names,
            "count": len(matches),
            "sentences": matches.sentences,
            "population": len(whole),
            "matches": [_located(matches, each) for each in cited],
        }

    @route("/table")
    def table() -> _Result:
        (offset, limit), matches = _window(), _sampled(matches_asked())
        across, found = _number("across", limit, limits.PAGE), matches.table(*_texts("by", True))
        if "download" in request.args:
            return _file(len(found.rows), lambda: frequency_rows(found, None, shares=True), "table")
        return {
            "language": matches.language,
            "keys": found.keys,
            "count": found.total,
            "distinct": len(found.rows),
            "rows": [row._asdict() for row in found.rows[offset : offset + limit]],
            "cross": _cross(found, limit, across) if len(found.keys) == 2 else None,
        }

    @route("/keys")
    def keys() -> _Result:
        return {"groups": offered_keys(matches_asked())}

    @route("/records/<int:id_>")
    def record(id_: int) -> _Result:
        found, mode = db[id_], request.args.get("mode") or tfsdb.Mode.UNIFIABLE
        paths = [path for text in _texts("open") + _texts("against") for path in named_paths(text)]
        result = record_object(found, found.structure)
        for text in _texts("against")[:1]:
            why = db.why_not(id_, text, mode)
            result["why_not"] = why and why._asdict()
            paths += map(split_path, [why.path, *(why.coreference or ())]) if why else ()
        return result | _views(found, paths)

    @route("/about")
    def about() -> _Result:
        found = db.about(_texts("name", True)[0], next(iter(_texts("path")), None))
        lists = ("supertypes", "subtypes", "labels")
        return (
            vars(found)
            | {name: [each._asdict() for each in getattr(found, name)] for name in lists}
            | {
                "docstring": found.docstring,
                "definitions": [
                    {"file": each.file, "line": each.line, "tdl": each.tdl}
                    for each in found.definitions
                ],
            }
        )

    @route("/stats")
    def stats() -> _Result:
        return db.stats() | {"name": db.path.resolve().name}

    @route("/examples")
    def examples() -> _Result:
        return {"examples": db.examples(), "requests": dialect_examples(db)}

    @route("/complete")
    def complete() -> _Result:
        return db.complete(_texts("text", True)[0])

    return api
