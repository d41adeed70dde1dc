"""From the names that a user gives to sources, each with the reader for its format."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.errors import InputError, Place, summing, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.detection import detect
from tfsdb.formats.profile import choice_files, is_profile, profile_files, virtual_members
from tfsdb.formats.text import Stretch, lines_in, read_lines, read_passages
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import NewSentence
from tfsdb.logic.signature import Signature

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar

REPLAYED_VIEWS = ("signs", "parses")
VIEWS = (*REPLAYED_VIEWS, "lexicon", "mrs", "derivations")
"""What `--as` may be."""

_DIALECTS = ("penn-plain", "penn-historical", "penn-dashed", "penn-spaced")

FORMATS = (
    "conllu",
    "penn",
    *_DIALECTS,
    "mrs",
    "derivations",
    "jsonl",
    "json",
    "tdl",
    "dump",
    "profile",
)
"""What `--format` may be."""

LEXICON = "the lexicon"
STDIN = "-"

# Notes often quote a sentence of their treebank, so their content would mislead.
_NOTES = re.compile(
    r"(?:readme|licen[cs]e|copying|notice|changelog|contributing)(?:\.(?:txt|md|rst))?", re.I
)
_DATA_FILE, _LOCK_FILES, _MANIFEST = "data.mdb", ("lock.mdb", "writer.lock"), "manifest.json"


@dataclass(frozen=True)
class Source:
    """A file or a profile to load, or the grammar's lexicon. `format` is a view for a profile."""

    name: str
    path: Path
    format: str
    stem: str = ""
    """What the ids begin with that its trees are given."""
    only_gold: bool = False
    stretch: Stretch | None = None
    """The part of its file that is to be read, if that is not all."""

    @property
    def family(self) -> str | None:
        """Its format, without any dialect."""
        return "penn" if self.format in _DIALECTS else self.format

    def digest(self) -> bytes:
        """What identifies the source once it is loaded: its content, and how that was read."""
        digest = hashlib.blake2b(self.format.encode(), digest_size=16)
        if self.format != "lexicon":
            files = profile_files(self.path) if self.path.is_dir() else [self.path]
            if self.only_gold:
                digest.update(b"gold")
                files += choice_files(self.path)
            for file in files:
                try:
                    with file.open("rb") as stream:
                        digest.update(hashlib.file_digest(stream, "blake2b").digest())
                except OSError as error:
                    raise _unreadable(str(file), error) from None
        return digest.digest()

    def read(
        self,
        signature: Signature,
        grammar: AnyGrammar | None,
        encoding: str | None,
        in_runs: bool,
        renames: Mapping[str, str],
        bookmark: Bookmark,
    ) -> Iterator[NewSentence | Rows | InputError]:
        """Its sentences from a bookmark on. An error that is yielded spoils only one of them.

        With `in_runs`, those that are in perfect order may come many at a time, as rows.
        """
        if self.format in ("tdl", "lexicon"):
            from tfsdb.importers.definitions import read_lexicon, read_structures

            if grammar and self.format == "lexicon":
                return read_lexicon(grammar)
            return read_structures(self.path, signature, encoding, self.name)
        if self.path.is_dir():
            from tfsdb.grammar.tdl_grammar import Grammar
            from tfsdb.importers import parses, profiles

            view: profiles.View
            if isinstance(grammar, Grammar):
                replaying = parses.as_parses if self.format == "parses" else profiles.as_signs
                view = replaying(grammar, renames)
            else:
                view = profiles.as_mrs if self.format == "mrs" else profiles.as_derivation
            return profiles.read_profile(self.path, view, encoding, self.only_gold, bookmark)
        if self.format == "empty":
            return iter(())
        from tfsdb.importers import conllu, jsonl, mrs, penn
        from tfsdb.importers.dialects.leaves import Dialect

        passages = read_passages(self.path, encoding, self.name, self.stretch)
        if self.stretch and bookmark.line > self.stretch.above:
            passages = islice(lines_in(passages), bookmark.line - self.stretch.above, None)
        if self.format == "conllu":
            return conllu.read_conllu(passages, self.name, in_runs, bookmark)
        if self.family == "penn":
            dialect = Dialect(self.format) if self.format in _DIALECTS else None
            return penn.read_penn(passages, self.name, in_runs, self.stem, dialect, bookmark)
        lines = lines_in(passages)
        if self.format == "json":
            return jsonl.read_json(lines, self.name, signature)
        if self.format == "jsonl":
            return jsonl.read_json_lines(lines, self.name, signature, bookmark)
        if self.format == "derivations":
            from tfsdb.importers.profiles import read_derivations

            return read_derivations(lines, self.name, bookmark)
        return mrs.read_simple_mrs(lines, self.name, bookmark)


