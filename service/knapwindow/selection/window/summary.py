"""All that a query needs from one stream's window."""

from dataclasses import dataclass, replace

import numpy as np

from knapwindow.selection.arrays import Flags, Hashes
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Proposal
from knapwindow.selection.window.stretch import Stretch


@dataclass(frozen=True)
class WindowSummary:
    """Once packed it is immutable, so any thread or replica can answer from it."""

    items: Items
    """The retained events, in order of arrival."""
    tail: int
    """The rows from here on are every event since; the `stretches` account for those before."""
    stretches: list[Stretch]
    proposals: list[Proposal]
    retracted: Hashes
    position: int
    """Of the newest event, counted from 1."""
    now: int
    """The event clock of a time window, else `NEVER`."""
    kept: Flags | None = None
    """Which rows count, if not all."""

    def packed(self) -> "WindowSummary":
        """A copy of the rows that count."""
        rows = np.arange(len(self.items)) if self.kept is None else np.flatnonzero(self.kept)
        proposals = [p._replace(sets=[rows.searchsorted(s) for s in p.sets]) for p in self.proposals]
        tail = int(rows.searchsorted(self.tail))
        return replace(self, items=self.items.take(rows), tail=tail, proposals=proposals, kept=None)
