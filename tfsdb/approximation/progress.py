"""How far an approximation has come. Each step stores this, so that a run can resume."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pyroaring import BitMap

from tfsdb.store.disk.access import pack, unpack
from tfsdb.store.disk.seal import number_key
from tfsdb.store.snapshot import Snapshot

_SETS = ("entries", "members", "phrases", "replaced", "others")

Found = tuple[int, bytes, bytes, bytes]
"""Some productions: a rule, the classes of its first daughters, and for each class of its last
daughter the mother. A class is 8 bytes, and a mother's id 4."""


@dataclass
class Log:
    """What one step found."""

    terminals: list[tuple[str, int]] = field(default_factory=list)
    productions: list[Found] = field(default_factory=list)
    replacements: list[tuple[int, int]] = field(default_factory=list)


@dataclass
class Progress:
    options: dict[str, Any]
    entries: BitMap
    """The lexicon that it began with."""
    configuration: bytes = b""
    """A digest of the roots and the kinds of rule that it began with; empty if unknown."""
    members: BitMap = field(default_factory=BitMap)
    """All structures, with those that this round has replaced."""
    phrases: BitMap = field(default_factory=BitMap)
    """The members that rules made, and that none has replaced."""
    replaced: BitMap = field(default_factory=BitMap)
    others: BitMap = field(default_factory=BitMap)
    """The nonterminals that are no members, such as the start symbol."""
    rounds: int = 0
    """How many are finished."""
    new: tuple[int, int] = (0, 0)
    """This round tries the combinations with a member whose id is in this range, and none later."""
    rule: int = 0
    first_daughter: int = 0
    is_complete: bool = False
    steps: int = 0
    log: Log = field(default_factory=Log)

    @property
    def generalises(self) -> bool:
        return bool(self.options["keep"] == "general")

    def replace(self, ids: Iterable[int], by: int) -> None:
        for id_ in ids:
            self.phrases.remove(id_)
            self.replaced.add(id_)
            self.log.replacements.append((id_, by))

    def end_round(self, next_id: int) -> None:
        self.members -= self.replaced
        self.replaced = BitMap()
        self.new = (self.new[1], next_id)
        self.rounds, self.rule = self.rounds + 1, 0
        self.is_complete = not self.members.range_cardinality(*self.new)

    def encode(self) -> bytes:
        fields = vars(self) | {name: getattr(self, name).serialize() for name in _SETS}
        return pack({name: value for name, value in fields.items() if name != "log"})

    def end_step(self) -> dict[bytes, bytes]:
        """The entries to save: the step's log, and under the empty key the progress itself."""
        entries = {b"/" + number_key(self.steps): pack(vars(self.log))}
        self.steps, self.log = self.steps + 1, Log()
        return entries | {b"": self.encode()}

    @classmethod
    def decode(cls, data: bytes) -> Progress:
        fields = unpack(data)
        return cls(**fields | {name: BitMap.deserialize(fields[name]) for name in _SETS})


def logs(snapshot: Snapshot) -> Iterator[Log]:
    return (Log(**unpack(data)) for _, data in snapshot.approximation_entries(b"/"))
