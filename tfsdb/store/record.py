"""A record and its sentence, as users see them."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from tfsdb.errors import DamageError, InputError, MissingError
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.kernel.cores import Core
from tfsdb.logic.structure import Structure
from tfsdb.store.disk.access import pack, unpack

if TYPE_CHECKING:
    from delphin.mrs import MRS

    from tfsdb.grammar.supplement import Supplement
    from tfsdb.importers.sentence import Annotation
    from tfsdb.store.display import Display

Stored = tuple[list[Core | None], list[bytes], "array[int]"]
"""For each of some records: its core, its graph's stored form, and its root's index there."""

_SHOWN_WORDS = 40


def require_storable(meta: Mapping[str, Any] | None) -> dict[str, Any]:
    """Metadata as it will read back, which is what msgpack can hold."""
    try:
        return dict(unpack(pack(dict(meta or {}))))
    except (TypeError, ValueError, OverflowError, DamageError) as error:
        reason = error.__context__ if isinstance(error, DamageError) else error
        raise InputError(f"the metadata cannot be stored: {reason}") from None


def _shortened(words: str) -> str:
    return words and f"“{words if len(words) <= _SHOWN_WORDS else words[: _SHOWN_WORDS - 1] + '…'}”"


class Sentence:
    """The records that were read together: a sentence's words, a parse's signs, or one alone."""

    def __init__(self, first: int, data: bytes, supplement: Supplement | None = None) -> None:
        self.first = first
        """The id of its first record, which no other sentence has."""
        self._data = data
        self.supplement = supplement
        """What reads the MRS and the category off its signs, if it has a TDL grammar."""

    @cached_property
    def annotation(self) -> Annotation:
        from tfsdb.store.annotations import decode_annotation

        return decode_annotation(self._data)

    @property
    def id(self) -> str:
        """Its name in its source, such as a `sent_id`; failing that, its first record's id."""
        return self.annotation.id or str(self.first)

    @property
    def text(self) -> str:
        """Its words; empty where the records stand for none."""
        return self.annotation.text or ""

    @property
    def source(self) -> str | None:
        """The sentence as its file had it."""
        return self.annotation.source

    def shifted(self, by: int) -> Sentence:
        """The same sentence where all ids are so much higher."""
        return Sentence(self.first + by, self._data, self.supplement)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sentence) and (self.first, self._data) == (
            other.first,
            other._data,
        )

    def __hash__(self) -> int:
        return self.first

    def __repr__(self) -> str:
        return f"<Sentence {self.id!r}: {self.text!r}>"


