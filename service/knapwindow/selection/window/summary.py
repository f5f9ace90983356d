"""All that a query needs from one stream's window."""

from dataclasses import dataclass, field, replace

import numpy as np

from knapwindow.selection.algorithms.plan import CheckpointResult
from knapwindow.selection.problem.arrays import NEVER, Flags, Hashes
from knapwindow.selection.problem.items import Items
from knapwindow.selection.stories.model import StoryState
from knapwindow.selection.window.segment_stats import SegmentStats
from knapwindow.selection.window.versions import Edits
from knapwindow.selection.window.watermark import Clock


@dataclass(frozen=True)
class MessageCounts:
    """What became of the messages that were meant for a stream."""

    seen: int = 0
    rejected: int = 0
    late: int = 0
    newest: int = NEVER
    """The latest timestamp among those seen."""
    last_reason: str | None = None
    """Why the last rejected message was, with any advice."""
    filtered: int = 0
    sent: int = NEVER
    """Kafka's timestamp on the last event that was seen."""


@dataclass(frozen=True)
class Summary:
    """Once packed it is immutable, so any thread or replica can answer from it."""

    items: Items
    """The retained events, in order of arrival."""
    tail: int
    """The rows from here on are every event since; the `segments` account for those before."""
    segments: list[SegmentStats]
    results: list[CheckpointResult]
    retracted: Hashes
    """The latest delete notices."""
    notices: int
    """How many of them came since the window began."""
    edits: Edits
    """Its events that replace rows of other streams."""
    position: int
    """Of the newest event, counted from 1."""
    now: int
    """The watermark of a time window, else `NEVER`."""
    clock: Clock
    bounded: bool
    """False if a feasible set may have more items than the algorithms allow for."""
    ahead: int
    """The latest time of an event that the watermark was behind, and that checkpoints may so have missed."""
    kept: Flags | None = None
    """Which rows count, if not all."""
    stories: StoryState | None = None

    # For the digest's `stats` and the metrics. Whoever publishes the summary fills them in.
    counts: MessageCounts = field(default_factory=MessageCounts)
    candidates: int = 0
    retained: int = 0
    state_bytes: int = 0
    remembered_edits: int = 0
    unchecked: int = 0

    def packed(self) -> "Summary":
        """A copy of the rows that count."""
        rows = np.arange(len(self.items)) if self.kept is None else np.flatnonzero(self.kept)
        results = [each._replace(sets=list(map(rows.searchsorted, each.sets))) for each in self.results]
        tail = int(rows.searchsorted(self.tail))
        stories = self.stories and self.stories._replace(multiplicities=self.stories.multiplicities[rows])
        return replace(
            self, stories=stories, items=self.items.take(rows), tail=tail, results=results, kept=None
        )