@dataclass
class Finder:
    """One load's way of finding its sources. `cleanup` removes the copies of pipes."""

    view: str | None
    format: str | None
    has_grammar: bool
    """Whether it has a TDL grammar."""
    has_lexicon: bool
    encoding: str | None
    cleanup: ExitStack
    only_gold: bool = False
    scratch: Path | None = None
    """Where those copies go, if not to the system's temporary folder."""

    @summing()
    def find(self, names: list[str]) -> list[Source]:
        """The sources behind some names, all checked before any is read."""
        met = {"signs": self.has_grammar, "parses": self.has_grammar, "lexicon": self.has_lexicon}
        if not met.get(self.view or "", True):
            raise InputError(f"--as {self.view} needs a grammar; give --grammar")
        if self.view in ("mrs", "derivations") and self.has_grammar:
            raise InputError(f"--as {self.view} needs a database without a grammar")
        if self.view == "lexicon" and names:
            raise InputError(f"--as lexicon takes no source, but {names[0]} is given")
        found = [source for name in names for source in self._named(name)]
        if self.only_gold and not any(source.only_gold for source in found):
            raise InputError("--gold chooses among the trees of a profile, but none is given")
        return [Source(LEXICON, Path(), "lexicon")] if self.view == "lexicon" else found

    def _named(self, name: str) -> list[Source]:
        path = Path(name)
        try:
            if name != STDIN and not path.exists():
                raise InputError(f"cannot find {name}")
            if name != STDIN and _is_of_a_database(path):
                raise InputError(
                    f"this is {'a database' if path.is_dir() else 'part of a database'}, not a "
                    "source; load what `tfsdb dump` prints of it",
                    Place(name),
                )
            if name != STDIN and path.is_dir():
                found = list(self._within(path))
                if not found:
                    raise InputError("this folder has no profile or treebank", Place(name))
                return found
            if name == STDIN or not path.is_file():
                path = self._copy(name)
        except OSError as error:
            raise _unreadable(name, error) from None
        return [self._file("standard input" if name == STDIN else name, path)]

    def _within(self, folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Source]:
        above = (*above, folder.resolve())
        if (members := virtual_members(folder, self.encoding)) is not None:
            for member in members:
                if member.resolve() in above:
                    raise InputError("this virtual profile contains itself", Place(str(member)))
                yield from self._within(member, above)
            return
        if is_profile(folder):
            yield self._profile(folder)
            return
        for path in sorted(folder.iterdir()):
            if path.name.startswith("."):
                warn(f"passed over {path}, which is hidden", kind="hidden")
            elif _is_of_a_database(path):
                warn(
                    f"passed over {path}, which is {'' if path.is_dir() else 'part of '}a database"
                )
            elif path.is_dir() and path.resolve() in above:
                warn(f"passed over {path}, which links to a folder above it")
            elif path.is_dir():
                yield from self._within(path, above)
            elif source := self._in_folder(path):
                yield source
            else:
                warn(
                    f"passed over {path}, which is no {self.format or 'treebank'} file",
                    kind=f"other {path.suffix}",
                )

    def _in_folder(self, path: Path) -> Source | None:
        """A folder also has licences and notes, which no option should turn into records."""
        if not path.is_file() or _NOTES.fullmatch(path.name):
            return None
        try:
            found = detect(read_lines(path, self.encoding))
        except InputError:
            # A wrong encoding must not hide a treebank, so look again with one that cannot fail.
            try:
                found = detect(read_lines(path, "latin-1"))
            except InputError as error:
                if "binary" in error.cause:
                    return None
                raise
        if found in (None, "empty") or _family(self.format or found) != _family(found):
            return None
        return self._file(str(path), path, self.format or found)

    def _profile(self, path: Path) -> Source:
        if self.format not in (None, "profile"):
            raise InputError(f"this is a profile, not {self.format}", Place(str(path)))
        view = self.view or ("signs" if self.has_grammar else "mrs")
        return Source(str(path), path, view, only_gold=self.only_gold)

    def _file(self, name: str, path: Path, found: str | None = None) -> Source:
        found = found or self.format or detect(read_lines(path, self.encoding, name))
        if found is None and ".tdl" in Path(name).suffixes:
            found = "tdl"  # its reader will say more exactly what is wrong
        if found is None:
            cause = f"cannot tell the format; give --format with one of {', '.join(FORMATS[:-1])}"
            raise InputError(cause, Place(name))
        if found == "profile" or (self.view not in (None, found) and found != "empty"):
            cause = f"this is a file, and {'--as ' + self.view if self.view else 'that format'}"
            raise InputError(f"{cause} needs the folder of a profile", Place(name))
        if self.has_grammar and _family(found) in ("conllu", "penn", "mrs", "derivations"):
            raise InputError(f"{found} needs a database without a grammar", Place(name))
        return Source(name, path, found)

    def _copy(self, name: str) -> Path:
        """A source is read more than once, which a pipe does not allow."""
        import shutil
        import tempfile

        folder = tempfile.TemporaryDirectory(dir=self.scratch)
        copy = Path(self.cleanup.enter_context(folder), "source")
        with open(os.dup(0) if name == STDIN else name, "rb") as stream, copy.open("wb") as file:  # noqa: PTH123
            shutil.copyfileobj(stream, file)
        return copy


def _family(format_: str | None) -> str | None:
    """The format of which this one is a dialect, or else itself."""
    return "penn" if format_ in _DIALECTS else "jsonl" if format_ == "json" else format_


def _is_of_a_database(path: Path) -> bool:
    """Whether this is a database's folder or one of its own files, or a link to either.

    On some systems, merely to open and close a lock file frees this process's locks on it.
    """
    place = Path(os.path.realpath(path))
    for whole in (place, *place.parents[:3]):  # a sharded one, a shard, or a shard's file
        if (whole / _MANIFEST).is_file() and (whole / "template" / _DATA_FILE).is_file():
            return whole == place or place.relative_to(whole).parts[0] in ("shards", "template")
    folder = place.parent if place.name in (_DATA_FILE, *_LOCK_FILES) else place
    return (folder / _DATA_FILE).is_file() and any((folder / n).is_file() for n in _LOCK_FILES)


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"this cannot be read: {(error.strerror or str(error)).lower()}", Place(name))