class Record:
    """A stored structure with its id and metadata. It stays usable after its database is closed."""

    def __init__(self, id: int, sentence: Sentence, decode: Callable[[], Structure]) -> None:
        self.id = id
        self.sentence = sentence
        self._decode = decode

    @cached_property
    def structure(self) -> Structure:
        return self._decode()

    @cached_property
    def meta(self) -> dict[str, Any]:
        """What was given to `add`, or where the record stands in its source."""
        annotation = self.sentence.annotation
        meta = dict(annotation.meta)
        if annotation.text is not None:
            meta["sentence"] = annotation.text
        for name, column in annotation.columns.items():
            if (value := self._own(column)) is not None:
                meta[name] = value
        return meta

    def _own(self, column: list[Any], kind: type = object) -> Any:
        """Its item in one of its sentence's lists."""
        index = self.id - self.sentence.first
        if isinstance(column, list) and 0 <= index < len(column):
            item = column[index]
            if isinstance(item, kind):
                return item
        raise self._misfit()

    def _misfit(self) -> DamageError:
        return DamageError(f"record {self.id} does not fit its sentence; see `tfsdb check`")

    @property
    def label(self) -> str:
        """A short name: its entity, category or relation; failing that, its type."""
        labels = self.sentence.annotation.labels
        return str(self._own(labels, str)) if labels else self.structure.type

    @property
    def span(self) -> tuple[int, int] | None:
        """Where its words stand in `sentence.text`."""
        spans = self.sentence.annotation.spans
        match self._own(spans) if spans else None:
            case None:
                return None
            case [int(start), int(end)]:
                return start, end
        raise self._misfit()

    @property
    def words(self) -> str:
        """Its part of `sentence.text`."""
        return self.sentence.text[slice(*span)] if (span := self.span) else ""

    def mrs(self) -> MRS:
        """Its semantics, through the grammar's variable property mapping.

        A predication of a parse gives just itself, and a record loaded as MRS the whole MRS.
        """
        annotation = self.sentence.annotation
        if annotation.format == "mrs" and annotation.source:
            from delphin.codecs import simplemrs

            return simplemrs.decode(annotation.source)
        semantics = self._supplement("an MRS").semantics
        try:
            return semantics.read(self.structure).mrs
        except MissingError as error:
            raise MissingError(f"record {self.id}: {error.cause}") from None

    @property
    def category(self) -> str | None:
        """Its label by the grammar's `parse-node-labels`, such as VP/NP; None if none fits."""
        if stored := self.sentence.annotation.values.get("@CATEGORY"):
            return self._own(stored) and str(self._own(stored, str))
        categories = self._supplement("a category").categories
        return categories.of(self.structure.graph, self.structure.node)

    @property
    def category_tree(self) -> str:
        """The tree below it in Penn brackets, labelled with categories.

        A predication gives that of the node that it came from.
        """
        from tfsdb.formats.derivation_text import to_category_brackets

        annotation, index = self.sentence.annotation, self.id - self.sentence.first
        categories = annotation.values.get("@CATEGORY")
        if not categories:
            category = self.category
            if annotation.parents:
                raise InputError(
                    f"record {self.id} was loaded before the database had node labels; "
                    "load its source into a new database"
                )
            categories, index = [category], 0
        if not annotation.parents:
            return to_category_brackets([categories[index]], [-1], [self.words], 0)
        self._own(annotation.parents)
        if (sources := annotation.links.get("@SOURCE")) and self._own(sources, int) >= 0:
            index = sources[index]
        return to_category_brackets(
            categories, annotation.parents, annotation.values["@FORM"], index
        )

    def _supplement(self, wanted: str) -> Supplement:
        if self.sentence.supplement is None:
            raise InputError(f"{wanted} needs a sign of a TDL grammar; load with --grammar")
        return self.sentence.supplement

    @cached_property
    def links(self) -> dict[int, int]:
        """The id of each record of the sentence that shares this one's graph, by its `node`."""
        structure = self.structure
        nodes = graphs.entries(structure.signature.tables, structure.graph)
        return {node: id_ for id_, node in enumerate(nodes, self.sentence.first)}

    @property
    def link_names(self) -> dict[int, str]:
        """The same records, named for people, where a matrix is not to spell them out.

        A sign's predications are part of it, so a parse has none such.
        """
        if not self.structure.signature.is_open:
            return {}
        siblings = {
            node: Record(id_, self.sentence, self._decode) for node, id_ in self.links.items()
        }
        return {
            node: f"record {other.id}: {other.label} {_shortened(other.words)}".rstrip()
            for node, other in siblings.items()
        }

    def beside(self) -> Record:
        """What stands in a match for a node of its sentence that is no record."""
        return _NoRecord(0, self.sentence, self._decode)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and (self.id, self.sentence) == (other.id, other.sentence)

    def __hash__(self) -> int:
        return self.id

    def display(self, notebook: bool = False) -> Display:
        """Its tree, its MRS and its matrix in HTML."""
        from tfsdb.store.display import Display

        sentence, index = self.sentence, self.id - self.sentence.first
        return Display(
            sentence.annotation,
            sentence.first,
            index,
            self.structure,
            sentence.supplement,
            notebook,
        )

    def _repr_html_(self) -> str:
        from tfsdb.render.html import escape
        from tfsdb.render.html_table import marked

        heading = f"<b>{self.id} {escape(self.label)}</b> {marked(self.sentence.text, [self.span])}"
        return self.display(notebook=True).page(heading, self.link_names)

    def __repr__(self) -> str:
        return f"<Record {self.id}: {self.label}>"


class RecordReader(Protocol):
    """The records of one state of a database, by their ids. See `Snapshot`."""

    holds_still: bool

    def current(self) -> RecordReader: ...

    def has(self, id_: object) -> bool: ...

    def record(self, id_: int) -> Record: ...

    def records(self, ids: Iterable[int]) -> Iterator[Record]: ...

    def id_before(self, id_: int) -> int | None: ...

    def id_after(self, id_: int) -> int | None: ...


def no_record(id_: object, next_id: int) -> MissingError:
    gone = type(id_) is int and 0 < id_ < next_id
    return MissingError(f"record {id_} was deleted" if gone else f"there is no record {id_!r}")


class _NoRecord(Record):
    """Grew's anchor, or an empty node. Its id is 0, and nothing is known of it."""

    label = "∅"
    span = None

    @cached_property
    def structure(self) -> Structure:
        signature = self._decode().signature
        builder = Builder(signature.shapes)
        return Structure(signature, builder.finish(builder.bare(0)) or b"")
