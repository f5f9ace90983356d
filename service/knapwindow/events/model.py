"""What goes into the decoder and what comes out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

NO_TIME = np.iinfo(np.int64).min
"""In `Decoded.times`: neither the message nor its carrier gave a time."""


class Event(msgspec.Struct, gc=False, omit_defaults=True):
    """One item of the stream. Snapshots store it by field name."""

    id: str = ""
    text: str = ""
    title: str | None = None
    url: str | None = None
    source: str | None = None
    features: list[str | int] | dict[str, float] | None = None
    vector: list[float] | None = None
    cites: list[str] | None = None
    costs: dict[str, float] | None = None
    repost_id: str | None = None
    """Set on a retweet or boost, to its own id. `id` and the content are then the original's; a repost
    that only points at its original has no content."""
    lang: str | None = None
    """The language's tag, such as `de` or `de-AT`."""
    kept: dict[str, Any] | None = None
    """By path, what a view's `keep` carries of the message."""

    @property
    def is_bare_repost(self) -> bool:
        return self.repost_id is not None and not self.text and self.features is None and self.vector is None


def _unknown(_index: int) -> None:
    return None


@dataclass(frozen=True)
class Messages:
    """Consecutive raw messages of one partition or file.

    Keys, carrier times and headers are asked for by index, because most messages need neither.
    """

    values: Sequence[bytes | None]
    positions: Sequence[int]
    """Kafka offsets, or numbers counted from 0 in a file."""
    key: Callable[[int], bytes | None] = _unknown
    time: Callable[[int], int | None] = _unknown
    """Kafka's timestamp, in microseconds since the epoch."""
    id_prefix: str = ""
    """Put before the position to make the id of a message that has none."""
    headers: Callable[[int], Mapping[str, bytes] | None] = _unknown


class Rejection(NamedTuple):
    """A message that was not used, and why."""

    at: int
    """Its index in `Messages.values`."""
    reason: str
    """One of a small fixed set of snake_case words, fit for a metric label."""
    detail: str


@dataclass
class Decoded:
    """The outcome of `Messages`: each is an event, a retraction, a rejection or skipped.

    A page of an API has such an outcome for each of its records, all under the page's index.
    """

    events: list[Event]
    at: NDArray[np.int64]
    """For each event, its index in `Messages.values`."""
    times: NDArray[np.int64]
    """For each event, microseconds since the epoch, or `NO_TIME`."""
    retractions: list[tuple[int, str]] = field(default_factory=list)
    """The index of each delete notice or keyed tombstone, and the id that it withdraws."""
    rejections: list[Rejection] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    """The index and kind (`tombstone`, `notice`) of each message that is no event and no error."""
    unnamed: list[int] = field(default_factory=list)
    """The index of each message whose id is its position."""
    carried: list[tuple[Any, ...]] = field(default_factory=list)
    """For each event, its message's values at the paths that the decoder was asked to carry, if any."""


class DecoderUnavailable(Exception):
    """Something that decoding needs is down. Nothing is wrong with the messages: try them again."""


class RejectedError(Exception):
    """One message cannot be used."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail


@dataclass(frozen=True)
class Retraction:
    id: str


@dataclass(frozen=True)
class Skip:
    kind: str


NOTICE = Skip("notice")

Json = dict[str, Any]

Dated = tuple[Event, Any]
"""An event, and its time as the message wrote it, or None. The id is empty if the message has none."""

Reading = Dated | Retraction | Skip
