"""Dividing a load's sources into shards of about one size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tfsdb.formats.bookmark import END, Bookmark
from tfsdb.formats.text import Stretch
from tfsdb.importers.sources import Source
from tfsdb.shards.surveying import MARKS_A_SHARD, OPENINGS, Landmark, Survey


class SourcePiece(NamedTuple):
    """A source, or a part of one."""

    number: int
    """The source's place among those of the load."""
    source: Source
    digest: bytes
    start: Bookmark

    @property
    def is_first(self) -> bool:
        """Whether it begins its source."""
        return self.start.line == 0

    @property
    def is_last(self) -> bool:
        return self.start.last_line == END

    def starting(self, place: Bookmark) -> SourcePiece:
        """The same piece, read from where the one before it has ended."""
        return (
            self
            if self.is_first
            else self._replace(start=replace(place, last_line=self.start.last_line))
        )


def divide(sources: Sequence[tuple[Source, bytes, Survey]], size: int) -> list[list[SourcePiece]]:
    """The pieces of each shard, in order."""
    total, passed = sum(survey.records for _, _, survey in sources), 0.0
    slack = size / MARKS_A_SHARD / 2

    def goal_after(position: float) -> float:
        """Where the next shard is to end, if those that are left are to be equal."""
        count = round((total - position) / size)
        return position + (total - position) / count - slack if count > 1 else float("inf")

    shards, goal = [list[SourcePiece]()], goal_after(0)
    for number, (source, digest, survey) in enumerate(sources):
        start = Landmark(0, 0, Bookmark())
        for mark in survey.marks:
            if passed + mark.records >= goal and survey.records - mark.records > slack:
                shards[-1].append(SourcePiece(number, *_part(source, digest, survey, start, mark)))
                shards.append([])
                start, goal = mark, goal_after(passed + mark.records)
        shards[-1].append(SourcePiece(number, *_part(source, digest, survey, start, None)))
        if (passed := passed + survey.records) >= goal:
            shards.append([])
            goal = goal_after(passed)
    return list(filter(None, shards))


def _part(
    source: Source, digest: bytes, survey: Survey, start: Landmark, end: Landmark | None
) -> tuple[Source, bytes, Bookmark]:
    if (start.byte or end) and not source.path.is_dir():
        last_byte = end.byte if end and source.family not in OPENINGS else None
        stretch = Stretch(start.byte, last_byte, start.bookmark.line)
        source = replace(source, path=survey.plain, stretch=stretch)
    return source, digest, replace(start.bookmark, last_line=end.bookmark.line if end else END)
