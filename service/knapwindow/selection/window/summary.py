"""All that a query needs from one stream's window."""

from dataclasses import dataclass

from knapwindow.selection.arrays import Hashes
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Proposal
from knapwindow.selection.window.stretch import Stretch


@dataclass(frozen=True)
class WindowSummary:
    """Immutable, so any thread or replica can answer from it."""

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
