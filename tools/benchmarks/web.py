"""What the server adds to the time of a query."""

from __future__ import annotations

import json
import statistics
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import tfsdb
from benchmarks import signs
from benchmarks.measure import TFSDB, Bench, figure, heading, process, seconds, settle

MODES = {"A": "unifiable", "B": "unifiable", "C": "specific"}
PAGE = 20
ALLOWANCE = 0.05

FirstPage = tuple[int, list[int]]


@contextmanager
def serving(path: Path) -> Iterator[HTTPConnection]:
    command = [*TFSDB, "serve", str(path), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = urlsplit(server.stdout.readline().strip()).netloc
            if not address:
                raise RuntimeError("the server did not start")
            with closing(HTTPConnection(address)) as connection:
                yield connection
        finally:
            server.terminate()


def served(connection: HTTPConnection, text: str, mode: str) -> FirstPage:
    connection.request("GET", f"/api/query?{urlencode({'q': text, 'mode': mode, 'limit': PAGE})}")
    body = json.load(connection.getresponse())
    if "error" in body:
        raise RuntimeError(body["error"])
    return body["count"], [answer["id"] for answer in body["answers"]]


def direct(db: tfsdb.Database, text: str, mode: str) -> FirstPage:
    answers = db.query(text, mode)
    return len(answers), [record.id for record in answers.page(0, PAGE)]


def one_set(db: tfsdb.Database, connection: HTTPConnection, letter: str, texts: list[str]) -> None:
    pairs = []
    for text in texts:
        over_http = partial(served, connection, text, MODES[letter])
        on_handle = partial(direct, db, text, MODES[letter])
        assert over_http() == on_handle(), text  # which also warms both caches
        pairs.append((seconds(over_http, 3), seconds(on_handle, 3)))
    worst = max(http / (2 * handle + ALLOWANCE) for http, handle in pairs)
    http, handle = (statistics.median(times) * 1e3 for times in zip(*pairs, strict=True))
    detail = f"the worst of {len(pairs)}; medians {http:.1f} ms served, {handle:.1f} ms on a handle"
    figure(f"first page served over (2 × handle + 50 ms), set {letter}", worst, detail)


def run(bench: Bench) -> None:
    path = bench.work / "signs.db"
    process([*TFSDB, "load", path, "--grammar", signs.config(bench), *signs.profiles(bench)])
    lines = (bench.shared / "keys/erg-queries.jsonl").read_text(encoding="utf-8").splitlines()
    queries = [json.loads(line) for line in lines]
    heading()
    with tfsdb.open(path, readonly=True) as db, serving(path) as connection:
        settle()
        for letter in MODES:
            one_set(db, connection, letter, [q["query"] for q in queries if q["id"][0] == letter])
