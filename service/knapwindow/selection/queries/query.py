"""What one reader may change about an answer."""

from dataclasses import dataclass
from datetime import datetime


class QueryError(ValueError):
    """The query cannot be answered on this view; the message says why."""


@dataclass(frozen=True)
class Query:
    """A reader's options. The default asks for the view as it is configured."""

    budgets: tuple[tuple[str, float], ...] = ()
    window: str | None = None
    """A shorter window, spelled as for `--window`."""
    interests: tuple[tuple[str, float], ...] = ()
    muted: tuple[str, ...] = ()
    seen: tuple[str, ...] = ()
    per_source: int | None = None
    q: str | None = None
    """Words that an item must have."""
    lang: tuple[str, ...] = ()
    source: tuple[str, ...] = ()
    mute_source: tuple[str, ...] = ()
    min_events: int | None = None
    since: datetime | None = None
    """Only stories that were first seen after this moment."""
