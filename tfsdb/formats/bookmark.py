"""What a reader carries from one sentence to the next, so that a file can be read in parts."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field

END = sys.maxsize
"""As a line's number: the end of the file."""


@dataclass
class Bookmark:
    """A place between two sentences. A reader starts there, and moves it to where it stops.

    In a profile, the lines are its results.
    """

    line: int = 0
    """How many lines lie above it."""
    count: int = 0
    """How many sentences do, in a format that numbers them."""
    fields: dict[str, str] = field(default_factory=dict)
    """What those have said that holds for later ones, such as a document's id."""
    last_line: int = END
    """The reader stops before the first sentence that begins below this line."""
