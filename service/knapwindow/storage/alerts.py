"""The record, in the snapshot topic, of the stories that a view has announced."""

import msgspec
from msgspec import field


class KnownStory(msgspec.Struct, eq=False):
    """A story that needs no further alert. Terms and items are CRC-32s, so no post's text is kept."""

    id: str = field(name="id")
    terms: list[list[int]] = field(name="terms")
    """Its leading terms as they first were, and as they last were."""
    items: list[int] = field(name="items")
    """The ids of its last few items."""
    seen_at: float = field(name="seen_at")
    """When it was last in the digest, in seconds since the epoch."""


class Announced(msgspec.Struct, tag_field="type", tag="announced"):
    """What a view's sender knew when it last looked at a complete digest."""

    at: float = field(name="at")
    events_seen: int = field(name="events_seen")
    stories: list[KnownStory] = field(name="stories")


def announced_key(view: str) -> bytes:
    """It has no slash, so no release takes it for a part of some partition's snapshot."""
    return f"announced:{view}".encode()
