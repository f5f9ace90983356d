"""One partition that this replica reads: its state, and how far that has got."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from knapwindow.kafka.connection.log_ends import STALE_SECONDS, Freshness, LogEnd
from knapwindow.kafka.state.snapshots import SnapshotKeys
from knapwindow.storage.envelope import Provenance
from knapwindow.views import Partition
from knapwindow.views.status import PartitionKey

CATCHING_UP = "catching up"
OPEN_TRANSACTION = "held up by an open transaction"
NOT_FETCHED = "stale, because its messages are not being fetched"

_BEHIND_SECONDS = 3.0
_BEHIND_MESSAGES = 200_000


@dataclass(eq=False)
class AssignedPartition:
    """`state` is always exactly the log from where it started up to `next_offset`, but for resting views."""

    key: PartitionKey
    topic_id: str
    state: Partition
    next_offset: int
    target: int
    """It is catching up until here: the log's end when it was restored, or last found to be behind."""
    withheld: bool
    """Its state is not to be served before the target: it may hold items that were since retracted."""
    snapshot_keys: SnapshotKeys
    saved_at: float
    """When the last snapshot was taken, on the monotonic clock."""
    restored_to: int = 0
    """An earlier owner has read the messages before this offset."""
    resting: dict[str, int] = field(default_factory=dict)
    """The views that were restored at a later offset, or start at one. They take nothing before it."""
    end: int = 0
    positioned: bool = False
    """Whether the consumer has been sent to `next_offset`. Records that come before that are dropped."""
    changed: bool = True
    """Whether the store lacks its latest events."""
    unsaved: bool = False
    """Whether it has heard of other partitions' notices or edits since its last snapshot."""
    crowd: int = 1
    """About how many times its messages the topics have had in all. It sets the size of its summaries."""
    stale: str | None = None
    """Why it has not lately had all of its log."""
    _high: int = 0
    _freshness: Freshness = field(default_factory=Freshness)
    _moved: tuple[int, float] = (-1, 0.0)
    """The offset that it stands at, and since when it has had more to read there."""
    _recent_ends: deque[tuple[float, int]] = field(default_factory=deque)

    @property
    def name(self) -> str:
        return f"{self.key.topic}[{self.key.partition}]"

    @property
    def lag(self) -> int:
        return max(0, max(self.end, self.target, self._high) - self.next_offset)

    @property
    def reason(self) -> str | None:
        """Why its summaries are not current."""
        return self.stale or (CATCHING_UP if self.next_offset < self.target else None)

    @property
    def stuck(self) -> bool:
        """Whether something keeps it from catching up."""
        return self.stale not in (None, CATCHING_UP)

    def provenance(self) -> Provenance:
        return Provenance(*self.key, self.topic_id, self.next_offset)

    def rest_views_until(self, offsets: Mapping[str, int]) -> None:
        self.resting = {view: offset for view, offset in offsets.items() if offset > self.next_offset}
        self.state.resting = self.resting.keys()

    def advance(self, offset: int) -> None:
        """Every message before `offset` has been taken."""
        self.next_offset = offset
        if self.resting:
            self.rest_views_until(self.resting)

    def judge(self, end: LogEnd | None, trouble: str | None, now: float) -> None:
        """`end` is its leader's latest answer, and `trouble` why there has been none since."""
        if end:
            self._high = end.high
            self._freshness.saw(end)
        self._freshness.read_up_to(self.next_offset)
        self.withheld &= self.next_offset < self.target
        if self._moved[0] != self.next_offset or not self.lag:
            self._moved = (self.next_offset, now)
        if now - self._freshness.as_of <= STALE_SECONDS and self.lag <= _BEHIND_MESSAGES:
            self.stale = None
        elif trouble:
            self.stale = f"stale, because {trouble}"
        elif end and end.stable <= self.next_offset < end.high:
            self.stale = OPEN_TRANSACTION
        else:
            self.stale = NOT_FETCHED if now - self._moved[1] > STALE_SECONDS else CATCHING_UP

    def compare(self, all_messages: int, partitions: int) -> None:
        """`all_messages` is the sum of the logs' ends. Rounded to a power of two, `crowd` seldom changes."""
        crowd = min(2 ** round(math.log2(max(all_messages / max(self._high, 1), 1))), partitions)
        self.changed |= crowd != self.crowd
        self.crowd = crowd

    def saw_end(self, end: int, now: float) -> None:
        """Under steady load there is always some lag; only a large or lasting one is a backlog."""
        self.end = max(end, self.end)
        ends = self._recent_ends
        ends.append((now, self.end))
        while ends and ends[0][1] <= self.next_offset:
            ends.popleft()
        if ends and not self.withheld and (now - ends[0][0] > _BEHIND_SECONDS or self.lag > _BEHIND_MESSAGES):
            self.target = max(self.target, self.end)
            ends.clear()

    def reached_end(self, offset: int) -> None:
        """The broker has nothing more to give. Offsets past the last record are transaction markers."""
        self.advance(max(self.next_offset, offset))
        self.end = self.next_offset
        self.target = min(self.target, self.next_offset)
        self._recent_ends.clear()
