"""What a search finds out about its own spelling, in a form that adds up over shards.

A finding has a topic, such as one value of a pattern, and one of three verdicts:

    None      some record here has it, so nothing is wrong
    ""        none has, and there is nothing to suggest
    a text    none has, and this is the warning to give

One database gives the warning at once. Shards give it only if none of them says None.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tfsdb.errors import warn

_GATHERED: ContextVar[tuple[Findings, bool] | None] = ContextVar("findings", default=None)


class Findings(dict[Hashable, str | None]):
    """The verdict on each topic so far."""

    def note(self, topic: Hashable, verdict: str | None) -> None:
        """Of two warnings the longer is kept, as it has a suggestion that the other lacks."""
        known = self.get(topic, "")
        self[topic] = None if known is None or verdict is None else max(known, verdict, key=len)

    def add(self, others: Findings) -> None:
        for topic, verdict in others.items():
            self.note(topic, verdict)

    @property
    def is_clear(self) -> bool:
        """Whether no further shard could bring a warning on these topics."""
        return all(verdict is None for verdict in self.values())

    @contextmanager
    def gathering(self, thorough: bool) -> Iterator[None]:
        """Note this thread's findings here. Unless `thorough`, no work is spent on any."""
        token = _GATHERED.set((self, thorough))
        try:
            yield
        finally:
            _GATHERED.reset(token)

    def tell(self, said: set[str]) -> None:
        for topic, verdict in self.items():
            find(topic, verdict, said)


def is_thorough() -> bool:
    """Whether it is worth reading records to explain a search."""
    gathered = _GATHERED.get()
    return gathered is None or gathered[1]


def find(topic: Hashable, verdict: str | None, said: set[str]) -> None:
    """Report a finding. A warning that is among those `said` is not repeated."""
    if gathered := _GATHERED.get():
        gathered[0].note(topic, verdict)
    elif verdict and verdict not in said:
        said.add(verdict)
        warn(verdict)
