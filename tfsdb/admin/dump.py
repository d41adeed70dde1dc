"""Writing a whole database as JSON Lines, and restoring one from them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import count, groupby
from time import perf_counter
from typing import Any

from tfsdb import limits
from tfsdb.errors import DamageError, Error, InputError, LimitError, Place
from tfsdb.formats import dump
from tfsdb.formats.graph_json import from_nodes, graph_nodes, json_line
from tfsdb.formats.text import read_lines
from tfsdb.importers.jsonl import parse_json
from tfsdb.importers.sentence import Annotation
from tfsdb.importers.sources import Source
from tfsdb.kernel import graphs
from tfsdb.kernel.naming import from_named
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.draft import assemble
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.validity import fault_of
from tfsdb.store.record import Record
from tfsdb.store.snapshot import APPROXIMATION, Snapshot
from tfsdb.write.load import Report
from tfsdb.write.transaction import Transaction

_Line = dict[str, Any]


def dump_lines(
    snapshot: Snapshot, sources: Mapping[bytes, str], records: Iterable[Record]
) -> Iterator[str]:
    """A head, the signature and the grammar in pieces, a line for each sentence, and an end."""
    digest, counter = hashlib.sha256(), count()
    counted = (record for record, _ in zip(records, counter, strict=False))
    for line in _lines(snapshot, sources, counted):
        digest.update(line.encode())
        yield from dump.parts(line)
    yield json_line({"end": next(counter), "sha256": digest.hexdigest()})


def _lines(
    snapshot: Snapshot, sources: Mapping[bytes, str], records: Iterable[Record]
) -> Iterator[str]:
    state, signature = snapshot.state, snapshot.signature
    yield json_line({"tfsdb": "dump", "version": dump.VERSION})
    setting = {
        "signature": signature.by_name()
        if isinstance(signature, OpenSignature)
        else signature.to_data(),
        "grammar": snapshot.grammar_data(),
        "fingerprint": snapshot.fingerprint(),
        "next_id": state.next_id,
        "cut": state.cut,
        "index_depth": state.index_depth,
        "sources": [list(source) for source in sorted(sources.items())],
    }
    digest = hashlib.sha256()
    for key, value in setting.items():
        for piece in dump.pieces([key], value):
            digest.update((line := json_line(piece)).encode())
            yield line
    for suffix, saved in snapshot.approximation_entries():
        yield json_line({"approximation": dump.to_json((APPROXIMATION + suffix, saved))})
    yield json_line({"sha256": digest.hexdigest()})
    for _, together in groupby(records, lambda record: record.sentence.first):
        yield json_line(_sentence_line(signature, list(together)))


def _sentence_line(signature: Signature, records: list[Record]) -> _Line:
    sentence = records[0].sentence
    found: list[_Line] = []
    shared: dict[int, int] = {}
    for record in records:
        graph = record.structure.graph
        if not shared:
            shared = {node: n for n, node in enumerate(graphs.entries(signature.shapes, graph))}
            try:
                nodes = graph_nodes(signature, graph)
            except UnicodeDecodeError:
                raise DamageError(f"record {record.id} has a text that is not UTF-8") from None
            found.append({"records": {}, "roots": len(shared), "nodes": nodes})
        found[-1]["records"][str(record.id)] = shared.get(record.structure.node, 0)
    fields = {name: getattr(sentence.annotation, name) for name in Annotation.__slots__}
    blank = asdict(Annotation())
    annotation = {name: value for name, value in fields.items() if value != blank[name]}
    return {"first": sentence.first, "sentence": dump.to_json(annotation), "graphs": found}


def restore(
    transaction: Transaction,
    source: Source,
    is_plain: bool,
    encoding: str | None,
    progress: Callable[[Report], None] | None,
) -> Report:
    """Load a dump. `is_plain` says that the load has no other source, and no option that edits."""
    if not is_plain:
        raise InputError(f"{source.name} is a dump, which loads alone and as it is")
    return Restore(transaction, source.name, progress).run(
        read_lines(source.path, encoding, source.name)
    )


class Restore:
    """Reads a dump into a database that has never had a record."""

    def __init__(
        self, transaction: Transaction, name: str, progress: Callable[[Report], None] | None
    ) -> None:
        self._transaction = transaction
        self._progress = progress
        self._report = Report(source=name)
        self._setting: dict[str, Any] = {}
        self._digest = hashlib.sha256()
        self._whole_digest = hashlib.sha256()
        self._parts: list[str] = []
        self._approximation: dict[bytes, bytes] = {}
        self._expected: Callable[[_Line], None] = self._head

    def run(self, lines: Iterable[str]) -> Report:
        report, started, place = self._report, perf_counter(), Place(self._report.source)
        if self._transaction.next_id > 1:
            raise InputError("a dump keeps its ids, so it loads only into a new database", place)
        for number, text in enumerate(lines, 1):
            place = place._replace(line=number)
            try:
                if text := text.strip():
                    self._read(text, place)
            except InputError as error:
                raise type(error)(error.cause, error.place or place) from None
            except (
                LookupError,
                TypeError,
                ValueError,
                AttributeError,
                OverflowError,
                RecursionError,
            ) as error:
                if isinstance(error, Error):
                    raise
                cause = f"no {error}" if isinstance(error, KeyError) else str(error)
                raise InputError(f"malformed dump: {cause[:200]}", place) from None
            report.seconds = perf_counter() - started
            if self._progress:
                self._progress(report)
        if self._expected != self._nothing:
            raise InputError("the dump is truncated: its last line is missing", place)
        return report

    def _read(self, text: str, place: Place) -> None:
        line = parse_json(text, place)
        if "part" in line and self._expected != self._nothing:
            self._parts.append(line["part"])
            if len(self._parts) * dump.PART_CHARACTERS > limits.DUMPED_CHARACTERS:
                raise LimitError(f"the parts hold over {limits.DUMPED_CHARACTERS:,} characters")
            if len(line["part"]) > dump.PART_CHARACTERS:
                raise ValueError("the part is too long")
            if line["more"]:
                return
            text, self._parts = "".join(self._parts), []
            line = parse_json(text, place)
        elif self._parts:
            raise ValueError("a part is missing above this line")
        self._expected(line)
        self._whole_digest.update(text.encode(errors="surrogatepass"))

    def _head(self, line: _Line) -> None:
        if line["version"] != dump.VERSION:
            raise InputError(f"the dump has version {line['version']}; upgrade tfsdb to load it")
        self._expected = self._piece

    def _piece(self, line: _Line) -> None:
        if "approximation" in line:
            key, value = dump.from_json(line["approximation"])
            self._approximation[key.removeprefix(APPROXIMATION)] = value
        elif "at" in line:
            self._digest.update(json_line(line).encode())
            dump.add_piece(self._setting, line)
        elif line["sha256"] != self._digest.hexdigest():
            raise InputError("the signature or the grammar above this line has been changed")
        else:
            self._adopt()
            self._expected = self._sentence

    def _adopt(self) -> None:
        setting = self._setting
        if self._transaction.fingerprint() not in (None, setting["fingerprint"]):
            raise InputError("the dump is of a database with another grammar")
        data = setting["signature"]
        signature = ClosedSignature(data) if "constraints" in data else OpenSignature(data)
        self._transaction.adopt(signature, setting["cut"], setting["index_depth"])

    def _sentence(self, line: _Line) -> None:
        if "end" in line:
            self._end(line["end"], line["sha256"])
            return
        annotation = Annotation(**dump.from_json(line["sentence"]))
        ids = [int(id_) for entry in line["graphs"] for id_ in entry["records"]]
        columns = [annotation.labels, annotation.spans, *annotation.columns.values()]
        if any(0 < len(column) <= max(ids) - line["first"] for column in columns):
            raise ValueError("the sentence has too few labels for its records")
        parts = []
        for entry in line["graphs"]:
            graph = _graph(self._transaction.signature, entry["nodes"], entry["roots"])
            if not all(0 <= root < max(entry["roots"], 1) for root in entry["records"].values()):
                raise ValueError("a record's node is not among the roots")
            parts.append((graph, {int(id_): root for id_, root in entry["records"].items()}))
        self._transaction.restore(line["first"], annotation, parts)
        self._report.added += len(ids)
        self._report.sentences += 1

    def _end(self, records: int, digest: str) -> None:
        if records != self._report.added:
            raise InputError(f"the dump had {records:,} records, but has {self._report.added:,}")
        if digest != self._whole_digest.hexdigest():
            raise InputError("something above this line has been changed")
        setting, transaction = self._setting, self._transaction
        transaction.skip_to(setting["next_id"])
        transaction.finish_load(dict(setting["sources"]))
        transaction.save_approximation(self._approximation)
        if setting["grammar"] is not None:
            transaction.keep_grammar(setting["grammar"], setting["fingerprint"])
        self._expected = self._nothing

    def _nothing(self, _: _Line) -> None:
        raise InputError("something follows the dump's last line")


def _graph(signature: Signature, nodes: list[dict[str, Any]], roots: int) -> bytes:
    if isinstance(signature, OpenSignature):
        if not 0 <= roots <= len(nodes):
            raise ValueError("there are more roots than nodes")
        return assemble(signature, from_nodes(nodes), list(range(roots or 1)), entries=roots > 0)[0]
    numbers = (signature.type_numbers, signature.feature_numbers, signature.string)
    graph = from_named(signature.tables, nodes, *numbers, roots)
    if fault := fault_of(signature, graph):
        raise InputError(f"a structure {fault}")
    return graph
