"""The answer, as `GET /v1/recommendation` and `select --json` give it."""

from datetime import datetime

from pydantic import BaseModel, Field


class Item(BaseModel):
    """One chosen event."""

    id: str
    timestamp: datetime | None
    text: str
    title: str | None
    url: str | None
    source: str | None
    gain: float = Field(description="What it adds to the items before it.")
    costs: dict[str, int | float]
    terms: list[str] = Field(description="The terms that earned its place, the weightiest first.")


class Window(BaseModel):
    """The stretch of the stream that the answer is about."""

    start: datetime | None
    end: datetime | None
    events: int = Field(description="Exact for a count window; a close estimate for a large time window.")


class Budget(BaseModel):
    """A limit, and how much of it the items use."""

    limit: int | float
    used: int | float


class Stats(BaseModel):
    """Totals over the view's partitions."""

    events_seen: int = Field(description="Valid events read so far, the late ones included.")
    events_rejected: int
    events_late: int = Field(description="Events that were already older than the window on arrival.")
    checkpoints: int
    events_retained: int


class Digest(BaseModel):
    """The best set of a view's window."""

    view: str
    algorithm: str
    objective: str
    value: float
    upper_bound: float | None = Field(description="No feasible set of the window is worth more.")
    complete: bool = Field(description="False while a partition is missing, stale or catching up.")
    note: str | None = Field(description="Why the answer is empty or incomplete.")
    window: Window
    budgets: dict[str, Budget]
    items: list[Item] = Field(description="In order of falling gain per cost; the gains add up to `value`.")
    stats: Stats
