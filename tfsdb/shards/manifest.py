"""The file that says which shards make up a database. A change is published by replacing it."""

from __future__ import annotations

import hashlib
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from tfsdb.errors import DamageError, DatabaseError
from tfsdb.shards.files import write_durably
from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import explaining
from tfsdb.store.state import FORMAT_VERSION

WORK, NEW_MANIFEST, GUARD = "work", "manifest.new", "manifest.guard"
"""The names that a writer adds to the folder for a while."""


class Shard(NamedTuple):
    """An ordinary database, and its place in the whole."""

    name: str
    shift: int
    """How much higher its records' ids are in the whole."""
    records: int
    signless: int
    """How many of the records are nodes of parses that could not be built."""
    bytes: int
    mark: str
    """What tells it from any other database, and from itself after a write."""
    facts: str
    """Which of the manifest's facts hold of it; see `shards.summaries`."""


@dataclass
class Manifest:
    """One state of a sharded database."""

    identity: str
    """What tells it from a database that had the same path before."""
    shard_records: int
    signature: dict[str, Any] | None
    """All names that the shards have met. None for a closed one, which is the template's."""
    cut: list[str]
    index_depth: int
    commit: int = 0
    next_id: int = 1
    has_parses: bool = False
    sources: dict[str, str] = field(default_factory=dict)
    """Their names, by their digests in hex."""
    spellings: list[list[str]] = field(default_factory=list)
    facts: list[list[str]] = field(default_factory=list)
    shards: list[Shard] = field(default_factory=list)
    retired: dict[str, float] = field(default_factory=dict)
    """The shards that only older manifests list, and since when."""


def own_version() -> str:
    """That of tfsdb, which no module below `__init__` may import."""
    return str(sys.modules["tfsdb"].__version__)


def _head(content: bytes) -> bytes:
    digest = hashlib.sha256(content).hexdigest()
    return f'{{"format": {FORMAT_VERSION}, "sha256": "{digest}", "manifest":'.encode()


def read_head(root: Path) -> bytes:
    """The first line, which differs between any two manifests."""
    with explaining(root), (root / folder.MANIFEST).open("rb") as file:
        return file.readline(200).rstrip()


def read_manifest(root: Path) -> tuple[bytes, Manifest]:
    """The manifest as it is now, and its first line."""
    with explaining(root):
        data = (root / folder.MANIFEST).read_bytes()
    head, _, content = data.rstrip().partition(b"\n")
    try:
        whole = json.loads(data)
        if whole["format"] > FORMAT_VERSION:
            raise DatabaseError(
                f"{root} has format version {whole['format']}, and this tfsdb reads only up to "
                f"{FORMAT_VERSION}; upgrade tfsdb to open it"
            )
        if head.rstrip() == _head(content[:-1]):
            manifest = Manifest(**whole["manifest"])
            manifest.shards = [Shard(*entry) for entry in manifest.shards]
            return head.rstrip(), manifest
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise DamageError(f"{root} is damaged: its {folder.MANIFEST} fails its checksum")


def write_manifest(root: Path, manifest: Manifest) -> None:
    """Replace the manifest, durably and at once. The caller has the writer's lock."""
    content = json.dumps(vars(manifest), separators=(",", ":")).encode()
    with explaining(root):
        write_durably(root / NEW_MANIFEST, _head(content) + b"\n" + content + b"}\n")
        folder.sync(root / folder.SHARDS)
        (root / NEW_MANIFEST).replace(root / folder.MANIFEST)
        folder.sync(root)
