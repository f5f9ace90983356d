"""The answer, as `GET /v1/recommendation` and `select --json` give it."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

_WEB_ADDRESS = re.compile(r"https?://[^\x00-\x20/\\][^\x00-\x1f\x7f]*", re.ASCII | re.IGNORECASE)


def _web_address(url: str | None) -> str | None:
    """Readers put it in a link, where `javascript:` would run."""
    found = _WEB_ADDRESS.fullmatch(url.strip()) if url else None
    return found[0] if found else None


class Story(BaseModel):
    """Events that tell of one thing. In a window of over about 4,000 events the counts are estimates."""

    id: str = Field(description="The same while the story lasts, on every replica and across restarts.")
    events: int = Field(description="How many events of the window belong to it.")
    sources: int = Field(description="How many distinct sources those have; 0 if they name none.")
    first_seen: datetime | None = Field(description="When it began, which may be before the window.")
    trend: Literal["new", "rising", "steady", "fading"]
    timeline: list[int] = Field(description="Its events in each twelfth of the window, oldest first.")


class Post(BaseModel):
    """An event of a story."""

    id: str
    timestamp: datetime | None
    text: str
    title: str | None
    url: Annotated[str | None, AfterValidator(_web_address)] = Field(description="Only ever http or https.")
    source: str | None
    lang: str | None = None
    fields: dict[str, Any] = Field({}, description="By path, what the view's `keep` carries of the message.")


class StoryPosts(BaseModel):
    """A story, the item that tells it, and some of its other posts."""

    view: str
    story: Story
    terms: list[str] = Field(description="What sets it apart, the weightiest first.")
    item: Post
    posts: list[Post] = Field(description="Up to 20, the most typical first, without copies.")


class Item(Post):
    """One chosen event."""

    gain: float = Field(description="What it adds to the items before it.")
    costs: dict[str, int | float]
    terms: list[str] = Field(description="The terms that earned its place, the weightiest first.")
    story: Story | None = Field(
        None, description="Under `stories`, what it tells of; null for an item that only fills the budget."
    )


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
    events_filtered: int = Field(0, description="Events that the view's `where` or `match` left out.")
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
    note: str | None = Field(description="Why the answer is empty or incomplete, or has no baseline yet.")
    window: Window
    budgets: dict[str, Budget]
    items: list[Item] = Field(
        description="In order of falling gain per cost, stories first; the gains add up to `value`."
    )
    stats: Stats
