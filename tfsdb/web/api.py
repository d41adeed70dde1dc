"""The JSON API: parameters in, one call on the handle, JSON out. See docs/web.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any, TypeVar

from flask import Blueprint, Response, request

import tfsdb
from tfsdb import limits
from tfsdb.arguments import one_of
from tfsdb.deadline import check_time, time_limit
from tfsdb.errors import InputError, LimitError, collecting
from tfsdb.export.rows import match_object, match_rows, record_object, record_rows, sentence_object
from tfsdb.formats.graph_json import json_line
from tfsdb.formats.tdl.query import named_paths
from tfsdb.logic.structure import split_path
from tfsdb.render.tsv import tsv_lines

_PAGE = 20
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


def _download(
    found: Any, as_object: Callable[[Any], object], as_rows: Callable[[Any], Any]
) -> Response | None:
    """All answers as a file, if the request asks for one."""
    kind = request.args.get("download")
    if kind is None:
        return None
    one_of("download", ("json", "tsv"), kind)
    if len(found) > limits.DOWNLOAD:
        raise LimitError(
            f"a download has at most {limits.DOWNLOAD:,} answers; use the command line"
        )
    if kind == "tsv":
        text, type_ = "\n".join(tsv_lines(as_rows(_timed(found)))), "text/tab-separated-values"
    else:
        objects = ",\n".join(json_line(as_object(each)) for each in _timed(found))
        text, type_ = f"[{objects}]", "application/json"
    headers = {"Content-Disposition": f"attachment; filename=answers.{kind}"}
    return Response(text + "\n", headers=headers, mimetype=type_)


def _plan(plan: tfsdb.Plan) -> dict[str, Any]:
    return vars(plan) | {"steps": [step._asdict() for step in plan.steps]}


def _views(record: tfsdb.Record, paths: list[list[str]]) -> dict[str, Any]:
    """A record's sentence, and the HTML that shows both."""
    display, sentence = record.display(), sentence_object(record.sentence)
    for index, each in enumerate(sentence["records"]):
        each["variables"] = display.variables(index)
    return {
        "sentence": sentence | {"is_parse": display.is_parse},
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
        return _download(answers, record_object, record_rows) or {
            "count": len(answers),
            "answers": [record_object(record) for record in answers.page(*window)],
            "plan": _plan(answers.plan),
        }

    @route("/search")
    def search() -> _Result:
        window, matches = _window(), db.search(_texts("q", True), without=_texts("without"))
        return _download(matches, match_object, lambda some: match_rows(some, matches.width)) or {
            "sentences": matches.sentences,
            "count": len(matches),
            "matches": [match_object(match) for match in matches.page(*window)],
        }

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
        return {"examples": db.examples()}

    @route("/complete")
    def complete() -> _Result:
        return db.complete(_texts("text", True)[0])

    return api
