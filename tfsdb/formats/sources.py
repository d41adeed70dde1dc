"""From the names that a user gives to sources, each with the reader for its format."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tfsdb.errors import InputError
from tfsdb.formats import signs
from tfsdb.formats.grammar import Grammar
from tfsdb.formats.profile import is_profile, profile_files
from tfsdb.formats.sentence import Sentence
from tfsdb.logic.signature import Signature

VIEWS = ("signs", "lexicon")
"""What `--as` may be."""


@dataclass(frozen=True)
class Source:
    """A file or a profile to load, or with no `path` the grammar's lexicon."""

    name: str
    path: Path | None
    format: str

    def digest(self) -> bytes:
        """What identifies the source once it is loaded: its content, and how that was read."""
        digest = hashlib.blake2b(self.format.encode(), digest_size=16)
        if self.path:
            for file in profile_files(self.path) if self.path.is_dir() else [self.path]:
                with file.open("rb") as stream:
                    digest.update(hashlib.file_digest(stream, "blake2b").digest())
        return digest.digest()

    def read(
        self, signature: Signature, grammar: Grammar | None, encoding: str | None
    ) -> Iterator[Sentence | InputError]:
        """Its sentences. An error that is yielded, not raised, spoils only one of them."""
        if self.path and self.format == "tdl":
            return signs.read_structures(self.path, signature, encoding)
        if grammar is None:
            raise InputError(f"{self.name} can be loaded only with a grammar; give --grammar")
        if self.path is None:
            return signs.read_lexicon(grammar)
        return signs.read_signs(self.path, grammar, encoding)


def find_sources(
    names: list[str],
    view: str | None,
    format_: str | None,
    has_grammar: bool,
    encoding: str | None,
    cleanup: ExitStack,
) -> list[Source]:
    """The sources behind some names, all checked before any is read."""
    sources = [Source("the lexicon", None, "lexicon")] if view == "lexicon" else []
    for name in names:
        path = Path(name)
        if not path.exists():
            raise InputError(f"cannot find {name}")
        sources.append(Source(name, path, "signs" if is_profile(path) else "tdl"))
    return sources
